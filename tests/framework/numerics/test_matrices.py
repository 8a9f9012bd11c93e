"""Proofs about interval matrices, against exact members of them."""

import numpy as np
from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from skewbox._numerics.interval import Interval
from skewbox._numerics.matrices import enclose_solutions, is_positive_definite

seeds, radii = st.integers(0, 10**6), st.sampled_from([0, 1e-9, 1e-2, 0.3])


def exactly(matrix):
    return fmpq_mat(*matrix.shape, [fmpq(*x.as_integer_ratio()) for x in matrix.ravel().tolist()])


@given(seeds, radii, st.integers(1, 5))
def test_solutions_are_enclosed_in_any_units(seed, radius, k):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-9, 9, (k, 1)) * 10.0 ** random.integers(-9, 9, k)
    middle, right = random.normal(size=(k, k)) + 4 * np.eye(k), random.normal(size=(k, 1))
    matrix = Interval((middle - radius) * units, (middle + radius) * units)
    found = enclose_solutions(matrix, Interval(right))
    assert found is not None or radius
    if found is not None:
        member = np.where(random.random((k, k)) < 0.5, matrix.lower, matrix.upper)
        solution = exactly(member).solve(exactly(right)).entries()
        ends = zip(exactly(found.lower).entries(), solution, exactly(found.upper).entries())
        assert all(lower <= x <= upper for lower, x, upper in ends)


@given(seeds, radii, st.integers(2, 5))
def test_a_matrix_with_a_singular_member_passes_neither_test(seed, radius, k):
    factor = np.random.default_rng(seed).integers(-5, 6, (k, k - 1)).astype(float)
    singular = Interval(factor @ factor.T) + Interval(0.0, radius) * np.eye(k)
    assert enclose_solutions(singular, Interval(np.zeros((k, 1)))) is None
    assert not is_positive_definite(singular)
    assert is_positive_definite(Interval(factor @ factor.T + 1e-6 * np.eye(k)))
