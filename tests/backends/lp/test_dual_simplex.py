"""The dual method for a shared matrix, judged by what its duals prove, against HiGHS."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skewbox.plugin import Interval, Polytopes, dual_bounds
from skewbox_backends.lp.highs import HighsSolver
from skewbox_backends.lp.simplex import Simplex


def programs(random, m, d, count=4):
    """Whole data around a planted point, so that vertices are degenerate; some boxes are empty."""
    index, values = random.integers(0, d, 4 * m), random.integers(-3, 4, 4 * m).astype(float)
    point = random.integers(-2, 3, d)
    at, room = (
        (values * point[index]).reshape(m, 4).sum(axis=1),
        random.choice([0, 1, np.inf], (2, m)),
    )
    rows = Interval(np.tile(at - room[0], (count, 1)), np.tile(at + room[1], (count, 1)))
    middle = point + random.integers(-3, 4, (count, d)) * (random.random((count, d)) < 2 / d)
    middle[0] = point
    columns = Interval(*(middle + sign * random.integers(0, 3, (count, d)) for sign in (-1, 1)))
    shared = np.broadcast_to(values, (count, 4 * m))
    costs = np.tile(random.integers(-2, 3, d).astype(float), (count, 1, 1))
    return Polytopes(4 * np.arange(m + 1), index, shared, np.zeros(4 * m), rows, columns), costs


def proved(solver, program, costs):
    answer = solver.solve(program, costs)
    bounds = dual_bounds(program, costs * ~answer.infeasible[:, None, None], answer.duals)[0][:, 0]
    return np.where(answer.infeasible, np.where(bounds > 0, np.inf, -np.inf), bounds)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), m=st.integers(0, 90), d=st.integers(1, 120))
def test_any_basis_leads_to_the_bounds_of_highs(seed, m, d):
    random, solver = np.random.default_rng(seed), Simplex()
    program, costs = programs(random, m, d)
    expected = proved(HighsSolver(), program, costs)
    known = expected > -np.inf
    own = solver.solve(program, costs).basis[[0] * 4]
    for basis in (None, own, random.integers(-1, 3, own.shape, dtype=np.int8)):
        found = proved(solver, replace(program, basis=basis), costs)
        assert found[known] == pytest.approx(expected[known], abs=1e-6)


def test_it_stops_at_the_cutoff_and_at_the_last_pivot():
    program, costs = programs(np.random.default_rng(1), 80, 100, 1)
    [optimum] = proved(Simplex(), program, costs)
    for early in (replace(program, cutoff=optimum - 9), replace(program, pivots=3)):
        assert np.isnan(Simplex().solve(early, costs).points).all()
    assert optimum - 9 < proved(Simplex(), replace(program, cutoff=optimum - 9), costs) <= optimum


def test_columns_may_be_unbounded():
    program, costs = programs(np.random.default_rng(2), 30, 8, 1)
    program = replace(program, columns=Interval(np.full((1, 8), -np.inf), np.full((1, 8), np.inf)))
    ours, theirs = (solver.solve(program, costs).points for solver in (Simplex(), HighsSolver()))
    assert (ours * costs).sum() == pytest.approx((theirs * costs).sum())
