"""Rows of the simplex tableau at a vertex, and which cuts are worth keeping."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skewbox.plugin import Floats, Indices, Interval, Mask

TIGHT = 1e-8
AWAY = 0.01  # from a whole number, for a value to be worth a cut
MOST_ROWS = 40
DEEP = 1e-5  # the distance by which a cut must miss the point
ALIKE = 0.95  # the cosine between two cuts, of which one will do


class Tableau(NamedTuple):
    """Each of the `integers`, plus `weights @ slacks`, is about constant."""

    integers: Indices  # (k,)
    weights: Floats  # (k, t)
    tight: Indices  # (t,) rows of the matrix
    sides: Floats  # (t,) 1 for a slack above the lower limit, -1 for one below the upper


def tableau(matrix: Floats, limits: Interval, point: Floats, whole: Mask) -> Tableau | None:
    """For the fractional columns of a vertex of `{z : matrix @ z in limits}`."""
    from scipy.linalg import qr, solve_triangular

    distance = np.where(whole, np.abs(point - np.rint(point)), 0.0)
    integers = np.argsort(-distance, kind="stable")[: min(MOST_ROWS, (distance > AWAY).sum())]
    values, lengths = matrix @ point, np.linalg.norm(matrix, axis=1)
    below, above = np.abs(values - limits.lower), np.abs(values - limits.upper)
    near = np.minimum(below, above) <= TIGHT * (lengths + np.abs(matrix) @ np.abs(point))
    tight = np.flatnonzero(near & (lengths > 0))
    if not len(integers) or not len(tight):
        return None
    # Equalities have no slack, and an integer's is whole, so these are preferred.
    scale = np.where(limits.width[tight] <= TIGHT * lengths[tight], 1e2, 1.0) / lengths[tight]
    scale[tight < len(point)] *= 1 + 9 * whole[tight[tight < len(point)]]
    q, r, order = qr((matrix[tight] * scale[:, None]).T, mode="economic", pivoting=True)
    rank = int((np.abs(np.diag(r)) > 1e-9).sum())
    tight, scale = tight[order[:rank]], scale[order[:rank]]
    sides = np.where(below[tight] <= above[tight], 1.0, -1.0)
    weights = -solve_triangular(r[:rank, :rank], q[integers, :rank].T).T * scale * sides
    weights[np.abs(weights) * lengths[tight] < 1e-11] = 0.0
    return Tableau(integers, weights, tight, sides)


def deepest(rows: Floats, limits: Floats, point: Floats) -> Indices:
    """The cuts that miss the point by most, and differ from one another."""
    lengths = np.linalg.norm(rows, axis=1) + 1e-300
    depth, unit = (rows @ point - limits) / lengths, rows / lengths[:, None]
    chosen: list[int] = []
    for cut in np.argsort(-depth, kind="stable")[: (depth > DEEP).sum()].tolist():
        if not (unit[chosen] @ unit[cut] > ALIKE).any():
            chosen.append(cut)
    return np.array(chosen, dtype=np.int64)
