"""The ranking of assignments, against enumeration."""

import itertools

import numpy as np
import pytest

import skewbox


def plan(seed):
    """Whole n in [0, 2], and a continuous x that makes up what they leave of a demand."""
    cost, size = np.random.default_rng(seed).integers(1, 9, (2, 3))
    model = skewbox.Model()
    n, x = model.vector("n", 3, 0, 2, integer=True), model.variable("x", 0, 4)
    model.maximize(-(n @ cost) - 3 * x / 2)
    model.subject_to(n @ size + x >= 12)
    short = {at: max(12 - size @ at, 0) for at in itertools.product(range(3), repeat=3)}
    return model, {at: -(cost @ at) - 1.5 * x for at, x in short.items() if x <= 4}


@pytest.mark.parametrize("seed", range(2))
def test_the_best_come_in_order(seed):
    model, true = plan(seed)
    ranking = skewbox.best_assignments(model, 6, threads=1)
    assert len({tuple(each.integers.values()) for each in ranking}) == 6
    for each, value in zip(ranking, sorted(true.values(), reverse=True)):
        assert each.objective.lower <= value <= each.objective.upper
        assert true[tuple(each.integers.values())] == value and len(each.point) == 4
    assert len(model.constraints) == 1
    first, second = repr(ranking).splitlines()[:2]
    assert first.endswith("the best") and "n[" in second


def test_there_may_be_fewer():
    model = skewbox.parse("variables n in [1,2]; minimize n; constraints integer(n); end")
    assert [each.point for each in skewbox.best_assignments(model, 5)] == [{"n": 1}, {"n": 2}]
    with pytest.warns(skewbox.ModelWarning, match="only 0 of 5"):
        assert not skewbox.best_assignments(model, 5, time_limit=0)


def test_bad_arguments_are_named():
    with pytest.raises(skewbox.ConfigError, match="k must"):
        skewbox.best_assignments(plan(0)[0], 0)
    with pytest.raises(skewbox.ConfigError, match="goal"):
        skewbox.best_assignments(plan(0)[0], 1, goal="all")
    with pytest.raises(skewbox.ModelError, match="no integer variable"):
        skewbox.best_assignments(skewbox.parse("variables x in [0,1]; minimize x;"), 1)
