"""First and second derivatives of each nonlinear operation, over intervals.

An enclosure holds the derivative wherever it exists, and at a kink all subgradients. Where it
exists nowhere, the result is the whole line.
"""

from __future__ import annotations

from fractions import Fraction

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import add, div, mul, or_whole, square, sub, where
from skewbox._evaluation.operations import Images
from skewbox._evaluation.regularity import UNIT
from skewbox._numerics.interval import Interval, enclose_rational
from skewbox._problem.tape import Op

SHARE = Interval(0.0, 1.0)


def first_derivative(
    image: Images, op: Op, exponent: Fraction, x: Interval, value: Interval
) -> Interval:
    """The derivative of a function of one operand, whose range on `x` is `value`."""
    match op:
        case Op.POWI | Op.POWR:
            slope = _times(exponent, image.power(x, exponent - 1))
        case Op.SQRT:
            slope = div(0.5, value)
        case Op.EXP:
            slope = value
        case Op.LOG:
            slope = div(1.0, x)
        case Op.XLOGX:
            slope = add(image(Op.LOG, x), 1.0)
        case Op.ABS:
            slope = where(x.lower > 0, 1.0, where(x.upper < 0, -1.0, UNIT))
        case Op.SIN:
            slope = image(Op.COS, x)
        case Op.COS:
            slope = -image(Op.SIN, x)
        case Op.TAN:
            slope = add(1.0, square(value))
        case Op.ASIN | Op.ACOS:
            root = or_whole(image(Op.SQRT, sub(1.0, square(x))))
            slope = div(1.0 if op == Op.ASIN else -1.0, root)
        case Op.ATAN:
            slope = div(1.0, add(1.0, square(x)))
        case Op.SINH:
            slope = image(Op.COSH, x)
        case Op.COSH:
            slope = image(Op.SINH, x)
        case Op.TANH:
            slope = sub(1.0, square(value))
        case Op.ASINH | Op.ACOSH:
            root = or_whole(image(Op.SQRT, add(square(x), 1.0 if op == Op.ASINH else -1.0)))
            slope = div(1.0, root)
        case _:
            slope = div(1.0, sub(1.0, square(x)))
    return or_whole(slope)


def second_derivative(
    image: Images, op: Op, exponent: Fraction, x: Interval, value: Interval
) -> Interval:
    """Likewise. The kink of `ABS` counts as a curvature of any positive size."""
    match op:
        case Op.POWI | Op.POWR:
            curvature = _times(exponent * (exponent - 1), image.power(x, exponent - 2))
        case Op.SQRT:
            curvature = div(-0.25, doubles.powi(value, 3))
        case Op.EXP | Op.SINH | Op.COSH:
            curvature = value
        case Op.LOG:
            curvature = div(-1.0, square(x))
        case Op.XLOGX:
            curvature = div(1.0, x)
        case Op.ABS:
            curvature = where((x.lower < 0) & (x.upper > 0), doubles.NONNEGATIVE, 0.0)
        case Op.SIN | Op.COS:
            curvature = -value
        case _:
            slope = first_derivative(image, op, exponent, x, value)
            curvature = _from_slope(op, x, value, slope)
    return or_whole(curvature)


def _from_slope(op: Op, x: Interval, value: Interval, slope: Interval) -> Interval:
    if op in (Op.TAN, Op.TANH):
        return mul(mul(2.0 if op == Op.TAN else -2.0, value), slope)
    if op in (Op.ATAN, Op.ATANH):
        return mul(mul(2.0 if op == Op.ATANH else -2.0, x), square(slope))
    return mul(x if op in (Op.ASIN, Op.ACOS) else -x, doubles.powi(slope, 3))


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
    return doubles.full(x.shape, 1.0), doubles.full(x.shape, 0.0)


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
    return {}


def _times(rational: Fraction, x: Interval) -> Interval:
    return mul(Interval(*enclose_rational(rational)), or_whole(x))
