"""HiGHS's proposals, judged by the bounds that their duals prove."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from polytopes import polytope, random_program

from skewbox._numerics.linear_programs import dual_bounds
from skewbox_backends.lp.highs import HighsSolver

INF = np.inf


@pytest.mark.parametrize("scale", [1.0, 1e-14, 1e18])
def test_duals_prove_the_optimum_of_each_cost_at_any_scale(scale):
    entries = [[(0, scale), (1, scale), (0, scale)], [(0, 1), (1, -1)]]  # 2x + y, in two pieces
    shape = polytope(entries, [(2 * scale, 8 * scale), (-INF, 1)], [(0, 10), (0, 10)])
    costs = np.array([[[1.0, 1], [-1, 0], [0, -1e-12]]])
    found = HighsSolver().solve(shape, costs)
    assert found.points[0] == pytest.approx(np.array([[1, 0], [3, 2], [0, 8]]))
    bounds, _ = dual_bounds(shape, costs, found.duals)
    assert bounds[0] == pytest.approx([1, -3, -8e-12], rel=1e-9, abs=0)


@pytest.mark.parametrize("cost", [0.0, 1.0])
@pytest.mark.parametrize("limits", [[(3, INF), (-INF, 0)], [(-INF, -1), (-INF, INF)]])
def test_a_farkas_ray_proves_infeasibility(cost, limits):
    shape = polytope([[(0, 1), (1, 1)], [(0, 4), (1, -8)]], limits, [(0, 5), (0, 0.5)])
    found = HighsSolver().solve(shape, np.full((1, 1, 2), cost))
    assert found.infeasible[0]
    assert dual_bounds(shape, np.zeros((1, 1, 2)), found.duals)[0][0, 0] > 0


def test_an_unbounded_cost_does_not_spoil_the_next():
    shape = polytope([[(0, 1), (1, -1)]], [(-INF, 1)], [(0, INF), (0, INF)])
    found = HighsSolver().solve(shape, np.array([[[-1.0, -1], [-1, 2]]]))
    assert np.isnan(found.points[0, 0]).all()
    assert not found.duals[0, 0].any()
    assert found.points[0, 1] == pytest.approx([1, 0])
    assert not found.infeasible[0]


def test_a_box_without_rows_and_a_copy_of_a_used_solver():
    shape, solver = polytope([], [], [(1, 2)]), HighsSolver()
    assert solver.solve(shape, np.ones((1, 1, 1))).points[0, 0, 0] == 1
    copy = pickle.loads(pickle.dumps(solver))
    assert copy.solve(shape, -np.ones((1, 1, 1))).points[0, 0, 0] == 2


def test_a_polytope_starts_from_the_basis_of_the_last():
    (program, costs), solver = random_program(), HighsSolver()
    cold, warm = solver.solve(program, costs), solver.solve(program, costs)
    assert np.allclose(cold.points, warm.points) and warm.work < cold.work


def test_a_solve_past_its_deadline_proposes_nothing_and_spoils_no_other():
    (program, costs), solver = random_program(), HighsSolver()
    assert np.isnan(solver.solve(replace(program, deadline=-INF), costs).points).all()
    assert np.isfinite(solver.solve(program, costs).points).all()
