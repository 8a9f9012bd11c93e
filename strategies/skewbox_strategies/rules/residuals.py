"""A point's residuals without the rounding errors of its sums and products."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from skewbox.plugin import Interval, Op, Problem, enclose_rational

HIGHEST_POWER = 64
MOST_BITS = 5000  # a longer value gives way to its enclosure in doubles

Span = tuple[Fraction, Fraction]


def exact_residuals(problem: Problem, nodes: Interval) -> Interval:
    """Encloses each equality's function less its limit, `(F,)`; the whole line for the others.

    `nodes`, `(N,)`, enclose the tape at one point where it is defined. They are used for whatever
    is not rational.
    """
    residuals = Interval(np.zeros(len(problem.limits))).where(False, False)
    if not np.isfinite(nodes.width).all():
        return residuals
    values: list[Span] = []
    for node, low, high in zip(problem.tape.nodes(), nodes.lower.tolist(), nodes.upper.tolist()):
        x, y = (values[k] if k >= 0 else () for k in (node.first, node.second))
        if node.op == Op.LINEAR:
            terms = [sorted(c * end for end in values[k]) for k, c in node.terms]
            ends = [sum((term[side] for term in terms), node.constant) for side in (0, 1)]
        elif node.op == Op.MUL:
            ends = [a * b for a in x for b in y]
        elif node.op == Op.DIV and min(y) * max(y) > 0:
            ends = [a / b for a in x for b in y]
        elif node.op == Op.POWI and abs(node.constant) <= HIGHEST_POWER and min(x) * max(x) > 0:
            ends = [a ** int(node.constant) for a in x]
        else:
            ends = list(x) if node.op == Op.SAME else []
        if not ends or max(end.denominator.bit_length() for end in ends) > MOST_BITS:
            ends = [Fraction(low), Fraction(high)]
        values.append((min(ends), max(ends)))
    for row in np.flatnonzero(problem.equality).tolist():
        (least, most), limit = values[problem.tape.outputs[row]], problem.exact_limits[row][0] or 0
        residuals[row] = Interval(
            enclose_rational(least - limit)[0], enclose_rational(most - limit)[1]
        )
    return residuals
