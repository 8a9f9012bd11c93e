"""Powers, absolute values and reflected quotients of `Interval`, against exact rationals."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skewbox.plugin import Interval

FINITE = st.floats(allow_nan=False, allow_infinity=False)


def ends(x):
    return float(x.lower), float(x.upper)


@given(st.lists(FINITE, min_size=3, max_size=3).map(sorted), st.integers(0, 9), FINITE)
def test_each_holds_the_exact_value(points, exponent, number):
    x = Interval(points[0], points[2])
    for point in map(Fraction, points):
        with np.errstate(over="ignore"):
            cases = [(x**exponent, point**exponent), (abs(x), abs(point))]
            cases += [(number / x, Fraction(number) / point)] if point else []
        for enclosure, value in cases:
            lower, upper = ends(enclosure)
            assert lower <= value <= upper


@pytest.mark.parametrize(
    ("lower", "upper", "exponent", "expected"),
    [
        (-1, 2, 0, (1, 1)),
        (-1, 2, 2, (0, 4)),
        (-1, 2, 3, (-1, 8)),
        (-3, -2, 6, (64, 729)),
        (-math.inf, -2, 5, (-math.inf, -32)),
        (-1, math.inf, 4, (0, math.inf)),
    ],
)
def test_a_power_is_the_range_and_not_a_repeated_product(lower, upper, exponent, expected):
    assert ends(Interval(lower, upper) ** exponent) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("exponent", [-1, 0.5, Interval(2)])
def test_other_exponents_are_refused(exponent):
    with pytest.raises(ValueError, match="exponent must be an integer"):
        Interval(1, 2) ** exponent


def test_an_array_is_divided_elementwise_and_a_pole_gives_the_whole_line():
    quotients = np.array([1.0, 6.0]) / Interval([-1, 2], [1, 3])
    assert ends(quotients[0]) == (-math.inf, math.inf)
    assert ends(quotients[1]) == pytest.approx((2, 3), rel=1e-14)
