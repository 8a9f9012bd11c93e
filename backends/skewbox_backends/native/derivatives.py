"""The first and second derivative of each operation of one operand."""

from __future__ import annotations

from typing import TypeAlias

from skewbox.plugin import Op
from skewbox_backends.native.basic import Pair, add, div, hull, mul, sqr
from skewbox_backends.native.functions.accuracy import around, signed
from skewbox_backends.native.functions.arcs import is_arc
from skewbox_backends.native.functions.exponential import exp, log
from skewbox_backends.native.functions.hyperbolic import hyperbolic, hyperbolic_near, is_hyperbolic
from skewbox_backends.native.functions.powers import integer_power
from skewbox_backends.native.functions.tabulated import tabulated
from skewbox_backends.native.functions.trigonometric import sine
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin, select, sqrt
from skewbox_backends.native.rounding import HUGE, INF, TINY

Derivatives: TypeAlias = tuple[float, float, float, float]

_WHOLE_LINES = (-INF, INF, -INF, INF)
_FORMULA_ERROR = 32.0
# For x > 0, |f''| rises to one peak and falls again: bounds on where that is, and on its height.
_ATAN_PEAK = (0.577350269189, 0.577350269190, 0.649519052838330)  # at 1 / sqrt 3
_TANH_PEAK = (0.658478948462, 0.658478948463, 0.769800358919502)  # at atanh(1 / sqrt 3)
_ASINH_PEAK = (0.707106781186, 0.707106781187, 0.384900179459751)  # at 1 / sqrt 2


@shared("UniTuple(f8, 2)(f8, f8, f8, f8)")
def _product(al: float, ah: float, bl: float, bh: float) -> Pair:
    return mul(al, ah, bl, bh)


@inline
def _of_integer_power(n: float, xl: float, xh: float) -> Derivatives:
    if n == 2.0:
        return fmin(2.0 * xl, HUGE), fmax(2.0 * xh, -HUGE), 2.0, 2.0
    if (n < 0.0) & (((xl < 0.0) & (xh > 0.0)) | ((xl == 0.0) & (xh == 0.0))):
        return _WHOLE_LINES
    lo, hi = integer_power(xl, xh, int(n) - 1)
    d1l, d1h = _product(n, n, lo, hi)
    lo, hi = integer_power(xl, xh, int(n) - 2)
    lo, hi = _product(n, n, lo, hi)
    d2l, d2h = _product(n - 1.0, n - 1.0, lo, hi)
    return d1l, d1h, d2l, d2h


@inline
def _of_real_power(pl: float, ph: float, xl: float, xh: float) -> Derivatives:
    log_lo, log_hi = log(xl, xh)
    ql, qh = add(pl, ph, -1.0, -1.0)
    lo, hi = _product(ql, qh, log_lo, log_hi)
    lo, hi = exp(lo, hi)
    d1l, d1h = _product(pl, ph, lo, hi)
    lo, hi = add(pl, ph, -2.0, -2.0)
    lo, hi = _product(lo, hi, log_lo, log_hi)
    lo, hi = exp(lo, hi)
    lo, hi = _product(pl, ph, lo, hi)
    d2l, d2h = _product(ql, qh, lo, hi)
    return d1l, d1h, d2l, d2h


@inline
def _on_half_line(op: int, xl: float, xh: float) -> Derivatives:
    """Of ln x and x ln x, with xh > 0."""
    lo, hi = div(1.0, 1.0, fmax(xl, 0.0), xh)
    if op == Op.LOG:
        d2l, d2h = sqr(lo, hi)
        return lo, hi, -d2h, -d2l
    d1l, d1h = log(xl, xh)
    d1l, d1h = add(d1l, d1h, 1.0, 1.0)
    return d1l, d1h, lo, hi


@shared("UniTuple(f8, 4)(i8, f8)")
def _at_point(op: int, x: float) -> Derivatives:
    """Of an inverse function but acos, or of tanh; or of tan where its value is x.

    Nothing cancels, so errors add. The worst is tanh's: 9u from each of three factors, and three
    roundings. Beyond 2^30, the root of x^2 + 1 or of x^2 - 1 is x within 0.01u.
    """
    a = fmin(abs(x), HUGE)
    closed = (op == Op.ASIN) | (op == Op.ATANH)
    base = abs(1.0 - a) * (1.0 + a) if closed | (op == Op.ACOSH) else fma(a, a, 1.0)
    if op == Op.TAN:
        slope, bend = base, 2.0 * a * base
    elif op == Op.TANH:
        cosh = hyperbolic_near(Op.COSH, a)
        slope = 1.0 / cosh / cosh
        bend = 2.0 * hyperbolic_near(op, a) * slope
    elif (op == Op.ATAN) | (op == Op.ATANH):
        slope = 1.0 / base
        bend = 2.0 * (a * slope) * slope
    else:
        root = select(a > 2.0**30, a, sqrt(base))
        slope, bend = 1.0 / root, a / root / root / root
    d1l, d1h = around(slope, _FORMULA_ERROR)
    d2l, d2h = signed(select(closed | (op == Op.TAN), x, -x), bend, _FORMULA_ERROR)
    return d1l, d1h, d2l, d2h


@inline
def _from_ends(op: int, xl: float, xh: float) -> Derivatives:
    """f' is monotone on each side of 0, where it is 1; f'' is monotone but for the peaks."""
    d1l, d1h, d2l, d2h = _at_point(op, xl)
    if xh != xl:
        end = _at_point(op, xh)
        d1l, d1h = hull(d1l, d1h, end[0], end[1])
        d2l, d2h = hull(d2l, d2h, end[2], end[3])
    if (xl < 0.0) & (xh > 0.0):
        d1l, d1h = hull(d1l, d1h, 1.0, 1.0)
    if (op == Op.ATAN) | (op == Op.TANH) | (op == Op.ASINH):
        peak = _ATAN_PEAK if op == Op.ATAN else _TANH_PEAK if op == Op.TANH else _ASINH_PEAK
        d2l = select((xl <= peak[1]) & (xh >= peak[0]), -peak[2], d2l)
        d2h = select((-xh <= peak[1]) & (-xl >= peak[0]), peak[2], d2h)
    return d1l, d1h, d2l, d2h


@shared("UniTuple(f8, 4)(i8, f8, f8, f8, f8, f8, f8)")
def unary_derivatives(
    op: int, pl: float, ph: float, xl: float, xh: float, yl: float, yh: float
) -> Derivatives:
    """Bounds on f' and on f'' over the points of X inside the domain, given the range Y on X.

    Infinite bounds keep the right sign, so convexity can be read from them. At a kink, the first
    holds all subgradients. Across a pole, and where Y is empty, both are the whole line.
    """
    if yl > yh:
        return _WHOLE_LINES
    if op == Op.POWI:
        return _of_integer_power(pl, xl, xh)
    if op == Op.EXP:
        return yl, yh, yl, yh
    if (op == Op.LOG) | (op == Op.XLOGX):
        return _on_half_line(op, xl, fmax(xh, TINY))
    if op == Op.POWR:
        return _of_real_power(pl, ph, xl, fmax(xh, TINY))
    if op == Op.SQRT:
        d1l, d1h = div(0.5, 0.5, fmax(yl, 0.0), fmax(yh, TINY))
        lo, hi = integer_power(d1l, d1h, 3)
        return d1l, d1h, -2.0 * hi, fmax(-2.0 * lo, -HUGE)
    if op == Op.ABS:
        kink = select((xl <= 0.0) & (xh >= 0.0), INF, 0.0)
        return select(xl > 0.0, 1.0, -1.0), select(xh < 0.0, -1.0, 1.0), 0.0, kink
    if (op == Op.SIN) | (op == Op.COS):
        lo, hi = sine(xl, xh, op == Op.SIN)
        return (lo, hi, -yh, -yl) if op == Op.SIN else (-hi, -lo, -yh, -yl)
    if (op == Op.SINH) | (op == Op.COSH):
        lo, hi = hyperbolic(Op.COSH if op == Op.SINH else Op.SINH, xl, xh)
        return lo, hi, yl, yh
    if op == Op.TAN:
        if (yl == -INF) | (yh == INF):
            return _WHOLE_LINES
        xl, xh = yl, yh
    elif op == Op.ACOSH:
        xl = fmax(xl, 1.0)
    elif (op == Op.ASIN) | (op == Op.ACOS) | (op == Op.ATANH):
        xl, xh = fmax(xl, -1.0), fmin(xh, 1.0)
    elif not (is_arc(op) | is_hyperbolic(op)):
        first, second = tabulated(op, 1, xl, xh), tabulated(op, 2, xl, xh)
        return first[0], first[1], second[0], second[1]
    d1l, d1h, d2l, d2h = _from_ends(Op.ASIN.value if op == Op.ACOS else op, xl, xh)
    return (-d1h, -d1l, -d2h, -d2l) if op == Op.ACOS else (d1l, d1h, d2l, d2h)
