"""The range of each operation on an interval, and how regular it is there."""

from __future__ import annotations

from skewbox.plugin import Op, Regularity
from skewbox_backends.native.basic import Pair, absolute
from skewbox_backends.native.functions.arcs import arc, is_arc
from skewbox_backends.native.functions.entropy import xlogx
from skewbox_backends.native.functions.exponential import exp, log
from skewbox_backends.native.functions.hyperbolic import hyperbolic, is_hyperbolic
from skewbox_backends.native.functions.powers import integer_power, power, square_root
from skewbox_backends.native.functions.tabulated import REGULARITY, tabulated
from skewbox_backends.native.functions.trigonometric import sine, tan
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.rounding import INF

UNKNOWN = int(Regularity.UNKNOWN)
DEFINED = int(Regularity.DEFINED)
LIPSCHITZ = int(Regularity.LIPSCHITZ)
SMOOTH = int(Regularity.SMOOTH)


@shared("UniTuple(f8, 2)(i8, f8, f8, f8, f8)")
def unary(op: int, pl: float, ph: float, xl: float, xh: float) -> Pair:
    """The range over the points of X where the operation is defined. Both may be empty."""
    if xl > xh:
        return INF, -INF
    if op == Op.POWI:
        return integer_power(xl, xh, int(pl))
    if op == Op.POWR:
        return power(xl, xh, pl, ph)
    if op == Op.SQRT:
        return square_root(xl, xh)
    if op == Op.EXP:
        return exp(xl, xh)
    if op == Op.LOG:
        return log(xl, xh)
    if op == Op.XLOGX:
        return xlogx(xl, xh)
    if op == Op.ABS:
        return absolute(xl, xh)
    if (op == Op.SIN) | (op == Op.COS):
        return sine(xl, xh, op == Op.COS)
    if op == Op.TAN:
        return tan(xl, xh)
    if is_arc(op):
        return arc(op, xl, xh)
    if is_hyperbolic(op):
        return hyperbolic(op, xl, xh)
    lo, hi, _ = tabulated(op, 0, xl, xh)
    return lo, hi


@inline
def _inside(margin: float, closed: bool) -> int:
    """The regularity at this signed distance from the edge of a domain, which may include it."""
    if margin > 0.0:
        return SMOOTH
    return DEFINED if closed & (margin == 0.0) else UNKNOWN


@shared("i8(i8, f8, f8, f8, f8)")
def unary_regularity(op: int, pl: float, ph: float, xl: float, xh: float) -> int:
    """The `Regularity` that is proved on a nonempty X. A rounded difference has the right sign."""
    least, most = absolute(xl, xh)
    if op == Op.POWI:
        return SMOOTH if (pl >= 0.0) | (least > 0.0) else UNKNOWN
    if op == Op.POWR:
        return _inside(xl, ph > 0.0)
    if (op == Op.SQRT) | (op == Op.LOG) | (op == Op.XLOGX):
        return _inside(xl, op == Op.SQRT)
    if op == Op.ABS:
        return SMOOTH if least > 0.0 else LIPSCHITZ
    if op == Op.TAN:
        return SMOOTH if tan(xl, xh)[1] < INF else UNKNOWN
    if (op == Op.ASIN) | (op == Op.ACOS) | (op == Op.ATANH):
        return _inside(1.0 - most, op != Op.ATANH)
    if op == Op.ACOSH:
        return _inside(xl - 1.0, True)
    if (op == Op.EXP) | (op == Op.SIN) | (op == Op.COS) | is_arc(op) | is_hyperbolic(op):
        return SMOOTH
    return int(tabulated(op, REGULARITY, xl, xh)[2])


@inline
def power_regularity(xl: float, xh: float, yl: float, yh: float) -> int:
    """The `Regularity` of x^y on nonempty X and Y."""
    return _inside(xl, yl > 0.0)
