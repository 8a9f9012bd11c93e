"""Where each operation is defined, and where it is smooth."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from skewbox._evaluation.doubles import EMPTY, NONNEGATIVE, WHOLE, holds_zero, is_bounded, where
from skewbox._evaluation.schedule import Schedule
from skewbox._numerics.interval import Indices, Interval, Mask
from skewbox._problem.tape import Enclosure, Op, Regularity

UNIT = Interval(-1.0, 1.0)

# The closure of the domain of the first operand, where that is not the whole line.
_DOMAINS = {
    Op.POWER: NONNEGATIVE,
    Op.POWR: NONNEGATIVE,
    Op.SQRT: NONNEGATIVE,
    Op.LOG: NONNEGATIVE,
    Op.XLOGX: NONNEGATIVE,
    Op.ASIN: UNIT,
    Op.ACOS: UNIT,
    Op.ATANH: UNIT,
    Op.ACOSH: Interval(1.0, np.inf),
}


def domain(op: Op) -> Interval:
    return _DOMAINS.get(op, WHOLE)


def has_pole(op: Op, exponent: Fraction, x: Interval, value: Interval) -> Mask:
    """A function of one operand may have a pole strictly inside `x`."""
    if op == Op.TAN:
        return ~is_bounded(value)
    return (x.lower < 0) & (x.upper > 0) & (op == Op.POWI and exponent < 0)


def make_enclosure(schedule: Schedule, nodes: Interval, dead: Mask) -> Enclosure:
    """The enclosure with the node ranges `(N, B)`, but empty on the `dead` boxes."""
    level = np.where(dead, Regularity.UNKNOWN, Regularity.SMOOTH)
    for group in schedule.families:
        levels = _regularity(group.op, group.exponent, *group.read(nodes), nodes[group.nodes])
        if levels is not None:
            level = np.minimum(level, levels.min(axis=0))
    nodes = by_box(nodes, dead)
    return Enclosure(nodes, nodes[:, schedule.tape.outputs], level)


def by_box(nodes: Interval, dead: Mask) -> Interval:
    """Node ranges `(N, B)` as `(B, N)`, empty on the `dead` boxes."""
    return where(dead[:, None], EMPTY, nodes.transposed()).copy()


def _regularity(
    op: Op, exponent: Fraction, x: Interval, y: Interval, value: Interval
) -> Indices | None:
    """The level of each node, or None for an operation that is smooth everywhere."""
    if op in _DOMAINS:
        edge = _DOMAINS[op]
        inside = (x.lower > edge.lower) & ((x.upper < edge.upper) | np.isinf(edge.upper))
        closed = (x.lower >= edge.lower) & (x.upper <= edge.upper)
        if op == Op.POWER:
            closed &= y.lower > 0
        elif op in (Op.LOG, Op.XLOGX, Op.ATANH) or exponent < 0:
            closed = inside
        fallback = np.where(closed, Regularity.DEFINED, Regularity.UNKNOWN)
        return np.where(inside, Regularity.SMOOTH, fallback)
    if op == Op.DIV or exponent < 0:
        return np.where(holds_zero(y), Regularity.UNKNOWN, Regularity.SMOOTH)
    if op == Op.TAN:
        return np.where(is_bounded(value), Regularity.SMOOTH, Regularity.UNKNOWN)
    if op == Op.ABS:
        return np.where(holds_zero(x), Regularity.LIPSCHITZ, Regularity.SMOOTH)
    if op in (Op.MIN, Op.MAX):
        apart = (x.upper < y.lower) | (y.upper < x.lower)
        return np.where(apart, Regularity.SMOOTH, Regularity.LIPSCHITZ)
    return None
