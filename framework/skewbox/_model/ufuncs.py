"""What each of NumPy's elementwise functions means for single expressions."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from skewbox._model import complexes, conditions, refusals
from skewbox._model.constraint import compare_sides
from skewbox._model.expression import Expr, apply, as_expr, pi
from skewbox._model.functions import ELEMENTARY
from skewbox._model.numbers import infinite_sign

_exp, _log = partial(apply, "exp"), partial(apply, "log")


def _extreme(op: str, neutral: int, x: object, y: object) -> Expr:
    """The minimum or maximum, where one side may be the infinity that changes nothing."""
    if infinite_sign(x) == neutral:
        return as_expr(y)
    return as_expr(x) if infinite_sign(y) == neutral else apply(op, x, y)


def _add(x: object, y: object) -> Expr:
    if isinstance(x, conditions.Comparison) and isinstance(y, conditions.Comparison):
        refusals.masks()
    return apply("add", x, y)


def _or_complex(name: str, real: Callable[..., Any]) -> Callable[..., Any]:
    def function(*operands: Any) -> Any:
        for operand in operands:
            if isinstance(operand, complexes.TYPES):
                return complexes.call(name, *operands)
        return real(*operands)

    return function


_BITWISE: dict[str, Any] = {
    "bitwise_and": conditions.both,
    "bitwise_or": conditions.either,
    "invert": conditions.negation,
}
_OPS = {
    **{name: function.name for name, function in ELEMENTARY.items() if hasattr(np, name)},
    **{"absolute": "abs", "fabs": "abs", "negative": "neg", "add": "add", "subtract": "sub"},
    **{"multiply": "mul", "divide": "div", "power": "pow", "float_power": "pow"},
}

_REAL: dict[str, Callable[..., Any]] = {
    **{name: partial(apply, op) for name, op in _OPS.items()},
    **dict.fromkeys(["minimum", "fmin"], partial(_extreme, "min", 1)),
    **dict.fromkeys(["maximum", "fmax"], partial(_extreme, "max", -1)),
    **dict.fromkeys(["positive", "conj", "conjugate"], as_expr),
    **dict.fromkeys(["deg2rad", "radians"], lambda x: as_expr(x) * pi / 180),
    **dict.fromkeys(["rad2deg", "degrees"], lambda x: as_expr(x) * 180 / pi),
    "square": lambda x: apply("pow", x, 2),
    "reciprocal": lambda x: apply("div", 1, x),
    "exp2": lambda x: apply("pow", 2, x),
    "expm1": lambda x: _exp(x) - 1,
    "log1p": lambda x: _log(apply("add", 1, x)),
    "log2": lambda x: _log(x) / _log(2),
    "log10": lambda x: _log(x) / _log(10),
    "logaddexp": lambda x, y: _log(_exp(x) + _exp(y)),
    "expit": lambda x: 1 / (1 + _exp(apply("neg", x))),
    "logit": lambda x: _log(x) - _log(apply("sub", 1, x)),
    "hypot": lambda x, y: apply("sqrt", apply("pow", x, 2) + apply("pow", y, 2)),
    "cbrt": lambda x: (
        apply("max", x, 0) ** Fraction(1, 3) - (-apply("min", x, 0)) ** Fraction(1, 3)
    ),
    "less_equal": lambda x, y: compare_sides(x, "<=", y),
    "greater_equal": lambda x, y: compare_sides(x, ">=", y),
    "equal": lambda x, y: compare_sides(x, "==", y),
    "not_equal": conditions.unequal,
    "bitwise_xor": refusals.caret,
    **{name: getattr(conditions, name) for name in ("less", "greater", "sign", "heaviside")},
    **{name: conditions.logical(function) for name, function in _BITWISE.items()},
    **dict(zip(["logical_and", "logical_or", "logical_not"], _BITWISE.values())),
    "copysign": conditions.copysign,
    "isnan": lambda x: False,  # wherever it is defined
    "add": _add,
    **dict.fromkeys(
        ["floor", "ceil", "trunc", "rint", "floor_divide", "remainder", "fmod"], refusals.rounding
    ),
}
UFUNCS = {name: _or_complex(name, real) for name, real in _REAL.items()}
