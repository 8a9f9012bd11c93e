"""The hyperbolic functions and their inverses, by formulas in which nothing cancels."""

from __future__ import annotations

from skewbox.plugin import Op
from skewbox_backends.native.basic import Pair, absolute
from skewbox_backends.native.functions.accuracy import around, signed
from skewbox_backends.native.functions.exponential import LN2, exp_near, expm1_near, log1p_near
from skewbox_backends.native.jit import expect, inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin, select, sqrt
from skewbox_backends.native.rounding import INF

DIRECT_ERROR = 9.0
INVERSE_ERROR = 13.0

_INVERSES = tuple((int(Op[name]), int(Op[f"A{name}"])) for name in ("SINH", "COSH", "TANH"))
_FAR = 40.0  # from here on, e^-x is below 2^-115 of e^x
_LARGE = 2.0**30  # from here on, asinh x and acosh x are within 2^-60 of ln 2x


@inline
def is_hyperbolic(op: int) -> bool:
    direct = (op == Op.SINH) | (op == Op.COSH) | (op == Op.TANH)
    return direct | (op == Op.ASINH) | (op == Op.ACOSH) | (op == Op.ATANH)


@inline
def inverse_of(op: int) -> int:
    for direct, inverse in _INVERSES:
        if (op == direct) | (op == inverse):
            return direct + inverse - op
    expect(False)
    return op


@shared("f8(i8, f8)")
def hyperbolic_near(op: int, x: float) -> float:
    """sinh, cosh or tanh of x >= 0, within 9u.

    With E = e^x - 1, which has 5u: E / (E + 1) and E / (E + 2) have condition at most 1 in E and
    two roundings, so 7u; sinh adds one more. cosh has the 6u of E + 1, a quotient and a sum. Far
    out, e^x / 2 is a product of two factors with 2.5u each, so that it does not overflow early.
    """
    if (x > _FAR) & (op != Op.TANH):
        root = exp_near(0.5 * x)
        return 0.5 * root * root
    excess = expm1_near(select(op == Op.TANH, 2.0 * fmin(x, _FAR), x))
    if op == Op.TANH:
        return excess / (excess + 2.0)
    if op == Op.SINH:
        return 0.5 * (excess + excess / (excess + 1.0))
    return 0.5 * (excess + 1.0 + 1.0 / (excess + 1.0))


@shared("f8(i8, f8)")
def _inverse_near(op: int, x: float) -> float:
    """asinh, acosh or atanh of x >= 0 in the closure of the domain, within 13u.

    Each is ln(1 + t), which has condition at most 1 in t and adds 7u. t has 2u for atanh, 4u for
    acosh and 5.5u for asinh. For large x, t has u and adding ln 2 costs 1.1u.
    """
    offset, factor = 0.0, 1.0
    if op == Op.ATANH:
        t, factor = 2.0 * x / (1.0 - x), 0.5
    elif x > _LARGE:
        t, offset = x - 1.0, LN2
    elif op == Op.ACOSH:
        t = (x - 1.0) + sqrt((x - 1.0) * (x + 1.0))
    else:
        t = x + x * x / (1.0 + sqrt(fma(x, x, 1.0)))
    return select(t == INF, INF, fma(factor, log1p_near(t), offset))


@inline
def _increasing_at(op: int, x: float) -> Pair:
    if (op == Op.SINH) | (op == Op.TANH):
        return signed(x, hyperbolic_near(op, abs(x)), DIRECT_ERROR)
    return signed(x - select(op == Op.ACOSH, 1.0, 0.0), _inverse_near(op, abs(x)), INVERSE_ERROR)


@shared("UniTuple(f8, 2)(i8, f8, f8)")
def hyperbolic(op: int, xl: float, xh: float) -> Pair:
    """Any of the six. All increase, but for cosh, which increases with |x|."""
    if op == Op.COSH:
        least, most = absolute(xl, xh)
        lo, hi = around(hyperbolic_near(op, least), DIRECT_ERROR)
        if most != least:
            hi = around(hyperbolic_near(op, most), DIRECT_ERROR)[1]
        return fmax(lo, 1.0), select(most == 0.0, 1.0, hi)
    if op == Op.ACOSH:
        if xh < 1.0:
            return INF, -INF
        xl = fmax(xl, 1.0)
    elif op == Op.ATANH:
        if (xl >= 1.0) | (xh <= -1.0):
            return INF, -INF
        xl, xh = fmax(xl, -1.0), fmin(xh, 1.0)
    lo, hi = _increasing_at(op, xl)
    if xh != xl:
        hi = _increasing_at(op, xh)[1]
    limit = select(op == Op.TANH, 1.0, INF)
    return fmax(lo, -limit), fmin(hi, limit)
