"""First and second derivatives of each nonlinear operation, over intervals.

An enclosure holds the derivative wherever it exists, and at a kink all subgradients. Where it
exists nowhere, the result is the whole line.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import WHOLE, add, div, mul, or_whole, square, sub, where
from skewbox._evaluation.operations import Images, linear
from skewbox._evaluation.regularity import domain, has_kink
from skewbox._model.functions import RECORDS
from skewbox._numerics.interval import Interval, enclose_rational
from skewbox._problem.tape import BINARY, Op, unknown

SHARE = Interval(0.0, 1.0)
# Second derivatives of the commonest functions, in fewer steps than the chain rule takes.
_QUICK: dict[Op, Callable[[Interval, Interval], Interval]] = {
    Op.EXP: lambda x, value: value,
    Op.LOG: lambda x, value: div(-1.0, square(x)),
    Op.SQRT: lambda x, value: div(-0.25, doubles.powi(value, 3)),
    **dict.fromkeys((Op.SIN, Op.COS), lambda x, value: -value),
}


def first_derivative(
    image: Images, op: Op, exponent: Fraction, x: Interval, value: Interval
) -> Interval:
    """The derivative of a function of one operand, whose range on `x` is `value`."""
    if op in (Op.POWI, Op.POWR):
        return or_whole(_times(exponent, image.power(x, exponent - 1)))
    if op == Op.ABS:
        return where(x.lower > 0, 1.0, where(x.upper < 0, -1.0, Interval(-1.0, 1.0)))
    return _with_shape(op, 1, x, _formula(image, op, x, value)[-1])


def second_derivative(
    image: Images, op: Op, exponent: Fraction, x: Interval, value: Interval
) -> Interval:
    """Likewise. The kink of `ABS` counts as a curvature of any positive size."""
    if op in (Op.POWI, Op.POWR):
        return or_whole(_times(exponent * (exponent - 1), image.power(x, exponent - 2)))
    if op in _QUICK:
        return or_whole(_QUICK[op](x, value))
    if op == Op.ABS:
        return where((x.lower < 0) & (x.upper > 0), doubles.NONNEGATIVE, 0.0)
    values = [or_whole(each) for each in _formula(image, op, x, value)]
    slopes = [doubles.full(x.shape, 1.0), values[-1]]  # of each node of the first derivative
    for node, own in zip(op.derivative[2:], values[2:]):
        operands = [values[k] for k in node.operands]
        if node.op in (Op.LINEAR, Op.PI):
            slopes.append(linear(node, slopes, Fraction(0), x.shape))
        elif node.op in BINARY:
            by_x, by_y = first_partials(image, node.op, operands[0], operands[1], own)
            slopes.append(add(mul(by_x, slopes[node.first]), mul(by_y, slopes[node.second])))
        else:
            slope = first_derivative(image, node.op, node.constant, operands[0], own)
            slopes.append(mul(slope, slopes[node.first]) if node.first else slope)
    return _with_shape(op, 2, x, slopes[-1])


def _formula(image: Images, op: Op, x: Interval, value: Interval) -> list[Interval]:
    return image.formula(op.derivative, x & domain(op), value)


def _with_shape(op: Op, order: int, x: Interval, found: Interval) -> Interval:
    """What a formula gave for a derivative, with the sign that the record declares."""
    if op.record is RECORDS.get(op.record.name):  # their formulas show the signs already
        return or_whole(found)
    above, below = op.record.signs(x.lower, x.upper)[order - 1]
    signed = Interval(np.where(above, 0.0, -np.inf), np.where(below, 0.0, np.inf))
    return where(has_kink(op.record, x), WHOLE, or_whole(or_whole(found) & signed))


def first_partials(
    image: Images, op: Op, x: Interval, y: Interval, value: Interval
) -> tuple[Interval, Interval]:
    """The derivatives by x and by y of a function of two operands."""
    match op:
        case Op.MUL:
            return y, x
        case Op.DIV:
            return or_whole(div(1.0, y)), or_whole(-div(value, y))
        case Op.MIN | Op.MAX:
            share = where(x.upper < y.lower, 1.0, where(y.upper < x.lower, 0.0, SHARE))
            return (share, sub(1.0, share)) if op == Op.MIN else (sub(1.0, share), share)
        case Op.POWER:
            by_base = mul(y, or_whole(image(Op.POWER, x, sub(y, 1.0))))
            return by_base, mul(value, or_whole(image(Op.LOG, x)))
        case Op.SAME:
            return doubles.full(x.shape, 1.0), doubles.full(x.shape, 0.0)
    raise unknown(op)


def second_partials(
    image: Images, op: Op, x: Interval, y: Interval, value: Interval
) -> dict[tuple[int, int], Interval]:
    """The second derivatives by each pair of operands, (0, 1) for x and y, that are not zero."""
    if op == Op.MUL:
        return {(0, 1): doubles.full(x.shape, 1.0)}
    if op == Op.DIV:
        inverse_square = or_whole(div(1.0, square(y)))
        return {(0, 1): -inverse_square, (1, 1): mul(mul(2.0, value), inverse_square)}
    if op == Op.POWER:
        log = or_whole(image(Op.LOG, x))
        once, twice = (or_whole(image(Op.POWER, x, sub(y, less))) for less in (1.0, 2.0))
        return {
            (0, 0): mul(mul(y, sub(y, 1.0)), twice),
            (0, 1): mul(once, add(1.0, mul(y, log))),
            (1, 1): mul(value, square(log)),
        }
    if op in (Op.MIN, Op.MAX, Op.SAME):
        return {}
    raise unknown(op)


def _times(rational: Fraction, x: Interval) -> Interval:
    return mul(Interval(*enclose_rational(rational)), or_whole(x))
