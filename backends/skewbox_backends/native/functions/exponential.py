"""The exponential and the logarithm."""

from __future__ import annotations

import math

from skewbox_backends.native.basic import Pair
from skewbox_backends.native.functions.accuracy import RANGE, around, nearest_integer, signed
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin, from_bits, horner, select, to_bits
from skewbox_backends.native.rounding import INF, TINY

LN2 = float.fromhex("0x1.62e42fefa39efp-1")
LN2_TAIL = float.fromhex("0x1.abc9e3b39803fp-56")  # the two add up to ln 2, within 2^-110
EXP_ERROR = 2.5
LOG_ERROR = 4.0

_EXP_SERIES = tuple(1 / math.factorial(j) for j in range(14))
_EXPM1_SERIES = tuple(1 / math.factorial(j + 1) for j in range(19))
_LOG_SERIES = tuple(2 / (2 * j + 3) for j in range(10))
_EXP_FLOOR = -708.0  # e^-708 is between TINY and 2 * TINY
_EXP_CEILING = 710.0  # e^710 overflows
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


@inline
def exp_near(x: float) -> float:
    """e^x within 2.5u for x >= -708, or infinity on overflow.

    x = k ln 2 + r with |r| < 0.35. Each of the two steps to r rounds a number below 1/2, so r is
    off by at most 0.51u. The series stops at r^13, leaving 0.06u; Horner's steps before the last
    add 0.52u. Relative to e^r > 0.7 these two make 0.83u, and the last step adds u. The scaling
    by 2^k is exact.
    """
    x = fmin(x, _EXP_CEILING)
    k = nearest_integer(x, 1.0 / LN2)
    r = fma(-k, LN2_TAIL, fma(-k, LN2, x))
    return 2.0 * horner(r, _EXP_SERIES) * from_bits((int(k) + 1022) << 52)


@inline
def expm1_near(x: float) -> float:
    """e^x - 1 within 5u, for x >= 0.

    Below 1, the series of (e^x - 1) / x leaves 0.01u, Horner's rule adds 1.8u and the product u.
    From 1 on, the subtraction magnifies the 2.5u of e^x by at most 1.59, and adds u.
    """
    return x * horner(x, _EXPM1_SERIES) if x < 1.0 else exp_near(x) - 1.0


@inline
def _log_reduced(f: float) -> float:
    """ln(1 + f) within 1.8u, for 1 + f between the square roots of 1/2 and 2.

    With s = f / (2 + f), it is 2 atanh s = f - s (f - R), where R = 2s^2/3 + 2s^4/5 + ... and
    |s| < 0.172. Stopping at s^20 leaves 0.01u. s has 2u; R has 7.3u but is under 0.07 of f - R,
    which so has 1.6u. Their product, with 3.6u, is under 0.2 of the result; the last step adds u.
    """
    s = f / (2.0 + f)
    z = s * s
    return fma(-s, fma(-z, horner(z, _LOG_SERIES), f), f)


@inline
def log_near(x: float) -> float:
    """ln x within 4u, for finite x > 0.

    x = 2^k (1 + f) exactly. ln(1 + f) is no larger than the result, so its 1.8u pass on at most
    unchanged, and the two steps that add k ln 2 round once each.
    """
    subnormal = x < TINY
    bits = to_bits(x * select(subnormal, 2.0**54, 1.0))
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    k = exponent - select(subnormal, 54.0, 0.0)
    return fma(k, LN2, fma(k, LN2_TAIL, _log_reduced(from_bits(bits - (exponent << 52)) - 1.0)))


@inline
def log1p_near(x: float) -> float:
    """ln(1 + x) within 7u, for finite x >= 0: rounding 1 + x >= 1.4 costs u / ln 1.4 < 3u."""
    return _log_reduced(x) if x < 0.4 else log_near(1.0 + x)


@inline
def exp_range(xl: float, xh: float) -> Pair:
    """It has no branch, so a loop over it vectorises."""
    lo = around(exp_near(fmax(xl, _EXP_FLOOR)), EXP_ERROR)[0]
    hi = around(exp_near(fmax(xh, _EXP_FLOOR)), EXP_ERROR)[1]
    lo = select(xl < _EXP_FLOOR, 0.0, fmax(lo, select(xl >= 0.0, 1.0, 0.0)))
    return lo, fmin(hi, select(xh <= 0.0, 1.0, INF))


@shared(RANGE)
def exp(xl: float, xh: float) -> Pair:
    return exp_range(xl, xh)


@shared(RANGE)
def log(xl: float, xh: float) -> Pair:
    if xh <= 0.0:
        return INF, -INF
    # At an end outside the domain of `log_near`, its meaningless result is replaced.
    lo, hi = signed(xl - 1.0, abs(log_near(xl)), LOG_ERROR)
    if xh != xl:
        hi = signed(xh - 1.0, abs(log_near(xh)), LOG_ERROR)[1]
    return select(xl <= 0.0, -INF, lo), select(xh == INF, INF, hi)
