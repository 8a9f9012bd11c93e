"""Proof that sparse equations have a solution near a point, by interval Newton steps."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity

INFLATIONS = 4
LOOSE = 1e-10  # relative; elimination that blurs a root more than this has gone badly


def enclose_sparse_root(
    context: Context, around: Interval, rows: Indices, freedom: Floats, room: bool
) -> Interval | None:
    """A box in which the functions `rows` equal their limits, near an exact point in `around`.

    One variable moves for each row, and those of more `freedom` are preferred. Let g be the
    residual and J enclose its slopes on a box T that holds 0. If elimination proves every A in J
    regular and every -A^-1 g(0) inside T, then g has a zero in that enclosure (the existence
    theorem of the interval Newton method).
    For `room`, see `enclose_root`.
    """
    pattern, entries = context.evaluator.pattern.select(rows)
    center, point, radius = around[None], around.midpoint, np.zeros((1, len(around)))
    values = context.evaluator.enclose(center)
    target = context.problem.limits[rows] - values.functions[:, rows]
    weights, within = freedom[None], Interval(radius).where(False, False)
    for turn in range(INFLATIONS + 1):
        if values.regularity[0] < Regularity.LIPSCHITZ:
            return None
        matrix = context.jacobian(values)[:, entries]
        context.spend(50 * len(entries))
        if not turn:
            pivots = pattern.solve(matrix, target, within, weights)[1]
            moving = np.isin(np.arange(len(point)), pivots)[None]
            weights, within = weights * moving, Interval(radius).where(~moving, ~moving)
        step, pivots = pattern.solve(matrix, target, within, weights)
        if (pivots < 0).any() or not (step.width <= LOOSE * (1 + np.abs(point))).all():
            return None
        if (step.magnitude <= radius).all():
            margin = (step.width + EPSILON * np.abs(point)) * room
            return _moved(center, step + Interval(-margin, margin), moving)[0]
        radius = (2 * step.magnitude + 1e-290) * moving
        values = context.evaluator.enclose(_moved(center, Interval(-radius, radius), moving))
    return None


def _moved(center: Interval, step: Interval, moving: np.ndarray) -> Interval:
    box = center.copy()
    box[moving] = center[moving] + step[moving]
    return box
