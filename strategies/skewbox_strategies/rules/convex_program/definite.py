"""Proofs that a symmetric matrix is positive definite, or fails to be only by rounding."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from skewbox.plugin import Floats, Indices, add_multiple
from skewbox_strategies.rules.convex_program.matrices import TINY, Matrix, multiply
from skewbox_strategies.rules.optimal_face.equations import EPSILON
from skewbox_strategies.rules.optimal_face.rationals import ONE, Row, scaled

# Shares of the diagonal by which it is lowered before factoring, in the order in which to try them.
STRICT = (1e-2, 1e-4, 1e-6, 1e-9, 1e-12)
GENEROUS = (1e-3, 1e-9, -2e-14, -1e-11)
TIGHT = (1e-11, -2e-14, -1e-11)
_EXACT_WORK = 30_000_000  # bits in the entries that exact elimination updates


class Factors(NamedTuple):
    """The matrix less `rows.T @ diag(weights) @ rows + diag(margin)` is positive semidefinite."""

    rows: Any
    weights: Floats  # positive
    margin: Floats


def factor(matrix: Matrix, shifts: Sequence[float]) -> Factors | None:
    """Factor each connected block of a symmetric matrix with the first shift that will do.

    The factors are only a guess. What they leave is bounded, with its rounding errors, and its
    row sums are taken off the margin (Gershgorin; Rump, BIT 46, 2006). None if no shift will do.
    """
    middle, n = matrix.middle, matrix.middle.shape[0]
    diagonal, errors = middle.diagonal(), matrix.radius @ np.ones(n)
    used = np.flatnonzero((abs(middle) @ np.ones(n) != 0) | (errors != 0))
    if not (np.isfinite(errors).all() and ((diagonal > 1e-70) & (diagonal < 1e70))[used].all()):
        return None
    margin = np.zeros(n)
    if middle.nnz == len(used):
        off = errors + matrix.radius.T @ np.ones(n)
        margin[used] = ((diagonal - off * (1 + 1e-6)) * (1 - 2 * EPSILON))[used]
        return Factors(sparse.csr_array((0, n)), np.zeros(0), margin)
    scale = np.exp2(-np.round(np.log2(diagonal[used]) / 2))
    part, units = matrix.principal(used), sparse.diags_array(scale)
    balanced = units @ part.middle @ units
    if (found := _shifted_factors(balanced, shifts)) is None:
        return None
    rows, weights, shift = found
    rest = balanced - multiply(rows.T.tocsr(), sparse.diags_array(weights) @ rows)
    rest = abs(rest - sparse.diags_array(shift))
    ones, sizes = np.ones(len(used)), abs(rows)
    terms = np.bincount(rows.indices, None, len(used))
    error = (terms + 6) * EPSILON * (sizes.T @ (weights * (sizes @ ones)) + np.abs(shift))
    error += rest @ ones + scale * (part.radius @ scale)
    margin[used] = (shift - error * (1 + 1e-6) - EPSILON * np.abs(shift) - TINY) / scale**2
    places = sparse.csr_array((1 / scale, used, np.arange(len(used) + 1)), (len(used), n))
    return Factors(rows @ places, weights, margin) if np.isfinite(margin).all() else None


def _shifted_factors(matrix: Any, shifts: Sequence[float]) -> tuple[Any, Floats, Floats] | None:
    count, block = connected_components(matrix, directed=False)
    stage: Indices = np.zeros(count, dtype=np.int64)
    while stage.max() < len(shifts):
        shift = np.array(shifts)[stage[block]]
        try:
            shifted = sparse.csc_array(matrix - sparse.diags_array(shift))
            lu = splu(shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # exactly singular
            stage += 1
            continue
        pivots = lu.U.diagonal()
        failed = ~(pivots[lu.perm_c] > 0) | (lu.perm_r != lu.perm_c)
        if not failed.any():
            return sparse.csr_array(sparse.csr_array(lu.L)[lu.perm_c].T), pivots, shift
        stage[np.unique(block[failed])] += 1
    return None


def exact_squares(matrix: dict[int, Row]) -> list[tuple[fmpq, Row]] | None:
    """`z @ matrix @ z` as squares with positive weights, by elimination, which uses the rows up.

    None if the symmetric matrix is not positive semidefinite, or the work is too much.
    """
    squares, work = [], 0
    for j in sorted(matrix, key=lambda j: len(matrix[j])):
        if not (row := matrix.pop(j)):
            continue
        pivot = row.pop(j, 0 * ONE)
        work += len(row) ** 2 * (100 + pivot.height_bits())
        if pivot <= 0 or work > _EXACT_WORK:
            return None
        unit = scaled(row, 1 / pivot)
        for i in row:
            add_multiple(matrix[i], -matrix[i].pop(j), unit)
        squares.append((pivot, unit | {j: ONE}))
    return squares
