"""`Interval`, `enclose_inverse` and `dual_bounds` against exact rationals, with both kernels."""

import math
import operator
import sys
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from skewbox import parse
from skewbox._numerics.interval import Interval, enclose_inverse, enclose_rational
from skewbox._numerics.kernels import using
from skewbox._numerics.linear_programs import Polytopes
from skewbox._numerics.skewed import SkewedBoxes
from skewbox.plugin import make_context

HUGE = sys.float_info.max
SPECIAL = [0.0, 1.0, 0.1, 3.0, 5e-324, 1e-308, 1e-162, 1e154, HUGE]
exact = np.vectorize(Fraction, otypes=[object])


@pytest.fixture(params=["numpy", "native"])
def evaluator(request):
    """An evaluator, while `Interval` uses the kernels of its arithmetic."""
    evaluator = make_context(parse("variables x; minimize x;"), arithmetic=request.param).evaluator
    with np.errstate(all="ignore"), using(evaluator.arithmetic.interval_kernels()):
        yield evaluator


def doubles(random, shape, wild):
    """Ordinary numbers, of which the share `wild` is zero, or near overflow or underflow."""
    special = random.choice(SPECIAL, shape) * random.choice([-1, 1], shape)
    ordinary = random.normal(size=shape) * 10.0 ** random.integers(-3, 4, shape)
    return np.where(random.random(shape) < wild, special, ordinary)


def intervals(random, shape, wild):
    """Intervals, some of them points and some unbounded, and an exact finite end of each."""
    first, second = doubles(random, shape, wild), doubles(random, shape, wild)
    second = np.where(random.random(shape) < 0.5, first, second)
    second = np.where(random.random(shape) < wild / 3, np.copysign(np.inf, second), second)
    return Interval(np.minimum(first, second), np.maximum(first, second)), exact(first)


def assert_holds(enclosure, values):
    for lower, value, upper in zip(enclosure.lower.flat, values.flat, enclosure.upper.flat):
        assert float(lower) <= value <= float(upper)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_operators_hold_the_exact_result(evaluator, operation):
    random = np.random.default_rng(0)
    (a, x), (b, y) = intervals(random, 1500, 0.5), intervals(random, 1500, 0.5)
    rows = np.flatnonzero(y) if operation is operator.truediv else slice(None)
    assert_holds(operation(a[rows], b[rows]), operation(x[rows], y[rows]))
    assert_holds(operation(a[rows], y[rows].astype(float)), operation(x[rows], y[rows]))


def test_squares_and_roots_hold_the_exact_result(evaluator):
    a, x = intervals(np.random.default_rng(1), 1000, 0.5)
    assert_holds(a.square(), x * x)
    assert_holds(a.square().sqrt(), abs(x))


@pytest.mark.parametrize("wild", [0.0, 0.05, 0.5])
@pytest.mark.parametrize("size", [1, 3, 13])
def test_sums_and_matrix_products_hold_the_exact_result(evaluator, wild, size):
    random = np.random.default_rng(size)
    for _ in range(100 // size**2 + 1):
        (a, x), (b, y) = (intervals(random, (1, size, size), wild) for _ in range(2))
        product = x @ y
        assert_holds(a.sum(), x.sum(axis=-1))
        assert_holds(a @ b, product)
        assert_holds(Interval(x.astype(float)) @ y.astype(float), product)


@given(st.fractions(), st.sampled_from([-400, -320, -20, 0, 0, 20, 308, 400]))
def test_a_rational_gets_its_closest_doubles(value, exponent):
    value *= Fraction(10) ** exponent
    lower, upper = enclose_rational(value)
    assert lower == value == upper or lower < value < upper == math.nextafter(lower, math.inf)


def exact_inverse(matrix):
    entries = [fmpq(*entry.as_integer_ratio()) for entry in matrix.ravel().tolist()]
    inverse = fmpq_mat(*matrix.shape, entries).inv().entries()
    return np.array([Fraction(int(entry.p), int(entry.q)) for entry in inverse])


@pytest.mark.parametrize("error", [0.0, 1e-9, 0.02, 0.1, 10.0])
def test_an_inverse_is_enclosed_however_poor_the_guess(evaluator, error):
    random = np.random.default_rng(2)
    matrices = random.normal(size=(30, 3, 3))
    guesses = np.linalg.inv(matrices) * (1 + error * random.normal(size=matrices.shape))
    inverses = enclose_inverse(matrices, guesses)
    for matrix, inverse in zip(matrices, inverses):
        assert_holds(inverse, exact_inverse(matrix))
    assert error or inverses.width.max() < 1e-8


def test_the_inverse_of_a_basis_with_scaled_rows_is_enclosed(evaluator):
    random = np.random.default_rng(3)
    bases = np.linalg.qr(random.normal(size=(30, 4, 4)))[0]
    bases *= 2.0 ** random.integers(-300, 300, (30, 4, 1))
    inverses = SkewedBoxes(np.zeros((30, 4)), bases, Interval(np.zeros((30, 4)))).inverse()
    assert np.isfinite(inverses.width).all()
    for basis, inverse in zip(bases, inverses):
        assert_holds(inverse, exact_inverse(basis))


@pytest.mark.parametrize("wild", [0.0, 0.2])
def test_any_duals_give_a_true_bound(evaluator, wild):
    random = np.random.default_rng(4)
    start, index = np.array([0, 3, 3, 6]), np.array([0, 1, 1, 2, 0, 1])  # a repeated column
    finite = 0
    for _ in range(60):
        values, radius = doubles(random, (1, 6), wild), random.choice([0.0, 1e-9], 6)
        matrix = exact(np.zeros((3, 3)))
        entries = exact(values[0]) + exact(radius * random.choice([-1, 1], 6))
        np.add.at(matrix, (np.repeat(np.arange(3), np.diff(start)), index), entries)
        columns, point = intervals(random, (1, 3), wild)
        rows = Interval(*np.array([[enclose_rational(row) for row in matrix @ point[0]]]).T[..., 0])
        rows = rows.where(random.random(3) > wild, random.random(3) > wild)[None]
        costs, duals = doubles(random, (1, 2, 3), wild), doubles(random, (1, 2, 3), wild)
        duals[random.random(duals.shape) < wild] = random.choice([np.nan, np.inf])
        polytopes = Polytopes(start, index, values, radius, rows, columns)
        bounds, reduced = evaluator.dual_bounds(polytopes, costs, duals)
        assert_holds(Interval(bounds[0], [np.inf, np.inf]), exact(costs[0]) @ point[0])
        if not wild:
            assert_holds(reduced[0], exact(costs[0]) - exact(duals[0]) @ matrix)
        finite += np.isfinite(bounds).sum()
    assert finite > 30


def test_an_exact_zero_cancels_an_unbounded_interval(evaluator):
    normal, line = Interval([[[0.1, 0.0]]]), Interval([[[1.0], [-np.inf]]], [[[1.0], [np.inf]]])
    residual = normal - (normal * 3.0 + normal) @ np.eye(2)
    assert (residual @ line).width < 1e-14


def test_a_nan_factor_is_not_taken_for_zero(evaluator):
    assert np.isinf((Interval([1.0], [2.0]) * np.array([np.nan])).width).all()
    assert np.isinf((np.full((1, 1, 1), np.nan) @ Interval([[[1.0]]], [[[2.0]]])).width).all()
