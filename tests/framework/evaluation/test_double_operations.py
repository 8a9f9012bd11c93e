"""Operations in doubles against exact rationals, and NumPy's functions against Arb."""

import math
from fractions import Fraction
from operator import add, mul, truediv

import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st

from skewbox._evaluation import doubles
from skewbox._evaluation.operations import INVERSE_E
from skewbox.plugin import Interval, Op, enclose_rational
from skewbox_backends.arithmetic.approximations import WORST_ERROR
from skewbox_backends.arithmetic.constants import HALF_PI, LN2
from skewbox_backends.arithmetic.numpy import NumpyArithmetic

finite = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(2**28), 2**28).map(float)


def ends(x):
    return float(x.lower), float(x.upper)


@given(finite, finite)
def test_sums_are_tightest(a, b):
    assert ends(doubles.add(a, b)) == enclose_rational(add(Fraction(a), Fraction(b)))


@pytest.mark.parametrize(("ours", "exact"), [(doubles.mul, mul), (doubles.div, truediv)])
@given(finite, finite.filter(bool))
def test_products_and_quotients_are_close_and_keep_their_sign(ours, exact, a, b):
    value = exact(Fraction(a), Fraction(b))
    (lower, upper), (below, above) = ends(ours(a, b)), enclose_rational(value)
    assert math.nextafter(below, -math.inf) <= lower <= below
    assert above <= upper <= math.nextafter(math.nextafter(above, math.inf), math.inf)
    assert (lower < 0, upper > 0) == (value < 0, value > 0)


def test_simple_results_are_exact():
    assert ends(doubles.mul(0.1, -1.0)) == (-0.1, -0.1)
    assert ends(doubles.mul(3.0, 7.0)) == (21, 21)
    assert ends(doubles.div(21.0, 7.0)) == (3, 3)
    assert ends(doubles.mul(0.0, doubles.WHOLE)) == (0, 0)
    assert ends(doubles.powi(Interval(-2.0, 3.0), 5)) == (-32, 243)


def test_constants():
    with ctx.workprec(1400):
        for ours, true in ((HALF_PI, arb.pi() / 2), (LN2, arb.const_log2())):
            assert abs(arb(ours.numerator) / ours.denominator - true) < arb(2) ** -1260
        for ours, true in ((doubles.PI, arb.pi()), (INVERSE_E, 1 / arb.const_e())):
            assert float(ours.lower) < true < float(ours.upper)


@pytest.mark.parametrize("op", [Op.SQRT, *WORST_ERROR], ids=lambda op: op.name)
def test_numpy_functions_are_sound_and_narrow_at_points(op):
    rng = np.random.default_rng(op)
    sizes = [
        rng.uniform(0, 3, 300),
        10 ** rng.uniform(-323, 308, 100),
        1 + rng.choice([-1, 1], 100) * 10 ** rng.uniform(-16, 0, 100),
        rng.integers(1, 2**21, 50) * (np.pi / 2),
        rng.uniform(700, 750, 50),
        [6381956970095103 * 2.0**797],  # the double that is nearest to a multiple of pi / 2
    ]
    points = np.concatenate([*sizes, *map(np.negative, sizes)])
    points = points[(points > op.function.domain[0]) & (points < op.function.domain[1])]
    found = NumpyArithmetic().function(op, Interval(points))
    with ctx.workprec(1200):
        for x, lower, upper in zip(points.tolist(), found.lower.tolist(), found.upper.tolist()):
            true = getattr(arb(x), op.name.lower())()
            assert not (true < lower or true > upper), x
            if 1e-300 < abs(true) < 1e300:
                assert upper - lower < abs(true) * 2.0**-47, x
