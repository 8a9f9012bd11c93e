"""The functions of a model. Each takes an expression, a number or an array of them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from skewbox._base.errors import ModelError
from skewbox._model.algebra import elementwise
from skewbox._model.expression import pi as pi
from skewbox._model.vector import wrap


def _function(name: str, summary: str) -> Callable[[Any], Any]:
    ufunc = "absolute" if name == "abs" else f"arc{name[1:]}" if name[0] == "a" else name

    def function(x: Any) -> Any:
        return wrap(elementwise(ufunc, x))

    function.__name__ = function.__qualname__ = name
    function.__doc__ = f"{summary} Exact for a number too, and elementwise for an array."
    return function


sqrt = _function("sqrt", "The square root, for x >= 0.")
exp = _function("exp", "The exponential.")
log = _function("log", "The natural logarithm, for x > 0.")
abs = _function("abs", "The absolute value.")
sin = _function("sin", "The sine of x radians.")
cos = _function("cos", "The cosine of x radians.")
tan = _function("tan", "The tangent of x radians, undefined at its poles.")
asin = _function("asin", "The inverse sine, for -1 <= x <= 1.")
acos = _function("acos", "The inverse cosine, for -1 <= x <= 1.")
atan = _function("atan", "The inverse tangent.")
sinh = _function("sinh", "The hyperbolic sine.")
cosh = _function("cosh", "The hyperbolic cosine.")
tanh = _function("tanh", "The hyperbolic tangent.")
asinh = _function("asinh", "The inverse hyperbolic sine.")
acosh = _function("acosh", "The inverse hyperbolic cosine, for x >= 1.")
atanh = _function("atanh", "The inverse hyperbolic tangent, for -1 < x < 1.")


def minimum(*operands: Any) -> Any:
    """The least of two or more operands, elementwise for arrays."""
    return _extreme("minimum", operands)


def maximum(*operands: Any) -> Any:
    """The greatest of two or more operands, elementwise for arrays."""
    return _extreme("maximum", operands)


def _extreme(name: str, operands: tuple[Any, ...]) -> Any:
    if len(operands) < 2:
        raise ModelError(f"{name} takes two or more operands; for one vector x, write {name}(*x)")
    return wrap(reduce(partial(elementwise, name), operands))
