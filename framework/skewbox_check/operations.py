"""What the steps need to know of an operation, and the two operations of two arguments."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf

from flint import arb

from skewbox_check import intervals as iv
from skewbox_check.intervals import POSITIVE, WHOLE, Interval

Box = Sequence[Interval]  # a range for each argument


class Operation(ABC):
    """A real function of one or two arguments, which may be undefined at some points."""

    name: str  # tells it from every other operation

    @abstractmethod
    def image(self, box: Box) -> Interval | None:
        """Holds the value at every point of the box where there is one."""

    @abstractmethod
    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        """Holds every point of the box at which the function is defined and lies in `value`."""

    @abstractmethod
    def least(self, sign: int, plane: Sequence[float], box: Box) -> float:
        """A lower bound on `sign * (value - slopes @ arguments)` where that is defined.

        `plane` holds the two slopes, or the one slope and a point near which the bound is reached.
        """

    @abstractmethod
    def defined(self, box: Box) -> bool:
        """Whether it is proved to be defined on the whole box."""

    @abstractmethod
    def gradient(self, box: Box) -> Box:
        """Holds the gradient on a box where it is `defined`; finite only if that is continuous."""


class Product(Operation):
    name = "mul"

    def image(self, box: Box) -> Interval:
        return iv.multiply(box[0], box[1])

    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        return iv.factors(value, box[1], box[0]), iv.factors(value, box[0], box[1])

    def least(self, sign: int, plane: Sequence[float], box: Box) -> float:
        """xy - sx - ty = (x - t)(y - s) - st. At a corner (t, s), this is McCormick's plane."""
        (s, t), ((a, b), (c, d)) = plane, box
        corner = iv.product_down(-sign * s, t)
        if (t == a and s == (c if sign > 0 else d)) or (t == b and s == (d if sign > 0 else c)):
            return corner
        x, y = iv.shift(box[0], -t), iv.shift(box[1], -s)
        return iv.sum_down(iv.least_product(x, y if sign > 0 else iv.negate(y)), corner)

    def defined(self, box: Box) -> bool:
        return True

    def gradient(self, box: Box) -> Box:
        return box[1], box[0]


class RealPower(Operation):
    """x^y = exp(y log x) for x > 0, and 0 for x = 0 < y."""

    name = "pow"

    def image(self, box: Box) -> Interval | None:
        (low, high), y = box
        if high <= 0:
            return (0.0, 0.0) if high == 0 < y[1] else None
        logarithm = iv.of_ball(arb(max(low, 0.0)).log())[0], iv.of_ball(arb(high).log())[1]
        least, most = (iv.of_ball(arb(end).exp()) for end in iv.multiply(y, logarithm))
        return max(least[0], 0.0) if low > 0 else 0.0, most[1]

    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        return POSITIVE, WHOLE

    def least(self, sign: int, plane: Sequence[float], box: Box) -> float:
        """By the mean value theorem, around the middle of the box."""
        middle = [low / 2 + high / 2 for low, high in box]
        inside = (-inf < low <= c <= high < inf for (low, high), c in zip(box, middle))
        if box[0][0] <= 0 or not all(inside):
            return -inf
        total = self.image([(c, c) for c in middle]) or WHOLE
        for side, c, slope, derivative in zip(box, middle, plane, self.gradient(box)):
            total = iv.add(total, iv.multiply((-slope, -slope), (c, c)))
            total = iv.add(total, iv.multiply(iv.shift(derivative, -slope), iv.shift(side, -c)))
        return total[0] if sign > 0 else -total[1]

    def defined(self, box: Box) -> bool:
        return box[0][0] > 0 or (box[0][0] == 0 and box[1][0] > 0)

    def gradient(self, box: Box) -> Box:
        if box[0][0] <= 0:
            return WHOLE, WHOLE
        x, y, value = iv.ball(box[0]), iv.ball(box[1]), iv.ball(self.image(box) or WHOLE)
        return iv.of_ball(value * y / x), iv.of_ball(value * x.log())


PRODUCT, REAL_POWER = Product(), RealPower()
