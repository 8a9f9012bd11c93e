"""The simplex method for nodes, judged by the bounds that its duals prove, against HiGHS."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polytopes import polytope, random_program

from skewbox._numerics.linear_programs import dual_bounds
from skewbox.plugin import Interval
from skewbox.testing import check_lp_solver
from skewbox_backends.lp.highs import HighsSolver
from skewbox_backends.lp.simplex import Simplex

either_inverse = pytest.mark.parametrize("dense_columns", [0, 1000])


def sparse_program(random, d):
    """Rows of three entries around a planted point; a fifth of them are equalities."""
    point, entries, rows = random.uniform(-1, 1, d), [], []
    for _ in range(2 * d):
        columns, values = random.choice(d, 3, replace=False), random.normal(size=3)
        room = random.uniform(1e-9, 2, 2) * (random.random() > 0.2) + 1e-9
        entries.append(list(zip(columns, values, strict=True)))
        rows.append(values @ point[columns] + [-room[0], room[1]])
    return polytope(entries, rows, [(-3, 3)] * d), point


def proved(solver, program, costs):
    return dual_bounds(program, costs, solver.solve(program, costs).duals)[0]


@pytest.mark.parametrize("seed", range(3))
def test_sparse_factors_conform(seed):
    check_lp_solver({"name": "simplex", "dense_columns": 0}, seed=seed)


@either_inverse
@settings(max_examples=12, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), d=st.integers(3, 150))
def test_nested_boxes_get_the_bounds_of_highs(dense_columns, seed, d):
    random, solver = np.random.default_rng(seed), Simplex(dense_columns)
    program, point = sparse_program(random, d)
    for _ in range(4):
        costs = random.normal(size=(1, 3, d))
        expected = proved(HighsSolver(), program, costs)
        assert proved(solver, program, costs) == pytest.approx(expected, abs=1e-5 * d)
        around = Interval(point - random.uniform(0, 3, d), point + random.uniform(0, 3, d))
        basis = solver.solve(program, costs).basis
        program = replace(program, columns=program.columns & around, basis=basis)


@either_inverse
def test_a_box_starts_from_the_basis_that_it_is_given(dense_columns):
    (parent, costs), solver = random_program(), Simplex(dense_columns)
    child = replace(parent, columns=parent.columns * 0.9)
    cold = solver.solve(child, costs)
    warm = solver.solve(replace(child, basis=solver.solve(parent, costs).basis), costs)
    assert np.allclose(cold.points, warm.points)
    assert warm.work < cold.work


@either_inverse
def test_a_basis_that_is_now_singular_does_no_harm(dense_columns):
    solver, costs, box = Simplex(dense_columns), np.array([[[1.0, 0.1]]]), [(-9, 9)] * 2
    crossing = polytope([[(0, 1), (1, 1)], [(0, 1), (1, -1)]], [(1, 5), (1, 5)], box)
    parallel = polytope([[(0, 1), (1, 1)], [(0, 1), (1, 1)]], [(1, 5), (1, 5)], box)
    assert proved(solver, crossing, costs)[0, 0] == pytest.approx(1)
    parallel = replace(parallel, basis=solver.solve(crossing, costs).basis)
    assert proved(solver, parallel, costs)[0, 0] == pytest.approx(-7.1)


@either_inverse
def test_a_violated_row_of_fixed_columns_is_a_farkas_ray(dense_columns):
    program = polytope([[(0, 1), (1, 1)], [(2, 1)]], [(4, 9), (0, 1)], [(1, 1), (2, 2), (0, 5)])
    found = Simplex(dense_columns).solve(program, np.ones((1, 1, 3)))
    assert found.infeasible[0]
    assert dual_bounds(program, np.zeros((1, 1, 3)), found.duals)[0][0, 0] > 0


def test_a_copy_of_a_used_solver_starts_afresh():
    (program, costs), solver = random_program(), Simplex()
    first = solver.solve(program, costs)
    again = pickle.loads(pickle.dumps(solver)).solve(program, costs)
    assert again.work == first.work
    assert np.array_equal(again.points, first.points)
