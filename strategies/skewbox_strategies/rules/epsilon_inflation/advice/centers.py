"""Approximate minimisers near given boxes. Floating point only."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask
from skewbox_strategies.rules.epsilon_inflation import conditions
from skewbox_strategies.rules.epsilon_inflation.enclosures import linearize

_STEPS = 4
_PRECISION = 0.01  # of each tolerance: the centre must lie well inside a thin box


def nearby_minimizers(context: Context, boxes: Interval) -> Floats:
    """A nearly optimal point near each of some of the boxes `(B, n)`, as `(at most B, n)`.

    A projection of the whole batch serves most boxes, and the local optimiser gets the rest.
    """
    points = _project(context, boxes)
    bounds = context.problem.bounds
    for row in np.flatnonzero(~_nearly_optimal(context, points, _PRECISION)):
        if not context.expired:
            found = context.local.minimize(context, boxes[row].midpoint, boxes[row])
            if found is not None and np.isfinite(found).all():
                points[row] = np.clip(found, bounds.lower, bounds.upper)
    return points[_nearly_optimal(context, points, 0.25)]


def _project(context: Context, boxes: Interval) -> Floats:
    """Gauss-Newton steps from the middle, onto the limits that the conditions reach on the box."""
    limits, bounds = conditions.limits(context), context.problem.bounds
    ranges = context.evaluator.enclose(boxes).functions.append(boxes, axis=1)
    at_lower, at_upper = ranges.lower <= limits.lower, ranges.upper >= limits.upper
    target = np.where(at_upper, limits.upper, np.where(at_lower, limits.lower, np.nan))
    points = boxes.midpoint
    for _ in range(_STEPS):
        values, gradients = linearize(context, points)
        with np.errstate(all="ignore"):
            lengths = np.linalg.norm(gradients, axis=1)
            distances = (target - values) / lengths
            used = np.isfinite(distances)
            units = gradients / np.where(used, lengths, np.inf)[:, None, :]
            step = np.where(used, distances, 0.0)[:, None, :] @ np.linalg.pinv(units, rtol=1e-6)
            points = np.nan_to_num(np.clip(points + step[:, 0], bounds.lower, bounds.upper))
    return points


def _nearly_optimal(context: Context, points: Floats, share: float) -> Mask:
    values = context.evaluator.enclose(Interval(points)).functions
    limits = context.limits
    slack = share * conditions.tolerances(context)[: len(limits)]
    within = (values.upper >= limits.lower - slack) & (values.lower <= limits.upper + slack)
    return np.asarray(within.all(axis=1))
