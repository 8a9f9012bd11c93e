"""The preimage of an interval under each operation of one operand."""

from __future__ import annotations

from skewbox.plugin import Op
from skewbox_backends.native.basic import Pair, div, hull, intersect, sqr
from skewbox_backends.native.functions.arcs import is_arc, periodic_reverse
from skewbox_backends.native.functions.entropy import xlogx_reverse
from skewbox_backends.native.functions.exponential import exp, log
from skewbox_backends.native.functions.hyperbolic import hyperbolic, inverse_of, is_hyperbolic
from skewbox_backends.native.functions.powers import power, square_root
from skewbox_backends.native.functions.tabulated import tabulated_reverse
from skewbox_backends.native.functions.trigonometric import HALF_PI, PI_DOWN, sine, tan
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin, select
from skewbox_backends.native.rounding import INF


@inline
def _root(pl: float, ph: float, yl: float, yh: float) -> Pair:
    lo, hi = div(1.0, 1.0, pl, ph)
    return power(yl, yh, lo, hi)


@inline
def _arc_preimage(op: int, yl: float, yh: float) -> Pair:
    """No double lies between `PI_DOWN` and pi, so an end past the one is past the other."""
    floor, ceiling = select(op == Op.ACOS, 0.0, -HALF_PI), select(op == Op.ACOS, PI_DOWN, HALF_PI)
    lo, hi = fmax(yl, floor), fmin(yh, ceiling)
    if lo > hi:
        return INF, -INF
    if op == Op.ATAN:
        lo, hi = tan(lo, hi)
        return select(yl < floor, -INF, lo), select(yh > ceiling, INF, hi)
    # The sliver that was cut off moves a sine by 1e-32, and the bound there is -1 or 1 already.
    return sine(lo, hi, op == Op.ACOS)


@inline
def _principal_preimage(op: int, pl: float, ph: float, yl: float, yh: float) -> Pair:
    """The preimage under a monotone operation, or under the branch x >= 0 of an even or odd one."""
    if (op == Op.POWI) & (pl == 2.0):
        return square_root(yl, yh)
    if (op == Op.POWI) | (op == Op.POWR):
        return _root(pl, ph, yl, yh)
    if op == Op.EXP:
        return log(yl, yh)
    if op == Op.LOG:
        return exp(yl, yh)
    if is_arc(op):
        return _arc_preimage(op, yl, yh)
    if (op == Op.SQRT) | (op == Op.ABS) | (op == Op.ACOSH):
        yl = fmax(yl, 0.0)
        if yl > yh:
            return INF, -INF
    if op == Op.SQRT:
        return sqr(yl, yh)
    if op == Op.ABS:
        return yl, yh
    return hyperbolic(inverse_of(op), yl, yh)


@shared("UniTuple(f8, 2)(i8, f8, f8, f8, f8, f8, f8)")
def unary_reverse(
    op: int, pl: float, ph: float, yl: float, yh: float, xl: float, xh: float
) -> Pair:
    """The hull of the x in X where the operation is defined with a value in Y. Any may be empty."""
    if (xl > xh) | (yl > yh) | ((op == Op.LOG) & (xh <= 0.0)):
        return INF, -INF
    if op == Op.XLOGX:
        return xlogx_reverse(yl, yh, xl, xh)
    if (op == Op.SIN) | (op == Op.COS) | (op == Op.TAN):
        return periodic_reverse(op, yl, yh, xl, xh)
    if (op == Op.POWI) & (pl == 0.0):
        return (xl, xh) if (yl <= 1.0) & (yh >= 1.0) else (INF, -INF)
    algebraic = (op == Op.POWI) | (op == Op.POWR) | (op == Op.SQRT) | (op == Op.ABS)
    if not (algebraic | (op == Op.EXP) | (op == Op.LOG) | is_arc(op) | is_hyperbolic(op)):
        return tabulated_reverse(op, yl, yh, xl, xh)
    al, ah = _principal_preimage(op, pl, ph, yl, yh)
    lo, hi = intersect(al, ah, xl, xh)
    if (xl < 0.0) & ((op == Op.POWI) | (op == Op.ABS) | (op == Op.COSH)):
        if op == Op.POWI and int(pl) & 1:
            al, ah = _root(pl, ph, -yh, -yl)
        mirror_lo, mirror_hi = intersect(-ah, -al, xl, xh)
        return hull(lo, hi, mirror_lo, mirror_hi)
    return lo, hi
