"""Comparisons of expressions as masks: 1 where they hold, and else 0."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import refusals
from skewbox._model.expression import Expr, apply, as_expr
from skewbox._model.numbers import NUMBER_TYPES, infinite_sign
from skewbox._model.switches import choose, is_positive
from skewbox._model.symbolic import ONE, ZERO, product

# While a function is traced along one of its paths, this says whether a mask counts as true.
DECIDER: ContextVar[Callable[[Expr], bool] | None] = ContextVar("decider", default=None)


def _numeric(function: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: Comparison, other: Any) -> Any:
        if not isinstance(other, (Expr, Comparison, complex, *NUMBER_TYPES)):
            return NotImplemented
        if function is operator.mul and isinstance(other, Comparison):
            return both(self, other)
        if isinstance(other, Comparison):
            refusals.masks()
        return function(other, self.mask) if reflected else function(self.mask, other)

    return method


def _logical(name: str) -> Any:
    def method(self: Comparison, other: Any) -> Any:
        known = isinstance(other, Comparison | bool | np.bool_)
        return skewbox._UFUNCS[name](self, other) if known else NotImplemented

    return method


class Comparison:
    """What a constraint and any other comparison have in common: each can be used as a mask."""

    @property
    def mask(self) -> Expr:
        raise NotImplementedError

    __add__, __radd__ = _numeric(operator.add), _numeric(operator.add, reflected=True)
    __sub__, __rsub__ = _numeric(operator.sub), _numeric(operator.sub, reflected=True)
    __mul__, __rmul__ = _numeric(operator.mul), _numeric(operator.mul, reflected=True)
    __truediv__ = _numeric(operator.truediv)
    __and__ = __rand__ = _logical("logical_and")
    __or__ = __ror__ = _logical("logical_or")
    __float__ = __int__ = __neg__ = __le__ = __ge__ = __lt__ = __gt__ = refusals.truth

    def __invert__(self) -> Condition:
        return Condition(1 - self.mask)

    def __bool__(self) -> bool:
        if (decider := DECIDER.get()) is None:
            refusals.truth()
        mask = self.mask
        return decider(mask) if mask.value is None else bool(mask.value)

    def astype(self, dtype: Any) -> Any:
        return self if np.dtype(dtype) == bool else self.mask

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return skewbox._call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return skewbox._call_on_scalars(function, types, args, options)


class Condition(Comparison):
    """A comparison that cannot be a constraint, such as x < y. `refusal` says what to write."""

    def __init__(self, mask: Expr, refusal: Callable[[], Any] = refusals.logic) -> None:
        self._mask, self.refusal = mask, refusal

    @property
    def mask(self) -> Expr:
        return self._mask

    def __repr__(self) -> str:
        return f"<condition {self._mask!r}>"


def greater(x: object, y: object) -> Condition:
    if infinite_sign(x) or infinite_sign(y):
        return Condition(ONE if infinite_sign(x) > infinite_sign(y) else ZERO, refusals.strict)
    return Condition(is_positive(difference(x, y)), refusals.strict)


def less(x: object, y: object) -> Condition:
    return greater(y, x)


def unequal(x: object, y: object) -> Condition:
    return Condition(is_positive(abs(difference(x, y))), refusals.unequal)


def difference(x: object, y: object) -> Expr:
    return as_expr(x) if as_expr(y).value == 0 else apply("sub", x, y)


def mask_of(value: object) -> Expr:
    """The mask of a comparison, or of whether a number or an expression is not zero."""
    return value.mask if isinstance(value, Comparison) else unequal(value, 0).mask


def both(x: object, y: object) -> Condition:
    return Condition(product([mask_of(x), mask_of(y)]))


def either(x: object, y: object) -> Condition:
    return ~both(negation(x), negation(y))


def negation(x: object) -> Condition:
    return Condition(1 - mask_of(x))


def where(condition: object, chosen: Any, other: Any) -> Any:
    """NumPy's `where` for single entries. Each branch need be defined only where it is chosen."""
    mask = mask_of(condition)
    if mask.value is not None:
        return chosen if mask.value else other
    if any(np.iscomplexobj(branch) or hasattr(branch, "parts") for branch in (chosen, other)):
        real = where(condition, chosen.real, other.real)
        return real + 1j * where(condition, chosen.imag, other.imag)
    return choose(mask, as_expr(chosen), as_expr(other))


def sign(x: object) -> Expr:
    return greater(x, 0).mask - less(x, 0).mask


def heaviside(x: object, at_zero: object) -> Expr:
    share = as_expr(at_zero)
    parts = [product([1 - share, greater(x, 0).mask]), product([share, 1 - less(x, 0).mask])]
    return parts[0] + parts[1]


def copysign(size: object, x: object) -> Expr:
    return where(less(x, 0), -apply("abs", size), apply("abs", size))


def logical(function: Callable[..., Condition]) -> Callable[..., Condition]:
    """A bitwise operation, which is one of logic for comparisons and has no meaning otherwise."""

    def checked(*operands: object) -> Condition:
        if not all(isinstance(x, Comparison | bool | np.bool_) for x in operands):
            raise ModelError("&, | and ~ join comparisons; put each of those in parentheses")
        return function(*operands)

    return checked
