"""How high a feasible point may lie and still be proved a solution."""

from __future__ import annotations

import math
from fractions import Fraction

from skewbox._numerics.interval import enclose_rational
from skewbox._parts.context import Context


def solution_level(
    context: Context, lower: float, upper: float, spare: Fraction = Fraction(0)
) -> float:
    """A feasible point up to this is within `spare` of a solution, if the optimum is in that range.

    `near` and `rel_near` are the decimals that were written. Where integers leave the objective
    only multiples of a step, the level lies halfway to the first multiple that is too high.
    """
    problem, asked = context.problem, context.tolerances
    if not problem.has_objective:
        return math.inf
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return lower
    low, high = Fraction(lower), Fraction(upper)
    if step := problem.lattice.objective if problem.has_integers else None:
        low, high = math.ceil(low / step) * step, high // step * step
    near, share = (Fraction(repr(float(number))) for number in (asked.near, asked.rel_near))
    level = low + max(near, share * max(low, -high, Fraction(0))) + spare
    return enclose_rational((level // step + Fraction(1, 2)) * step if step else level)[0]
