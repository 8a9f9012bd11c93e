"""Complex numbers on the way to a real answer, as pairs of real expressions."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

import skewbox
from skewbox._model import refusals
from skewbox._model.conditions import greater, less, sign, where
from skewbox._model.expression import Expr, as_expr, pi
from skewbox._model.extents import Extents
from skewbox._model.functions import atan, cos, cosh, exp, log, sin, sinh, sqrt
from skewbox._model.numbers import NUMBER_TYPES
from skewbox._model.symbolic import ONE, ZERO, product

MULTIPLIED = 8  # the largest whole exponent that is written as a product


def _operator(name: str, *, reflected: bool = False) -> Any:
    def method(self: Complex, other: Any) -> Any:
        if not isinstance(other, (Expr, *TYPES, *NUMBER_TYPES)):
            return NotImplemented
        return call(name, other, self) if reflected else call(name, self, other)

    return method


class Complex:
    """A complex expression. Between them, its `parts` are defined just where it is."""

    __slots__ = ("parts",)

    def __init__(self, real: object, imaginary: object) -> None:
        self.parts = as_expr(real), as_expr(imaginary)

    @classmethod
    def of(cls, value: Any) -> Complex:
        if isinstance(value, Complex):
            return value
        return cls(value.real, value.imag) if is_complex(value) else cls(value, 0)

    real = property(lambda self: _beside(*self.parts))
    imag = property(lambda self: _beside(*self.parts[::-1]))

    __add__, __radd__ = _operator("add"), _operator("add", reflected=True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", reflected=True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", reflected=True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)
    __float__ = __complex__ = refusals.number
    __bool__ = refusals.truth

    def __neg__(self) -> Complex:
        return Complex(-self.parts[0], -self.parts[1])

    def __pos__(self) -> Complex:
        return self

    def __abs__(self) -> Expr:
        x, y = self.parts
        return abs(_sum(x, y)) if 0 in (x.value, y.value) else sqrt(x**2 + y**2)

    def conjugate(self) -> Complex:
        return Complex(self.parts[0], -self.parts[1])

    def __getattr__(self, name: str) -> Any:
        """On a plain array of objects, `np.exp` calls the method `exp` of each element."""
        if name not in _FUNCTIONS:
            raise AttributeError(f"a complex expression has no attribute {name!r}")
        return lambda *others: call(name, self, *others)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return skewbox._call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return skewbox._call_on_scalars(function, types, args, options)

    def __repr__(self) -> str:
        return f"({self.parts[0]!r}) + ({self.parts[1]!r})*1j"


TYPES = (Complex, complex, np.complexfloating)


def is_complex(value: object) -> bool:
    return isinstance(value, TYPES)


def call(name: str, *operands: Any) -> Any:
    """NumPy's function of this name, on its principal branch."""
    if name not in _FUNCTIONS:
        refusals.complex_argument(name)
    return _FUNCTIONS[name](*map(Complex.of, operands))


def angle(z: Complex) -> Expr:
    """The argument in (-pi, pi], by a formula that is smooth wherever the bounds allow that."""
    (x, y), extents = z.parts, Extents()
    if y.value == 0:
        return pi * less(x, 0).mask
    if x.value == 0:
        return pi / 2 * sign(y)
    if extents(x)[0] > 0:
        return atan(y / x)
    if extents(y)[0] > 0 or extents(y)[1] < 0:
        return pi / 2 * sign(y) - atan(x / y)
    left = where(abs(y) <= 0, pi * less(x, 0).mask, pi / 2 * sign(y) - atan(x / y))
    return where(greater(x, 0), atan(y / x), left)


def _beside(part: Expr, other: Expr) -> Expr:
    """One part, with the domain of the other."""
    return part if other.value is not None else part + 0 * other


def _sum(x: Expr, y: Expr) -> Expr:
    return x if y.value == 0 else x + y


def _add(z: Complex, w: Complex) -> Complex:
    return Complex(*map(_sum, z.parts, w.parts))


def _multiply(z: Complex, w: Complex) -> Complex:
    (a, b), (c, d) = z.parts, w.parts
    if a.value == b.value == 0 or c.value == d.value == 0:
        return Complex(0 * (a + b + c + d), 0)
    real = _sum(product([a, c]), -product([b, d]))
    return Complex(real, _sum(product([a, d]), product([b, c])))


def _divide(z: Complex, w: Complex) -> Complex:
    c, d = w.parts
    if d.value == 0:
        above, below = z, c
    elif c.value == 0:
        above, below = Complex(z.parts[1], -z.parts[0]), d
    else:
        above, below = _multiply(z, w.conjugate()), c**2 + d**2
    x, y = above.parts
    return Complex(ZERO if x.value == 0 != y.value else x / below, y if y.value == 0 else y / below)


def _exp(z: Complex) -> Complex:
    x, y = z.parts
    return _turned(ONE if x.value == 0 else exp(x), y)


def _turned(size: Expr, phase: Expr) -> Complex:
    if phase.value == 0:
        return Complex(size, 0)
    return Complex(product([size, cos(phase)]), product([size, sin(phase)]))


def _log(z: Complex) -> Complex:
    return Complex(log(abs(z)), angle(z))


def _power(z: Complex, w: Complex) -> Complex:
    k, turn = w.parts
    if turn.value != 0:
        return _exp(_multiply(w, _log(z)))
    if k.value is not None and k.value.denominator == 1 and 0 < abs(k.value) <= MULTIPLIED:
        result = z
        for _ in range(abs(int(k.value)) - 1):
            result = _multiply(result, z)
        return result if k.value > 0 else _divide(Complex(1, 0), result)
    x, y = z.parts
    if x.value == 0 and Extents()(y)[0] >= 0:  # at 0 the size is 0 or undefined, so any angle does
        return _turned(y**k, k * pi / 2)
    return _turned(abs(z) ** k, k * angle(z))


def _sinh(z: Complex) -> Complex:
    x, y = z.parts
    return Complex(sinh(x) * cos(y), cosh(x) * sin(y))


def _cosh(z: Complex) -> Complex:
    x, y = z.parts
    return Complex(cosh(x) * cos(y), sinh(x) * sin(y))


def _tanh(z: Complex) -> Complex:
    """With the real part under tanh alone, so that a large one does not overflow."""
    t, y = skewbox.tanh(z.parts[0]), z.parts[1]
    below = cos(y) ** 2 + (t * sin(y)) ** 2
    return Complex(t / below, (1 - t**2) * sin(2 * y) / 2 / below)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{"add": _add, "multiply": _multiply, "divide": _divide, "exp": _exp, "log": _log},
    **{"sinh": _sinh, "cosh": _cosh, "tanh": _tanh, "negative": Complex.__neg__, "absolute": abs},
    **dict.fromkeys(["power", "float_power"], _power),
    **dict.fromkeys(["conj", "conjugate"], Complex.conjugate),
    "positive": lambda z: z,
    "subtract": lambda z, w: z + -w,
    "reciprocal": lambda z: 1 / z,
    "square": lambda z: z * z,
    "sqrt": lambda z: z ** Fraction(1, 2),
    "expm1": lambda z: _exp(z) - 1,
    "log10": lambda z: _log(z) / log(10),
    "sin": lambda z: -1j * _sinh(1j * z),
    "cos": lambda z: _cosh(1j * z),
    "tan": lambda z: -1j * _tanh(1j * z),
}
