"""A start is a proposal, which is proved like any other."""

import pytest

import skewbox
from skewbox import ConfigError, ModelWarning

MODEL = skewbox.parse(
    "variables n in [0,9]; x in [0,9]; minimize 2*n + x;"
    "constraints 7*n + 3*x = 23; x - n <= 2; integer(n); end"
)
ALONE = {"goal": "value", "heuristics": [], "node_limit": 1, "threads": 1}


@pytest.mark.parametrize("start", [{"n": 3, "x": 0.666666667}, {MODEL.variables[0]: 3}])
def test_a_feasible_start_is_the_upper_end(start):
    assert MODEL.solve(start=start, **ALONE).objective.upper == pytest.approx(20 / 3)


@pytest.mark.parametrize(
    ("start", "fault"),
    [
        ({"n": 1, "x": 16 / 3}, r"violates x - n <= 2 by 2.33"),
        ({"n": 2.5, "x": 1}, "n = 2.5 is not a whole number"),
        ({"n": 5, "x": -4}, "x = -4 is outside its bounds"),
    ],
)
def test_an_infeasible_start_is_named_and_not_believed(start, fault):
    with pytest.warns(ModelWarning, match=fault):
        assert MODEL.solve(start=start, **ALONE).objective.upper >= 20 / 3


@pytest.mark.parametrize("start", [[1, 2], {"m": 1}, {"n": float("nan")}, {"n": "3"}])
def test_a_malformed_start_is_an_error(start):
    with pytest.raises(ConfigError, match="start"):
        MODEL.solve(start=start)
