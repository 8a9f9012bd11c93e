"""The inverse trigonometric functions, and the preimages of the periodic ones."""

from __future__ import annotations

from skewbox.plugin import Op
from skewbox_backends.native.basic import Pair, add, hull, intersect, scale
from skewbox_backends.native.functions.accuracy import nearest_integer, signed
from skewbox_backends.native.functions.trigonometric import HALF_PI, PI_DOWN, PI_UP, REDUCIBLE
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin, horner, select, sqrt
from skewbox_backends.native.rounding import INF

ARC_ERROR = 10.0

_ATAN_SERIES = tuple((-1) ** (j + 1) / (2 * j + 3) for j in range(21))
_EIGHTH_TURN = 0.4142  # about tan(pi / 8)


@inline
def is_arc(op: int) -> bool:
    return (op == Op.ASIN) | (op == Op.ACOS) | (op == Op.ATAN)


@inline
def _angle_near(p: float, q: float) -> float:
    """atan(p / q) within 7u, for p, q >= 0.

    It is 0, pi/4 or pi/2, plus atan t with |t| < 0.4143, and t has at most 3u. The series stops
    at t^43, leaving 0.01u; its terms after t have 5u and are under 0.06 of the sum, and its last
    step adds u. These 4.4u pass on, since |atan t| is at most 1.001 of the result. The offset has
    0.36u and is at most 2.001 of the result, and adding it costs u.
    """
    if p <= _EIGHTH_TURN * q:
        offset, t = 0.0, p / q
    elif q <= _EIGHTH_TURN * p:
        offset, t = HALF_PI, -q / p
    else:
        offset, t = 0.5 * HALF_PI, (p - q) / (p + q)
    z = t * t
    return offset + fma(t * z, horner(z, _ATAN_SERIES), t)


@shared("UniTuple(f8, 2)(i8, f8)")
def _arc_at(op: int, x: float) -> Pair:
    """asin, acos or atan of a point in its domain.

    Each is an angle within 10u: the roots put at most 3u into p / q, and atan has condition at
    most 1. acos x is twice the angle of sqrt((1 - x) / (1 + x)).
    """
    p, q, sign, factor = abs(x), 1.0, x, 1.0
    if op == Op.ASIN:
        q = sqrt((1.0 - x) * (1.0 + x))
    elif op == Op.ACOS:
        p, q, sign, factor = sqrt(1.0 - x), sqrt(1.0 + x), 1.0 - x, 2.0
    lo, hi = signed(sign, factor * _angle_near(p, q), ARC_ERROR)
    return fmax(lo, -0.5 * PI_UP), fmin(hi, 0.5 * PI_UP * factor)


@shared("UniTuple(f8, 2)(i8, f8, f8)")
def arc(op: int, xl: float, xh: float) -> Pair:
    """asin, acos or atan."""
    if op != Op.ATAN:
        xl, xh = fmax(xl, -1.0), fmin(xh, 1.0)
        if xl > xh:
            return INF, -INF
    lo, hi = _arc_at(op, select(op == Op.ACOS, xh, xl))
    if xh != xl:
        hi = _arc_at(op, select(op == Op.ACOS, xl, xh))[1]
    return lo, hi


@shared("f8(f8, f8, f8, f8, f8)")
def _first_copy(al: float, ah: float, offset: float, period: float, x: float) -> float:
    """A lower bound on the points >= x of the copies A + (offset + n * period) pi, n an integer.

    The search starts at a copy whose upper end is within 0.51 of a period from x, so that all
    earlier copies end below x, and passes a copy only when that is proved of it too.
    """
    if abs(x) > REDUCIBLE:
        return x
    turns = offset + period * nearest_integer(x - ah - offset * PI_DOWN, 1.0 / (period * PI_DOWN))
    while True:
        lo, hi = al, ah
        if turns != 0.0:
            shift_lo, shift_hi = scale(turns, PI_DOWN, PI_UP)
            lo, hi = add(al, ah, shift_lo, shift_hi)
        if hi >= x:
            return fmax(lo, x)
        turns += period


@inline
def _copies(al: float, ah: float, offset: float, period: float, xl: float, xh: float) -> Pair:
    """The hull of the points of X in those copies; the upper end is found in the mirror."""
    lo = _first_copy(al, ah, offset, period, xl)
    return intersect(lo, -_first_copy(-ah, -al, -offset, period, -xh), xl, xh)


@inline
def periodic_reverse(op: int, yl: float, yh: float, xl: float, xh: float) -> Pair:
    """The hull of the x in X whose sine, cosine or tangent is in Y."""
    if op == Op.TAN:
        al, ah = arc(Op.ATAN, yl, yh)
        return _copies(al, ah, 0.0, 1.0, xl, xh)
    if (yl <= -1.0) & (yh >= 1.0):
        return xl, xh
    al, ah = arc(Op.ASIN if op == Op.SIN else Op.ACOS, yl, yh)
    if al > ah:
        return INF, -INF
    # Beside each solution a, the sine has pi - a and the cosine has -a.
    lo, hi = _copies(al, ah, 0.0, 2.0, xl, xh)
    mirror_lo, mirror_hi = _copies(-ah, -al, select(op == Op.SIN, 1.0, 0.0), 2.0, xl, xh)
    return hull(lo, hi, mirror_lo, mirror_hi)
