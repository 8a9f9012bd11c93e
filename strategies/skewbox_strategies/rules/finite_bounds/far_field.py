"""Proving that no solution is far out, by the orders of growth of the nodes.

Intervals make inf - inf of x^2 - y on an unbounded box. So let t be the largest size of an
unbounded variable. Where t >= 2^bits, the box is a union of cones, in each of which those variables
are t times a bounded interval. Every node is then some power of t times an interval, and a sum
follows its terms of highest order.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from skewbox.plugin import Context, Indices, Interval, Mask, Op, Tape

MOST_NODES = 1000
MOST_CONES = 128
SPLITS = 8
HIGHEST_ORDER = 1000
TERM = 8  # of the series of exp, by which it outgrows powers


class Growth(NamedTuple):
    """In each cone, a value lies in `t**order * factor`."""

    order: Indices
    factor: Interval

    def over(self, order: Indices | int, bits: int) -> Interval:
        """The range of the value divided by `t**order`, for all t >= 2^bits."""
        excess = self.order - order
        edge = np.ldexp(1.0, np.clip(excess * bits, -1000, 1000))
        power = Interval(np.where(excess < 0, 0.0, edge), np.where(excess > 0, np.inf, edge))
        return _choose(excess == 0, self.factor, self.factor * power)

    def unless(self, mask: Mask, other: Growth) -> Growth:
        return Growth(
            np.where(mask, other.order, self.order), _choose(mask, other.factor, self.factor)
        )


def bound_by_growth(context: Context, nodes: Interval) -> Interval:
    """A box around the solutions whose nodes lie in the nonempty ranges `(N,)`."""
    box = nodes[: context.problem.tape.variables].copy()
    free = np.flatnonzero(np.isinf(box.magnitude))
    if not 0 < 2 * len(free) <= MOST_CONES or len(nodes) > MOST_NODES:
        return box
    scale = 1.0 if context.incumbent is None else np.abs(context.incumbent.point[free]).max()
    bits = 16 + math.frexp(min(max(scale, 1.0), 1e100))[1]
    cones = _cones(box[free], bits)
    for _ in range(SPLITS):
        cones = cones[~refuted(context, nodes, free, cones, bits)]
        if not len(cones):
            box[free] &= Interval(-(2.0**bits), 2.0**bits)
            break
        if len(free) == 1 or 2 * len(cones) > MOST_CONES or context.expired:
            break
        cones = _halves(cones)
    return box


def _cones(sides: Interval, bits: int) -> Interval:
    """The ranges `(C, k)` of x / t: in each cone, one of the variables is t or -t."""
    count = len(sides)
    ratios = Growth(np.zeros(count, dtype=np.int64), sides).over(1, bits) & Interval(-1.0, 1.0)
    leader, sign = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    cones = ratios[None][np.zeros(2 * count, dtype=np.int64)]
    own = np.arange(2 * count), leader
    cones[own] &= Interval(sign)
    return cones[~cones.holds_nothing()]


def _halves(cones: Interval) -> Interval:
    rows, side = np.arange(len(cones)), cones.width.argmax(axis=1)
    halves = cones[np.tile(rows, 2)]
    halves.upper[rows, side] = halves.lower[rows + len(rows), side] = cones.midpoint[rows, side]
    return halves


def refuted(context: Context, nodes: Interval, free: Indices, cones: Interval, bits: int) -> Mask:
    """The cones that hold no solution with t >= 2^bits."""
    tape, count = context.problem.tape, len(cones)
    ranges = nodes[None][np.zeros(count, dtype=np.int64)]
    zero = np.zeros(count, dtype=np.int64)
    leading = {j: Growth(zero + 1, cones[:, place]) for place, j in enumerate(free.tolist())}
    growths: list[Growth] = []
    for node in range(len(tape)):
        plain = Growth(zero, ranges[:, node].copy())
        growth = leading.get(node) or _growth(tape, node, growths, plain, bits)
        ranges[:, node] = both = plain.factor & growth.over(0, bits)
        plain = plain.unless(both.lower <= both.upper, Growth(zero, both))
        useless = (growth.order >= 0) & np.isfinite(plain.factor.magnitude)
        growths.append(growth.unless(useless | (abs(growth.order) > HIGHEST_ORDER), plain))
    empty = ranges.holds_nothing()
    rest = context.evaluator.propagate(ranges[~empty], context.limits)
    empty[~empty] = rest.holds_nothing()
    return empty


def _growth(tape: Tape, node: int, known: list[Growth], plain: Growth, bits: int) -> Growth:
    """A node's growth from its operands', or else its `plain` range."""
    op = tape.op[node]
    if op == Op.LINEAR:
        return _sum(tape, node, known, plain, bits)
    if op < Op.LINEAR:
        return plain
    x, y = known[tape.first[node]], known[max(tape.second[node], 0)]
    match op:
        case Op.MUL:
            return Growth(x.order + y.order, x.factor * y.factor)
        case Op.DIV:
            return Growth(x.order - y.order, x.factor / y.factor)
        case Op.SAME:
            return x
        case Op.ABS:
            return Growth(x.order, abs(x.factor))
        case Op.MIN | Op.MAX:
            order, pick = np.maximum(x.order, y.order), np.minimum if op == Op.MIN else np.maximum
            a, b = x.over(order, bits), y.over(order, bits)
            return Growth(order, Interval(pick(a.lower, b.lower), pick(a.upper, b.upper)))
        case Op.POWI if abs(exponent := int(tape.exact_constant[node])) <= HIGHEST_ORDER:
            power = x.factor ** abs(exponent)
            return Growth(x.order * exponent, power if exponent > 0 else 1.0 / power)
        case Op.SQRT:
            order = (x.order + 1) // 2
            return Growth(order, x.over(2 * order, bits).sqrt())
        case Op.EXP:  # exp(w) >= w^TERM / TERM! for w > 0
            least = Interval(x.factor.mignitude) ** TERM / float(math.factorial(TERM))
            large = Growth(TERM * x.order, least.where(True, False))
            small = Growth(-TERM * x.order, Interval(0.0 * x.order, (1.0 / least).upper))
            grows = (x.order > 0) & (least.lower > 0)
            rising, falling = grows & (x.factor.lower > 0), grows & (x.factor.upper < 0)
            return plain.unless(rising, large).unless(falling, small)
    return plain


def _sum(tape: Tape, node: int, known: list[Growth], plain: Growth, bits: int) -> Growth:
    zero = plain.order
    terms = [
        Growth(known[tape.terms[k]].order, known[tape.terms[k]].factor * tape.coefficient[k])
        for k in range(tape.start[node], tape.start[node + 1])
    ]
    if tape.exact_constant[node] or not terms:
        terms.append(Growth(zero, tape.constant[zero + node]))
    order = np.max([term.order for term in terms], axis=0)
    first, *rest = (term.over(order, bits) for term in terms)
    return Growth(order, sum(rest, first))


def _choose(mask: Mask, chosen: Interval, other: Interval) -> Interval:
    return Interval(
        np.where(mask, chosen.lower, other.lower), np.where(mask, chosen.upper, other.upper)
    )
