"""The exact arithmetic behind degenerate witnesses."""

from fractions import Fraction
from itertools import count
from math import ceil

from flint import fmpq, fmpq_mat
from hypothesis import given
from hypothesis import strategies as st

from skewbox._numerics.rationals import fraction, rational
from skewbox._proof.forms import Subspace, simplest_between

small = st.fractions(-20, 20, max_denominator=200)


@given(small, small)
def test_the_simplest_rational_has_the_least_denominator(a, b):
    lower, upper = sorted((a, b))
    found = fraction(simplest_between(rational(lower), rational(upper)))
    assert lower <= found <= upper
    assert found.denominator == next(q for q in count(1) if Fraction(ceil(lower * q), q) <= upper)


@given(st.lists(st.lists(st.integers(-2, 2), min_size=4, max_size=4), min_size=1, max_size=6))
def test_elimination_finds_the_rank_and_implies_its_equations(rows):
    forms = [{j: fmpq(a) for j, a in enumerate(row) if a} for row in rows]
    system = Subspace()
    assert sum(map(system.add, forms)) == fmpq_mat(rows).rref()[1]
    assert not any(map(system.reduce, forms))
