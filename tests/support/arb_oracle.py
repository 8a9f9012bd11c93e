"""Arb's view of the operations of a tape, and awkward doubles to try them on."""

import functools
import math
import random
import sys
from fractions import Fraction

from flint import arb, arb_series

from skewbox.plugin import Op, enclose_rational

INF, HUGE, TINY = math.inf, sys.float_info.max, sys.float_info.min
EMPTY = (INF, -INF)

EXPONENTS = {
    Op.POWI: [2, 3, 4, 7, 30, 1001, -1, -2, -3, -8],
    Op.POWR: [Fraction(1, 2), Fraction(1, 3), Fraction(3, 2), Fraction(27, 10), Fraction(-7, 10)],
}
UNARY = [(op, p) for op in Op if op >= Op.POWI for p in EXPONENTS.get(op, [0])]
UNARY_NAMES = [f"{op.name}({p})" if p else op.name for op, p in UNARY]

_LANDMARKS = [
    *(0.0, 5e-324, TINY, 1e-160, 2.0**-27, 0.25, 1 / math.e, 0.4, 0.4142, 0.5, 0.5**0.5, 1.0),
    *(2**0.5, math.pi / 2, 2.0, 2.4143, math.pi, 1.5 * math.pi, 2 * math.pi, 40.0, 708.0),
    *(709.782712893384, 710.4758600739439, 745.2, 2.0**30, 2.0**40, 1e154, 1e300, HUGE),
]


def draw_double(rng: random.Random):
    kind = rng.randrange(6)
    if kind == 0:
        x = rng.choice(_LANDMARKS)
        for _ in range(rng.choice([0, 0, 1, 2])):
            x = math.nextafter(x, rng.choice([0.0, HUGE]))
    elif kind == 1:
        x = 10.0 ** rng.uniform(-323, 308)
    elif kind == 2:
        x = 1 + rng.uniform(-1, 1) * 10.0 ** rng.uniform(-16, 0)
    else:
        x = rng.uniform(0, rng.choice([1, 1, 4, 50, 800]))
    return rng.choice([x, x, -x])


def draw_interval(rng):
    lo = draw_double(rng)
    hi = rng.choice([lo, lo + rng.random(), lo + 9 * rng.random(), *[draw_double(rng)] * 2])
    lo, hi = sorted((lo, hi))
    return -INF if rng.random() < 0.06 else lo, INF if rng.random() < 0.06 else hi


def members(rng, lo, hi):
    """Finite points of an interval: its ends, some between, and where functions turn."""
    lo, hi = max(lo, -HUGE), min(hi, HUGE)
    between = [lo * (1 - t) + hi * t for t in (rng.random(), rng.random())]
    turns = [0.0, 1.0, -1.0, 1 / math.e, 0.6, -0.6, math.pi / 2, -math.pi / 2, math.pi]
    return [x for x in (lo, hi, *between, *turns, draw_double(rng)) if lo <= x <= hi]


@functools.cache
def exponent_bounds(p):
    return enclose_rational(Fraction(p))


def is_defined(op, p, x):
    return {
        Op.POWI: p > 0 or x != 0,
        Op.POWR: x > 0 or (x == 0 and p > 0),
        Op.SQRT: x >= 0,
        Op.LOG: x > 0,
        Op.XLOGX: x > 0,
        Op.ASIN: abs(x) <= 1,
        Op.ACOS: abs(x) <= 1,
        Op.ACOSH: x >= 1,
        Op.ATANH: abs(x) < 1,
    }.get(op, True)


def value(op, p, x):
    """At an Arb ball or a power series."""
    if op == Op.POWI:
        return x**p if p > 0 else 1 / x**-p
    if op == Op.POWR:
        return x if x == 0 else (x.log() * p.numerator / p.denominator).exp()
    if op == Op.XLOGX:
        return x * x.log()
    if op in (Op.EXP, Op.SINH, Op.COSH) and isinstance(x, arb) and abs(x) > 1e30:
        x = 1e30 * x.sgn()  # Arb gives up further out, and no double tells the values apart
    return abs(x) if op == Op.ABS else getattr(x, op.name.lower())()


_SERIES = {
    Op.ABS: lambda x: x * x[0].sgn(),
    Op.SINH: lambda x: (x.exp() - (-x).exp()) / 2,
    Op.COSH: lambda x: (x.exp() + (-x).exp()) / 2,
    Op.TANH: lambda x: -2 * x[0].sgn() / ((2 * x * x[0].sgn()).exp() + 1) if x[0] != 0 else x,
    Op.ASINH: lambda x: (1 + x * x).rsqrt().integral(),
    Op.ACOSH: lambda x: (x + (x * x - 1).sqrt()).log(),
    Op.ATANH: lambda x: ((1 + x).log() - (1 - x).log()) / 2,
}


def derivatives(op, p, x):
    """The first and the second, from power series that are right but for their constant terms."""
    x = arb_series([x, 1], prec=3)
    series = _SERIES[op](x) if op in _SERIES else value(op, p, x)
    return series[1], 2 * series[2]


def holds(bounds, ball):
    lo, hi = bounds
    assert lo < INF and hi > -INF, f"{bounds} is empty or NaN"
    assert ball.is_finite()
    return not (ball < arb(lo) or ball > arb(hi))
