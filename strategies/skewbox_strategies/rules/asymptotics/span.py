"""One interval, which stays an exact rational for as long as it can, so that terms cancel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from math import inf, nextafter

from flint import arb, fmpq

from skewbox.plugin import Interval, Op, enclose_rational

Rational = int | Fraction

EXACT_BITS = 4000
LARGEST_EXPONENT = 800.0  # exp is outside the doubles beyond this


class Span:
    """The reals from `lower` to `upper`, of which only the number `exact`, if that is given."""

    __slots__ = ("exact", "lower", "upper")

    def __init__(self, lower: float, upper: float, exact: Rational | None = None) -> None:
        self.lower, self.upper, self.exact = lower, upper, exact

    @classmethod
    def of(cls, value: Rational) -> Span:
        short = value.numerator.bit_length() + value.denominator.bit_length() <= EXACT_BITS
        return cls(*enclose_rational(value), value if short else None)  # type: ignore[arg-type]

    @classmethod
    def between(cls, lower: float, upper: float) -> Span:
        return cls(lower, upper, Fraction(lower) if lower == upper else None)

    def __repr__(self) -> str:
        return f"[{self.lower}, {self.upper}]" if self.exact is None else str(self.exact)

    @property
    def empty(self) -> bool:
        return self.lower > self.upper

    @property
    def finite(self) -> bool:
        return -inf < self.lower and self.upper < inf

    @property
    def zero(self) -> bool:
        return self.lower == self.upper == 0

    @property
    def apart(self) -> bool:
        """It does not hold zero."""
        return self.lower > 0 or self.upper < 0

    @property
    def sign(self) -> int:
        """1 if no member is negative, -1 if none is positive, and otherwise 0."""
        return 1 if self.lower >= 0 else -(self.upper <= 0)

    def __and__(self, other: Span) -> Span:
        return Span(max(self.lower, other.lower), min(self.upper, other.upper))

    def __or__(self, other: Span) -> Span:
        return Span(min(self.lower, other.lower), max(self.upper, other.upper))

    def __neg__(self) -> Span:
        return Span(-self.upper, -self.lower, None if self.exact is None else -self.exact)

    def __abs__(self) -> Span:
        sign = self.sign
        return self if sign > 0 else -self if sign else Span(0.0, max(-self.lower, self.upper))

    def __add__(self, other: Span) -> Span:
        if self.zero or other.zero:
            return other if self.zero else self
        if self.exact is not None and other.exact is not None:
            return Span.of(self.exact + other.exact)
        lower, upper = self.lower + other.lower, self.upper + other.upper  # a zero sum is exact
        return Span(lower and nextafter(lower, -inf), upper and nextafter(upper, inf))

    def __sub__(self, other: Span) -> Span:
        return self + -other

    def __mul__(self, other: Span) -> Span:
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if self.exact is not None and other.exact is not None:
            return Span.of(self.exact * other.exact)
        if self.zero or other.zero:
            return ZERO
        ends = (other.lower, other.upper)
        products = [a * b if a and b else 0.0 for a in (self.lower, self.upper) for b in ends]
        return _outward(min(products), max(products), self.sign * other.sign)

    def __truediv__(self, other: Span) -> Span:
        return self * other.reciprocal()

    def reciprocal(self) -> Span:
        """Of the members other than zero."""
        if self.exact:
            return Span.of(1 / Fraction(self.exact))
        if self.zero or not self.sign:
            return WHOLE
        lower = 1 / self.upper if self.upper else -inf
        return _outward(lower, 1 / self.lower if self.lower else inf, self.sign)

    def __pow__(self, exponent: Rational) -> Span:
        """Of the members at which the power is defined."""
        if exponent in (0, 1):
            return self if exponent else ONE
        if exponent < 0:
            return (self**-exponent).reciprocal()
        if self.exact is not None and (power := _exact_power(self.exact, exponent)) is not None:
            return Span.of(power)
        size = (abs(self).log() * Span.of(exponent)).exp()
        if exponent.denominator > 1 or exponent % 2 == 0 or self.sign > 0:
            return size
        if self.sign:
            return -size
        return -(Span(0.0, -self.lower) ** exponent) | Span(0.0, self.upper) ** exponent

    def exp(self) -> Span:
        if self.zero:
            return ONE
        lower, upper = (
            arb(min(max(end, -LARGEST_EXPONENT), LARGEST_EXPONENT)).exp()
            for end in (self.lower, self.upper)
        )
        return _outward(float(lower.lower()), float(upper.upper()), 1)

    def log(self) -> Span:
        """Of the positive members."""
        if self.lower == self.upper == 1:
            return ZERO
        lower = float(arb(self.lower).log().lower()) if self.lower > 0 else -inf
        top = max(self.upper, math.ulp(0.0))
        return _outward(lower, float(arb(top).log().upper()) if top < inf else inf)

    def image(self, op: Op) -> Span:
        """Under a function, of the members at which it is defined; anything if there are none."""
        if (ends := op.record.between(arb(self.lower), arb(self.upper))) is None:
            return WHOLE
        lower, upper = map(float, ends)
        exact = ends[0] == lower == upper == ends[1] and math.isfinite(lower)
        return Span.between(lower, upper) if exact else _outward(lower, upper)


def to_spans(ranges: Interval) -> list[Span]:
    """From an array `(N,)`."""
    return [Span.between(*ends) for ends in zip(ranges.lower.tolist(), ranges.upper.tolist())]


def to_interval(spans: Sequence[Span]) -> Interval:
    """As an array `(1, N)`."""
    return Interval([[span.lower for span in spans]], [[span.upper for span in spans]])


def _outward(lower: float, upper: float, sign: int = 0) -> Span:
    """From ends that were rounded once, of a result whose sign may be known."""
    lower, upper = nextafter(lower, -inf), nextafter(upper, inf)
    return Span(max(lower, 0.0) if sign > 0 else lower, min(upper, 0.0) if sign < 0 else upper)


def _exact_power(base: Rational, exponent: Rational) -> Fraction | None:
    value, degree = fmpq(base.numerator, base.denominator), exponent.denominator
    if value.height_bits() * max(exponent.numerator, degree) > EXACT_BITS:
        return Fraction(1) if base == 1 else None
    if degree > 1 and base < 0:
        return None
    root = fmpq(value.p.root(degree), value.q.root(degree)) if degree > 1 else value
    return (
        Fraction(int(root.p), int(root.q)) ** exponent.numerator if root**degree == value else None
    )


ZERO, ONE, WHOLE = Span.of(0), Span.of(1), Span(-inf, inf)
