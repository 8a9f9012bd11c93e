"""The values of a model at a point, from its expressions and without the solver's tape.

Rationals stay exact, and anything else is a ball of Arb. A comparison with a ball is true only
when it is proved, so the oracle never accuses falsely.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

from flint import arb, ctx, fmpq

from skewbox import Model
from skewbox._model.expression import Expr, Variable, postorder

Point: TypeAlias = tuple[Fraction, ...]
Value: TypeAlias = Any  # fmpq or arb
BITS = 400
LARGEST = fmpq(10) ** 5000

# Where a function is defined: all of these are positive, or with the flag, nonnegative.
DOMAINS: dict[str, tuple[Callable[[Value], Sequence[Value]], bool]] = {
    "sqrt": (lambda x: [x], True),
    "log": (lambda x: [x], False),
    "asin": (lambda x: [1 - x, 1 + x], True),
    "acos": (lambda x: [1 - x, 1 + x], True),
    "acosh": (lambda x: [x - 1], True),
    "atanh": (lambda x: [1 - x, 1 + x], False),
}
RATIONAL: dict[str, Callable[..., Value]] = {
    "add": lambda *terms: reduce(operator.add, terms),
    "sub": operator.sub,
    "neg": operator.neg,
    "mul": operator.mul,
    "abs": abs,
}


class UndefinedError(Exception):
    """The model is proved to have no value at the point. Its argument is the margin, <= 0."""


class UndecidedError(Exception):
    """The balls are too wide to tell, or the numbers too large to go on."""


def rational(value: Fraction | float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def approximation(value: Value) -> Fraction:
    """A rational within 1e-50 of a value."""
    if isinstance(value, arb):
        if not (value.rad() < 1e-51 and abs(value) < 1e100):
            raise UndecidedError
        value = fmpq(0) if abs(value) < 1e-51 else value.mid().fmpq()
    return Fraction(int(value.p), int(value.q))


def functions(model: Model) -> list[Expr | None]:
    return [model.objective, *(constraint.body for constraint in model.constraints)]


def exact_values(model: Model, point: Point) -> list[Value]:
    """The objective as it is written (zero if there is none), then the constraints' bodies."""
    return evaluate(functions(model), point)


def evaluate(roots: Sequence[Expr | None], point: Point) -> list[Value]:
    values: dict[int, Value] = {id(None): fmpq(0)}
    varying: set[int] = set()
    with ctx.workprec(BITS):
        for node in postorder([root for root in roots if root is not None]):
            if isinstance(node, Variable):
                value = rational(point[node.index])
            elif isinstance(node.value, Fraction):
                value = rational(node.value)
            elif node.op == "pow":
                base, exponent = node.args
                value = _power(values[id(base)], values[id(exponent)], id(exponent) not in varying)
            else:
                value = _apply(node.op, [values[id(arg)] for arg in node.args])
            if not abs(value) < LARGEST:
                raise UndecidedError
            if isinstance(node, Variable) or any(id(arg) in varying for arg in node.args):
                varying.add(id(node))
            values[id(node)] = value
    return [values[id(root)] for root in roots]


def is_below(a: Value, b: Value, strictly: bool = True) -> bool:
    """Whether a < b, or a <= b, is proved."""
    with ctx.workprec(BITS):
        return bool(a < b if strictly else a <= b)


def _require(margin: Value, closed: bool) -> None:
    if margin < 0 or (not closed and margin <= 0):
        raise UndefinedError(margin)
    if not (margin >= 0 if closed else margin > 0):
        raise UndecidedError


def _apply(op: str, operands: list[Value]) -> Value:
    if op in RATIONAL:
        return RATIONAL[op](*operands)
    if op == "pi":
        return arb.pi()
    if op == "div":
        _require(abs(operands[1]), closed=False)
        return operands[0] / operands[1]
    if op in ("min", "max"):
        a, b = operands if op == "min" else operands[::-1]
        if operands[0] <= operands[1] or operands[0] >= operands[1]:
            return a if operands[0] <= operands[1] else b
        return getattr(arb(a), op)(arb(b))
    [x] = operands
    if op in DOMAINS:
        margins, closed = DOMAINS[op]
        for margin in margins(x):
            _require(margin, closed)
    return getattr(arb(x), op)()


def _power(base: Value, exponent: Value, constant: bool) -> Value:
    if constant and isinstance(exponent, fmpq) and exponent.q == 1:
        if exponent < 0:
            _require(abs(base), closed=False)
        return base ** int(exponent.p) if exponent else fmpq(1)
    if base == 0:
        _require(exponent, closed=False)
        return fmpq(0)
    _require(base, closed=False)
    return arb(base) ** arb(exponent)
