"""Ranges and projections, on sets whose extent is known in closed form."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import skewbox
from skewbox.plugin import FathomingRule

# Within 100% of its minimum, this is the ellipsoid (x - 1)^2 + 4 (y - x)^2 + z^2 <= 1.
BOWL = "variables x in [-9,9]; y in [-9,9]; z in [-9,9]; minimize 1 + (x-1)^2 + 4*(y-x)^2 + z^2;"
RING = "variables x in [-2,2]; y in [-2,2]; constraints x^2 + y^2 = 1; end"
PLAN = (
    "variables a in [0,9]; b in [0,9]; minimize 2*a + 3*b; constraints a + b >= 4; a - b <= 2; end"
)
EXTENTS = {"x": (0, 2), "y": (1 - 1.25**0.5, 1 + 1.25**0.5), "z": (-1, 1)}


def solve(text, **options):
    return skewbox.parse(text).solve(**{"goal": "ranges", "threads": 1, **options})


def assert_range(tracked, lower, upper):
    room = 1.1e-3 * (upper - lower) + 1e-5
    assert lower - room <= tracked.outer.lower <= lower + 1e-12
    assert upper - 1e-12 <= tracked.outer.upper <= upper + room
    assert tracked.inner == pytest.approx((lower, upper), abs=room) and all(tracked.done)


def test_every_variable_of_a_nonlinear_model():
    result = solve(BOWL, rel_near=1, eps=1e-8, rel_eps=0)
    assert result.status == "solved" and not result.regions and "within 100%" in result.headline()
    for column, (name, ends) in enumerate(EXTENTS.items()):
        assert_range(result.tracked[name], *ends)
        assert result.ranges[name] == result.tracked[name].outer
        x, y, z = result.tracked[name].points.T
        assert ((x - 1) ** 2 + 4 * (y - x) ** 2 + z**2 <= 1 + 1e-7).all()
        assert (x, y, z)[column] == pytest.approx(result.tracked[name].inner)


def test_expressions_in_each_spelling():
    model = skewbox.parse(BOWL)
    x, y, _ = model.variables
    track = {"gap": y - x, "cube": "z**3", "log": "log(x + 1)", x: x}
    result = model.solve(goal="ranges", near=1, eps=1e-8, rel_eps=0, track=track)
    for name, ends in {
        "gap": (-0.5, 0.5),
        "cube": (-1, 1),
        "log": (0, math.log(3)),
        x: (0, 2),
    }.items():
        assert_range(result.tracked[name], *ends)
    again = model.solve(skewbox.Config(**result.record["configuration"]))
    assert list(again.tracked) == ["gap", "cube", "log", "x"]
    assert list(result.to_pandas().index) == list(again.tracked)


def test_with_no_slack_a_point_is_a_point_and_a_set_a_set():
    assert_range(solve(BOWL).tracked["y"], 1, 1)
    assert_range(solve(RING, track="s=x+y").tracked["s"], -(2**0.5), 2**0.5)
    valley = "variables a in [0.5,4]; b in [0.5,4]; minimize 0.1 + (a*b - 3)^2;"
    assert_range(solve(valley).tracked["a"], 0.75, 4)


def test_rel_near_and_track_under_the_goal_all():
    result = solve(PLAN, goal="all", rel_near=0.5, track=["a"])  # the minimum is 9, at (3, 1)
    assert result.status == "solved" and [0, 4.5] in result and [0, 4.6] not in result
    assert_range(result.tracked["a"], 0, 3.9)
    negative = solve("variables x in [-9,9]; maximize 4 - x^2;", goal="all", rel_near=2)
    assert negative.ranges["x"] == pytest.approx((-(8**0.5), 8**0.5), abs=1e-3)
    assert [Fraction(2828, 1000)] in negative


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["skewed", "coordinate"]))
def test_a_linear_projection_against_scipy(seed, strategy):
    random = np.random.default_rng(seed)
    rows, cost = random.integers(-5, 6, (5, 4)), random.integers(1, 6, 4)
    model = skewbox.Model()
    v = model.vector("v", 4, -3, 3)
    model.minimize(cost @ v + 100)
    model.subject_to(rows @ v <= 4)
    result = model.solve(goal="projection", rel_near=0.1, track=v[:2], strategy=strategy)
    assert result.status == "solved"
    level = 1.1 * result.objective.upper - 100
    widths = [each.outer.upper - each.outer.lower for each in result.tracked.values()]
    for angle in np.linspace(0, 6, 7):
        d = np.array([np.cos(angle), np.sin(angle)]) / widths
        true = linprog([*d, 0, 0], [*rows, cost], [4] * 5 + [level], bounds=(-3, 3)).fun
        assert true - 0.011 <= (result.projection.outer @ d).min() <= true + 1e-7
        assert true - 1e-4 <= (result.projection.inner @ d).min() <= true + 0.011


def test_a_curved_projection_keeps_its_hole(tmp_path):
    result = solve(RING, goal="projection", range_eps=0.05)
    assert result.status == "solved"
    cells = result.projection.cells
    for x, y in ((math.cos(t), math.sin(t)) for t in np.linspace(0, 7, 200)):
        assert any(c.x.lower <= x <= c.x.upper and c.y.lower <= y <= c.y.upper for c in cells)
    for cell in cells:
        off = abs(math.hypot(cell.x.midpoint, cell.y.midpoint) - 1)
        assert off < (0.08 if cell.reached else 0.22)
    result.save(tmp_path / "r.json")
    assert skewbox.load_result(tmp_path / "r.json").projection.cells == cells
    assert result.plot(path=tmp_path / "p.png").get_xlabel() == "x"


def test_a_stopped_run_marks_its_ends_and_a_checkpoint_keeps_them(tmp_path):
    options = {"near": 1, "eps": 1e-8, "rel_eps": 0, "checkpoint": tmp_path / "c", "resume": True}
    options |= {"rules": ["range"], "branching": "widest", "node_limit": 400, "range_eps": 0.1}
    seen, runs = [], []
    while not runs or runs[-1].status == "limit":
        runs.append(solve(BOWL, callback=seen.append, **options))
        for name, (lower, upper) in EXTENTS.items():
            assert (
                runs[-1].tracked[name].outer.lower
                <= lower
                < upper
                <= runs[-1].tracked[name].outer.upper
            )
        assert len(runs) < 200
    assert len(runs) > 1 and "not finished" in runs[0].summary() and runs[-1].status == "solved"
    assert (seen[-1].ends_done, seen[-1].ends) == (6, 6)


def test_a_rule_may_settle_ends_and_workers_share_them(monkeypatch):
    class Known(FathomingRule):
        def apply(self, boxes, context):
            pass

        def bound_ends(self, ends, context):
            for k in range(len(ends)):
                if ends.is_open(k):
                    [(j, sign)] = ends.costs[k].coefficients.items()
                    ends.propose(np.eye(12)[j] * -float(sign))
                    ends.raise_bound(k, -1.0)
                    workers.add(id(self))

    workers, model = set(), skewbox.Model()
    v = model.vector("v", 12, -5, 5)
    model.subject_to(v @ v <= 1)
    monkeypatch.setattr("skewbox._phases.ranges.ends.WORTH_SHARING", -1)
    result = model.solve(goal="ranges", rules=["hc4", Known], threads=2)
    assert result.status == "solved" and result.stats.nodes == 1 and len(workers) > 1
    assert set(result.ranges.values()) == {(-1, 1)}


def test_a_steep_edge_does_not_lift_the_level():
    text = "variables x in [0,2]; y in [0,2]; minimize 1e4*sqrt(x + y - 0.7) + (x - 0.3)^2;"
    result = solve(text, near=0.01, node_limit=60_000)
    assert result.tracked["x"].outer == pytest.approx((0.2, 0.4), abs=2e-3)


def test_an_unbounded_end():
    ray = solve("variables a in [1,oo]; b in [0,oo]; minimize b; constraints a >= 2*b + 2; end")
    assert ray.status == "solved" and ray.tracked["a"].outer == (pytest.approx(2), math.inf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"track": ["xx"]}, "no variable named 'xx'"),
        ({"track": ["s=x + w"]}, "no variable named 'w'"),
        ({"track": {"s": "x +* y"}}, "does not parse"),
        ({"track": {"s": "ln(z)"}}, "log.z. is undefined"),
        ({"track": {"s": "1/(x - 1.5)"}}, "is undefined"),
        ({"track": 3}, "track takes"),
        ({"goal": "projection"}, "two tracked quantities, not 0"),
        ({"goal": "value", "track": "x"}, "tracks nothing"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(skewbox.ConfigError, match=message):
        solve(BOWL, near=1, **options)


def test_a_share_of_a_zero_optimum_is_pointed_out():
    with pytest.warns(skewbox.ModelWarning, match="rel_near is a share of the optimum"):
        assert "give near" in solve("variables x in [-1,2]; minimize x^2;", rel_near=0.05).summary()


def test_the_command(command, tmp_path):
    (tmp_path / "m.bch").write_text(PLAN)
    words = "--goal ranges --rel-near 0.5 --track a --track total=a+b --range-eps 1e-4"
    done = command("solve", "m.bch", *words.split(), "--json", "r.json", "--plot", "r.png")
    assert done.code == 0 and "total  runs from" in done.out
    stored = json.loads((tmp_path / "r.json").read_text())
    assert stored["tracked"]["total"]["outer"] == pytest.approx([4, 5.8], abs=1e-3)
    assert stored["tolerances"]["goal"] == "value"  # which the first release can read
    assert skewbox.load_result("r.json").tolerances.goal == "ranges"
    assert command("verify", "m.bch", "r.json").code == 0
