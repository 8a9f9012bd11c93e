"""Sparse products and elimination, against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from skewbox._numerics.interval import Interval, enclose_all
from skewbox._numerics.kernels import IntervalKernels, using
from skewbox._numerics.sparse import Pattern
from skewbox_backends.native.interval_kernels import NativeKernels

KERNELS = pytest.mark.parametrize("kernels", [IntervalKernels(), NativeKernels()])


def pattern_of(mask):
    return Pattern(np.cumsum([0, *mask.sum(axis=1)]), mask.nonzero()[1], mask.shape[1])


def exact_product(matrix, vector):
    return [sum(Fraction(a) * Fraction(x) for a, x in zip(row, vector)) for row in matrix]


def around(values, random, radius):
    below, above = radius * random.random((2, *values.shape))
    return Interval(values - below, values + above)[None]


@KERNELS
@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from([0.0, 1e-9, 0.05, 2.0]))
def test_a_planted_solution_survives_and_the_pivots_are_regular(kernels, seed, radius):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 8, 2)
    mask = random.random(shape) < 0.6
    matrix, x = mask * random.integers(-2, 3, shape) / 3, random.normal(size=shape[1])
    pattern, target = pattern_of(mask), enclose_all(exact_product(matrix, x))[None]
    entries, weights = around(matrix[mask], random, radius), random.integers(0, 3, (1, len(x)))
    within = around(x, random, 10.0).where(*random.random((2, len(x))) < 0.8)
    with using(kernels), np.errstate(all="ignore"):
        found, pivots = pattern.solve(entries, target, within, 1.0 * weights)
        product = pattern.matvec(entries, within)
    assert ((found.lower <= x) & (x <= found.upper)).all()
    assert ((product.lower <= target.lower) & (target.upper <= product.upper)).all()
    rows = np.flatnonzero(pivots[0] >= 0)
    assert weights[0, pivots[0, rows]].all()
    minor = matrix[np.ix_(rows, pivots[0, rows])].ravel().tolist()
    assert fmpq_mat(len(rows), len(rows), [fmpq(*a.as_integer_ratio()) for a in minor]).det() != 0


@KERNELS
def test_a_long_band_is_solved_tightly(kernels):
    n = 300
    matrix = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    x, whole = np.arange(n) % 5.0, Interval(np.zeros((1, n))).where(False, False)
    with using(kernels):
        found, pivots = pattern_of(matrix != 0).solve(
            Interval(matrix[matrix != 0][None]), Interval(x[None] @ matrix), whole, np.ones((1, n))
        )
    assert pivots[0].tolist() == list(range(n))
    assert ((found.lower <= x) & (x <= found.upper) & (found.width < 1e-8)).all()
