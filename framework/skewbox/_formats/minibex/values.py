"""What a Minibex expression stands for, and the operations of the language on it."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from inspect import signature
from typing import Any

import numpy as np

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import algebra
from skewbox._model.constraint import Constraint, compare_sides, exact_bounds
from skewbox._model.expression import Expr, apply, as_expr, total
from skewbox._model.functions import ELEMENTARY, log
from skewbox._model.numbers import decimal


class FormError(ModelError):
    """Wrong syntax or wrong shapes, either of which a decimal comma can cause."""


@dataclass(frozen=True, eq=False)
class Range:
    """An interval `[lower, upper]` that is more than a point."""

    lower: Expr | float
    upper: Expr | float


# An `Expr`, an infinite float, a `Range`, or a two-dimensional array of more than one of them.
Value = Any


def literal(text: str) -> Expr | float:
    """A decimal number, or after `#` the bits of a double in hexadecimal."""
    if not text.startswith("#"):
        return as_expr(decimal(text))
    if len(text) > 17 or math.isnan(value := struct.unpack(">d", int(text[1:], 16).to_bytes(8))[0]):
        raise ModelError(f"{text} is not a number: after # come the 64 bits of a double, not NaN")
    return value if math.isinf(value) else as_expr(Fraction(value))


def shape(value: Value) -> tuple[int, ...]:
    return value.shape if isinstance(value, np.ndarray) else (1, 1)


def describe(dimensions: tuple[int, ...]) -> str:
    rows, columns = dimensions
    if rows == 1:
        return "a scalar" if columns == 1 else f"a row of {columns}"
    return f"a column of {rows}" if columns == 1 else f"a {rows} x {columns} matrix"


def as_matrix(value: Value) -> np.ndarray:
    return value if isinstance(value, np.ndarray) else np.full((1, 1), algebra.objects(value))


def from_matrix(matrix: np.ndarray) -> Value:
    return matrix.item() if matrix.size == 1 else matrix


def scalar(value: Value) -> Expr:
    """`value`, if it can take part in scalar arithmetic."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, np.ndarray):
        raise FormError(f"expected a scalar, not {describe(value.shape)}")
    if isinstance(value, Range):
        raise FormError(
            f"the interval [{value.lower!r}, {value.upper!r}] cannot be used as a number: "
            "give the constant one value, or declare it as a variable"
        )
    raise ModelError("infinity can only be a bound, not part of an expression")


def integer(value: Value, role: str) -> int:
    number = scalar(value)
    if number.op != "constant" or number.value.denominator != 1:
        raise ModelError(f"{role} must be a constant integer, not {number!r}")
    if abs(number.value.numerator) >= 10**18:
        raise ModelError(f"{role} is past the limit of 10^18")
    return number.value.numerator


def interval(lower: Value, upper: Value) -> Value:
    low, high = (end if isinstance(end, float) else scalar(end) for end in (lower, upper))
    if isinstance(low, Expr) and isinstance(high, Expr):
        same = low is high or (low.op == "constant" and low.value == high.value)
        return low if same else Range(low, high)
    return Range(low, high)


def ends(value: Value) -> tuple[Value, Value]:
    return (value.lower, value.upper) if isinstance(value, Range) else (value, value)


def _map(function: Any, *operands: Value) -> np.ndarray:
    return np.frompyfunc(function, len(operands), 1)(*map(as_matrix, operands))


def negate(value: Value) -> Value:
    if isinstance(value, np.ndarray):
        return _map(negate, value)
    if isinstance(value, Range):
        return Range(negate(value.upper), negate(value.lower))
    return -value


def add(terms: list[Value]) -> Value:
    if not any(isinstance(term, np.ndarray) for term in terms):
        return total(map(scalar, terms))
    for term in terms:
        if shape(term) != shape(terms[0]):
            raise FormError(f"cannot add {describe(shape(terms[0]))} and {describe(shape(term))}")
    return algebra.reduce("add", _map(scalar, np.stack(terms)), axis=0)


def multiply(left: Value, right: Value) -> Value:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        if left.shape[1] != right.shape[0]:
            raise FormError(
                f"cannot multiply {describe(left.shape)} by {describe(right.shape)}; "
                "the dot product of two columns is x'*y"
            )
        return from_matrix(algebra.matmul(_map(scalar, left), _map(scalar, right)))
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return _map(multiply, left, right)
    return apply("mul", scalar(left), scalar(right))


def divide(left: Value, right: Value) -> Value:
    if isinstance(left, np.ndarray):
        return _map(divide, left, scalar(right))
    return apply("div", scalar(left), scalar(right))


def join(parts: list[Value], axis: int) -> np.ndarray:
    """Stack `parts` downward (axis 0) or side by side (axis 1)."""
    for part in parts:
        if shape(part)[1 - axis] != shape(parts[0])[1 - axis]:
            raise FormError(f"cannot join {describe(shape(parts[0]))} and {describe(shape(part))}")
    return np.concatenate([as_matrix(part) for part in parts], axis=axis)


def select(value: Value, spans: list[tuple[int, int] | None], origin: int) -> Value:
    """The entries in `spans` (None: all), counted from `origin`. One index picks a matrix's row."""
    matrix = as_matrix(value)
    if len(spans) > 2:
        raise FormError(f"{len(spans)} indices are too many for {describe(matrix.shape)}")
    if len(spans) == 1:
        spans = [None, *spans] if len(matrix) == 1 else [*spans, None]
    slices = []
    for span, size in zip(spans, matrix.shape):
        first, last = span or (origin, size - 1 + origin)
        if not origin <= first <= last < size + origin:
            raise FormError(
                f"the index {first if first == last else f'{first}:{last}'} is outside "
                f"{describe(matrix.shape)}; x(i) counts from 1, and x[i] from 0"
            )
        slices.append(slice(first - origin, last - origin + 1))
    return from_matrix(matrix[tuple(slices)])


def relate(left: Value, relation: str, right: Value) -> list[Constraint]:
    """The constraints of one statement. A scalar stands for each entry of a column or matrix."""
    shapes = {shape(left), shape(right)}
    if len(shapes) == 2 and not (min(shapes) == (1, 1) and max(shapes)[0] > 1):
        raise FormError(f"cannot compare {describe(shape(left))} with {describe(shape(right))}")
    if shapes != {(1, 1)}:
        pairs = np.broadcast(as_matrix(left), as_matrix(right))
        return [constraint for a, b in pairs for constraint in relate(a, relation, b)]
    if relation == "==" and isinstance(left, Range):
        left, right = right, left
    if relation == "==" and isinstance(right, Range):
        lower, upper = exact_bounds(right.lower, right.upper, "the interval")
        if isinstance(lower, Expr) or isinstance(upper, Expr):
            return [
                compare_sides(scalar(left), ">=", right.lower),
                compare_sides(left, "<=", right.upper),
            ]
        return [Constraint(scalar(left), lower, upper)]
    left, right = (side if isinstance(side, float) else scalar(side) for side in (left, right))
    return [compare_sides(left, relation, right)]


_STEPS = {"floor": math.floor, "ceil": math.ceil, "sign": lambda x: (x > 0) - (x < 0)}
_UNSUPPORTED = {
    **dict.fromkeys([*_STEPS, "chi", "saw", "atan2"], "it is not continuous"),
    "diff": "write the derivative out",
}
_FORMULAS: dict[str, Callable[..., Expr]] = {
    **ELEMENTARY,
    "ln": log,
    "sqr": lambda x: x**2,
    "pow": lambda x, y: apply("pow", x, y),
}
_OWN = {*_FORMULAS, *_UNSUPPORTED, "min", "max", "inf", "mid", "sup"}


def is_function(name: str) -> bool:
    return name in _OWN or name in skewbox._offered_functions()


def function_names() -> list[str]:
    return sorted({*_OWN, *skewbox._offered_functions()})


def builtin(name: str, arguments: list[Value]) -> Value:
    """Call a function of the language, or one that a plugin offers."""
    first = arguments[0]
    if name in _STEPS and len(arguments) == 1 and scalar(first).op == "constant":
        return as_expr(_STEPS[name](first.value))
    if name in _UNSUPPORTED:
        raise ModelError(f"the function {name} is not supported: {_UNSUPPORTED[name]}")
    if name in ("min", "max"):
        entries = as_matrix(first).ravel() if len(arguments) == 1 else arguments
        return algebra.reduce(f"{name}imum", [scalar(entry) for entry in entries])
    if name in ("inf", "mid", "sup"):
        check_arity(name, 1, len(arguments))
        return add(list(ends(first))) / 2 if name == "mid" else ends(first)[name == "sup"]
    function = _FORMULAS.get(name) or skewbox._offered_functions()[name]
    check_arity(name, _arity(function), len(arguments))
    return function(*map(scalar, arguments))


@functools.cache
def _arity(function: Callable[..., Value]) -> int:
    return sum(each.default is each.empty for each in signature(function).parameters.values())


def check_arity(name: str, expected: int, given: int) -> None:
    if given != expected:
        raise FormError(f"{name} takes {expected} argument{'s' * (expected > 1)}, not {given}")
