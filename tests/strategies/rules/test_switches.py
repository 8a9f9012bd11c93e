"""Models that jump or have a kink, against their optima in closed form."""

import numpy as np
import pytest

import skewbox


def minimum(objective, lower, upper, **options):
    model = skewbox.Model()
    model.minimize(objective(model.variable("x", lower, upper)))
    return model.solve(node_limit=400, **options)


@pytest.mark.parametrize("arithmetic", ["native", "numpy"])
def test_an_optimum_on_the_closed_side_of_a_jump_is_kept(arithmetic):
    result = minimum(lambda x: np.where(x <= 1, 2 - x, 3 + x), -3, 5, arithmetic=arithmetic)
    assert result.objective.lower <= 1 <= result.objective.upper < 1.001
    assert result.ranges["x"].lower <= 1 <= result.ranges["x"].upper


def test_an_infimum_on_the_open_side_is_not_said_to_be_attained():
    result = minimum(lambda x: np.where(x < 1, 2 - x, 3 + x), -3, 5)
    assert result.objective.lower <= 1 <= result.objective.upper < 1.001
    assert not result.attained and result.unique is None


def test_a_value_that_only_the_switch_itself_has_is_not_lost():
    result = minimum(lambda x: (x > 0.5) * 2 + (x < 0.5) * 3 + x**2, -1, 2, goal="value")
    assert result.objective.lower <= 0.25 <= result.objective.upper


def test_a_branch_may_be_undefined_where_it_is_not_chosen():
    result = minimum(lambda x: np.where(x > 0, 1 + np.sqrt(x), (x + 1) ** 2), -3, 3)
    assert result.status == "solved" and result.unique
    assert result.ranges["x"].midpoint == pytest.approx(-1)


def test_a_minimum_at_a_kink_is_unique():
    result = minimum(lambda x: np.where(x > 0.3, np.expm1(x - 0.3), 0.6 - 2 * x), -3, 3)
    assert result.status == "solved" and result.unique
    assert result.ranges["x"].midpoint == pytest.approx(0.3)


def test_roots_are_found_on_both_sides_of_a_jump():
    result = skewbox.roots(lambda x: np.where(x > 0, x - 2, x + 1), (-5, 5))
    assert np.ravel(result.x) == pytest.approx([-1, 2])


def test_replicates_switch_together():
    t = np.repeat(np.arange(6.0), 2)
    y = np.array([1.0, 1.4, 0.8, 1.2, 1.9, 2.6, 3.1, 2.7, 3.2, 2.8, 3.0, 3.3])
    least = min(y[:k].var() * k + y[k:].var() * (12 - k) for k in range(2, 12, 2))
    model = skewbox.Model()
    when, a, b = model.vector("p", 3, 0, 5)
    model.minimize(((np.where(t > when, b, a) - y) ** 2).sum())
    result = model.solve(goal="value", node_limit=400)
    assert result.status == "solved"
    assert result.objective.lower <= least <= result.objective.upper + 1e-12
