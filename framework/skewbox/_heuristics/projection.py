"""The shortest step onto the linearised constraints of a large sparse problem."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.linearization import Linearization
from skewbox._heuristics.quadratic import Step, scale_of
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.sparse import Pattern

PASSES = 4
SOFTNESS = 1e-14  # of a row of unit length; it lets dependent rows share their multiplier
FEW = 300  # unknowns, for which it is not worth importing a sparse solver
NEAR = 1e4  # a variable moves less freely once its size is so many times its clearance


def sparse_step(
    at: Linearization, limits: Interval, bounds: Interval, sides: Floats | None
) -> Step | None:
    """Like `constrained_step` with no Hessian, but a limit that is once held stays held."""
    pattern, point = at.context.evaluator.pattern, at.point
    clearance = np.minimum(point - bounds.lower, bounds.upper - point)
    freedom = np.clip(NEAR * clearance, 0.0, scale_of(point))
    lower, upper = limits.lower - at.values, limits.upper - at.values
    held = (lower >= upper) * 1.0 if sides is None else sides[: len(pattern)]
    reach, goal = np.zeros(len(pattern)), point
    for turn in range(PASSES):
        crossed = (held == 0) * (1.0 * (reach > upper) - (reach < lower))
        outside = (goal < bounds.lower) | (goal > bounds.upper)
        if turn and not (crossed.any() or outside.any()):
            break
        held, freedom = held + crossed, freedom * ~outside
        goal = np.where(freedom > 0, point, np.clip(goal, bounds.lower, bounds.upper))
        rest = np.where(held > 0, upper, lower) - _product(pattern, at.slopes, goal - point)
        some, entries = pattern.select(rows := np.flatnonzero(held))
        at.context.spend(100_000 + 100 * len(entries))
        move = _least_norm(some, at.slopes[entries] * freedom[some.index], rest[rows])
        if move is None:
            return None
        goal = goal + move * freedom
        reach = _product(pattern, at.slopes, goal - point)
    goal = np.clip(goal, bounds.lower, bounds.upper)
    return Step(goal, np.zeros(len(pattern)), np.append(held, np.zeros(len(point))))


def _product(pattern: Pattern, entries: Floats, vector: Floats) -> Floats:
    return pattern.row_sums((entries * vector[pattern.index])[None])[0]


def _least_norm(pattern: Pattern, entries: Floats, targets: Floats) -> Floats | None:
    n, size = pattern.columns, pattern.columns + len(pattern)
    lengths = np.sqrt(pattern.row_sums(entries[None] ** 2)[0])
    weights = np.where(lengths > 1e-150, 1 / lengths, 0.0)
    entries, row, axes = entries * weights[pattern.row], n + pattern.row, np.arange(size)
    places = np.concatenate([axes, row, pattern.index]), np.concatenate([axes, pattern.index, row])
    values = np.concatenate([np.where(axes < n, 1.0, -SOFTNESS), entries, entries])
    if not np.isfinite(values).all():
        return None
    try:
        move = _solve(values, places, np.append(np.zeros(n), targets * weights))[:n]
    except (RuntimeError, np.linalg.LinAlgError):  # exactly singular
        return None
    return move if np.isfinite(move).all() else None


def _solve(values: Floats, places: tuple[Indices, Indices], targets: Floats) -> Floats:
    shape = (len(targets),) * 2
    if len(targets) <= FEW:
        matrix = np.zeros(shape)
        matrix[places] = values
        return np.asarray(np.linalg.solve(matrix, targets), dtype=np.float64)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    return splu(csc_array((values, places), shape=shape)).solve(targets)
