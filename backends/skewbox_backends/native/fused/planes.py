"""Planes around one nonlinear node. Slopes are mere floats; each plane's range is proved.

A plane is a row `(weight of the node, of first, of second, lower, upper)`.
"""

from __future__ import annotations

import math

from numba import float64, int64

from skewbox.plugin import PLANES, Op, Regularity
from skewbox_backends.native.basic import Pair, add, intersect, mul, scale, sqr, sub
from skewbox_backends.native.fused.layout import (
    DIV,
    FIRST,
    IN1,
    IN2,
    MAX,
    MIN,
    MUL,
    OP,
    OUT2,
    OUT4,
    PAIR,
    PROGRAM,
    SAME,
    SECOND,
    Array,
    Program,
)
from skewbox_backends.native.fused.values import load, middle
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.operations import unary, unary_derivatives, unary_regularity
from skewbox_backends.native.primitives import fmax, fmin
from skewbox_backends.native.rounding import INF, add_up, mul_up

MIDDLE, LOW, HIGH, ANCHOR, SECANT = range(PLANES)
ABS, SMOOTH = int(Op.ABS), int(Regularity.SMOOTH)
FLOATS = (float64,) * 6


@shared(PAIR(float64, float64, float64, float64, float64))
def less_multiple(lo: float, hi: float, slope: float, xl: float, xh: float) -> Pair:
    """[lo, hi] - slope * X."""
    tl, th = scale(slope, xl, xh)
    return sub(lo, hi, tl, th)


@shared(PAIR(*FLOATS))
def product_residual(xl: float, xh: float, yl: float, yh: float, x0: float, y0: float) -> Pair:
    """The range of x y - y0 x - x0 y, which is (x - x0)(y - y0) - x0 y0."""
    al, ah = sub(xl, xh, x0, x0)
    bl, bh = sub(yl, yh, y0, y0)
    lo, hi = mul(al, ah, bl, bh)
    return less_multiple(lo, hi, x0, y0, y0)


@shared((OUT2, int64, float64, float64, float64, float64, float64))
def _set(planes: Array, row: int, w: float, x: float, y: float, lo: float, hi: float) -> None:
    if abs(w) + abs(x) + abs(y) < INF and lo <= hi:
        plane = planes[row]
        plane[0], plane[1], plane[2], plane[3], plane[4] = w, x, y, lo, hi


@inline
def _tangent(
    op: int, pl: float, ph: float, xl: float, xh: float, t: float, bend: Pair
) -> tuple[float, float, float, float, float]:
    """A slope s near f'(t), the range of f(x) - s x by Taylor's theorem about t, and f(t)."""
    fl, fh = unary(op, pl, ph, t, t)
    if fl > fh:
        return INF, -INF, INF, fl, fh
    dl, dh, _, _ = unary_derivatives(op, pl, ph, t, t, fl, fh)
    slope = 0.5 * dl + 0.5 * dh
    if op == ABS:  # at the kink, any subgradient will do
        slope = dl = dh = math.copysign(1.0, t) if t != 0.0 else 0.0
    if not abs(slope) < INF or dl > dh:
        return INF, -INF, INF, fl, fh
    lo, hi = less_multiple(fl, fh, slope, t, t)
    sl, sh = sub(xl, xh, t, t)
    dl, dh = sub(dl, dh, slope, slope)
    dl, dh = mul(dl, dh, sl, sh)
    lo, hi = add(lo, hi, dl, dh)
    _, reach = sqr(sl, sh)
    dl, dh = mul(fmin(bend[0], 0.0), fmax(bend[1], 0.0), 0.0, mul_up(0.5, reach))
    lo, hi = add(lo, hi, dl, dh)
    return slope, lo, hi, fl, fh


@inline
def _unary_planes(
    op: int, pl: float, ph: float, xl: float, xh: float, anchor: float, planes: Array
) -> None:
    wl, wh = unary(op, pl, ph, xl, xh)
    if wl > wh or not xl < xh:
        return
    _, _, cl, ch = unary_derivatives(op, pl, ph, xl, xh, wl, wh)
    curved = cl >= 0.0 or ch <= 0.0  # convex or concave on its domain, which has no pole inside
    if not curved and unary_regularity(op, pl, ph, xl, xh) < SMOOTH:
        return
    al, ah, bl, bh = INF, -INF, INF, -INF
    for row in range(SECANT):
        t = middle(xl, xh) if row == MIDDLE else xl if row == LOW else xh if row == HIGH else anchor
        if not (abs(t) < INF and (row != ANCHOR or xl < t < xh)):
            continue
        slope, lo, hi, fl, fh = _tangent(op, pl, ph, xl, xh, t, (cl, ch))
        if row == LOW:
            al, ah = fl, fh
        elif row == HIGH:
            bl, bh = fl, fh
        if slope == INF and row in (LOW, HIGH):  # no tangent at the edge of the domain
            t += 0.02 * (middle(xl, xh) - t)
            slope, lo, hi, fl, fh = _tangent(op, pl, ph, xl, xh, t, (cl, ch))
        _set(planes, row, 1.0, -slope, 0.0, lo, hi)
    slope = (0.5 * (bl + bh) - 0.5 * (al + ah)) / (xh - xl)
    if al <= ah and bl <= bh and abs(slope) < INF:
        # A function leaves its chord by at most its curvature times width^2 / 8.
        al, ah = less_multiple(al, ah, slope, xl, xl)
        bl, bh = less_multiple(bl, bh, slope, xh, xh)
        width = add_up(xh, -xl)
        dl, dh = mul(fmin(cl, 0.0), fmax(ch, 0.0), 0.0, mul_up(mul_up(width, width), 0.125))
        lo, hi = sub(fmin(al, bl), fmax(ah, bh), dl, dh)
        # A tangent plane, tilted to this slope, bounds the other side.
        for row in range(SECANT):
            if planes[row, 0] != 0.0:
                tl, th = add(slope, slope, planes[row, 1], planes[row, 1])
                tl, th = mul(tl, th, xl, xh)
                tl, th = sub(planes[row, 3], planes[row, 4], tl, th)
                lo, hi = (lo, hi) if curved and row != MIDDLE else intersect(lo, hi, tl, th)
        _set(planes, SECANT, 1.0, -slope, 0.0, lo, hi)


@inline
def _extremum_planes(sign: float, x: Array, y: Array, planes: Array) -> None:
    """max(x, y) = y + max(d, 0) with d = x - y lies between its operands and a chord in d."""
    dl, dh = sub(x[0], x[1], y[0], y[1])
    dl, dh = (dl, dh) if sign > 0.0 else (-dh, -dl)
    _set(planes, LOW, sign, -sign, 0.0, 0.0, INF)
    _set(planes, HIGH, sign, 0.0, -sign, 0.0, INF)
    share = 1.0 if dl >= 0.0 else 0.0 if dh <= 0.0 else dh / (dh - dl)
    if 0.0 <= share <= 1.0:
        share = (share + 1.0) - 1.0  # so that 1 - share is exact
        top = fmax(mul_up(-share, dl), mul_up(1.0 - share, dh))
        _set(planes, SECANT, sign, -sign * share, -sign * (1.0 - share), 0.0, fmax(top, 0.0))


@shared((PROGRAM, OUT2, int64, float64, OUT2))
def node_planes(program: Program, value: Array, k: int, anchor: float, planes: Array) -> None:
    """Fill `planes` for node k; `anchor` is a value of its operand that deserves a tangent."""
    code, constant, _, _ = program
    op, x = code[k, OP], value[code[k, FIRST]]
    for row in range(PLANES):
        _set(planes, row, 0.0, 0.0, 0.0, -INF, INF)
    if code[k, SECOND] < 0:
        _unary_planes(op, constant[k, 0], constant[k, 1], x[0], x[1], anchor, planes)
        return
    y = value[code[k, SECOND]]
    if op in (MUL, DIV):
        a = x if op == MUL else value[k]  # a quotient w = x / y is the product x = w y
        for corner in range(4):
            a0, y0 = a[corner >> 1], y[corner & 1]
            if abs(a0) + abs(y0) < INF:
                lo, hi = product_residual(a[0], a[1], y[0], y[1], a0, y0)
                lo, hi = (lo, INF) if corner in (0, 3) else (-INF, hi)
                if op == MUL:
                    _set(planes, corner, 1.0, -y0, -a0, lo, hi)
                else:
                    _set(planes, corner, -y0, 1.0, -a0, lo, hi)
    elif op in (MIN, MAX):
        _extremum_planes(1.0 if op == MAX else -1.0, x, y, planes)
    elif op == SAME:
        _set(planes, LOW, 1.0, -1.0, 0.0, 0.0, 0.0)
        _set(planes, HIGH, 1.0, 0.0, -1.0, 0.0, 0.0)


@kernel((PROGRAM, IN2, IN2, IN1, OUT4, OUT2))
def relax(
    program: Program, lower: Array, upper: Array, anchor: Array, out: Array, value: Array
) -> None:
    code, _, _, _ = program
    for box in range(len(lower)):
        filled = load(lower, upper, box, value)
        place = 0
        for k in range(len(code)):
            if code[k, FIRST] >= 0:
                if filled:
                    node_planes(program, value, k, anchor[code[k, FIRST]], out[box, place])
                for row in range(0 if filled else PLANES):
                    _set(out[box, place], row, 0.0, 0.0, 0.0, -INF, INF)
                place += 1
