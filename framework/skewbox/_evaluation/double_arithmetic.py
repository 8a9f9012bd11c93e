"""The base of an arithmetic whose endpoints are doubles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from skewbox._evaluation import doubles
from skewbox._evaluation.evaluator import Arithmetic
from skewbox._numerics.interval import Interval, enclose_all


class DoubleArithmetic(Arithmetic[Interval]):
    """An arithmetic with double endpoints that lacks only `function`; the rest is in NumPy."""

    def from_interval(self, x: Interval) -> Interval:
        return x.copy()

    def to_interval(self, x: Interval) -> Interval:
        return x

    def rationals(self, values: Sequence[Fraction]) -> Interval:
        return enclose_all(values)

    def pi(self) -> Interval:
        return doubles.PI[None].copy()

    def add(self, x: Interval, y: Interval) -> Interval:
        return doubles.add(x, y)

    def mul(self, x: Interval, y: Interval) -> Interval:
        return doubles.mul(x, y)

    def div(self, x: Interval, y: Interval) -> Interval:
        return doubles.div(x, y)

    def minimum(self, x: Interval, y: Interval) -> Interval:
        return doubles.minimum(x, y)

    def maximum(self, x: Interval, y: Interval) -> Interval:
        return doubles.maximum(x, y)

    def intersect(self, x: Interval, y: Interval) -> Interval:
        return doubles.intersect(x, y)

    def powi(self, x: Interval, exponent: int) -> Interval:
        return doubles.powi(x, exponent)
