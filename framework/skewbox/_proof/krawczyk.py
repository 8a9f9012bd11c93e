"""Proof that equations have a solution near a point (Krawczyk, 1969; Rump, 1983)."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, matvec
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity

INFLATIONS = 5
LARGEST_DENSE = 2_000_000  # entries; beyond, one test would outlast a time limit
MANY_ROWS = 150  # beyond this, complete pivoting costs more than the proof
SINGULAR = 1e-12  # a pivot this small, in rows of unit size, ends the elimination


def pivot_columns(matrix: Floats) -> Indices | None:
    """One column for each row, by pivoting; None if the rows seem dependent."""
    if len(matrix) > matrix.shape[1]:
        return None
    work = matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300)
    if len(work) > MANY_ROWS:
        return _partial_pivots(work)
    columns = []
    for _ in range(len(work)):
        row, column = divmod(int(np.abs(work).argmax()), work.shape[1])
        pivot = work[row, column]
        if not abs(pivot) > SINGULAR:
            return None
        columns.append(column)
        work -= work[:, column, None] * (work[row] / pivot)
    return np.array(columns, dtype=np.int64)


def _partial_pivots(matrix: Floats) -> Indices | None:
    from scipy.linalg import lu

    if not np.isfinite(matrix).all():
        return None
    order, _, triangle = lu(matrix.T, p_indices=True)
    regular = (np.abs(triangle.diagonal()) > SINGULAR).all()
    return np.argsort(order)[: len(matrix)] if regular else None


def enclose_root(
    context: Context, center: Interval, directions: Interval, rows: Indices, room: bool
) -> Interval | None:
    """A box with a point `center + directions @ t` where the k equalities of `rows` hold.

    The arguments enclose one exact point `(n,)` and matrix `(n, k)`. Let g(t) be the
    residual, J enclose its slopes over a box T that holds 0, and C be any matrix. If
    K = -C g(0) + (I - C J) T lies strictly inside T, then C is regular and t - C g(t) maps T into
    K, so by Brouwer's theorem g has a zero in K. With `room`, the box is widened so that a second
    proof, rounded differently, ends inside it.
    """
    moving = (directions.magnitude > 0).any(axis=1)

    def reached(steps: Interval) -> Interval:
        box = center.copy()
        box[moving] = center[moving] + matvec(directions[moving], steps)
        return box

    context.spend(30_000 + len(rows) ** 2 * (20 + len(center) / 20))
    values = context.evaluator.enclose(center[None])
    if values.regularity[0] < Regularity.LIPSCHITZ:
        return None
    try:
        slopes = context.gradients(values)[0, rows]
        inverse = np.linalg.inv(slopes.midpoint @ directions.midpoint).astype(np.float64)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(inverse).all():
        return None
    image = newton = matvec(inverse, context.problem.limits[rows] - values.functions[0, rows])
    for _ in range(INFLATIONS):
        radius = 2 * image.magnitude + 1e-290
        if not np.isfinite(radius).all():
            return None
        steps = Interval(-radius, radius)
        values = context.evaluator.enclose(reached(steps)[None])
        if values.regularity[0] < Regularity.LIPSCHITZ:
            return None
        slopes = context.gradients(values)[0, rows] @ directions
        image = newton + matvec(np.eye(len(rows)) - inverse @ slopes, steps)
        if (image.magnitude < radius).all():
            root = reached(image)
            if room:
                root[moving] = root[moving] + Interval(-root.width, root.width)[moving]
            return root
    return None
