"""Short series in a small positive t, with intervals as coefficients.

A series claims that, for each t up to a radius below 1, a value is the sum of its monomials times
some members of their coefficients. The last coefficient thus takes up the remainder. A monomial
(k, m) is t^k / |ln t|^m, so the earlier of two in order is the larger as t tends to zero.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from skewbox_strategies.rules.asymptotics.span import ONE, ZERO, Rational, Span

Monomial = tuple[Rational, Rational]
Series = dict[Monomial, Span]  # in order, with no zero coefficient

UNIT: Monomial = (0, 0)
DEGREE = 4  # of the remainder in Taylor's formula
EXP_DEGREE = 16  # the term of the series of exp by which it outgrows powers


class UnknownError(Exception):
    """The result has no useful series, or may be undefined."""


class UndefinedError(UnknownError):
    """The result is undefined for every t."""


def constant(value: Span) -> Series:
    return {} if value.zero else {UNIT: value}


def scaled(x: Series, factor: Span, shift: Monomial = UNIT) -> Series:
    return {} if factor.zero else {_product(m, shift): c * factor for m, c in x.items()}


def ends_positive(x: Series, strictly: bool) -> bool:
    """Whether the value is above zero, or not below it, for all t that are small enough."""
    coefficients = list(x.values())
    for place, coefficient in enumerate(coefficients):
        if coefficient.lower:
            return coefficient.lower > 0 and all(c.lower > -math.inf for c in coefficients[place:])
    return not strictly


class Expansions:
    """Arithmetic on series of at most `length` terms, which hold for 0 < t <= radius."""

    def __init__(self, radius: float, length: int = 5) -> None:
        self._radius, self._length = Span(radius, radius), length
        self._sizes = {UNIT: ONE}

    def range(self, x: Series) -> Span:
        """By Horner's rule, so that the first term prevails."""
        total, monomials = ZERO, [UNIT, *x]
        for earlier, monomial in reversed(list(zip(monomials, x))):
            total = (total + x[monomial]) * self._size(_quotient(monomial, earlier))
        return total

    def sign(self, x: Series) -> int:
        """1 or -1 if the value always has that sign, strictly; otherwise 0."""
        _, factor = self.leading(x)
        return factor.sign if factor.apart else 0

    def leading(self, x: Series, first: Monomial | None = None) -> tuple[Monomial, Span]:
        """x as one term: its first monomial, or an earlier one, and the range of the quotient."""
        first = next(iter(x), UNIT) if first is None else first
        return first, self.range({_quotient(monomial, first): c for monomial, c in x.items()})

    def sum(self, parts: Iterable[Series]) -> Series:
        total: Series = {}
        for part in parts:
            for monomial, coefficient in part.items():
                total[monomial] = total.get(monomial, ZERO) + coefficient
        order = sorted(monomial for monomial in total if not total[monomial].zero)
        if len(order) > self._length:
            last, remainder = self.leading({m: total[m] for m in order[self._length - 1 :]})
            total[last] = remainder
        return {monomial: total[monomial] for monomial in order[: self._length]}

    def multiply(self, x: Series, y: Series) -> Series:
        return self.sum(scaled(x, coefficient, monomial) for monomial, coefficient in y.items())

    def power(self, x: Series, exponent: Rational) -> Series:
        whole = exponent.denominator == 1
        if not x and exponent > 0:
            return {}
        if whole and exponent > 0 and len(x) == 1:
            return {(k * exponent, m * exponent): c**exponent for (k, m), c in x.items()}
        if whole and exponent > 0:
            half = self.power(x, exponent // 2) if exponent > 1 else constant(ONE)
            square = self.multiply(half, half)
            return self.multiply(square, x) if exponent % 2 else square
        (k, m), lead, rest, between = self._factored(x, positive=not whole)
        if not rest:
            return {(k * exponent, m * exponent): lead**exponent}
        binomials = [Fraction(1)]
        for j in range(DEGREE):
            binomials.append(binomials[-1] * (exponent - j) / (j + 1))
        taylor = self._taylor(rest, [*map(Span.of, binomials)], between ** (exponent - DEGREE))
        return scaled(taylor, lead**exponent, (k * exponent, m * exponent))

    def log(self, x: Series) -> Series:
        (k, m), lead, rest, between = self._factored(x, positive=True)
        if m:
            raise UnknownError
        weights = [Span.of(Fraction(-((-1) ** j), j)) for j in range(1, DEGREE + 1)]
        taylor = self._taylor(rest, [lead.log(), *weights], between**-DEGREE)
        return self.sum([taylor, {(0, -1): Span.of(-k)}])

    def exp(self, x: Series) -> Series:
        if not x or (first := next(iter(x))) >= UNIT:
            center, rest, between = self.centered(x)
            return self.analytic(rest, [center.exp()] * DEGREE + [between.exp()])
        if not (factor := self.leading(x)[1]).apart:
            return constant(self.range(x).exp())
        least = abs(factor) ** EXP_DEGREE / Span.of(math.factorial(EXP_DEGREE))  # exp(w) > w^k / k!
        growth, sign = Span(least.lower, math.inf), factor.sign
        return {(sign * EXP_DEGREE * first[0], sign * EXP_DEGREE * first[1]): growth**sign}

    def centered(self, x: Series) -> tuple[Span, Series, Span]:
        """The constant term, the rest, and all numbers between that term and the value."""
        center, rest = x.get(UNIT, ZERO), {m: c for m, c in x.items() if m != UNIT}
        if rest and next(iter(rest)) < UNIT:
            raise UnknownError
        return center, rest, center + (self.range(rest) | ZERO)

    def analytic(self, step: Series, derivatives: Sequence[Span]) -> Series:
        """Taylor's formula. The last derivative is taken all along the step."""
        weights = [d / Span.of(math.factorial(j)) for j, d in enumerate(derivatives)]
        return self._taylor(step, weights, ONE)

    def _taylor(self, step: Series, weights: Sequence[Span], remainder: Span) -> Series:
        if not step:
            return constant(weights[0])
        total = constant(weights[-1] * remainder)
        for weight in reversed(weights[:-1]):
            total = self.sum([self.multiply(total, step), constant(weight)])
        return total

    def _factored(self, x: Series, positive: bool) -> tuple[Monomial, Span, Series, Span]:
        """x as monomial * lead * (1 + rest), and the positive numbers from 1 to 1 + rest."""
        if not x:
            raise UndefinedError
        (first, lead), *others = x.items()
        if not lead.apart:
            raise UnknownError
        rest = {_quotient(monomial, first): c / lead for monomial, c in others}
        between = ONE + (self.range(rest) | ZERO)
        if between.lower <= 0:
            raise UnknownError
        if positive and lead.sign < 0:
            raise UndefinedError
        return first, lead, rest, between

    def _size(self, monomial: Monomial) -> Span:
        if monomial not in self._sizes:
            k, m = monomial
            if monomial < UNIT:
                size = self._size((-k, -m)).reciprocal()
            elif m >= 0:
                size = self._radius**k / (-self._radius.log()) ** m | ZERO
            else:  # t^a |ln t| < 1 / a
                size = self._radius ** Fraction(k, 2) * Span.of(Fraction(-2 * m, k)) ** -m | ZERO
            self._sizes[monomial] = size
        return self._sizes[monomial]


def _product(a: Monomial, b: Monomial) -> Monomial:
    return a[0] + b[0], a[1] + b[1]


def _quotient(a: Monomial, b: Monomial) -> Monomial:
    return a[0] - b[0], a[1] - b[1]
