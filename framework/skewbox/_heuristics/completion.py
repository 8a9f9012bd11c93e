"""A local solve in the variables that an assignment leaves free."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.repair import clip
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._parts.context import Context
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Op, Tape

SETTLED = 1e-9  # relative; propagation has all but decided a variable whose range is this narrow


def complete(held: Context, start: Floats) -> Floats | None:
    """An approximate local minimiser of a problem in which many variables have one value."""
    problem, evaluator = held.problem, held.evaluator
    nodes = evaluator.propagate(evaluator.enclose(problem.bounds[None]).nodes, problem.limits)
    room = nodes[0, : len(start)]
    if nodes.holds_nothing()[0]:
        return None
    point, free = clip(start, room), room.width > SETTLED * room.mignitude + 1e-200
    if not free.any():
        return clip(room.midpoint, problem.inner_bounds)
    room = Interval(
        np.where(free, problem.bounds.lower, point), np.where(free, problem.bounds.upper, point)
    )
    values, limits = evaluator.enclose(room[None]).functions[0], problem.limits
    slack = 1e2 * SETTLED * (1 + values.mignitude)
    binding = (values.lower < limits.lower - slack) | (values.upper > limits.upper + slack)
    binding[0] = True
    smaller = _reduced(problem, free, point, np.flatnonzero(binding))
    held.spend(40_000 + 40 * problem.tape.size)
    context = replace(
        held,
        problem=smaller,
        evaluator=evaluator.arithmetic.evaluator(smaller.tape),
        incumbent=None,
    )
    if (found := local_minimizer(context, point[free], smaller.bounds)) is None:
        return None
    point[free] = found
    return point


def _reduced(problem: Problem, free: Mask, point: Floats, rows: Indices) -> Problem:
    """Only the `free` variables and these functions."""
    columns = np.flatnonzero(free).tolist()
    return replace(
        problem,
        names=tuple(problem.names[j] for j in columns),
        tape=_with_constants(problem.tape, free, point, rows),
        bounds=problem.bounds[free],
        inner_bounds=problem.inner_bounds[free],
        exact_bounds=tuple(problem.exact_bounds[j] for j in columns),
        integer=problem.integer[free],
        limits=problem.limits[rows],
        inner_limits=problem.inner_limits[rows],
        exact_limits=tuple(problem.exact_limits[row] for row in rows),
        equality=problem.equality[rows],
        relaxed=problem.relaxed[rows],
        linear=(None,) * len(rows),
    )


def _with_constants(tape: Tape, free: Mask, point: Floats, rows: Indices) -> Tape:
    """The free variables come first, and the others follow them as constants."""
    n, k = tape.variables, int(free.sum())
    place = np.append(np.arange(len(tape)), -1)
    place[np.argsort(~free, kind="stable")] = np.arange(n)
    op, constant, values = tape.op.copy(), tape.constant.copy(), point[~free]
    op[k:n], constant[k:n] = Op.LINEAR, Interval(values)
    exact = tape.exact_constant
    return replace(
        tape,
        variables=k,
        op=op,
        first=place[tape.first],
        second=place[tape.second],
        constant=constant,
        terms=place[tape.terms],
        outputs=place[tape.outputs[rows]],
        exact_constant=(*exact[:k], *map(Fraction, values.tolist()), *exact[n:]),
    )
