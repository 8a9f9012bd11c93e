"""Refining an approximate minimiser to the precision of doubles."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.linearization import Linearization
from skewbox._heuristics.quadratic import Step, constrained_step, scale_of
from skewbox._heuristics.repair import clip, linearize_inside
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity

STEPS = 12
ACTIVE = 1e-7  # the scaled distance within which a constraint starts as active
LARGEST = 1e100
MULTIPLES = np.array([1.0, 0.5, 0.25, 0.05, 2.0, 3.0, 5.0, 7.0, 9.0])[:, None]


def polish(context: Context, point: Floats, enough: float = 0.0) -> Floats:
    """Newton's method on the optimality conditions, until a step gains no more than `enough`."""
    limits = context.problem.inner_limits
    if not context.meter.affords((len(point) + len(limits)) ** 3 / 5):  # its algebra is dense
        return point
    at, bounds = linearize_inside(context, point)
    if not _workable(at):
        return point
    sides = _active_sides(at, limits, bounds)
    weights = _estimate_multipliers(at, sides)
    for _ in range(STEPS):
        step = constrained_step(at, limits, bounds, _hessian(at, weights, sides), sides)
        if step is None or context.expired:
            break
        following, gain = _line_search(at, step, limits, bounds)
        if not (gain > 0 and _workable(following)):
            break
        at, weights, sides = following, step.multipliers, step.sides
        if gain <= max(enough, at.enclosure.functions.width[0, 0]):
            break
    return at.point


def _workable(at: Linearization) -> bool:
    """Whether there are slopes, and far enough from overflow for LAPACK."""
    return at.differentiable and bool((np.abs(at.jacobian) * scale_of(at.point) < LARGEST).all())


def _active_sides(at: Linearization, limits: Interval, bounds: Interval) -> Floats:
    scale = scale_of(at.point)
    reach = ACTIVE * np.concatenate([np.abs(at.jacobian) @ scale, scale])
    below = np.concatenate([at.values - limits.lower, at.point - bounds.lower])
    above = np.concatenate([limits.upper - at.values, bounds.upper - at.point])
    return np.where(below < above, -1.0, 1.0) * (np.minimum(below, above) <= reach)


def _active_rows(at: Linearization, sides: Floats) -> Floats:
    return np.concatenate([at.jacobian, np.eye(len(at.point))])[sides != 0]


def _estimate_multipliers(at: Linearization, sides: Floats) -> Floats:
    """The weights that bring the Lagrangian's gradient nearest to zero."""
    weights, scale = np.zeros(len(sides)), scale_of(at.point)
    if sides.any():
        rows = _active_rows(at, sides) * scale
        weights[sides != 0] = np.linalg.lstsq(rows.T, -at.jacobian[0] * scale)[0]
    weights[0] = 1.0
    return weights[: len(at.values)]


def _hessian(at: Linearization, weights: Floats, sides: Floats) -> Floats:
    """The Lagrangian's Hessian, with any negative curvature along the active set turned over."""
    n, scale = len(at.point), scale_of(at.point)
    if at.enclosure.regularity[0] < Regularity.SMOOTH or not np.isfinite(weights).all():
        return np.zeros((n, n))
    hessian = at.context.hessians(at.enclosure, weights[None], np.diag(scale)[None]).midpoint[0]
    if not (np.abs(hessian) < LARGEST).all():
        return np.zeros((n, n))
    tangents = np.eye(n)
    if sides.any():
        rows = _active_rows(at, sides) * scale
        _, sizes, axes = np.linalg.svd(rows / (np.abs(rows).max(axis=1, keepdims=True) + 1e-300))
        tangents = axes[(sizes > 1e-10).sum() :].T
    if tangents.size:
        curvatures, axes = np.linalg.eigh(tangents.T @ hessian @ tangents)
        axes = tangents @ axes
        hessian = hessian - 2 * (axes * np.minimum(curvatures, 0.0)) @ axes.T
    return hessian / scale / scale[:, None]


def _line_search(
    at: Linearization, step: Step, limits: Interval, bounds: Interval
) -> tuple[Linearization, float]:
    """The best multiple of a step by an exact penalty function, and what it gains.

    Newton's step goes 1/(k - 1) of the way to a minimum of order k, hence the long multiples. The
    penalty is barely above the multipliers, so that a curved constraint does not block the step.
    """
    trials = clip(at.point + MULTIPLES * (step.point - at.point), bounds)
    trials[0] = step.point
    enclosure = at.context.evaluator.enclose(Interval(trials))
    values = np.concatenate([enclosure.functions.midpoint, at.values[None]])
    excess = np.maximum(np.maximum(limits.lower - values, values - limits.upper), 0.0)
    merit = values[:, 0] + excess @ (1.01 * np.abs(step.multipliers))
    usable = (enclosure.regularity >= Regularity.LIPSCHITZ) & np.isfinite(merit[:-1])
    gains = np.where(usable, merit[-1] - merit[:-1], -np.inf)
    best = int(gains.argmax())
    if (
        gains[best] <= 0
        and usable[0]
        and (np.abs(trials[0] - at.point) < 1e-5 * scale_of(at.point)).all()
    ):
        return Linearization(at.context, trials[0]), 5e-324  # the gain is lost in rounding
    return Linearization(at.context, trials[best]), float(gains[best])
