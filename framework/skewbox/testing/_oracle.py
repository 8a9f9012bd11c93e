"""The true values and derivatives of a tape at a point, in Arb's balls.

A comparison of balls is true only when it is proved, so the oracle never accuses falsely.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any

from flint import arb, arb_series, fmpq

from skewbox._numerics.balls import precision
from skewbox._numerics.interval import Interval
from skewbox._problem.tape import Op, Regularity, Tape

BITS = 1200


class UndecidedError(Exception):
    """The balls are too wide to tell, or the numbers too large to go on."""


class UndefinedError(Exception):
    """Some node is proved to have no value."""


def precise() -> AbstractContextManager[None]:
    """Set Arb's precision and the length of its series, and put them back afterwards."""
    return precision(BITS, 3)


def outside(value: arb, x: Interval) -> bool:
    """The value is proved not to lie in one interval."""
    lower, upper = float(x.lower), float(x.upper)
    return not lower <= upper or value < lower or value > upper


def inside(value: arb, x: Interval) -> bool:
    """The value is proved to lie in one interval."""
    return bool(value >= float(x.lower) and value <= float(x.upper))


def evaluate(tape: Tape, point: Sequence[float]) -> tuple[list[arb], Regularity]:
    """The value of every node, and the most that may be claimed of a box around the point."""
    values = sweep(tape, [arb(x) for x in point], arb)
    levels = (_regularity(tape, k, values) for k in range(len(tape)))
    return values, min(levels, default=Regularity.SMOOTH)


def expand(tape: Tape, point: Sequence[float], direction: Sequence[Any]) -> list[list[arb]]:
    """Each function's value, one-sided derivative and half its second along a direction."""
    variables = [arb_series([x, step], prec=3) for x, step in zip(point, direction)]
    nodes = sweep(tape, variables, lambda constant: arb_series([constant], prec=3))
    return [[nodes[k][order] for order in range(3)] for k in tape.outputs]


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def sweep(tape: Tape, nodes: list[Any], constant: Any) -> list[Any]:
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
        case Op.POWR | Op.POWER:
            return _sign(x), exponent >= 0
    if function := op.function:
        sides = [(side, end) for side, end in zip((1, -1), function.domain) if math.isfinite(end)]
        return min((side * _sign(x - end) for side, end in sides), default=1), function.closed
    return 1, True


def _regularity(tape: Tape, k: int, values: list[arb]) -> Regularity:
    op, x, y = Op(tape.op[k]), values[tape.first[k]], values[tape.second[k]]
    if _margin(op, x, tape.exact_constant[k])[0] == 0:
        return Regularity.DEFINED
    kinks = op.function.kinks if op.function else [y] if op in (Op.MIN, Op.MAX) else []
    if any(x == kink for kink in kinks):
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
        case Op.ABS:
            return -x if _side(x) < 0 else x
    if not isinstance(x, arb_series):
        return op.record.at(x, BITS // 2)
    if any(x[0] == kink for kink in op.record.kinks):
        raise UndecidedError
    # The chain rule, with the record's derivative: `check_function` tests that against its values.
    value = arb_series([op.record.at(x[0], BITS // 2)], prec=1)
    for terms in range(1, x.prec):
        slope = _derivative(op, arb_series(x.coeffs()[:terms], prec=terms), value)
        value = (slope * x.derivative()).integral() + value[0]
    return value


def _derivative(op: Op, x: arb_series, y: arb_series) -> arb_series:
    formula = Tape.of(2, op.derivative, [0])
    try:
        return sweep(formula, [x, y], lambda constant: arb_series([constant], prec=x.prec))[-1]
    except UndefinedError:
        raise UndecidedError from None
