"""Moving a point onto the equalities and just inside the inequalities."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.linearization import Linearization, is_large
from skewbox._heuristics.projection import sparse_step
from skewbox._heuristics.quadratic import constrained_step, scale_of
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.context import Context

STEPS = 16
PATIENCE = 3  # steps that may fail to halve the violation
CLEARANCE = 1e-40  # from a bound of zero at which a root has no slope


def clip(points: Floats, box: Interval) -> Floats:
    return np.minimum(np.maximum(points, box.lower), box.upper)


def inset(ranges: Interval, margin: Floats) -> Interval:
    """The ranges less a margin at each end; one that is too narrow shrinks to its middle."""
    margin = np.fmin(margin, 0.5 * ranges.width)
    lower = ranges.lower + margin
    return Interval(lower, np.maximum(lower, ranges.upper - margin))


def linearize_inside(context: Context, point: Floats) -> tuple[Linearization, Interval]:
    """The functions at `point`, or next to it if they have no slopes there; and usable bounds."""
    bounds = context.problem.inner_bounds
    at = Linearization(context, clip(point, bounds))
    if not at.differentiable:
        narrower = inset(bounds, 2 * EPSILON * np.abs(at.point) + CLEARANCE)
        beside = Linearization(context, clip(point, narrower))
        if beside.differentiable:
            return beside, narrower
    return at, bounds


def repair(
    context: Context, point: Floats, spread: Floats | float = 0.0
) -> tuple[Linearization, float]:
    """Newton steps of least length towards feasibility; the best point and its scaled violation.

    The violation is zero when the equalities hold to rounding error, and the inequalities hold
    with room for rounding and for a further move by `spread`.
    """
    limits = context.problem.inner_limits
    at, bounds = linearize_inside(context, point)
    best, least, patience, sides = at, np.inf, PATIENCE, None
    for _ in range(STEPS):
        if not at.defined or context.expired:
            break
        noise = at.noise(spread) + 1e-300
        targets = inset(limits, 1.5 * noise)
        excess = np.maximum(targets.lower - at.values, at.values - targets.upper)
        if (excess <= noise).all():
            return at, 0.0
        violation = float((excess / (at.variation(scale_of(at.point)) + 1e-30)).max())
        patience -= not violation < 0.5 * least
        if violation < least:
            best, least = at, violation
        towards = sparse_step if is_large(context) else constrained_step
        step = towards(at, targets, bounds, sides=sides) if patience else None
        if step is None:
            break
        sides = step.sides
        at = _defined_towards(at, step.point)
    return best, least


def _defined_towards(start: Linearization, goal: Floats) -> Linearization:
    """The functions at `goal`, or part of the way there if it is outside their domain."""
    for _ in range(4):
        at = Linearization(start.context, goal)
        if at.differentiable:
            break
        goal = 0.7 * goal + 0.3 * start.point
    return at
