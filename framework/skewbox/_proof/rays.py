"""Proof that the objective is unbounded below, along a ray of feasible points."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._parts.context import Context, Incumbent
from skewbox._problem.problem import Bound
from skewbox._problem.tape import Regularity

FAR = 1e6  # an incumbent with a coordinate this large may be on its way to infinity
DENOMINATORS = (1, 12, 1000)  # of the ratios between the entries of a direction


def prove_unbounded(context: Context, incumbent: Incumbent) -> Incumbent | None:
    """Try rays from a distant witness that lead further away from the origin."""
    point, bounds = incumbent.point, context.problem.bounds
    outward = np.where(np.isinf(np.where(point > 0, bounds.upper, bounds.lower)), point, 0.0)
    size = np.abs(outward).max(initial=0.0)
    if size < FAR:
        return None
    for largest in DENOMINATORS:
        ratios = [Fraction(x).limit_denominator(largest) for x in (outward / size).tolist()]
        common = math.lcm(*(ratio.denominator for ratio in ratios))
        if common < 2**53:
            direction = np.array([float(ratio * common) for ratio in ratios])
            if _descends_forever(context, incumbent.witness, direction):
                return Incumbent(-math.inf, incumbent.witness)
    return None


def _descends_forever(context: Context, witness: Interval, direction: Floats) -> bool:
    """Whether the ray from the witness's feasible point stays feasible while the objective falls.

    On a box that holds the whole ray, no variable or constraint may move towards a finite limit,
    and the objective's slope must be bounded away from zero. The direction is whole, so whole
    steps along it keep integer variables whole.
    """
    problem = context.problem
    ray = Interval(
        np.where(direction < 0, -np.inf, witness.lower),
        np.where(direction > 0, np.inf, witness.upper),
    )
    values = context.evaluator.enclose(ray[None])
    if values.regularity[0] < Regularity.LIPSCHITZ:
        return False
    slopes = context.directional(values, direction[None, :, None])[0, :, 0]
    falls, rises = ~(slopes.lower >= 0), ~(slopes.upper <= 0)
    for row, function in enumerate(problem.linear):
        if function is not None:  # rounding would blur a slope of exactly zero
            slope = sum(c * Fraction(direction[j]) for j, c in function.coefficients.items())
            falls[row], rises[row] = slope < 0, slope > 0
    return bool(
        slopes.upper[0] < 0
        and _unhindered(problem.exact_limits, falls, rises)
        and _unhindered(problem.exact_bounds, direction < 0, direction > 0)
    )


def _unhindered(ranges: tuple[tuple[Bound, Bound], ...], falls: Mask, rises: Mask) -> bool:
    return all(
        (lower is None or not down) and (upper is None or not up)
        for (lower, upper), down, up in zip(ranges, falls, rises)
    )
