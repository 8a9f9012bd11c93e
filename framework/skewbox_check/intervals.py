"""Intervals of doubles, rounded outward.

An interval is a pair (lower, upper) that holds at least one real number, so lower is never +inf,
upper is never -inf, and neither is NaN. None is the empty set. IEEE 754 rounds a sum, product,
quotient or square root to a neighbouring double, so one step outward is enough.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from math import inf, nextafter
from typing import Any

from flint import arb, fmpq

Interval = tuple[float, float]
WHOLE, POSITIVE, NEGATIVE = (-inf, inf), (0.0, inf), (-inf, 0.0)
LARGEST = nextafter(inf, 0)


def sum_down(a: float, b: float) -> float:
    """No more than a + b, where neither is +inf. A sum that comes out as 0 is exact."""
    total = a + b
    return nextafter(total, -inf) if a and b and total else total


def product_down(a: float, b: float) -> float:
    """No more than a * b. An infinite end is never reached, so zero times it is zero."""
    if not (a and b):
        return 0.0
    return nextafter(a * b, -inf) if a * b or (a < 0) != (b < 0) else 0.0


def add(x: Interval, y: Interval) -> Interval:
    return sum_down(x[0], y[0]), -sum_down(-x[1], -y[1])


def negate(x: Interval) -> Interval:
    return -x[1], -x[0]


def shift(x: Interval, by: float) -> Interval:
    return sum_down(x[0], by), -sum_down(-x[1], -by)


def least_product(x: Interval, y: Interval) -> float:
    (a, b), (c, d) = x, y
    if a >= 0:
        return product_down(a if c >= 0 else b, c)
    if b <= 0:
        return product_down(b if d <= 0 else a, d)
    return min(product_down(a, max(d, 0.0)), product_down(b, min(c, 0.0)))


def multiply(x: Interval, y: Interval) -> Interval:
    return least_product(x, y), -least_product(x, (-y[1], -y[0]))


def square(x: Interval) -> Interval:
    near, far = max(x[0], -x[1], 0.0), max(-x[0], x[1])
    return product_down(near, near), -product_down(far, -far)


def factors(product: Interval, y: Interval, x: Interval) -> Interval | None:
    """Holds each number of x that gives a number of `product` when multiplied by one of y."""
    if y[0] <= 0 <= y[1] and product[0] <= 0 <= product[1]:
        return x
    above = meet(x, multiply(product, _reciprocal(y))) if y[1] > 0 else None
    below = meet(x, multiply(negate(product), _reciprocal(negate(y)))) if y[0] < 0 else None
    return hull((above, below))


def _reciprocal(y: Interval) -> Interval:
    """Of the positive numbers in y, of which there are some."""
    return nextafter(1 / y[1], 0), nextafter(1 / y[0], inf) if y[0] > 0 else inf


def meet(x: Interval, y: Interval) -> Interval | None:
    lower, upper = x[0] if x[0] > y[0] else y[0], x[1] if x[1] < y[1] else y[1]
    return (lower, upper) if lower <= upper else None


def hull(parts: Iterable[Interval | None]) -> Interval | None:
    found = None
    for part in parts:
        if part:
            found = (min(found[0], part[0]), max(found[1], part[1])) if found else part
    return found


def round_down(number: fmpq | Fraction | float) -> float:
    """The greatest double that is not above an exact number."""
    if isinstance(number, float):
        return number
    try:
        near = float(number)
    except OverflowError:
        return LARGEST if number > 0 else -inf
    exactly: Any = type(number)
    while near > -inf and exactly(*near.as_integer_ratio()) > number:
        near = nextafter(near, -inf)
    return near


def round_up(number: fmpq | Fraction | float) -> float:
    return 0.0 - round_down(-number)


def enclose(number: fmpq) -> Interval:
    return round_down(number), round_up(number)


def enclose_quickly(number: fmpq) -> Interval:
    """A slightly wider enclosure of a number that is not zero. Its ends do not differ in sign."""
    try:
        near = float(number)
    except OverflowError:
        return enclose(number)
    return (nextafter(near, -inf), nextafter(near, inf)) if near else enclose(number)


def ball(x: Interval) -> arb:
    return arb(x[0]) if x[0] == x[1] else arb(x[0]).union(arb(x[1]))


def of_ball(x: arb) -> Interval:
    """Arb gives NaN, or an infinite ball, where it knows nothing."""
    return (_floor(x.lower()), 0.0 - _floor((-x).lower())) if x.is_finite() else WHOLE


def _floor(exact: arb) -> float:
    near = min(float(exact), LARGEST)
    while near > -inf and not arb(near) <= exact:
        near = nextafter(near, -inf)
    return near
