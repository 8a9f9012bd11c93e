"""An argument about one set is not used for another."""

import shutil
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import skewbox
from skewbox.plugin import FathomingRule, Interval, make_context

SECOND = Path(__file__).resolve().parents[2] / "releases/second"
MIXED = """variables x in [0,1]; y in [0,1]; z in [0,2];
    minimize x + z; constraints 3*y <= 1 + z; integer(z); end"""
RAMP = "variables x in [0,1]; minimize 1e9 + 1e-3*x;"


def solve(text, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", skewbox.ModelWarning)
        return skewbox.parse(text).solve(threads=1, **options)


def assert_range(result, name, lower, upper):
    outer = result.tracked[name].outer
    assert outer.lower <= lower and upper <= outer.upper and result.status == "solved"
    assert outer == pytest.approx((float(lower), float(upper)), abs=3e-3 * (upper - lower) + 1e-5)


@pytest.mark.parametrize("goal", ["all", "ranges"])
@pytest.mark.parametrize(
    ("text", "quantity", "lower", "upper"),
    [
        (MIXED, "x + y", 0, Fraction(1, 3)),
        ("variables x in [-5,5]; y in [0,2]; minimize (x - 1)^2;", "x + (y - 1)^2", 1, 2),
        ("variables x in [-5,5]; y in [0,2]; minimize (x - 1)^2;", "x^2 + (y - 1)^2", 1, 2),
        ("variables x in [0,1]; y in [0,2]; minimize x;", "(y - 1)^2 - x", 0, 1),
    ],
)
def test_an_end_is_sought_among_the_solutions_alone(text, quantity, lower, upper, goal):
    assert_range(solve(text, track={"q": quantity}, goal=goal), "q", lower, upper)


def test_a_problem_within_a_box_has_that_box_for_its_bounds():
    text = "variables x in [0.1, 0.7]; y; minimize x + y;"
    problem = make_context(skewbox.parse(text)).problem.within(Interval([0, 1], [0.5, np.inf]))
    assert problem.exact_bounds == ((Fraction(1, 10), Fraction(1, 2)), (1, None))
    for box in (problem.bounds, problem.inner_bounds):
        assert (box.upper[0], box.lower[1]) == (0.5, 1)


@pytest.mark.parametrize("objective", ["x + y", "x^2 + y^2", "x + y + z"])
def test_a_share_of_an_optimum_of_zero_adds_nothing(objective):
    whole = "z in [0,2];", "constraints integer(z); end"
    more = whole if "z" in objective else ("", "")
    text = f"variables x in [0,1]; y in [0,1]; {more[0]} minimize {objective}; {more[1]}"
    result = solve(text, rel_near=0.1)
    assert result.unique and [part.dimension for part in result.components] == [0]
    assert skewbox.verify(skewbox.parse(text), result)


def test_a_share_of_any_other_optimum_is_a_set():
    result = solve("variables x in [0,1]; y in [0,1]; minimize 1e-9 + x + y;", rel_near=0.1)
    assert (result.unique, result.exact, result.components[0].dimension) == (False, True, 2)


def test_a_share_of_an_infimum_is_not_attained():
    text = "variables x in [0,1]; minimize x; constraints ln(x) <= 1; end"
    result = solve(text, rel_near=0.1)
    assert not result.attained and "may not be attained" in result.headline()
    assert solve(text, near=0.1).attained


@pytest.mark.parametrize(("wider", "upper"), [({"near": 5e-4}, 0.5), ({"rel_near": 2.5e-13}, 0.25)])
def test_saved_ends_are_not_used_for_a_larger_set(wider, upper, tmp_path):
    asked = {"goal": "ranges", "checkpoint": tmp_path / "run", "resume": True}
    assert solve(RAMP, **asked).tracked["x"].outer.upper < 1e-3
    assert solve(RAMP, **asked, **wider).tracked["x"].outer.upper >= upper
    assert solve(RAMP, **asked).tracked["x"].outer.upper < 1e-3


def test_saved_points_are_checked_against_tighter_tolerances(tmp_path):
    class Sloppy(FathomingRule):
        def apply(self, boxes, context):
            pass

        def bound_ends(self, ends, context):
            ends.propose(np.array([[1.04]]))

    text = "variables x in [-2,2]; constraints x^2 <= 1; end"
    asked = {"goal": "ranges", "checkpoint": tmp_path / "run", "resume": True}
    loose = solve(text, **asked, eps_inequality=0.1, extra_rules=[Sloppy])
    assert loose.tracked["x"].inner.upper == 1.04
    assert solve(text, **asked).tracked["x"].inner.upper <= 1.0001


def test_the_ends_that_the_second_release_saved_are_proved_again(tmp_path):
    shutil.copy(SECOND / "mixed.checkpoint", path := tmp_path / "run")
    result = skewbox.solve(SECOND / "mixed.bch", track={"q": "x + y"}, checkpoint=path, resume=True)
    assert_range(result, "q", 0, Fraction(1, 3))


@pytest.mark.parametrize("goal", ["value", "ranges", "all"])
def test_a_resume_keeps_an_exact_optimum_and_the_count_of_nodes(goal, tmp_path):
    text = "variables x in [0,3]; y in [0,3]; maximize x + y; constraints x + y <= 4; end"
    asked = {"goal": goal, "checkpoint": tmp_path / "run", "resume": True}
    asked |= {} if goal == "value" else {"track": {"q": "x*y"}}
    first, again = solve(text, **asked), solve(text, **asked)
    assert tuple(first.objective) == tuple(again.objective) == (4, 4)
    assert again.stats.nodes >= first.stats.nodes


@pytest.mark.parametrize("strategy", ["coordinate", "skewed"])
@pytest.mark.parametrize(
    ("other", "ends"),
    [("x", (1, 3)), ("1/3 + x", (4 / 3, 10 / 3)), ("2*x + y", (2, 6)), ("-x", (-1, -3))],
)
def test_a_projection_on_quantities_that_share_a_term(other, ends, strategy):
    text = "variables x in [1,3]; y in [0,1]; minimize y;"
    result = solve(text, goal="projection", strategy=strategy, track={"a": "x", "b": other})
    turns = np.array([np.cos(angles := np.arange(0, 6.28, 0.05)), np.sin(angles)])
    truth = (np.column_stack([(1, 3), ends]) @ turns).max(axis=0)
    excess = (result.projection.outer @ turns).max(axis=0) - truth
    assert result.status == "solved" and excess.min() >= -1e-12 and excess.max() < 0.1


def test_a_rule_about_the_minimisers_is_not_run_for_a_larger_set():
    class LowerFace(FathomingRule):
        minimizers = True

        def apply(self, boxes, context):
            boxes.discard(boxes.lower[:, 0] > 0)

    text, rules = "variables x in [0,1]; minimize x^2 + x;", [LowerFace, "hc4"]
    assert solve(text, rules=rules).stats.rules["LowerFace"].boxes
    result = solve(text, rules=rules, near=0.75)
    assert result.ranges["x"].upper >= 0.5 and "LowerFace" not in result.stats.rules
