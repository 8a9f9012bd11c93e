"""The functions of one argument. Each is an entry of a table, from which all else follows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, nextafter

from flint import acb, arb, fmpq

from skewbox_check import intervals as iv
from skewbox_check.intervals import NEGATIVE, POSITIVE, WHOLE, Interval
from skewbox_check.operations import Box, Operation

Breaks = Callable[[Interval], Sequence[Interval] | None]
MOST_BREAKS = 12
FAR = 1e3


@dataclass(eq=False)
class Function(Operation):
    """Between two breaks, it must be smooth, monotone, and convex or concave.

    Its three formulas are evaluated in Arb, and must not be finite on a ball that holds a point
    where they are undefined. At a kink, `slope` holds the slopes of both sides.
    """

    name: str
    value: Callable[[arb], arb]
    slope: Callable[[arb], arb]
    bend: Callable[[arb], arb]  # has the sign of the second derivative
    breaks: Breaks = lambda x: ()  # enclosures, in order, of those in x; None if they are many
    values: Callable[[Interval], Interval] = lambda x: WHOLE  # a crude image, if Arb has none
    domain: Interval = WHOLE
    holes: tuple[float, ...] = ()  # doubles in `domain` at which it is undefined
    inverse: Callable[[], Function] | None = None  # with a parity: of the part where x >= 0
    parity: int = 0  # f(-x) = parity * f(x)

    def pieces(self, x: Interval) -> Iterator[tuple[Interval, bool]]:
        """Parts that cover the domain within x, and whether each is free of breaks inside."""
        if (part := iv.meet(x, self.domain)) is None:
            return
        low, high = part
        if low == high:
            yield from [] if low in self.holes else [(part, False)]
        elif (breaks := self.breaks(part)) is None:
            yield part, False
        else:
            for first, last in breaks:
                if low < first < high:
                    yield (low, first), True
                    low = first
                if first <= low < min(last, high):
                    yield (low, min(last, high)), False
                    low = min(last, high)
            if low < high:
                yield (low, high), True

    def at(self, x: float) -> Interval:
        """The whole line, unless x is a point of the domain."""
        return iv.of_ball(self.value(arb(x))) if -inf < x < inf else WHOLE

    def image(self, box: Box) -> Interval | None:
        return iv.hull(self._image(*piece) for piece in self.pieces(box[0]))

    def _image(self, x: Interval, plain: bool) -> Interval:
        if not plain:
            return self._limited(iv.of_ball(self.value(iv.ball(x))), x)
        first, last = self.at(x[0]), self.at(x[1])
        if first == WHOLE or last == WHOLE:
            if (slope := self.slope(_inside(x))) > 0:
                return self._limited((first[0], last[1]), x)
            if slope < 0:
                return self._limited((last[0], first[1]), x)
        return self._limited((min(first[0], last[0]), max(first[1], last[1])), x)

    def _limited(self, image: Interval, x: Interval) -> Interval:
        return iv.meet(image, self.values(x)) or WHOLE

    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        if self.inverse is None:
            return [self.domain]
        inverse = self.inverse()
        if not self.parity:
            return [inverse.image([value])]
        right = _positive_image(inverse, value)
        left = right if self.parity > 0 else _positive_image(inverse, iv.negate(value))
        sides = (right, left and iv.negate(left))
        return [iv.hull(side and iv.meet(side, box[0]) for side in sides)]

    def least(self, sign: int, plane: Sequence[float], box: Box) -> float:
        bounds = [self._least(sign, plane[0], plane[1], *piece) for piece in self.pieces(box[0])]
        return min(bounds, default=-inf)

    def _least(self, sign: int, slope: float, point: float, x: Interval, plain: bool) -> float:
        """Of g = sign * (f - slope * x) on one piece."""

        def bound(values: Interval, where: Interval) -> float:
            line = iv.least_product((-sign * slope, -sign * slope), where)
            return iv.sum_down(values[0] if sign > 0 else -values[1], line)

        def rise(at: float) -> Interval:
            difference = iv.shift(iv.of_ball(self.slope(arb(at))), -slope)
            return difference if sign > 0 else iv.negate(difference)

        low, high = x
        bend = sign * self.bend(_inside(x)) if plain else arb("nan")
        if bend < 0 and low > -inf and high < inf:  # a concave g is least at an end
            values = [self.at(end) for end in x]
            values = [self._image(x, plain) if each == WHOLE else each for each in values]
            return min(bound(each, (end, end)) for each, end in zip(values, x))
        if bend >= 0:  # a convex g is above its tangent, and goes on rising once it has begun
            point = min(max(point, low), high)
            step = 1e-6 * abs(point) or 1e-9
            if high - low > FAR * abs(point):  # or the rounding of the slope would count
                if low < point - step and rise(point - step)[1] <= 0:
                    low = point - step
                if point + step < high and rise(point + step)[0] >= 0:
                    high = point + step
            change = iv.least_product(rise(point), iv.shift((low, high), -point))
            if (tangent := iv.sum_down(bound(self.at(point), (point, point)), change)) > -inf:
                return tangent
        return bound(self._image(x, plain), x)

    def defined(self, box: Box) -> bool:
        low, high = box[0]
        if low < self.domain[0] or high > self.domain[1]:
            return False
        if any(low <= hole <= high for hole in self.holes):
            return False
        return all(plain or self.value(iv.ball(x)).is_finite() for x, plain in self.pieces(box[0]))

    def gradient(self, box: Box) -> Box:
        kinked = self.name == "abs" and box[0][0] <= 0 <= box[0][1]
        return [WHOLE if kinked else iv.of_ball(self.slope(iv.ball(box[0])))]


def _inside(x: Interval) -> arb:
    """Holds a point strictly inside an interval that is more than a point."""
    low, high = x
    if low > -inf and high < inf:
        return (arb(low) + arb(high)) / 2
    return arb(low) + 1 if low > -inf else arb(high) - 1 if high < inf else arb(0)


def _positive_image(function: Function, x: Interval) -> Interval | None:
    part = iv.meet(x, POSITIVE)
    return part and function.image([part])


def _zero(x: Interval) -> Sequence[Interval]:
    return [(0.0, 0.0)]


def _quarter_turns(x: Interval) -> Sequence[Interval] | None:
    """The multiples of pi/2. Below 1e9, the quotients are wrong by far less than 1."""
    if not (x[0] > -1e9 and x[1] < 1e9 and x[1] - x[0] < MOST_BREAKS * math.pi / 2):
        return None
    first, last = (round(end / (math.pi / 2)) for end in x)
    return [iv.of_ball(arb.pi() * k / 2) for k in range(first, last + 1)]


def _fixed(low: float, high: float) -> Callable[[Interval], Interval]:
    return lambda x: (low, high)


def _convex(x: arb) -> arb:
    return arb(1)


def _concave(x: arb) -> arb:
    return arb(-1)


class Power(Function):
    """x^p, for a rational p other than 0 and 1. Unless p is whole, x >= 0; if p < 0, x is not 0."""

    def __init__(self, p: fmpq) -> None:
        whole = p.q == 1
        even = whole and p.p % 2 == 0
        self.exponent, self._root = p, None if p != -1 else self
        exponent, lowered = (int(p), int(p) - 1) if whole else (arb(p), arb(p - 1))
        factor, curvature = arb(p), arb(1 if p > 1 or p < 0 else -1)
        super().__init__(
            f"pow {p}",
            lambda x: x**exponent,
            lambda x: factor * x**lowered,
            lambda x: curvature if even else curvature * x,
            _zero,
            lambda x: POSITIVE if even or x[0] >= 0 else NEGATIVE if x[1] <= 0 else WHOLE,
            WHOLE if whole else POSITIVE,
            (0.0,) if p < 0 else (),
            self._inverse,
            1 if even else -1 if whole else 0,
        )

    def _inverse(self) -> Function:
        self._root = self._root or Power(1 / self.exponent)
        return self._root

    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        if self.parity:
            return super().preimage(value, box)
        return [_positive_image(self._inverse(), value)]


class Square(Power):
    """The commonest function, without Arb for speed."""

    def image(self, box: Box) -> Interval:
        return iv.square(box[0])

    def preimage(self, value: Interval, box: Box) -> Sequence[Interval | None]:
        if value[1] < 0:
            return [None]
        near = nextafter(math.sqrt(max(value[0], 0.0)), 0)
        far = value[1] and nextafter(math.sqrt(value[1]), inf)
        return [iv.hull((iv.meet((near, far), box[0]), iv.meet((-far, -near), box[0])))]

    def least(self, sign: int, plane: Sequence[float], box: Box) -> float:
        """x^2 - sx = (x - s/2)^2 - (s/2)^2."""
        half = iv.multiply((plane[0], plane[0]), (0.5, 0.5))
        total = iv.add(iv.square(iv.add(box[0], iv.negate(half))), iv.negate(iv.square(half)))
        return total[0] if sign > 0 else -total[1]

    def gradient(self, box: Box) -> Box:
        return [iv.add(box[0], box[0])]


def _bell(x: arb) -> arb:
    return 2 * (-x * x).exp() / arb.pi().sqrt()


def _ndtr(x: arb) -> arb:
    return (-x / arb(2).sqrt()).erfc() / 2


def _density(x: arb) -> arb:
    return (-x * x / 2).exp() / (2 * arb.pi()).sqrt()


def _erfcx(x: arb) -> arb:
    return (x * x).exp() * x.erfc()


def _lambertw(x: arb) -> arb:
    return arb(-1) if x == -1 else (x / arb.const_e()).lambertw()


def _right_of_poles(*breaks: Interval) -> Breaks:
    return lambda x: breaks if x[0] >= 0 else None


def _wave(name: str, derivative: Callable[[arb, int], arb]) -> Function:
    """Within [-1, 1], and free of breaks where Arb shows the signs of two derivatives."""

    def breaks(x: Interval) -> Sequence[Interval] | None:
        return () if all(derivative(iv.ball(x), n) != 0 for n in (1, 2)) else None

    value, slope, bend = (partial(derivative, n=n) for n in range(3))  # type: ignore[call-arg]
    return Function(name, value, slope, bend, breaks, _fixed(*UNIT))


def _bessel(order: int, x: arb, n: int) -> arb:
    """The n-th derivative of Bessel's J of an order (DLMF 10.6.7)."""
    terms = (x.bessel_j(order - n + 2 * k) * ((-1) ** k * math.comb(n, k)) for k in range(n + 1))
    return sum(terms, arb(0)) / 2**n


def _sinc(x: arb, n: int) -> arb:
    """The n-th derivative of the integral of cos(pi x t) over t from 0 to 1."""
    turn = acb(0, arb.pi())
    return (turn**n * (turn * x).hypgeom_1f1(n + 1, n + 2)).real / (n + 1)


LEAST_GAMMA = (1.461632144968362, 1.461632144968363)
SQUARE = Square(fmpq(2))
UNIT = (-1.0, 1.0)

# fmt: off
TABLE: dict[str, Function] = {function.name: function for function in (
    Function("exp", arb.exp, arb.exp, _convex, values=_fixed(0.0, inf),
             inverse=lambda: TABLE["log"]),
    Function("log", arb.log, lambda x: 1 / x, _concave, domain=POSITIVE, holes=(0.0,),
             inverse=lambda: TABLE["exp"]),
    Function("xlogx", lambda x: x * x.log(), lambda x: x.log() + 1, _convex,
             lambda x: [iv.of_ball(arb(-1).exp())], lambda x: (-0.368, 0.0 if x[1] <= 1 else inf),
             POSITIVE, (0.0,)),
    Function("abs", abs, lambda x: arb(0, 1) if x.contains(0) else x.sgn(), _convex, _zero,
             _fixed(0.0, inf), inverse=lambda: TABLE["abs"], parity=1),
    Function("sin", arb.sin, arb.cos, lambda x: -x.sin(), _quarter_turns, _fixed(*UNIT)),
    Function("cos", arb.cos, lambda x: -x.sin(), lambda x: -x.cos(), _quarter_turns, _fixed(*UNIT)),
    Function("tan", arb.tan, lambda x: 1 + x.tan() ** 2, arb.tan, _quarter_turns),
    Function("asin", arb.asin, lambda x: (1 - x * x).rsqrt(), lambda x: x, _zero, domain=UNIT),
    Function("acos", arb.acos, lambda x: -(1 - x * x).rsqrt(), lambda x: -x, _zero, domain=UNIT),
    Function("atan", arb.atan, lambda x: 1 / (1 + x * x), lambda x: -x, _zero,
             _fixed(-1.5707963267948968, 1.5707963267948968)),
    Function("sinh", arb.sinh, arb.cosh, lambda x: x, _zero, inverse=lambda: TABLE["asinh"]),
    Function("cosh", arb.cosh, arb.sinh, _convex, _zero, _fixed(1.0, inf),
             inverse=lambda: TABLE["acosh"], parity=1),
    Function("tanh", arb.tanh, lambda x: x.sech() ** 2, lambda x: -x, _zero, _fixed(*UNIT),
             inverse=lambda: TABLE["atanh"]),
    Function("asinh", arb.asinh, lambda x: (1 + x * x).rsqrt(), lambda x: -x, _zero,
             inverse=lambda: TABLE["sinh"]),
    Function("acosh", arb.acosh, lambda x: (x * x - 1).rsqrt(), _concave, values=_fixed(0.0, inf),
             domain=(1.0, inf)),
    Function("atanh", arb.atanh, lambda x: 1 / (1 - x * x), lambda x: x, _zero, domain=UNIT,
             holes=UNIT, inverse=lambda: TABLE["tanh"]),
    Function("erf", arb.erf, _bell, lambda x: -x, _zero, _fixed(*UNIT)),
    Function("erfc", arb.erfc, lambda x: -_bell(x), lambda x: x, _zero, _fixed(0.0, 2.0)),
    Function("erfcx", _erfcx, lambda x: 2 * x * _erfcx(x) - _bell(arb(0)), _convex,
             values=_fixed(0.0, inf)),
    Function("ndtr", _ndtr, _density, lambda x: -x, _zero, _fixed(0.0, 1.0)),
    Function("log_ndtr", lambda x: _ndtr(x).log(), lambda x: _density(x) / _ndtr(x), _concave,
             values=_fixed(-inf, 0.0)),
    Function("gamma", arb.gamma, lambda x: x.gamma() * x.digamma(), arb.gamma,
             _right_of_poles(LEAST_GAMMA), holes=(0.0,)),
    Function("gammaln", lambda x: abs(x.gamma()).log(), arb.digamma, _convex,
             _right_of_poles(LEAST_GAMMA), holes=(0.0,)),
    Function("entr", lambda x: x if x == 0 else -x * x.log(), lambda x: -1 - x.log(), _concave,
             lambda x: [iv.of_ball(arb(-1).exp())], _fixed(-inf, 0.368), POSITIVE),
    Function("softplus", lambda x: x.exp().log1p(), lambda x: 1 / (1 + (-x).exp()), _convex,
             values=_fixed(0.0, inf)),
    Function("exprel", lambda x: x.hypgeom_1f1(1, 2), lambda x: x.hypgeom_1f1(2, 3) / 2, _convex,
             values=_fixed(0.0, inf)),
    Function("lambertw_over_e", _lambertw, lambda x: (-1 - _lambertw(x)).exp() / (1 + _lambertw(x)),
             _concave, values=_fixed(-1.0, inf), domain=(-1.0, inf)),
    Function("i0", lambda x: x.bessel_i(0), lambda x: x.bessel_i(1), _convex, _zero,
             _fixed(1.0, inf)),
    _wave("j0", partial(_bessel, 0)), _wave("j1", partial(_bessel, 1)), _wave("sinc", _sinc),
)}
# fmt: on
