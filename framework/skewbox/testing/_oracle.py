"""The true values and derivatives of a tape at a point, in Arb's balls.

A comparison of balls is true only when it is proved, so the oracle never accuses falsely.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, arb_series, ctx, fmpq

from skewbox._numerics.interval import Interval
from skewbox._problem.tape import Op, Regularity, Tape

BITS = 1200


class UndecidedError(Exception):
    """The balls are too wide to tell, or the numbers too large to go on."""


class UndefinedError(Exception):
    """Some node is proved to have no value."""


@contextmanager
def precise() -> Iterator[None]:
    """Set Arb's precision and the length of its series, and put them back afterwards."""
    saved = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = BITS, 3
    try:
        yield
    finally:
        ctx.prec, ctx.cap = saved


def outside(value: arb, x: Interval) -> bool:
    """The value is proved not to lie in one interval."""
    lower, upper = float(x.lower), float(x.upper)
    return not lower <= upper or value < lower or value > upper


def inside(value: arb, x: Interval) -> bool:
    """The value is proved to lie in one interval."""
    return bool(value >= float(x.lower) and value <= float(x.upper))


def bracket(value: arb) -> tuple[float, float]:
    """Doubles close below and above a value."""
    lower, upper = float(value.lower()), float(value.upper())
    return (
        lower if value >= lower else math.nextafter(lower, -math.inf),
        upper if value <= upper else math.nextafter(upper, math.inf),
    )


def evaluate(tape: Tape, point: Sequence[float]) -> tuple[list[arb], Regularity]:
    """The value of every node, and the most that may be claimed of a box around the point."""
    values = _sweep(tape, [arb(x) for x in point], arb)
    levels = (_regularity(tape, k, values) for k in range(len(tape)))
    return values, min(levels, default=Regularity.SMOOTH)


def expand(tape: Tape, point: Sequence[float], direction: Sequence[Any]) -> list[list[arb]]:
    """Each function's value, one-sided derivative and half its second along a direction."""
    variables = [arb_series([x, step], prec=3) for x, step in zip(point, direction)]
    nodes = _sweep(tape, variables, lambda constant: arb_series([constant], prec=3))
    return [[nodes[k][order] for order in range(3)] for k in tape.outputs]


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _sweep(tape: Tape, nodes: list[Any], constant: Any) -> list[Any]:
    for k in range(tape.variables, len(tape)):
        op, exact = Op(tape.op[k]), tape.exact_constant[k]
        if op == Op.PI:
            node = constant(arb.pi())
        elif op == Op.LINEAR:
            node = constant(_ball(exact))
            for i in range(tape.start[k], tape.start[k + 1]):
                node = node + nodes[tape.terms[i]] * _ball(tape.exact_coefficient[i])
        else:
            node = _apply(op, nodes[tape.first[k]], nodes[tape.second[k]], exact)
        if not _value(node).is_finite():
            raise UndecidedError
        nodes.append(node)
    return nodes


def _value(x: Any) -> arb:
    return x[0] if isinstance(x, arb_series) else x


def _sign(x: arb) -> int:
    if not (x > 0 or x < 0 or x == 0):
        raise UndecidedError
    return (x > 0) - (x < 0)


def _side(x: Any) -> int:
    """The sign of a number, or of a series just after its start."""
    if isinstance(x, arb_series):
        return _sign(x[0]) or _sign(x[1]) or _sign(x[2])
    return _sign(x)


def _margin(op: Op, x: arb, exponent: Fraction) -> tuple[int, bool]:
    """The sign of the distance into the domain, and whether its edge belongs to it."""
    match op:
        case Op.POWI if exponent < 0:
            return abs(_sign(x)), False
        case Op.SQRT | Op.POWR | Op.POWER:
            return _sign(x), exponent >= 0
        case Op.LOG | Op.XLOGX:
            return _sign(x), False
        case Op.ASIN | Op.ACOS | Op.ATANH:
            return _sign(1 - abs(x)), op != Op.ATANH
        case Op.ACOSH:
            return _sign(x - 1), True
    return 1, True


def _regularity(tape: Tape, k: int, values: list[arb]) -> Regularity:
    op, x, y = Op(tape.op[k]), values[tape.first[k]], values[tape.second[k]]
    if _margin(op, x, tape.exact_constant[k])[0] == 0:
        return Regularity.DEFINED
    if (op == Op.ABS and x == 0) or (op in (Op.MIN, Op.MAX) and x == y):
        return Regularity.LIPSCHITZ
    return Regularity.SMOOTH


def _apply(op: Op, x: Any, y: Any, exponent: Fraction) -> Any:
    margin, closed = _margin(op, _value(x), exponent)
    if margin < 0 or (margin == 0 and not closed) or (op == Op.DIV and _sign(_value(y)) == 0):
        raise UndefinedError
    match op:
        case Op.MUL:
            return x * y
        case Op.DIV:
            return x / y
        case Op.MIN | Op.MAX:
            return x if x is y or (_side(x - y) < 0) == (op == Op.MIN) else y
        case Op.SAME:
            return x
        case Op.POWER if margin == 0 and _sign(_value(y)) <= 0:
            raise UndefinedError
        case Op.POWER | Op.POWR:
            power = y if op == Op.POWER else _ball(exponent)
            return x if margin == 0 else (x.log() * power).exp()
        case Op.POWI:
            power = x
            for bit in bin(abs(int(exponent)))[3:]:
                power = power * power * x if bit == "1" else power * power
            return power if exponent > 0 else 1 / power
        case Op.XLOGX:
            return x * x.log()
        case Op.ABS:
            return -x if _side(x) < 0 else x
    if isinstance(x, arb_series) and op in _HYPERBOLIC:
        return _HYPERBOLIC[op](x)
    return getattr(x, op.name.lower())()


_HYPERBOLIC: dict[Op, Any] = {  # which python-flint's series lack
    Op.SINH: lambda x: (x.exp() - (-x).exp()) / 2,
    Op.COSH: lambda x: (x.exp() + (-x).exp()) / 2,
    Op.TANH: lambda x: 1 - 2 / ((2 * x).exp() + 1),
    Op.ASINH: lambda x: (x + (x * x + 1).sqrt()).log(),
    Op.ACOSH: lambda x: (x + (x * x - 1).sqrt()).log(),
    Op.ATANH: lambda x: ((1 + x) / (1 - x)).log() / 2,
}
