"""A function on one interval, from its record alone, in Arb."""

from __future__ import annotations

import functools
import math
from fractions import Fraction

import numpy as np
from flint import arb, arb_poly, arb_series, fmpq

from skewbox._evaluation.regularity import function_regularity
from skewbox._model.function import EVERYWHERE, NOWHERE, Function, Stretch
from skewbox._numerics.balls import bracket, precision
from skewbox._numerics.interval import Interval
from skewbox._problem.tape import Node, Op, Regularity

BITS = 160
ORDERS = 5  # the value and four derivatives
# Arb has these series itself; any other is found from the record's derivative.
_SERIES = {Op.SQRT: "sqrt", Op.EXP: "exp", Op.LOG: "log", Op.SIN: "sin", Op.COS: "cos"}


class Expansion:
    """The function `op` between two doubles: its regularity, ranges and Taylor polynomial.

    `ranges[k]` holds the k-th derivative, for k up to 4, wherever that exists; beside a kink or a
    pole it is the whole line. If the interval is bounded and `SMOOTH`, the function at each of its
    points is `polynomial(x - centre)` for some coefficients in the balls, and so is each
    derivative: the last coefficient, of order `degree` >= 4, is Lagrange's remainder.
    """

    def __init__(self, op: Op, lower: float, upper: float, degree: int = 6) -> None:
        function = op.record
        value = _range(function, lower, upper)
        self.ranges = [value, *[NOWHERE if value == NOWHERE else EVERYWHERE] * (ORDERS - 1)]
        self.regularity = Regularity(
            int(function_regularity(function, Interval(lower, upper), Interval(*value)))
        )
        self.centre = 0.0 if 0 in (lower, upper) else 0.5 * lower + 0.5 * upper
        self.polynomial: arb_poly | None = None
        if value == NOWHERE or any(lower <= kink <= upper for kink in function.kinks):
            return
        for order, (above, below) in enumerate(function.signs(lower, upper), start=1):
            self._narrow(order, (0.0 if above else -math.inf, 0.0 if below else math.inf))
        with precision(BITS):
            if self.regularity == Regularity.SMOOTH and math.isfinite(upper - lower):
                self._expand(op, arb(lower).union(arb(upper)), degree)
            for order in (2, 1, 0):  # what is monotone is bounded by its ends
                least, most = self.ranges[order + 1]
                if least >= 0 or most <= 0:
                    first, last = (lower, upper) if least >= 0 else (upper, lower)
                    self._narrow(order, (_jet(op, first)[order][0], _jet(op, last)[order][1]))

    def _expand(self, op: Op, x: arb, degree: int) -> None:
        over = Taylor(x).coefficients(op, degree + 1)
        polynomial = arb_poly([*_about(self.centre).coefficients(op, degree), over[-1]])
        self.polynomial, step = polynomial, x - self.centre
        for order in range(ORDERS):
            self._narrow(order, bracket(over[order] * math.factorial(order)))
            self._narrow(order, bracket(polynomial(step)))
            polynomial = polynomial.derivative()

    def _narrow(self, order: int, bounds: Stretch) -> None:
        lower, upper = self.ranges[order]
        self.ranges[order] = max(lower, bounds[0]), min(upper, bounds[1])


def image(op: Op, x: Interval) -> Interval:
    """The range of a function on each of an array of intervals."""
    pairs = zip(x.lower.ravel().tolist(), x.upper.ravel().tolist())
    ends = np.array([_image(op, *pair) for pair in pairs]).reshape(*x.shape, 2)
    return Interval(ends[..., 0].copy(), ends[..., 1].copy())


@functools.lru_cache(maxsize=4096)
def _image(op: Op, lower: float, upper: float) -> Stretch:
    function = op.record
    least, most = _range(function, lower, upper)
    if 0 < upper - lower < 4 and least < most and not any(function.signs(lower, upper)[0]):
        rise = float(function.at(arb(upper)) - function.at(arb(lower)))
        if not most - least <= 4 * abs(rise):  # a ball alone may be far too wide
            return Expansion(op, lower, upper).ranges[0]
    return least, most


def _range(function: Function, lower: float, upper: float) -> Stretch:
    ends = function.between(arb(lower), arb(upper))
    return NOWHERE if ends is None else (bracket(ends[0])[0], bracket(ends[1])[1])


@functools.lru_cache(maxsize=4096)
def _about(x: float) -> Taylor:
    """The centre of one interval is an end of its halves. `precision` keeps threads apart."""
    return Taylor(arb(x))


def _jet(op: Op, x: float) -> list[Stretch]:
    """The value and two derivatives at a point; the whole line where it is not smooth."""
    value, slope, half = _about(x).coefficients(op, 3)
    return [bracket(value), bracket(slope), bracket(2 * half)]


class Taylor:
    """Taylor coefficients about any point of one ball. Those that are not known are NaN."""

    def __init__(self, x: arb) -> None:
        self._x = x
        self._known: dict[Op, list[arb]] = {}

    def coefficients(self, op: Op, count: int) -> list[arb]:
        if op not in self._known:
            self._known[op] = [self._value(op.record)]
        value = self._known[op][0]
        if len(self._known[op]) < count and value.is_finite():
            quick = op.record.series
            series = quick(arb_series([self._x, 1], prec=count)) if quick else None
            series = self.integrated(op, value, count) if series is None else series
            self._known[op] = [value, *(series[k] for k in range(1, min(series.prec, count)))]
        return (self._known[op] + [arb.nan()] * count)[:count]

    def integrated(self, op: Op, value: arb, count: int) -> arb_series:
        """By Picard's iteration on y' = derivative(x, y), which gains an order with each pass."""
        nodes, uses_value = op.derivative, _uses_value(op)
        series = [arb_series([self._x, 1], prec=count - 1), arb_series([value], prec=1)]
        for turn in range(count - 1 if uses_value[-1] else 1):
            for k in range(2, len(nodes)):
                if uses_value[k] or not turn:
                    series[k : k + 1] = [self._apply(nodes[k], series, count - 1)]
            series[1] = series[-1].integral() + value
        return series[1]

    def _value(self, function: Function) -> arb:
        x, (least, most) = self._x, function.domain
        smooth = x > least and x < most and all(x != kink for kink in function.kinks)
        bits = BITS - 32 if x.is_exact() else 48
        ends = function.between(x.lower(), x.upper(), bits) if smooth else None
        if ends is None or not (ends[0].is_finite() and ends[1].is_finite()):
            return arb.nan()
        return ends[0].union(ends[1])

    def _apply(self, node: Node, series: list[arb_series], terms: int) -> arb_series:
        if not node.operands:
            constant = arb.pi() if node.op == Op.PI else _ball(node.constant)
            return arb_series([constant], prec=terms)
        if node.op == Op.LINEAR:
            start = arb_series([_ball(node.constant)], prec=terms)
            return sum((series[k] * _ball(c) for k, c in node.terms), start)
        x, y = series[node.first], series[node.second]
        match node.op:
            case Op.MUL:
                return x * y
            case Op.DIV:
                return x * _inverse(y)
            case Op.POWI:
                base = x if node.constant > 0 else _inverse(x)
                return base ** abs(int(node.constant))
            case Op.POWR | Op.POWER:
                return (x.log() * (y if node.op == Op.POWER else _ball(node.constant))).exp()
        if node.op in _SERIES:
            return getattr(x, _SERIES[node.op])()
        if node.first == 0:
            return arb_series(self.coefficients(node.op, x.prec), prec=x.prec)
        step, total = arb_series([0, *x.coeffs()[1:]], prec=x.prec), arb_series([], prec=x.prec)
        for coefficient in reversed(Taylor(x[0]).coefficients(node.op, x.prec)):
            total = total * step + coefficient
        return total


@functools.cache
def _uses_value(op: Op) -> list[bool]:
    """Which nodes of a function's derivative depend on its value."""
    uses = [False, True]
    for node in op.derivative[2:]:
        uses.append(any(uses[k] for k in node.operands))
    return uses


def _ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _inverse(x: arb_series) -> arb_series:
    return x.inv() if x[0] != 0 else arb_series([arb.nan()] * x.prec, prec=x.prec)
