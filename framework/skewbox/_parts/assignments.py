"""The continuous problem that is left when the integer variables are given values.

Its feasible points are feasible in the whole problem, so its witnesses hold there too.
"""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context


def are_mixed(context: Context) -> bool:
    """Whether whole sets are sought in the continuous problems that assignments leave."""
    problem = context.problem
    return problem.has_integers and not problem.integer.all() and context.tolerances.goal == "all"


def assigned(context: Context, point: Floats) -> Context | None:
    """A context with the integers of the rounded point, or None if they are seen not to do.

    The continuous variables that this leaves one value are held at it. With no integers, it is
    the context itself.
    """
    problem = context.problem
    if not problem.has_integers:
        return context
    box = problem.bounds.copy()
    box[problem.integer] = Interval(np.rint(point[problem.integer]) + 0.0)
    context.spend(30_000 + 30 * problem.tape.size)
    nodes = context.evaluator.propagate(context.evaluator.enclose(box[None]).nodes, problem.limits)
    return None if nodes.holds_nothing()[0] else held_in(context, nodes[0, : len(point)])


def held_in(context: Context, box: Interval) -> Context | None:
    """A context that holds each variable which has one value in a box; None unless all integers do.

    A constraint that then holds everywhere is dropped: it has no slope, which would defeat a proof.
    """
    problem = context.problem
    held = (box.lower == box.upper) & box.within(problem.inner_bounds) & np.isfinite(box.lower)
    if not (problem.lattice.are_fixed(box) and held[problem.integer].all()):
        return None
    problem = problem.fixed(box.lower, held)
    values = context.evaluator.enclose(problem.bounds[None]).functions[0]
    idle = values.within(context.problem.admitted) & (values.lower <= values.upper)
    best = context.incumbent
    own = best is not None and best.witness.within(problem.bounds).all()
    derived = context.derived(problem.without(idle))
    derived.incumbent = best if own else None
    return derived
