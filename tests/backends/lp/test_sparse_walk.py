"""The sparse simplex, against SciPy's `linprog`."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from skewbox.plugin import Interval, Polytopes
from skewbox_backends.lp.sparse.walk import SparseWalk


def walk_on(matrix, rows, columns):
    """From the origin, with every row basic."""
    sparse, (m, n) = csr_array(matrix), matrix.shape
    shape = Polytopes(
        sparse.indptr, sparse.indices, sparse.data[None], 0 * sparse.data, rows[None], columns[None]
    )
    return SparseWalk(shape, n + np.arange(m), np.zeros(n + m))


@pytest.mark.parametrize("density", [0.04, 0.15, 1.0])
@pytest.mark.parametrize("cramped", [False, True])
def test_each_cost_ends_at_an_optimum_with_its_duals(density, cramped):
    random, m, n = np.random.default_rng(0), 60, 80
    matrix = random.normal(size=(m, n)) * (random.random((m, n)) < density)
    matrix *= 10.0 ** random.integers(-2, 3, (m, 1))
    rows = Interval(-random.choice([0.0, 1, 5], m), random.choice([0.0, 1, 5], m))
    columns = Interval(-random.choice([0.0, 2], n), random.choice([1.0, 3], n))
    walk = walk_on(matrix, rows, columns)
    if cramped:  # the factors outgrow their room
        walk._room = np.count_nonzero(matrix) + 4 * m
        walk._restart()
    sides = np.vstack([matrix, -matrix]), np.append(rows.upper, -rows.lower)
    for _ in range(10):
        index, weights, cost = (
            random.choice(n, 3, replace=False),
            random.normal(size=3),
            np.zeros(n),
        )
        cost[index] = weights
        values, duals = walk.minimize(index, weights, lambda: False)
        optimum = linprog(cost, *sides, bounds=list(zip(columns.lower, columns.upper))).fun
        assert values[n:] == pytest.approx(matrix @ values[:n], abs=1e-9)
        assert cost @ values[:n] == pytest.approx(optimum, abs=1e-7)
        bound = (rows * duals).sum() + (columns * (cost - duals @ matrix)).sum()
        assert bound.lower == pytest.approx(optimum, abs=1e-7)


def test_an_unbounded_cost_has_no_answer_and_spoils_no_other():
    walk = walk_on(
        np.array([[1.0, -1]]), Interval([-1.0], [1.0]), Interval([0.0, -5], [np.inf] * 2)
    )
    assert walk.minimize(np.array([0]), np.array([-1.0]), lambda: False) is None
    assert walk.minimize(np.array([1]), np.array([1.0]), lambda: False)[0][1] == -1
