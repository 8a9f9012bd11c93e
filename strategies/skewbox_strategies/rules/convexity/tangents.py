"""The bound that the tangent planes of convex functions give."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Polytopes, Regularity
from skewbox_strategies.rules.lp_relaxation.bounds import minimize


def tangent_bound(context: Context, box: Interval, limits: Interval, point: Floats) -> float:
    """A lower bound on the objective over the feasible points of a box `(n,)` that holds `point`.

    On the box, the objective and each function with an upper limit in `limits` must be convex, and
    each with a lower limit concave. At the minimiser of a convex problem the bound has no gap.
    """
    values, pattern = context.evaluator.enclose(Interval(point[None])), context.evaluator.pattern
    slopes = context.jacobian(values)
    if values.regularity[0] < Regularity.LIPSCHITZ or not np.isfinite(slopes.width).all():
        return -np.inf
    middle, steps = slopes.midpoint, (box - point)[None]
    radius, rows = (slopes - middle).magnitude[0], limits - values.functions
    polytopes = Polytopes(
        pattern.start, pattern.index, middle, radius, rows, steps, context.deadline
    )
    own, cost = slice(pattern.start[1]), np.zeros((1, 1, len(point)))
    cost[0, 0, pattern.index[own]] = middle[0, own]
    least = minimize(context, polytopes, cost).bounds[0, 0]
    error = ((slopes - middle)[0, own] * steps[0, pattern.index[own]]).sum()
    return float((values.functions[0, 0] + error + Interval(least, np.inf)).lower)
