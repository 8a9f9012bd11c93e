"""Where each operation is defined, and where it is smooth."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from skewbox._evaluation.doubles import EMPTY, NONNEGATIVE, WHOLE, holds_zero, is_bounded, where
from skewbox._evaluation.schedule import Schedule
from skewbox._model.function import EVERYWHERE, Function
from skewbox._numerics.interval import Indices, Interval, Mask
from skewbox._problem.tape import Enclosure, Op, Regularity, unknown


def domain(op: Op) -> Interval:
    """The closure of the domain of the first operand."""
    if op.function:
        return Interval(*op.function.domain)
    return NONNEGATIVE if op in (Op.POWER, Op.POWR) else WHOLE


def has_pole(op: Op, exponent: Fraction, x: Interval, value: Interval) -> Mask:
    """An operation on one operand may have a pole strictly inside `x`, or jump on it."""
    if op.function and op.function.jumps:
        return has_kink(op.function, x) | ~is_bounded(value)
    if op.function and op.function.poles:
        return ~is_bounded(value)
    return (x.lower < 0) & (x.upper > 0) & (op == Op.POWI and exponent < 0)


def has_kink(function: Function, x: Interval) -> Mask:
    kinks = np.sort(function.kinks)
    return np.asarray(kinks.searchsorted(x.lower) < kinks.searchsorted(x.upper, "right"))


def has_jump(function: Function, x: Interval) -> Mask:
    """Whether the function is not continuous on `x`, which may end at a jump from below."""
    kinks = np.sort(function.kinks if function.jumps else ())
    return np.asarray(kinks.searchsorted(x.lower) < kinks.searchsorted(x.upper))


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
    if op.function:
        function = op.function
        plain = function.domain == EVERYWHERE and not (function.kinks or function.poles)
        return None if plain else function_regularity(function, x, value)
    match op:
        case Op.POWER | Op.POWR:
            closed = (x.lower == 0) & (y.lower > 0 if op == Op.POWER else exponent > 0)
            fallback = np.where(closed, Regularity.DEFINED, Regularity.UNKNOWN)
            return np.where(x.lower > 0, Regularity.SMOOTH, fallback)
        case Op.DIV | Op.POWI if op == Op.DIV or exponent < 0:
            return np.where(holds_zero(y), Regularity.UNKNOWN, Regularity.SMOOTH)
        case Op.MIN | Op.MAX:
            apart = (x.upper < y.lower) | (y.upper < x.lower)
            return np.where(apart, Regularity.SMOOTH, Regularity.LIPSCHITZ)
        case Op.MUL | Op.SAME | Op.POWI:
            return None
    raise unknown(op)


def function_regularity(function: Function, x: Interval, value: Interval) -> Indices:
    """The level of a function on `x`, where its range is `value`."""
    least, most = function.domain
    inside = ((x.lower > least) | (least == -np.inf)) & ((x.upper < most) | (most == np.inf))
    closed = (x.lower >= least) & (x.upper <= most) & function.closed
    at_kink = Regularity.DEFINED if function.jumps else Regularity.LIPSCHITZ
    level = np.where(has_kink(function, x), at_kink, Regularity.SMOOTH)
    level = np.where(inside, level, np.where(closed, Regularity.DEFINED, Regularity.UNKNOWN))
    level = np.where(has_jump(function, x), Regularity.UNKNOWN, level)
    return np.where(is_bounded(value), level, Regularity.UNKNOWN) if function.poles else level
