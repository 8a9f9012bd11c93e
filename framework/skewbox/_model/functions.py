"""The records of the elementary functions, which every arithmetic has kernels for."""

from __future__ import annotations

from fractions import Fraction
from math import inf
from typing import Any

import numpy as np

from skewbox._model.function import EVERYWHERE, RESERVED, Function, Symbol

RECORDS: dict[str, Function] = {}
NEGATIVE, POSITIVE, UNIT = (-inf, 0.0), (0.0, inf), (-1.0, 1.0)
_ROOT = Fraction(-1, 2)


class _Elementary(Function):
    """A function that presolve and the file formats know, so its plain name stands for it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        RESERVED.add(self.name)
        RECORDS[self.name] = self
        note = "Exact for a number too, and elementwise for an array."
        vars(self).update(symbol=self.name, __name__=self.name, __doc__=f"{self.name}(x). {note}")

    def __reduce__(self) -> tuple[Any, ...]:
        return function_of, (self.name,)

    def estimate(self, x: Any) -> Any:
        return x * np.log(x) if self is xlogx else getattr(np, self.name)(x)


def function_of(op: str) -> Function | None:
    """The record behind the `op` of an expression; None for an operator, a number or a variable."""
    return op.function if isinstance(op, Symbol) else RECORDS.get(op)


# fmt: off
sqrt = _Elementary(
    "sqrt", lambda x: x.sqrt(), lambda x, y: y**-1 / 2, domain=POSITIVE, closed=True,
    rises=POSITIVE, concave=POSITIVE, range=POSITIVE, exact=(0, 0), inverse=lambda y: y**2,
)
exp = _Elementary(
    "exp", lambda x: x.exp(), lambda x, y: y,
    rises=EVERYWHERE, convex=EVERYWHERE, range=POSITIVE, exact=(0, 1), inverse=lambda y: log(y),
)
log: Function = _Elementary(
    "log", lambda x: x.log(), lambda x, y: x**-1, domain=POSITIVE,
    rises=POSITIVE, concave=POSITIVE, exact=(1, 0), inverse=exp,
)
xlogx = _Elementary(  # which presolve makes of x * log(x); it turns at 1/e
    "xlogx", lambda x: x * x.log(), lambda x, y: log(x) + 1, domain=POSITIVE,
    falls=(0, 0.3678794411714423), rises=(0.36787944117144233, inf), convex=POSITIVE,
    range=(-0.36787944117144233, inf), exact=(1, 0),
)
abs = _Elementary(
    "abs", lambda x: x.__abs__(), lambda x, y: x / y, kinks=(0,),
    falls=NEGATIVE, rises=POSITIVE, convex=EVERYWHERE, range=POSITIVE, exact=(0, 0),
)
sin = _Elementary("sin", lambda x: x.sin(), lambda x, y: cos(x), range=UNIT, exact=(0, 0))
cos: Function = _Elementary(
    "cos", lambda x: x.cos(), lambda x, y: -sin(x), range=UNIT, exact=(0, 1)
)
tan = _Elementary("tan", lambda x: x.tan(), lambda x, y: 1 + y**2, poles=cos, exact=(0, 0))
asin = _Elementary(
    "asin", lambda x: x.asin(), lambda x, y: (1 - x**2) ** _ROOT, domain=UNIT, closed=True,
    rises=UNIT, concave=NEGATIVE, convex=POSITIVE, exact=(0, 0), inverse=sin,
)
acos = _Elementary(
    "acos", lambda x: x.acos(), lambda x, y: -((1 - x**2) ** _ROOT), domain=UNIT, closed=True,
    falls=UNIT, convex=NEGATIVE, concave=POSITIVE, range=POSITIVE, exact=(1, 0), inverse=cos,
)
atan = _Elementary(
    "atan", lambda x: x.atan(), lambda x, y: (1 + x**2) ** -1,
    rises=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE, exact=(0, 0), inverse=tan,
)
sinh = _Elementary(
    "sinh", lambda x: x.sinh(), lambda x, y: cosh(x),
    rises=EVERYWHERE, concave=NEGATIVE, convex=POSITIVE, exact=(0, 0), inverse=lambda y: asinh(y),
)
cosh: Function = _Elementary(
    "cosh", lambda x: x.cosh(), lambda x, y: sinh(x),
    falls=NEGATIVE, rises=POSITIVE, convex=EVERYWHERE, range=(1, inf), exact=(0, 1),
)
tanh = _Elementary(
    "tanh", lambda x: x.tanh(), lambda x, y: 1 - y**2, rises=EVERYWHERE,
    convex=NEGATIVE, concave=POSITIVE, range=UNIT, exact=(0, 0), inverse=lambda y: atanh(y),
)
asinh: Function = _Elementary(
    "asinh", lambda x: x.asinh(), lambda x, y: (x**2 + 1) ** _ROOT,
    rises=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE, exact=(0, 0), inverse=sinh,
)
acosh = _Elementary(
    "acosh", lambda x: x.acosh(), lambda x, y: (x**2 - 1) ** _ROOT, domain=(1, inf), closed=True,
    rises=(1, inf), concave=(1, inf), range=POSITIVE, exact=(1, 0), inverse=cosh,
)
atanh: Function = _Elementary(
    "atanh", lambda x: x.atanh(), lambda x, y: (1 - x**2) ** -1, domain=UNIT,
    rises=UNIT, concave=NEGATIVE, convex=POSITIVE, exact=(0, 0), inverse=tanh,
)
# fmt: on

# By the names that a model may use, which NumPy and the file formats spell in two ways.
ELEMENTARY = {name: record for name, record in RECORDS.items() if record is not xlogx}
ELEMENTARY |= {f"arc{name[1:]}": RECORDS[name] for name in RECORDS if name[1:] in RECORDS}
