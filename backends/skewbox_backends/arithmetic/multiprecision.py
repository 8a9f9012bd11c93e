"""What the multiprecision arithmetics share: all but the elementary functions at a point."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from math import inf
from typing import Any, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from skewbox import ConfigError
from skewbox.plugin import Arithmetic, Interval, Op
from skewbox_backends.arithmetic import spans
from skewbox_backends.arithmetic.spans import EMPTY, ONE, WHOLE, End, Span

Spans: TypeAlias = NDArray[np.object_]

PRECISIONS = range(24, 10_001)
# Past this, exp, sinh and cosh are out of the range of exponents and tanh is 1 to any precision:
# after rounding outward, the enclosure there holds the values further out.
SATURATION = Fraction(12_000)
SATURATING = (Op.EXP, Op.SINH, Op.COSH, Op.TANH)
PERIODIC = (Op.SIN, Op.COS, Op.TAN)


@dataclass
class MultiprecisionArithmetic(Arithmetic[Spans]):
    """Intervals with ends of `precision` bits; a library encloses functions at those ends."""

    precision: int = 128

    def __post_init__(self) -> None:
        if not isinstance(self.precision, int) or self.precision not in PRECISIONS:
            raise ConfigError(
                f"precision must be a whole number of bits from {PRECISIONS[0]} to "
                f"{PRECISIONS[-1]}, not {self.precision!r}"
            )

    @abstractmethod
    def _evaluate(self, op: Op, x: Fraction) -> Span:
        """An enclosure of a transcendental function at a binary fraction in its domain."""

    @abstractmethod
    def _pi(self, bits: int) -> Span:
        """An enclosure of pi that is accurate to about `bits` bits."""

    def from_interval(self, x: Interval) -> Spans:
        return _each(Span.from_doubles, x.lower, x.upper)

    def to_interval(self, x: Spans) -> Interval:
        ends = np.array([span.to_doubles() for span in x.ravel().tolist()]).reshape(*x.shape, 2)
        return Interval(ends[..., 0].copy(), ends[..., 1].copy())

    def rationals(self, values: Sequence[Fraction]) -> Spans:
        return np.array([spans.outward(v, v, self.precision) for v in values], dtype=object)

    def pi(self) -> Spans:
        return np.array([self._rounded(self._pi(self.precision + 8))], dtype=object)

    def add(self, x: Spans, y: Spans) -> Spans:
        return _each(partial(spans.add, bits=self.precision), x, y)

    def mul(self, x: Spans, y: Spans) -> Spans:
        return _each(partial(spans.mul, bits=self.precision), x, y)

    def div(self, x: Spans, y: Spans) -> Spans:
        return _each(partial(spans.div, bits=self.precision), x, y)

    def minimum(self, x: Spans, y: Spans) -> Spans:
        return _each(spans.minimum, x, y)

    def maximum(self, x: Spans, y: Spans) -> Spans:
        return _each(spans.maximum, x, y)

    def intersect(self, x: Spans, y: Spans) -> Spans:
        return _each(spans.intersect, x, y)

    def powi(self, x: Spans, exponent: int) -> Spans:
        return _each(partial(spans.powi, exponent=exponent, bits=self.precision), x)

    def function(self, op: Op, x: Spans) -> Spans:
        if op == Op.ABS:
            return _each(abs, x)
        shape = op.record
        domain, limits = Span.from_doubles(*shape.domain), Span.from_doubles(*shape.range)

        def image(span: Span) -> Span:
            span = spans.intersect(abs(span) if op == Op.COSH else span, domain)
            at_edge = span.upper == domain.lower or span.lower == domain.upper
            if span is EMPTY or (at_edge and not shape.closed):
                return EMPTY
            result = self._periodic(op, span) if op in PERIODIC else self._monotone(op, span)
            return spans.intersect(self._rounded(result), limits)

        return _each(image, x)

    def from_record(self, op: Op, x: Spans) -> Spans:
        def image(span: Span) -> Span:
            ends = op.record.between(_ball(span.lower), _ball(span.upper), self.precision + 8)
            return EMPTY if ends is None else self._rounded(Span(*map(_end, ends)))

        return self.intersect(_each(image, x), super().from_record(op, x))

    def _rounded(self, x: Span) -> Span:
        return spans.outward(x.lower, x.upper, self.precision)

    def _at(self, op: Op, x: End) -> Span:
        """The value at a point of the domain's closure; at a pole or infinity, the limit."""
        shape = op.record
        if op in SATURATING:
            x = max(-SATURATION, min(x, SATURATION))
        if op == Op.ATAN and isinstance(x, float):
            pi = self._pi(self.precision + 8)
            half = Span(pi.lower / 2, pi.upper / 2)
            return half if x > 0 else -half
        if isinstance(x, float) or (not shape.closed and x in shape.domain):
            return Span(inf, inf) if x > 0 else Span(-inf, -inf)
        if shape.exact and x == int(shape.exact[0]):
            return Span.from_doubles(shape.exact[1], shape.exact[1])
        return spans.sqrt(x, self.precision) if op == Op.SQRT else self._evaluate(op, x)

    def _at_ends(self, op: Op, x: Span) -> tuple[Span, Span]:
        first = self._at(op, x.lower)
        return first, first if x.upper == x.lower else self._at(op, x.upper)

    def _monotone(self, op: Op, x: Span) -> Span:
        first, last = self._at_ends(op, x)
        if op == Op.ACOS:
            first, last = last, first
        return Span(first.lower, last.upper)

    def _periodic(self, op: Op, x: Span) -> Span:
        """The values at the ends, and at each multiple of pi / 2 that may lie between them."""
        if isinstance(x.lower, float) or isinstance(x.upper, float) or x.upper - x.lower > 7:
            return WHOLE
        pi = self._pi(max(self.precision, 53) + 32 + max(spans.magnitude(x.upper), 0))
        first = math.ceil(2 * x.lower / (pi.upper if x.lower > 0 else pi.lower))
        last = math.floor(2 * x.upper / (pi.lower if x.upper > 0 else pi.upper))
        turns = {(turn + (op == Op.COS)) % 4 for turn in range(first, last + 1)}
        if op == Op.TAN:
            return WHOLE if turns & {1, 3} else self._monotone(op, x)
        left, right = self._at_ends(op, x)
        return Span(
            -ONE if 3 in turns else min(left.lower, right.lower),
            ONE if 1 in turns else max(left.upper, right.upper),
        )


def _ball(x: End) -> arb:
    return arb(x) if isinstance(x, float) else arb((x.numerator, 1 - x.denominator.bit_length()))


def _end(x: arb) -> End:
    """An exact ball; beyond the range of exponents, any number there, which rounds as it would."""
    if not x.is_finite():
        return float(x)
    mantissa, exponent = map(int, x.man_exp())
    limit = spans.EXPONENTS + mantissa.bit_length() + 2
    return spans.dyadic(mantissa, max(-limit, min(exponent, limit)))


def _each(operation: Callable[..., Span], *batches: NDArray[Any]) -> Spans:
    results = map(operation, *(batch.ravel().tolist() for batch in batches))
    return np.fromiter(results, dtype=object, count=batches[0].size).reshape(batches[0].shape)
