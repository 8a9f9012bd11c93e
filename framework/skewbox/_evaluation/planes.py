"""Planes around a nonlinear node: `weights @ (node, first, second)` lies in a range.

Floating point only proposes the weights. Each range is an interval enclosure of that very sum over
the points of the operands' ranges where the node is defined, so any weights are sound.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.calculus import first_derivative, first_partials, second_derivative
from skewbox._evaluation.doubles import (
    NONNEGATIVE,
    WHOLE,
    add,
    div,
    is_bounded,
    is_empty,
    mul,
    or_whole,
    square,
    sub,
    where,
)
from skewbox._evaluation.operations import Images
from skewbox._evaluation.regularity import domain, has_pole
from skewbox._evaluation.schedule import Group
from skewbox._numerics.interval import Floats, Interval
from skewbox._problem.tape import Op

STEEPEST = 1e150  # a steeper slope is not proposed


@dataclass(frozen=True, eq=False)
class Plane:
    """The sum of the three weighted values lies in `range`. The fields broadcast."""

    node: Floats | float
    first: Floats | float
    second: Floats | float
    range: Interval


def relaxation(
    image: Images, group: Group, x: Interval, y: Interval, value: Interval, anchor: Floats
) -> list[Plane]:
    """At most five planes that together hold each node of a group closely."""
    match group.op:
        case Op.MUL:
            return [Plane(1.0, -b, -a, rest) for a, b, rest in _mccormick(x, y)]
        case Op.DIV:  # x = value * y
            return [Plane(-b, 1.0, -a, rest) for a, b, rest in _mccormick(value, y)]
        case Op.MIN | Op.MAX:
            side = NONNEGATIVE if group.op == Op.MAX else -NONNEGATIVE
            across = _across_kink(group.op, x, y)
            return [Plane(1.0, -1.0, 0.0, side), Plane(1.0, 0.0, -1.0, side), across]
        case Op.SAME:
            return [Plane(1.0, -1.0, 0.0, Interval(0.0)), Plane(1.0, 0.0, -1.0, Interval(0.0))]
        case Op.POWER:
            return [_mean_value(image, x, y)]
    curve = _Curve(image, group, x)
    return [curve.secant(), *curve.tangents(anchor)]


def approximation(image: Images, group: Group, x: Interval, y: Interval, value: Interval) -> Plane:
    """The one plane, with weight 1 on the node, that stands for it in affine arithmetic."""
    match group.op:
        case Op.MUL:
            a, b = _middle(x), _middle(y)
            return Plane(1.0, -b, -a, _product_rest(x, y, a, b))
        case Op.DIV:
            # With x = value * y, value - s x - t y = (value - c)(1 - s y) + c - (c s + t) y.
            c, s = _middle(value), _usable(1 / _middle(y))
            t = _usable(-c * s)
            rest = add(mul(sub(value, c), sub(1.0, mul(s, y))), sub(c, mul(add(mul(c, s), t), y)))
            return Plane(1.0, -s, -t, rest)
        case Op.MIN | Op.MAX:
            return _across_kink(group.op, x, y)
        case Op.SAME:
            return Plane(1.0, -1.0, 0.0, Interval(0.0))
        case Op.POWER:
            return _mean_value(image, x, y)
    return _Curve(image, group, x).secant()


def _usable(slope: Floats) -> Floats:
    return np.where(abs(slope) < STEEPEST, slope, 0.0)


def _middle(x: Interval) -> Floats:
    """The midpoint, or the point nearest to zero where `x` is unbounded."""
    return np.where(is_bounded(x), x.midpoint, np.clip(0.0, x.lower, x.upper))


def _product_rest(x: Interval, y: Interval, a: Floats, b: Floats) -> Interval:
    """x y - b x - a y = (x - a)(y - b) - a b."""
    return sub(mul(sub(x, a), sub(y, b)), mul(a, b))


def _mccormick(x: Interval, y: Interval) -> list[tuple[Floats, Floats, Interval]]:
    """The four corners, and the rest of the product beside the tangent plane at each."""
    a = np.array([x.lower, x.lower, x.upper, x.upper])
    b = np.array([y.lower, y.upper, y.lower, y.upper])
    finite = (abs(a) < STEEPEST) & (abs(b) < STEEPEST)
    a, b = _usable(a), _usable(b)
    rest = where(finite, _product_rest(x, y, a, b), WHOLE)
    return [(a[i], b[i], rest[i]) for i in range(4)]


def _across_kink(op: Op, x: Interval, y: Interval) -> Plane:
    """With d = x - y, min(x, y) - s x - (1 - s) y = min((1 - s) d, -s d) for s in [0, 1]."""
    gap = sub(x, y) if op == Op.MIN else sub(y, x)
    below, above = np.maximum(-gap.lower, 0.0), np.maximum(gap.upper, 0.0)
    share = np.nan_to_num(1 / (1 + above / below), nan=0.5)
    share = (share + 1.0) - 1.0  # so that 1 - share is exact
    rest = doubles.minimum(mul(1 - share, gap), mul(-share, gap)) & -NONNEGATIVE
    return Plane(1.0, -share, share - 1, rest if op == Op.MIN else -rest)


def _mean_value(image: Images, x: Interval, y: Interval) -> Plane:
    """The mean-value form of x^y about the middle, where x > 0."""
    smooth = x.lower > 0
    x = where(smooth, x, 1.0)
    a, b = _middle(x), _middle(y)
    by_x, by_y = first_partials(image, Op.POWER, x, y, image(Op.POWER, x, y))
    s, t = _usable(by_x.midpoint), _usable(by_y.midpoint)
    at_middle = sub(image(Op.POWER, Interval(a), Interval(b)), add(mul(s, a), mul(t, b)))
    change = add(mul(sub(by_x, s), sub(x, a)), mul(sub(by_y, t), sub(y, b)))
    return Plane(1.0, -s, -t, where(smooth, add(at_middle, change), WHOLE))


class _Curve:
    """A function of one operand, on the part of the operand's range that is in its domain."""

    def __init__(self, image: Images, group: Group, x: Interval) -> None:
        self._image, self._op, self._exponent = image, group.op, group.exponent
        x = x & domain(group.op)
        self._x = x = where(is_empty(x), 1.0, x)  # defined nowhere, so any plane will do
        self._value = value = or_whole(image(group.op, x, exponent=group.exponent))
        self._curvature = second_derivative(image, group.op, group.exponent, x, value)
        self._unbroken = ~has_pole(group.op, group.exponent, x, value)
        self._middle = _middle(x)
        self._ends = np.array([x.lower, x.upper])
        self._ends = np.where(np.isfinite(self._ends), self._ends, self._middle)

    def secant(self) -> Plane:
        """The chord's slope; the range reaches from the chord to the far side of the curve.

        A function departs from its chord by `-f'' (x - a)(b - x) / 2`, with `f''` taken somewhere
        between the ends, and that product is at most a quarter of the squared width.
        """
        x, at_ends = self._x, self._at(self._ends)
        slope = _usable((at_ends[1].midpoint - at_ends[0].midpoint) / x.width)
        slope = np.where(is_bounded(x) & is_bounded(self._value) & self._unbroken, slope, 0.0)
        chord = doubles.hull(sub(at_ends, mul(slope, self._ends)), axis=0)
        bow = mul(Interval(0.0, 0.125), square(sub(self._ends[1], self._ends[0])))
        rest = sub(chord, mul(self._curvature, bow))
        rest = where(is_bounded(x) & self._unbroken, rest, WHOLE)
        point = self._middle
        if self._op == Op.ABS:
            point = np.clip(0.0, x.lower, x.upper)
            rest = rest & where(abs(slope) <= 1, NONNEGATIVE, WHOLE)
        return Plane(1.0, -slope, 0.0, rest & self._rest(slope, point, *self._jet(point)))

    def tangents(self, anchor: Floats) -> list[Plane]:
        """At both ends, in the middle and nearest to the anchor."""
        x = self._x
        nearest = np.where(np.isfinite(anchor), np.clip(anchor, x.lower, x.upper), self._middle)
        points = np.array([*self._ends, self._middle, nearest])
        value, derivative = self._jet(points)
        vertical = ~(derivative.magnitude < STEEPEST)
        if vertical.any():  # the edge of the domain: step inside
            inside = np.where(points < x.upper, 1.0, -1.0) * np.minimum(x.width, 64.0) / 64
            points = np.where(vertical, np.clip(points + inside, x.lower, x.upper), points)
            value, derivative = self._jet(points)
        # Towards an infinite end, the slope must err to the side that keeps the rest bounded.
        convex = self._curvature.lower >= 0
        slope = np.where(np.isinf(x.upper) == convex, derivative.lower, derivative.upper)
        slope = _usable(np.where(is_bounded(x), derivative.midpoint, slope))
        rest = self._rest(slope, points, value, derivative)
        rest = where(
            np.array([True, True, True, False])[:, None, None] | np.isfinite(anchor), rest, WHOLE
        )
        return [Plane(1.0, -slope[i], 0.0, rest[i]) for i in range(4)]

    def _at(self, points: Floats) -> Interval:
        """The values at points; at an end where there is none, an enclosure of the limit."""
        span = Interval(points)
        if self._op == Op.XLOGX:  # which has a finite limit at 0
            span = Interval(points, np.maximum(points, doubles.SMALLEST))
        return or_whole(self._image(self._op, span, exponent=self._exponent))

    def _jet(self, points: Floats) -> tuple[Interval, Interval]:
        """The values and derivatives at points; the whole line for one that does not exist."""
        value = or_whole(self._image(self._op, Interval(points), exponent=self._exponent))
        slope = first_derivative(self._image, self._op, self._exponent, Interval(points), value)
        return value, slope

    def _rest(
        self, slope: Floats, point: Floats, value: Interval, derivative: Interval
    ) -> Interval:
        """The range of `f(x) - slope * x`, by Taylor's formula about a point.

        With u = x - point that is a constant plus `d u + c u^2 / 2`, which for c > 0 is at least
        `-d^2 / 2c` however large u is, and likewise for c < 0.
        """
        step, tilt, curvature = sub(self._x, point), sub(derivative, slope), self._curvature
        change = add(mul(tilt, step), mul(mul(0.5, curvature), square(step)))
        vertex = div(mul(-0.5, square(tilt)), curvature)
        change = change & Interval(
            np.where(curvature.lower > 0, vertex.lower, -np.inf),
            np.where(curvature.upper < 0, vertex.upper, np.inf),
        )
        taylor = where(self._unbroken, add(sub(value, mul(slope, point)), change), WHOLE)
        return taylor & sub(self._value, mul(slope, self._x))
