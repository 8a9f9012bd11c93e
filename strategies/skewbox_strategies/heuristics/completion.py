"""A local solve in the variables that an assignment leaves free."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from skewbox.plugin import Context, Floats, Incumbents, Indices, Interval, Mask, Op, Problem, Tape
from skewbox_strategies.heuristics.starts import clip

MARGIN = 1e-9  # relative
SETTLED = 1e-9  # relative; propagation has all but decided a variable whose range is this narrow


def complete(held: Context, start: Floats, inside: bool) -> Floats | None:
    """An approximate local minimiser of a problem in which many variables have one value.

    `inside` keeps it a little off every bound and inequality that it can. Many of them meet at
    such a point, often all but exactly, and a proof would have to tell which.
    """
    problem, evaluator = held.problem, held.evaluator
    nodes = evaluator.propagate(evaluator.enclose(problem.bounds[None]).nodes, problem.limits)
    room = nodes[0, : len(start)]
    if nodes.holds_nothing()[0]:
        return None
    point, free = clip(start, room), room.width > SETTLED * np.maximum(room.mignitude, 1e-3)
    point[~free] = clip(room.midpoint, problem.inner_bounds)[~free]
    if not free.any():
        return point
    reach = free * inside * MARGIN * np.maximum(np.abs(point), 1.0)
    boxes = Interval([point, point - reach], [point, point + reach])
    boxes[0, free] = problem.bounds[free]
    everywhere, nearby = (values := evaluator.enclose(boxes).functions)[0], values[1]
    margin = np.where(inside & np.isfinite(nearby.width), nearby.width, 0.0)
    binding = (everywhere.width > 1e2 * SETTLED * everywhere.mignitude + 1e-100) & (
        (everywhere.lower < problem.limits.lower + margin)
        | (everywhere.upper > problem.limits.upper - margin)
    )
    rows = np.flatnonzero(binding | (np.arange(len(binding)) == 0))
    bounds = _narrower(problem.bounds[free], reach[free])
    tape = _with_constants(problem.tape, free, point, rows)
    smaller = _proposing(problem, tape, bounds, _narrower(problem.limits, margin), rows)
    held.spend(40_000 + 40 * problem.tape.size)
    if (found := Incumbents(held.derived(smaller)).minimize(point[free], bounds)) is None:
        return None
    point[free] = found
    return point


def _narrower(ranges: Interval, margin: Floats) -> Interval:
    margin = np.where(ranges.width > 1e2 * margin, margin, 0.0)
    return Interval(ranges.lower + margin, ranges.upper - margin)


def _proposing(
    problem: Problem, tape: Tape, bounds: Interval, limits: Interval, rows: Indices
) -> Problem:
    """A problem for the local optimiser alone: its bounds are not exact."""
    moved = (limits.lower != problem.limits.lower) | (limits.upper != problem.limits.upper)
    exact = [
        (_exact(limits.lower[row]), _exact(limits.upper[row]))
        if moved[row]
        else problem.exact_limits[row]
        for row in rows.tolist()
    ]
    return replace(
        problem.with_tape(tape, exact, rows),
        names=problem.names[: len(bounds)],
        bounds=bounds,
        inner_bounds=bounds,
        exact_bounds=((None, None),) * len(bounds),
        integer=np.zeros(len(bounds), dtype=bool),
        linear=(None,) * len(rows),
    )


def _exact(end: float) -> Fraction | None:
    return Fraction(end) if np.isfinite(end) else None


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
