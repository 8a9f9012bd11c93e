"""The conformance check of a cut generator."""

from __future__ import annotations

import itertools
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.linear_programs import Polytopes
from skewbox._numerics.rounding_cuts import Separation
from skewbox._parts.context import Context
from skewbox._settings.config import Spec
from skewbox._solving.solve import make_context
from skewbox.testing._situations import Random, calling

WHOLE, COLUMNS = 4, 6  # the last two columns are continuous
ROUNDS = 3


def check_cut_generator(generator: Spec, *, trials: int = 20, seed: int = 0) -> int:
    """Raise AssertionError if a cut generator's answer is malformed, or its cuts lose a point.

    It gets rounds on small knapsacks and fixed-charge flows, and each cut is checked in exact
    arithmetic at every vertex of every assignment. Returns how many cut off their point.
    """
    model = Model()
    model.minimize(model.variable("n", 0, 1, integer=True))
    context, rng, useful = make_context(model, cuts=[generator]), np.random.default_rng(seed), 0
    for trial in range(trials):
        matrix, limits, columns = _program(rng, flows=trial % 2 == 1)
        where = f"  on A z <= b with z in {columns}, of which the first {WHOLE} are whole"
        where += f"\n  A = {matrix.tolist()}\n  b = {limits.tolist()}"
        points = _vertices(matrix, limits, columns)
        with calling(where), np.errstate(all="ignore"):
            rows, ceilings, count = _rounds(context, matrix, limits, columns, rng)
        useful += count
        close = rows @ (points[:, :-1] / points[:, -1:]).T > ceilings[:, None] - 1e-6
        for cut, point in zip(*np.nonzero(close)):
            z = [Fraction(entry, int(points[point, -1])) for entry in points[point, :-1].tolist()]
            if sum(Fraction(a) * b for a, b in zip(rows[cut].tolist(), z)) > float(ceilings[cut]):
                raise AssertionError(
                    f"the cut {rows[cut].tolist()} @ z <= {ceilings[cut]} loses the point"
                    f" ({', '.join(map(str, z))})\n{where}"
                )
    return useful


def _program(rng: Random, flows: bool) -> tuple[Indices, Indices, Interval]:
    """Whole numbers A and b, and bounds. Zero is feasible."""
    matrix, limits = rng.integers(-3, 10, (3, COLUMNS)), rng.integers(5, 25, 3)
    lower, upper = -rng.integers(0, 2, COLUMNS), rng.integers(1, 3, COLUMNS)
    if flows:
        links = np.eye(2, COLUMNS, WHOLE, dtype=np.int64)
        links[[0, 1], [0, 1]] = -rng.integers(2, 9, 2)
        matrix[0, :2], lower[:], upper[:WHOLE], upper[WHOLE:] = 0, 0, 1, 9
        matrix, limits = np.vstack([matrix, links]), np.append(limits, [0, 0])
    return matrix, limits, Interval(lower, upper)


def _vertices(matrix: Indices, limits: Indices, columns: Interval) -> Indices:
    """Those of the polygon that each assignment leaves, as numerators and then a denominator."""
    lower, upper = columns.lower.astype(np.int64), columns.upper.astype(np.int64)
    axes = np.eye(COLUMNS, dtype=np.int64)[WHOLE:]
    matrix = np.vstack([matrix, axes, -axes])
    limits = np.concatenate([limits, upper[WHOLE:], -lower[WHOLE:]])
    values = np.array([*itertools.product(*map(range, lower[:WHOLE], upper[:WHOLE] + 1))])
    room, found = limits - values @ matrix[:, :WHOLE].T, []
    for i, j in itertools.combinations(range(len(matrix)), 2):
        (a, b), (c, d) = matrix[[i, j], WHOLE:].tolist()
        if det := a * d - b * c:
            x, y = d * room[:, i] - b * room[:, j], a * room[:, j] - c * room[:, i]
            found.append(np.sign(det) * np.column_stack([det * values, x, y, 0 * x + det]))
    points = np.unique(np.vstack(found), axis=0)
    return points[(points[:, :-1] @ matrix.T <= points[:, -1:] * limits).all(axis=1)]


def _rounds(
    context: Context, matrix: Any, limits: Any, columns: Interval, rng: Random
) -> tuple[Floats, Floats, int]:
    """All the cuts, each round's on top of the earlier ones, and how many were of use."""
    cost, first, useful = -rng.random((1, 1, COLUMNS)), len(matrix), 0
    matrix, limits = matrix.astype(float), limits.astype(float)
    for turn in range(ROUNDS):
        m = len(matrix)
        shape = COLUMNS * np.arange(m + 1), np.tile(np.arange(COLUMNS), m)
        rows = Interval(np.full((1, m), -np.inf), limits[None])
        polytope = Polytopes(
            *shape, matrix.ravel()[None], np.zeros(matrix.size), rows, columns[None]
        )
        answer = context.solve_lps(polytope, cost)
        if np.isnan(point := answer.points[0, 0]).any():
            break
        basis = None if answer.basis is None or turn == 1 else answer.basis[0]
        separation = Separation(polytope, point, np.arange(COLUMNS) < WHOLE, basis)
        cuts, ceilings = separation.cuts(context.propose_cuts(separation))
        useful += int((cuts @ point > ceilings + 1e-6).sum())
        kept = ceilings < np.inf
        matrix, limits = np.vstack([matrix, cuts[kept]]), np.append(limits, ceilings[kept])
    return matrix[first:], limits[first:], useful
