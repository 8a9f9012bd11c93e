"""The K conditions on a solution: the objective, the constraints, then the variables' bounds."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask


def where(mask: Mask, chosen: Interval, other: Interval) -> Interval:
    """`numpy.where` for intervals."""
    return Interval(
        np.where(mask, chosen.lower, other.lower), np.where(mask, chosen.upper, other.upper)
    )


def limits(context: Context) -> Interval:
    """The range `(K,)` of each condition at a solution."""
    return context.limits.append(context.problem.bounds)


def equalities(context: Context) -> Mask:
    """Which conditions `(K,)` are equalities, relaxed or not."""
    problem = context.problem
    return np.concatenate([problem.equality | problem.relaxed, problem.bounds.width == 0])


def tolerances(context: Context) -> Floats:
    """The paper's three tolerances, spread over the conditions `(K,)`."""
    asked = context.tolerances
    each = np.where(equalities(context), asked.equality, asked.inequality)
    each[0] = asked.gap(context.upper_bound)
    return each
