"""A program written against the second release. Never edit it, nor the files beside it.

It uses what that release added to the public interface, and those files were stored by it.
"""

import json
import math
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import Future
from fractions import Fraction
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

import skewbox
from skewbox import plugin, testing

HERE = Path(__file__).parent
BOWL, WELLS, COINS, PLAN = (
    HERE / name for name in ("bowl.bch", "wells.bch", "coins.bch", "plan.lp")
)
BEST_COINS = [(0, 3, 3), (1, 1, 4)]
X = np.linspace(0, 4, 9)
Y = np.array([3.02, 1.77, 1.22, 0.83, 0.71, 0.57, 0.58, 0.50, 0.53])


def encloses(found, lower, upper, within=1e-2):
    return lower - within <= found[0] <= lower and upper <= found[1] <= upper + within


def coins(result):
    return sorted((each["a"], each["b"], each["c"]) for each in result.assignments())


def resumed(name, tmp_path, model, config=None, **options):
    saved = shutil.copy(HERE / f"{name}.checkpoint", tmp_path)
    return skewbox.solve(model, config, checkpoint=saved, resume=True, threads=1, **options)


class WholeRange(plugin.FathomingRule):
    """The range test, with advice for the other parts, and ends bounded over their box."""

    integers = True
    seen: ClassVar = []

    def load(self):
        self.seen.append("load")

    def work_per_box(self, context):
        return 2 * context.problem.tape.size

    def apply(self, boxes, context):
        values = context.evaluator.enclose(boxes.box)
        boxes.discard(values.functions.lower[:, 0] > context.cutoff)
        context.spend(10.0 * len(boxes))
        boxes.hints.point[:] = boxes.box.midpoint
        boxes.hints.multipliers[:, 0] = 1
        boxes.hints.scores[:] = 0
        assert context.problem.integer.shape == boxes.box.shape[1:]
        assert not (context.problem.integer.any() and context.problem.is_linear)

    def bound_ends(self, ends: plugin.Ends, context):
        assert ends.level < math.inf and ends.box.shape == context.problem.bounds.shape
        self.seen.append(bool(ends.minimizers))
        ends.propose(context.incumbent.witness.midpoint[None])
        for k in range(len(ends)):
            if (cost := ends.costs[k]) is None or not ends.is_open(k):
                continue
            assert isinstance(cost, plugin.LinearFunction) and ends.slack(k) >= 0
            total = plugin.Interval(*plugin.enclose_rational(cost.constant))
            for j, weight in cost.coefficients.items():
                total = total + plugin.Interval(*plugin.enclose_rational(weight)) * ends.box[j]
            assert ends.best(k) >= total.lower - 1e-3 and callable(ends.unbounded)
            ends.raise_bound(k, float(total.lower))


class Origin(plugin.FathomingRule):
    """Hands over the one minimiser of x^2 + y^2."""

    def apply(self, boxes, context):
        point = plugin.Interval(np.zeros((1, 2)))
        context.improve(plugin.Incumbent(0.0, point[0]))
        region = plugin.SkewedBoxes.from_boxes(point)
        boxes.hand_over(region, dimension=0, nodes=context.propagate(boxes.box), exact=True)


class Standstill(plugin.Walk):
    def minimize(self, index, weights, expired):
        assert len(index) == len(weights) and not expired()


class Walker(plugin.LPSolver):
    walks: ClassVar = []

    def solve(self, polytopes, costs):
        duals = np.zeros((*costs.shape[:2], polytopes.rows.shape[1]))
        infeasible = np.zeros(len(polytopes), dtype=bool)
        return plugin.LPSolutions(np.full(costs.shape, np.nan), duals, infeasible, work=1.0)

    def walk(self, polytope, basic, values):
        self.walks.append(len(basic) == polytope.rows.shape[1] <= len(values))
        return Standstill()


class Courier(plugin.Executor):
    """Carries jobs, tasks and answers as bytes."""

    delay, time_slice = 0.0, 1e-4
    calls: ClassVar = []

    def start(self, job: plugin.Job):
        self.worker: plugin.Worker = pickle.loads(pickle.dumps(job)).worker(1)

    def slots(self):
        return 1

    def submit(self, task: plugin.State, limit):
        answer = self.worker.run(pickle.loads(pickle.dumps(task)), 0.0, limit)
        self.calls.append(isinstance(task, plugin.State) and isinstance(answer, plugin.State))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(answer)))
        return future

    def stop(self):
        self.calls.append("stop")


def test_ranges(tmp_path):
    model = skewbox.Model()
    x, v = model.variable("x", -9, 9), model.vector("v", 1, -9, 9)
    model.minimize(1 + (x - 1) ** 2 + 4 * (v[0] - x) ** 2)
    seen, track = [], {"gap": v[0] - x, "square": "x^2"}
    options = {"goal": "ranges", "rel_near": 0.25, "range_eps": 1e-3, "threads": 1}
    result = model.solve(track=track, callback=seen.append, **options)
    gap = result.tracked["gap"]
    assert result.status == "solved" and encloses(gap.outer, -0.25, 0.25) and all(gap.done)
    assert gap.outer.lower <= gap.inner.lower < gap.inner.upper and gap.points.shape == (2, 2)
    assert encloses(result.tracked["square"].outer, 0.25, 2.25)
    assert seen[-1].ends == 4 >= seen[-1].ends_done
    asked = result.tolerances
    assert (asked.goal, asked.rel_near, asked.range_eps) == ("ranges", 0.25, 1e-3)
    assert "gap" in result.to_csv() and len(result.to_pandas()) == 2 and result.summary(rows=50)
    assert all(rule.gain >= 0 and rule.work >= 0 for rule in result.stats.rules.values())
    result.plot(path=tmp_path / "ranges.png")
    assert list(model.solve(track=[x, v], **options).tracked) == ["x", "v[0]"]


def test_a_projection(tmp_path):
    result = skewbox.solve(PLAN, goal="projection", rel_near=0.5, track=["x", "y"], threads=1)
    assert result.projection.outer.shape[1] == result.projection.inner.shape[1] == 2
    result.plot(kind="projection", path=tmp_path / "projection.png")


def test_integers():
    model = skewbox.Model()
    take = model.vector("take", 4, binary=True)
    spare = model.variable("spare", 0, 3, integer=True)
    model.vector("idle", 2, 1, 1, integer=[True, False])
    model.maximize(take @ [4, 5, 7, 9] + spare)
    model.subject_to(take @ [3, 4, 5, 7] + 2 * spare <= 7)
    result = model.solve(threads=1)
    assert len(result.components) == len(result.assignments()) == 2 and len(result.integers) == 6
    found = skewbox.milp([-1, -2], integrality=1, constraints=([[1, 2]], -np.inf, 4))
    assert len(found.verified.components) == 3 and found.mip_dual_bound <= found.fun == -4
    assert found.mip_node_count >= 1 and found.mip_gap < 1e-3
    assert skewbox.linprog([-1], A_ub=[[2]], b_ub=[3], integrality=1).fun == -1


def test_the_verdict():
    result = skewbox.parse("variables x in [-2,2]; constraints x^2 = 2; end").solve(threads=1)
    assert (result.unique, result.exact, result.attained) == (False, True, True)
    assert [each.single for each in result.components] == [True, True]
    assert hasattr(result, "distinct")


def test_rounded_fractions():
    model = skewbox.Model()
    x = model.variable("x", 0, 3)
    model.subject_to(0.3333333333333333 * x >= 1)
    assert [Fraction(3)] in model.solve(fractions=True)
    with pytest.warns(skewbox.ModelWarning):
        assert model.solve().status == "infeasible"


def test_roots():
    found = skewbox.roots(lambda x, c: x**2 - c, (None, None), args=(4,), time_limit=60)
    assert found.success and found.message and found.proved.tolist() == [True, True]
    assert found.x == pytest.approx([-2, 2]) and found.dimension.tolist() == [0, 0]
    assert (found.lower <= [-2, 2]).all() and (found.upper >= [-2, 2]).all()
    assert isinstance(found.verified, skewbox.Result) and isinstance(found.model, skewbox.Model)


def test_fits(tmp_path):
    def decay(x, a, b):
        return a * np.exp(-b * x) + 0.5

    fit = skewbox.curve_fit(decay, X, Y, [1, 1], 0.1, bounds=(0, 10), nan_policy="omit", threads=1)
    popt, pcov = fit
    assert (popt == fit.popt).all() and pcov.shape == fit.pcov.shape == (2, 2)
    assert fit.unique and not fit.trade_offs and fit.box is None and fit.summary()
    assert 0 < fit.squares.lower <= fit.squares.upper and fit.verified.status == "solved"
    intervals = fit.intervals(0.95, derived={"half-life": lambda a, b: np.log(2) / b})
    assert intervals["b"].lower < popt[1] < intervals["b"].upper and intervals["half-life"][0] > 0
    assert isinstance(intervals.verified, skewbox.Result) and isinstance(fit.model, skewbox.Model)
    fit.plot(None, path=tmp_path / "fit.png")
    answer = skewbox.least_squares(
        lambda p, y: decay(X, *p) - y, [1, 1], bounds=(0, 10), args=(Y,), threads=1
    )
    assert answer.success and answer.x == pytest.approx(popt, abs=1e-3) and answer.unique
    assert 2 * answer.cost == pytest.approx(answer.squares.upper, rel=1e-3) and answer.summary()
    assert not answer.trade_offs and answer.box is None and callable(answer.intervals)


def test_the_optional_extras():
    assert callable(skewbox.from_cobra) and callable(skewbox.flux_variability_analysis)
    with pytest.raises(skewbox.SkewboxError, match="mine"):
        plugin.require("no_such_module", "extra", project="mine")


def test_a_rule_among_integers_and_on_ends():
    testing.check_rule(WholeRange(), boxes=4, trials=8, seed=2)
    result = skewbox.solve(COINS, extra_rules=[WholeRange], threads=1)
    assert coins(result) == BEST_COINS and "load" in WholeRange.seen
    for near, minimizers, reach in ((0.0, True, 0.0), (0.25, False, 0.5)):
        WholeRange.seen.clear()
        rules = [WholeRange, "hc4", "lp-relaxation", "second-order"]
        result = skewbox.solve(BOWL, goal="ranges", near=near, rules=rules, threads=1)
        assert encloses(result.tracked["x"].outer, 1 - reach, 1 + reach, within=0.02)
        assert result.stats.rules["WholeRange"].boxes > 0
        assert set(WholeRange.seen) <= {"load", minimizers, False}
    assert False in WholeRange.seen


def test_an_exact_region():
    model = skewbox.parse("variables x in [-1,2]; y in [-1,2]; minimize x^2 + y^2;")
    result = model.solve(rules=[Origin], threads=1)
    assert (result.status, result.unique, result.exact) == ("solved", True, True)


def test_a_walk():
    result = skewbox.solve(PLAN, goal="ranges", near=1, lp=Walker, threads=1)
    assert encloses(result.tracked["y"].outer, 0, 3) and Walker.walks and all(Walker.walks)


def test_an_executor_under_each_goal():
    options = {"executor": Courier, "rules": ["hc4", "mean-value"], "eps": 1e-3, "range_eps": 1e-2}
    result = skewbox.solve(WELLS, goal="ranges", near=0.25, track=["x"], **options)
    assert encloses(result.tracked["x"].outer, -math.sqrt(1.5), math.sqrt(1.5), within=0.05)
    assert coins(skewbox.solve(COINS, **options)) == BEST_COINS
    assert True in Courier.calls and False not in Courier.calls and Courier.calls[-1] == "stop"


def test_a_sparse_jacobian():
    text = "variables x in [0,2]; y in [0,2]; constraints x^2 + y = 2; x*y = 1; end"
    context, box = plugin.make_context(skewbox.parse(text)), plugin.Interval(np.ones((1, 2)))
    values, pattern = context.evaluator.enclose(box), context.evaluator.pattern
    entries = context.jacobian(values)
    assert isinstance(pattern, plugin.Pattern) and (len(pattern), pattern.columns) == (3, 2)
    assert pattern.dense(entries.midpoint) == pytest.approx(context.gradients(values).midpoint)
    assert len(pattern.row) == len(pattern.index) == pattern.start[-1] == entries.shape[1]
    rows, places = pattern.select(np.array([1, 2]))
    image, within = rows.matvec(entries[:, places], box), plugin.Interval([[-9, -9]], [[9, 9]])
    solution, _ = rows.solve(entries[:, places], image, within, np.ones((1, 2)))
    assert solution.midpoint == pytest.approx(np.ones((1, 2)))
    assert context.random.random() < 1 and context.tolerances.rel_near == 0


def test_a_comparisons_columns():
    comparison = skewbox.compare(BOWL, {"few": {"rules": ["hc4"]}}, eps=[1e-1], threads=1)
    assert {"hc4.gain", "hc4.work", "certified", "open_boxes"} <= comparison.rows()[0].keys()
    assert {"rules", "configuration"} <= json.loads(comparison.to_json())["runs"][0].keys()


def test_its_stored_results_open():
    names = ("ranges", "ranges-stopped", "polygon", "cells", "assignments")
    ranges, stopped, polygon, cells, whole = results = [
        skewbox.load_result(HERE / f"{name}.json") for name in names
    ]
    for name, result, model in zip(names, results, (BOWL, WELLS, PLAN, BOWL, COINS)):
        assert result.summary() and result.to_csv() and skewbox.verify(model, result).passed
        stored, again = json.loads((HERE / f"{name}.json").read_text()), result.to_json()
        for key in ("status", "objective", "ranges", "unique", "exact"):
            assert json.loads(again)[key] == stored[key]
        for quantity, ends in stored["tracked"].items():
            assert ends.items() <= json.loads(again)["tracked"][quantity].items()
        assert skewbox.Config(**result.record["configuration"]).goal == result.tolerances.goal
    assert encloses(ranges.tracked["gap"].outer, -0.25, 0.25)
    assert stopped.status == "limit" and not all(stopped.tracked["y"].done)
    assert polygon.projection.outer.max(axis=0) == pytest.approx([2, 3])
    assert len(polygon.projection.inner) >= 5
    assert any(c.reached and c.x[0] <= 1 <= c.x[1] and c.y[0] <= 1 for c in cells.projection.cells)
    assert coins(whole) == BEST_COINS and whole.integers == ("a", "b", "c")
    assert encloses(whole.tracked["odd"].outer, 3, 5)


def test_its_stored_checkpoints_of_ranges_open(tmp_path):
    result = resumed("ranges", tmp_path, BOWL, HERE / "config.toml")
    assert result.status == "solved" and encloses(result.tracked["gap"].outer, -0.25, 0.25)
    result = resumed("ranges-stopped", tmp_path, WELLS, goal="ranges", near=0.25)
    assert result.status == "solved"
    assert encloses(result.tracked["x"].outer, -math.sqrt(1.5), math.sqrt(1.5))
    result = resumed("face", tmp_path, PLAN, goal="ranges")
    assert result.status == "solved" and encloses(result.tracked["x"].outer, 0, 1.5)


def test_its_stored_checkpoints_of_projections_open(tmp_path):
    options = {"goal": "projection", "track": ["x", "y"]}
    result = resumed("polygon", tmp_path, PLAN, rel_near=0.5, **options)
    assert result.status == "solved"
    assert result.projection.outer.max(axis=0) == pytest.approx([2, 3], abs=0.05)
    result = resumed("cells", tmp_path, BOWL, rel_near=0.25, range_eps=0.2, **options)
    assert result.status == "solved" and result.projection.cells


def test_its_stored_checkpoints_of_assignments_open(tmp_path):
    result = resumed("assignments", tmp_path, COINS, track={"odd": "a + c"})
    assert coins(result) == BEST_COINS and encloses(result.tracked["odd"].outer, 3, 5)
    result = resumed("assignments-stopped", tmp_path, COINS)
    assert result.status == "solved" and coins(result) == BEST_COINS and result.stats.nodes > 9
    # The upper end in this file is false: the range is [0, 1/3].
    result = resumed("mixed", tmp_path, HERE / "mixed.bch", track={"q": "x + y"})
    assert result.assignments() == [{"z": 0}] and result.tracked["q"].outer.lower <= 0


def test_the_command(tmp_path):
    flags = "--goal projection --rel-near 0.5 --range-eps 0.1 --fractions --json - --track x"
    words = [sys.executable, "-m", "skewbox", "solve", PLAN, *flags.split(), "--track", "w=y + z"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and list(json.loads(done.stdout)["tracked"]) == ["x", "w"]
