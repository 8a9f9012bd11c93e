"""Intervals against exact rationals, and each operation against mpmath."""

import math
from fractions import Fraction

import mpmath
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

from skewbox_check import intervals as iv
from skewbox_check.functions import SQUARE, TABLE, Power
from skewbox_check.operations import PRODUCT, REAL_POWER
from skewbox_check.ranges import Empty, Ranges
from skewbox_check.terms import Term

SPECIAL = [0.0, 1.0, -1.0, 5e-324, 1e-200, 1e200, iv.LARGEST, math.pi / 2, math.pi, 1 / math.e]
NUMBERS = st.sampled_from([*SPECIAL, *(-x for x in SPECIAL)]) | st.floats(-8, 8)


@st.composite
def around(draw):
    """An interval, and a point of it."""
    low, x, high = sorted(draw(st.tuples(NUMBERS, NUMBERS, NUMBERS)))
    shape = draw(st.integers(0, 9))
    low, high = {
        0: (-math.inf, high),
        1: (low, math.inf),
        2: (x, x),
        3: (x, high),
        4: (low, x),
    }.get(shape, (low, high))
    return (low, high), x


def holds(interval, value):
    return interval is not None and interval[0] <= value <= interval[1]


@settings(max_examples=80)
@given(around(), around())
def test_arithmetic_holds_the_exact_result(first, second):
    (x, a), (y, b) = first, second
    product = Fraction(a) * Fraction(b)
    assert holds(iv.add(x, y), Fraction(a) + Fraction(b))
    assert holds(iv.multiply(x, y), product)
    assert holds(iv.square(x), Fraction(a) ** 2)
    assert holds(iv.factors((iv.round_down(product), iv.round_up(product)), y, x), a)


@settings(max_examples=80)
@given(st.lists(st.tuples(around(), NUMBERS.filter(bool), st.integers(1, 7)), max_size=4))
def test_an_inequality_keeps_each_point_that_satisfies_it(entries):
    ranges, row, total = Ranges([Term(False)] * len(entries)), [], Fraction(0)
    for k, ((side, x), top, bottom) in enumerate(entries):
        ranges.narrow(k, side)
        row.append((k, *iv.enclose_quickly(fmpq(*top.as_integer_ratio()) / bottom)))
        total += Fraction(top) / bottom * Fraction(x)
    ranges.at_most(row, iv.round_up(total))
    assert all(holds(ranges[k], x) for k, ((_, x), _, _) in enumerate(entries))


def test_whole_terms_are_rounded_inward():
    ranges = Ranges([Term(True), Term(True)])
    ranges.narrow(0, (-1.5, 2.0))
    assert ranges[0] == (-1.0, 2.0)
    with pytest.raises(Empty):
        ranges.narrow(1, (0.1, 0.9))


def power(p):
    def value(x):
        if x < 0 and p.denominator > 1:
            raise ValueError
        return x ** int(p) if p.denominator == 1 else x ** (mpmath.mpf(p.numerator) / p.denominator)

    return Power(fmpq(*p.as_integer_ratio())), value


def real_power(x, y):
    if x < 0 or (x == 0 and y <= 0):
        raise ValueError
    return x**y


SPECIAL_ORACLES = {
    "erfcx": lambda x: mpmath.exp(x * x) * mpmath.erfc(x),
    "ndtr": mpmath.ncdf,
    "log_ndtr": lambda x: mpmath.log(mpmath.ncdf(x)),
    "gammaln": lambda x: mpmath.log(abs(mpmath.gamma(x))),
    "entr": lambda x: x and -x * mpmath.log(x),
    "softplus": lambda x: mpmath.log1p(mpmath.exp(x)),
    "exprel": lambda x: mpmath.expm1(x) / x if x else x + 1,
    "lambertw_over_e": lambda x: x if x == -1 else mpmath.lambertw(x / mpmath.e),
    "i0": lambda x: mpmath.besseli(0, x),
    "sinc": mpmath.sincpi,
}
ORACLES = [
    (f, SPECIAL_ORACLES.get(name) or getattr(mpmath, name, None)) for name, f in TABLE.items()
]
ORACLES = [(f, oracle) for f, oracle in ORACLES if oracle]
ORACLES += [(TABLE["abs"], abs), (TABLE["xlogx"], lambda x: x * mpmath.log(x))]
ORACLES += [power(Fraction(p)) for p in ("3", "4", "-1", "-2", "1/2", "5/3", "-1/3")]
ORACLES += [(SQUARE, lambda x: x * x), (PRODUCT, lambda x, y: x * y), (REAL_POWER, real_power)]


def test_every_function_has_an_oracle():
    assert {f.name for f, _ in ORACLES} >= TABLE.keys()


@settings(max_examples=40)
@given(around(), around(), st.floats(-3, 3), NUMBERS)
def test_operations_hold_their_true_values(first, second, slope, other):
    with mpmath.workprec(300):
        for operation, oracle in ORACLES:
            binary = operation in (PRODUCT, REAL_POWER)
            box, point = zip(*[first, second][: 1 + binary])
            if any(abs(x) > 1e3 or 0 < abs(x) < 1e-20 for x in point):  # beyond the oracle
                operation.image(box), operation.least(1, (slope, other), box)
                continue
            try:
                value = oracle(*map(mpmath.mpf, point))
            except (ValueError, ZeroDivisionError):
                value = mpmath.nan
            if not (isinstance(value, mpmath.mpf) and mpmath.isfinite(value)):
                assert not operation.defined(box), operation.name
                continue
            assert holds(operation.image(box), value), operation.name
            near = math.nextafter(float(value), -math.inf), math.nextafter(float(value), math.inf)
            assert all(map(holds, operation.preimage(near, box), point)), operation.name
            gap = value - mpmath.fdot((slope, other)[: 1 + binary], point)
            for sign in (1, -1):
                least = operation.least(sign, (slope, other), box)
                assert least <= sign * gap + mpmath.mpf(2) ** -200, operation.name


@pytest.mark.parametrize(("function", "oracle"), ORACLES[:-2], ids=lambda f: getattr(f, "name", ""))
def test_slopes_and_bends_are_the_derivatives(function, oracle):
    for x in (-4.0, -2.0, -0.7, 0.2, 0.7, 2.0, 4.0):
        if function.defined([(x, x)]):
            [slope], bend = function.gradient([(x, x)]), float(function.bend(iv.ball((x, x))))
            assert slope == pytest.approx((mpmath.diff(oracle, x),) * 2, rel=1e-9)
            assert bend * mpmath.diff(oracle, x, 2) >= -1e-20


def test_a_pole_is_not_defined():
    assert not TABLE["tan"].defined([(1.5, 1.6)])
    assert TABLE["tan"].image([(1.5, 1.6)]) == iv.WHOLE
    assert TABLE["tan"].defined([(1.6, 4.7)])
