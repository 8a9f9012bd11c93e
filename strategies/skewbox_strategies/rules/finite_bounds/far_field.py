"""Proving that no solution is far out, by the leading terms of the nodes.

Intervals make inf - inf of x^2 - y on an unbounded box. So let 1 / t be the largest size of an
unbounded variable. Where t <= 2^-bits, the box is a union of cones, in each of which those
variables are bounded intervals over t, and every node has a series in t.
"""

from __future__ import annotations

import math

import numpy as np

from skewbox.plugin import Context, Interval
from skewbox_strategies.rules.asymptotics.limits import along
from skewbox_strategies.rules.asymptotics.series import Expansions, constant, scaled
from skewbox_strategies.rules.asymptotics.span import ONE, Span, to_interval, to_spans

MOST_NODES = 50_000  # that are expanded in one attempt, over all the cones
SPLITS = 7  # of one cone

Cone = dict[int, Span]  # the range of t x, for each unbounded variable x


def bound_by_growth(context: Context, nodes: Interval) -> Interval:
    """A box around the solutions whose nodes lie in the nonempty ranges `(N,)`."""
    box = nodes[: context.problem.tape.variables].copy()
    if not len(free := np.flatnonzero(np.isinf(box.magnitude))):
        return box
    scale = 1.0 if context.incumbent is None else np.abs(context.incumbent.point[free]).max()
    bits = 16 + math.frexp(min(max(scale, 1.0), 1e100))[1]
    ratios = dict(zip(free.tolist(), to_spans(box[free] * Interval(0.0, 2.0**-bits))))
    ratios = {j: ratio & Span(-1.0, 1.0) for j, ratio in ratios.items()}
    pending = [
        ({**ratios, j: Span.of(sign)}, 0)
        for j, ratio in ratios.items()
        for sign in (-1, 1)
        if ratio.lower <= sign <= ratio.upper
    ]
    budget = MOST_NODES // len(nodes)
    while pending:
        if len(pending) > budget or context.expired:
            return box
        (cone, depth), budget = pending.pop(), budget - 1
        if not refuted(context, nodes, cone, bits):
            if len(free) == 1 or depth == SPLITS:
                return box
            j, side = max(cone.items(), key=lambda item: item[1].upper - item[1].lower)
            middle = side.lower / 2 + side.upper / 2
            halves = Span(side.lower, middle), Span(middle, side.upper)
            pending += [({**cone, j: half}, depth + 1) for half in halves]
    box[free] &= Interval(-(2.0**bits), 2.0**bits)
    return box


def refuted(context: Context, nodes: Interval, cone: Cone, bits: int) -> bool:
    """Whether the cone holds no solution with t <= 2^-bits."""
    tape, ranges = context.problem.tape, to_spans(nodes)
    given = {j: constant(side) for j, side in enumerate(ranges[: tape.variables])}
    given |= {j: scaled({(-1, 0): ONE}, ratio) for j, ratio in cone.items()}
    found = along(tape.nodes(), ranges, given, Expansions(2.0**-bits, length=1))
    return not found or bool(
        context.evaluator.propagate(to_interval(found), context.limits).holds_nothing()[0]
    )
