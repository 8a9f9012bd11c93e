"""The K conditions on a solution: the objective, the constraints, then the variables' bounds."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask


def join(functions: Interval, variables: Interval, axis: int) -> Interval:
    """What belongs to the functions and what belongs to the variables, as one array."""
    return Interval(
        np.concatenate([functions.lower, variables.lower], axis=axis),
        np.concatenate([functions.upper, variables.upper], axis=axis),
    )


def where(mask: Mask, chosen: Interval, other: Interval) -> Interval:
    """`numpy.where` for intervals."""
    return Interval(
        np.where(mask, chosen.lower, other.lower), np.where(mask, chosen.upper, other.upper)
    )


def limits(context: Context) -> Interval:
    """The range `(K,)` of each condition at a solution."""
    return join(context.limits, context.problem.bounds, axis=0)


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
