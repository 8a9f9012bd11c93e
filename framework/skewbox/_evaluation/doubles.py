"""Interval operations in doubles that keep exact results exact.

The operators of `Interval` always round outward. Here a zero stays zero, no result crosses zero by
rounding, and 1 - 1 * 1 is 0, which decides whether a function is defined at the edge of its
domain. Operands broadcast, and a plain number or array stands for exactly those doubles.
Arithmetic on an empty operand gives an arbitrary result.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._numerics.kernels import down, up

Operand: TypeAlias = Interval | Floats | float

EMPTY = Interval(np.inf, -np.inf)
WHOLE = Interval(-np.inf, np.inf)
NONNEGATIVE = Interval(0.0, np.inf)
PI = Interval(math.pi, math.nextafter(math.pi, 4.0))
SMALLEST = math.ulp(0.0)

quiet = np.errstate(all="ignore")  # a decorator: overflow and 0 * inf are expected, and handled


def interval(x: Operand) -> Interval:
    return x if isinstance(x, Interval) else Interval(x)


def full(shape: tuple[int, ...], x: Operand) -> Interval:
    """A new array of intervals, filled with `x`."""
    x = interval(x)
    return Interval(np.full(shape, x.lower), np.full(shape, x.upper))


def concatenate(parts: Sequence[Interval]) -> Interval:
    return Interval(
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
    )


def where(condition: Any, x: Operand, y: Operand) -> Interval:
    x, y = interval(x), interval(y)
    return Interval(np.where(condition, x.lower, y.lower), np.where(condition, x.upper, y.upper))


def is_empty(x: Interval) -> Mask:
    """No real number lies between the ends."""
    return ~((x.lower <= x.upper) & (x.lower < np.inf) & (x.upper > -np.inf))


def is_bounded(x: Interval) -> Mask:
    return np.isfinite(x.lower) & np.isfinite(x.upper)


def holds_zero(x: Interval) -> Mask:
    return (x.lower <= 0) & (x.upper >= 0)


def or_whole(x: Interval) -> Interval:
    """`x`, with the whole line for what is empty or NaN."""
    return where(is_empty(x), WHOLE, x)


def intersect(x: Interval, y: Interval) -> Interval:
    """The intersection, `[+inf, -inf]` if it is empty, so that it vanishes from a hull."""
    common = x & y
    return where(is_empty(common), EMPTY, common)


def hull(x: Interval, axis: int) -> Interval:
    return Interval(x.lower.min(axis), x.upper.max(axis))


def minimum(x: Interval, y: Interval) -> Interval:
    return Interval(np.minimum(x.lower, y.lower), np.minimum(x.upper, y.upper))


def maximum(x: Interval, y: Interval) -> Interval:
    return -minimum(-x, -y)


@quiet
def add(x: Operand, y: Operand) -> Interval:
    """The tightest sum.

    Taking the larger operand from a rounded sum is exact (Dekker, 1971), so it shows which way
    the sum was rounded. Taking the smaller one cannot show the opposite, as rounding is monotone.
    """
    x, y = interval(x), interval(y)
    lower, upper = np.asarray(x.lower + y.lower), np.asarray(x.upper + y.upper)
    too_high = (lower - x.lower > y.lower) | (lower - y.lower > x.lower)
    too_low = (upper - x.upper < y.upper) | (upper - y.upper < x.upper)
    np.nextafter(lower, -np.inf, out=lower, where=too_high)
    np.nextafter(upper, np.inf, out=upper, where=too_low)
    return Interval(lower, upper)


def sub(x: Operand, y: Operand) -> Interval:
    return add(x, -interval(y))


@quiet
def mul(x: Operand, y: Operand) -> Interval:
    a, b = _corners(interval(x), interval(y))
    products = a * b
    return _extremes(products, (a == 0) | (b == 0), _fits(a, b))


@quiet
def div(x: Operand, y: Operand) -> Interval:
    """The hull of the quotients by the nonzero members of `y`."""
    x, y = interval(x), interval(y)
    a, b = _corners(x, Interval(y.lower + 0.0, -(0.0 - y.upper)))  # zero ends face inward
    quotients = a / b
    exact = _fits(quotients, b) & (quotients * b == a) & (abs(a) > sys.float_info.min)
    result = _extremes(quotients, (a == 0) | np.isinf(b), exact)
    if holds_zero(y).any():
        result = where((y.lower < 0) & (y.upper > 0) & (x.magnitude > 0), WHOLE, result)
        result = where(y.magnitude == 0, EMPTY, result)
    return result


def powi(x: Interval, exponent: int) -> Interval:
    """A positive integer power, by repeated squaring of the ends."""
    if exponent % 2 == 0:
        x = Interval(x.mignitude, x.magnitude)
    if exponent == 2:
        return mul(x, x)
    power = ends = Interval(np.array([x.lower, x.upper]))
    for bit in bin(exponent)[3:]:
        power = mul(power, power)
        if bit == "1":
            power = mul(power, ends)
    return Interval(power.lower[0], power.upper[1])


def square(x: Interval) -> Interval:
    return powi(x, 2)


def _corners(x: Interval, y: Interval) -> tuple[Floats, Floats]:
    """The ends of `x` along a new first axis and those of `y` along a second; a point has one."""
    axes = max(x.lower.ndim, y.lower.ndim)
    a, b = (np.array([z.lower] if z.lower is z.upper else [z.lower, z.upper]) for z in (x, y))
    return (
        a.reshape((len(a), 1) + (1,) * (axes - x.lower.ndim) + x.shape),
        b.reshape((1, len(b)) + (1,) * (axes - y.lower.ndim) + y.shape),
    )


def _fits(a: Floats, b: Floats) -> Mask:
    """The significands are so short that their product has at most 53 bits."""
    return _lowest_bit(a) * _lowest_bit(b) >= 2.0**53


def _lowest_bit(x: Floats) -> Floats:
    """The value of the last 1 among the 52 stored bits; 2^53 for a power of two."""
    bits = x.view(np.int64) & (2**52 - 1) | 2**53
    return (bits & -bits).astype(np.float64)


def _extremes(rounded: Floats, zero: Mask, exact: Mask) -> Interval:
    """The hull of the results at the corners, which are `exact` unless out of the normal range."""
    size = abs(rounded)
    inexact = ~(zero | (exact & (size > sys.float_info.min) & (size < np.inf)))
    # An underflow is moved off zero, so that rounding outward keeps its sign.
    rounded = np.where(zero, 0.0, np.copysign(np.maximum(size, SMALLEST), rounded))
    lower, upper = rounded.min((0, 1)), rounded.max((0, 1))
    return Interval(
        np.where((inexact & (rounded == lower)).any((0, 1)), down(lower), lower),
        np.where((inexact & (rounded == upper)).any((0, 1)), up(upper), upper),
    )
