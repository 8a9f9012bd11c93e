"""Constraints, and the bounds of constraints and variables."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.conditions import Comparison, greater, less, unequal
from skewbox._model.expression import Expr, apply, as_expr, postorder
from skewbox._model.functions import function_of
from skewbox._model.numbers import exact, infinite_sign, show
from skewbox._model.symbolic import product

Bound = Fraction | Expr | None


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Constraint(Comparison):
    """`lower <= body <= upper`, where a limit of None is infinite."""

    body: Expr
    lower: Fraction | None
    upper: Fraction | None
    name: str | None

    def __init__(
        self, body: object, lower: object = None, upper: object = None, name: str | None = None
    ) -> None:
        owner = "a constraint" if name is None else f"the constraint {name}"
        low, high = exact_bounds(lower, upper, owner)
        if isinstance(low, Expr) or isinstance(high, Expr):
            raise ModelError(f"the limits of {owner} must be rational; write it with <= or >=")
        vars(self).update(body=as_expr(body), lower=low, upper=high, name=name)

    @property
    def mask(self) -> Expr:
        """1 where the constraint holds, and else 0."""
        if self.lower is not None and self.lower == self.upper:
            return (~unequal(self.body, self.lower)).mask
        sides = ((less, self.lower), (greater, self.upper))
        return product((~fails(self.body, end)).mask for fails, end in sides if end is not None)

    def __repr__(self) -> str:
        if self.lower is None:
            return f"{self.body!r} <= {'inf' if self.upper is None else show(self.upper)}"
        if self.upper is None or self.upper == self.lower:
            return f"{self.body!r} {'>=' if self.upper is None else '=='} {show(self.lower)}"
        return f"{show(self.lower)} <= {self.body!r} <= {show(self.upper)}"


def compare_sides(left: object, relation: str, right: object) -> Constraint:
    """The constraint `left relation right`, for "<=", ">=" or "=="."""
    if _is_number(left) and not _is_number(right):
        left, relation, right = right, {"<=": ">=", ">=": "<=", "==": "=="}[relation], left
    if not _is_number(right):
        left, right = apply("sub", left, right), 0
    return Constraint(
        left, None if relation == "<=" else right, None if relation == ">=" else right
    )


def _is_number(value: object) -> bool:
    return not isinstance(value, Expr) or value.op == "constant"


def exact_bounds(lower: object, upper: object, owner: str) -> tuple[Bound, Bound]:
    """Check a pair of bounds, each a number, a constant expression, an infinity or None."""
    low = _bound(lower, -1, f"the lower bound of {owner}")
    high = _bound(upper, 1, f"the upper bound of {owner}")
    if low is not None and high is not None and _reversed(low, high):
        shown = [show(end) if isinstance(end, Fraction) else repr(end) for end in (low, high)]
        raise ModelError(f"the bounds of {owner} are reversed: {shown[0]} is above {shown[1]}")
    return low, high


def is_empty(lower: object, upper: object) -> bool:
    """Whether no number lies between two bounds, for which `exact_bounds` would refuse them."""
    if infinite_sign(lower) > 0 or infinite_sign(upper) < 0:
        return True
    low, high = _bound(lower, -1, "a lower bound"), _bound(upper, 1, "an upper bound")
    return low is not None and high is not None and _reversed(low, high)


def _bound(value: object, side: int, what: str) -> Bound:
    if value is None or infinite_sign(value) == side:
        return None
    if infinite_sign(value):
        raise ModelError(f"{what} is {'-' if side > 0 else '+'}infinity, which nothing satisfies")
    try:
        if not isinstance(value, Expr):
            return exact(value)
        if value.op == "constant":
            return value.value
        _estimate(value)
    except ModelError as error:
        raise ModelError(f"{what}: {error}") from None
    return value


def _reversed(low: Fraction | Expr, high: Fraction | Expr) -> bool:
    """Irrational bounds too close to tell apart in floating point are left to the solver."""
    if isinstance(low, Fraction) and isinstance(high, Fraction):
        return low > high
    a, b = (Fraction(_estimate(end)) if isinstance(end, Expr) else end for end in (low, high))
    return (a - b) * 10**9 > 1 + abs(a) + abs(b)


_FLOAT: dict[str, Callable[..., float]] = {
    "pi": lambda: math.pi,
    "add": lambda *terms: math.fsum(terms),
    "sub": operator.sub,
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": math.pow,
    "min": min,
    "max": max,
}


@lru_cache(maxsize=16)  # a vector's components share their bounds
def _estimate(constant: Expr) -> float:
    """A constant expression in floating point, good only for catching mistakes."""
    values: dict[Expr, float] = {}
    for node in postorder([constant]):
        if node.op == "variable":
            raise ModelError(f"it depends on the variable {node!r}; write a constraint instead")
        try:
            if node.op == "constant":
                values[node] = float(node.value)
            elif function := function_of(node.op):
                with np.errstate(all="ignore"):
                    values[node] = float(function.estimate(values[node.args[0]]))
            else:
                values[node] = _FLOAT[node.op](*(values[arg] for arg in node.args))
        except (ArithmeticError, ValueError):
            values[node] = math.nan
        if not math.isfinite(values[node]):
            raise ModelError(f"{node!r} is undefined or too large")
    return values[constant]
