"""A program written against the first release. Never edit it, nor the files beside it.

It uses each public name, and those files were stored by that release.
"""

import json
import shutil
import subprocess
import sys
from concurrent.futures import Future
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import skewbox
from skewbox import plugin, testing
from skewbox_strategies import paper

HERE = Path(__file__).parent
RING = HERE / "ring.bch"
ON_RING = [Fraction(3, 5), Fraction(-4, 5)]
LINE = "variables a in [0,4]; b in [0,4]; minimize a + 2*b; constraints a + 2*b >= 2; end"
BOWL = "variables x in [-3,3]; y in [-3,3]; minimize (x - 1)^2 + (y + x^2)^2; end"


@dataclass
class CentredForm(skewbox.FathomingRule):
    """The mean-value form, and stationarity inside the bounds of an unconstrained problem."""

    widest: float = 100.0

    def apply(self, boxes: plugin.BoxBatch, context: plugin.Context) -> None:
        values = context.evaluator.enclose(boxes.box)
        rows = values.regularity >= plugin.Regularity.LIPSCHITZ
        rows &= boxes.box.width.max(axis=1) < self.widest
        box, slopes = boxes.box[rows], context.gradients(values[rows])[:, 0]
        center = box.midpoint
        form = context.objective.enclose(plugin.Interval(center)) + (slopes * (box - center)).sum()
        boxes.raise_bound(form.lower, rows)
        if context.near == 0 and not context.constraints and context.problem.has_objective:
            bounds = context.problem.inner_bounds
            inside = (box.lower > bounds.lower) & (box.upper < bounds.upper)
            boxes.discard((inside & (slopes.mignitude > 0)).any(axis=1), rows)
        boxes.shrink(context.propagate(boxes.box)[:, : len(context.problem.names)])
        if context.least_bound < np.inf:
            boxes.hand_over(plugin.SkewedBoxes.from_boxes(boxes.box[boxes.alive]), boxes.alive)


class Longest(plugin.Branching):
    def choose(self, boxes, context):
        side = boxes.box.width.argmax(axis=1)
        return side, plugin.split_points(boxes.box)[np.arange(len(boxes)), side]


class Lowest(plugin.NodeSelection):
    def priority(self, bound: plugin.Floats, depth: plugin.Indices) -> plugin.Floats:
        return bound


class Axes(plugin.BasisSelector):
    def select(self, geometry: plugin.Geometry) -> plugin.Frames:
        count, n, _ = geometry.gradients.shape
        return plugin.Frames(np.tile(np.eye(n), (count, 1, 1)), np.zeros(count, dtype=np.int64))


class Downhill(plugin.LocalOptimizer):
    def minimize(self, context, start, box):
        step = plugin.Linearization(context, start).jacobian[0]
        return np.clip(start - 1e-3 * step, box.lower, box.upper)


class NoLP(plugin.LPSolver):
    def solve(self, polytopes: plugin.Polytopes, costs):
        duals = np.zeros((*costs.shape[:2], polytopes.rows.shape[1]))
        assert plugin.dual_bounds(polytopes, costs, duals)[0].shape == costs.shape[:2]
        infeasible: plugin.Mask = np.zeros(len(polytopes), dtype=bool)
        return plugin.LPSolutions(np.full(costs.shape, np.nan), duals, infeasible)


class Sweeps(plugin.Differentiation):
    def gradients(self, evaluator: plugin.Evaluator, values: plugin.Enclosure):
        return evaluator.adjoints(values)

    def directional(self, evaluator, values, directions):
        return evaluator.tangents(values, directions)

    def hessians(self, evaluator, values, weights, directions):
        return evaluator.hessians(values, weights, directions)


class Inline(plugin.Executor):
    time_slice = 1e-4

    def start(self, job: plugin.Job):
        self.worker: plugin.Worker = job.worker(1)

    def slots(self):
        return 1

    def submit(self, task: plugin.State, limit):
        future = Future()
        future.set_result(self.worker.run(task, 0.0, limit))
        return future


class Vague(plugin.DoubleArithmetic):
    def function(self, op: plugin.Op, x):
        return plugin.Interval(np.full(x.shape, -np.inf), np.full(x.shape, np.inf))

    def interval_kernels(self):
        return plugin.IntervalKernels()


@skewbox.hookimpl
def skewbox_rules():
    return {"centred-form": CentredForm}


def test_a_model_and_its_result(tmp_path):
    model = skewbox.Model()
    a, v = model.variable("a", 0, 4), model.vector("v", 2, 0, [4, 2 * skewbox.pi])
    limit = a + 2 * v[0] >= 2
    model.maximize(-(a + 2 * v[0]) - v[1])
    model.subject_to(limit)
    assert isinstance(a, skewbox.Variable) and isinstance(a + 1, skewbox.Expr)
    assert isinstance(v, skewbox.Vector) and isinstance(limit, skewbox.Constraint)
    seen = []
    result = skewbox.solve(model, skewbox.Config(eps=1e-6), callback=seen.append, threads=1)
    assert isinstance(result, skewbox.Result) and isinstance(seen[-1], skewbox.Progress)
    for name in ("lower", "upper", "gap", "nodes", "open_boxes", "regions", "seconds", "point"):
        assert hasattr(seen[-1], name)
    assert (result.status, result.unique, result.sense) == ("solved", False, "maximize")
    assert result.objective.lower <= -2 <= result.objective.upper
    assert result.variables == ("a", "v[0]", "v[1]") and result.message
    assert isinstance(result.ranges, skewbox.Ranges) and isinstance(result.ranges[a], skewbox.Range)
    assert result.ranges["a"] == pytest.approx((0, 2), abs=1e-5)
    assert result.witness.of(v).midpoint.shape == (2,) and result.bounds["a"] == (0, 4)
    (component,), region = result.components, result.regions[0]
    assert isinstance(component, skewbox.Component) and component.dimension == 1
    assert isinstance(region, skewbox.Region) and region.certified and region.component == 0
    assert region.basis.shape == (3, 3) and region.alpha.shape == (3, 2)
    assert region.center.shape == (3,) and region.cuts.shape[1] == 4 and region.ranges["a"]
    assert result.tolerances.goal == "all" and result.tolerances.objective == 1e-6
    assert result.stats.nodes >= 1 and result.stats.open_boxes == 0 and result.stats.seconds > 0
    assert all(r.boxes >= r.removed and r.seconds >= 0 for r in result.stats.rules.values())
    assert result.relax_equalities == 0 and result.flat_directions == () and result.fingerprint
    assert skewbox.Config(**result.record["configuration"]).eps == 1e-6
    assert result.record["versions"]["skewbox"] == skewbox.__version__
    assert [1, 0.5, 0] in result and not result.contains({"a": 3, "v[0]": 0, "v[1]": 0})
    assert result.sample(3, seed=1).shape == (3, 3)
    choice = result.best(a, maximize=True, time_limit=10)
    assert [choice.value, choice.bound, choice.point["a"]] == pytest.approx([2] * 3, abs=1e-4)
    assert result.summary().startswith(result.headline()) and str(result) == result.summary()
    assert result.to_csv().startswith("variable,lower,upper\n")
    assert json.loads(result.to_json())["format"] == 1
    result.save(tmp_path / "r.json")
    result.plot(["a", "v[0]"], kind="regions", path=tmp_path / "r.png")
    verdict = skewbox.verify(model, skewbox.load_result(tmp_path / "r.json"))
    assert isinstance(verdict, skewbox.Verdict) and verdict.passed
    assert verdict.proved and not verdict.faults


def test_the_functions():
    model = skewbox.Model()
    x = model.variable("x", 0.5, 0.75)
    names = "sqrt exp log sin tan asin atan sinh cosh tanh asinh atanh".split()  # noqa: SIM905
    rising = sum(getattr(skewbox, name)(x) for name in names) + skewbox.acosh(x + 1)
    rising += skewbox.abs(x) + skewbox.minimum(x, 1) + skewbox.maximum(x, 0)
    model.minimize(rising - skewbox.cos(x) - skewbox.acos(x))
    result = model.solve()
    assert result.unique and [0.5] in result


def test_the_front_ends():
    answer = skewbox.minimize(lambda x: (x[0] - 1) ** 2, [0.0], bounds=[(-2, 2)])
    assert answer.success and answer.x[0] == pytest.approx(1, abs=1e-3)
    assert skewbox.linprog([1, 2], A_ub=[[-1, -2]], b_ub=[-2]).fun == pytest.approx(2)
    pyomo = plugin.require("pyomo.environ", "pyomo")
    block = pyomo.ConcreteModel()
    block.x = pyomo.Var(bounds=(1, 2))
    block.cost = pyomo.Objective(expr=block.x**2)
    assert [1] in skewbox.from_pyomo(block).solve()


def test_a_comparison(tmp_path):
    configs = {"paper": "epsilon-inflation", "ours": {"strategy": "skewed"}}
    comparison = skewbox.compare(skewbox.parse(BOWL), configs, eps=[1e-2], threads=1)
    assert isinstance(comparison, skewbox.Comparison)
    assert not comparison.contradictions and not comparison.interrupted
    assert [(run.config, run.eps, run.result.status) for run in comparison.runs] == [
        ("paper", 1e-2, "solved"),
        ("ours", 1e-2, "solved"),
    ]
    assert {"status", "nodes", "hc4.removed"} <= comparison.rows()[0].keys()
    assert comparison.summary() and comparison.to_csv() and json.loads(comparison.to_json())
    comparison.save(tmp_path / "c.json")
    comparison.plot(path=tmp_path / "c.png")


def test_the_errors(tmp_path):
    class Broken(plugin.FathomingRule):
        def apply(self, boxes, context):
            raise KeyError

    for error, action in {
        skewbox.ModelError: lambda: skewbox.parse("variables"),
        skewbox.ConfigError: lambda: skewbox.Config(eps=-1),
        skewbox.ResultError: lambda: skewbox.load_result(tmp_path / "missing"),
        skewbox.CheckpointError: lambda: skewbox.solve(RING, checkpoint=HERE / "config.toml"),
        skewbox.PluginError: lambda: skewbox.solve(RING, rules=[Broken]),
    }.items():
        assert issubclass(error, skewbox.SkewboxError)
        with pytest.raises(error):
            action()
    assert issubclass(skewbox.ModelWarning, Warning)


def test_a_strangers_parts():
    testing.check_rule(CentredForm(), boxes=8, trials=12, seed=1)
    parts = {"branching": Longest, "selection": Lowest, "basis": Axes, "local": Downhill}
    parts |= {"lp": NoLP, "differentiation": Sweeps, "executor": Inline}
    rules = [{"name": CentredForm, "widest": 50}, "lp-relaxation"]
    for arithmetic in ("native", Vague):
        result = skewbox.parse(BOWL).solve(rules=rules, arithmetic=arithmetic, eps=1e-2, **parts)
        assert result.status == "solved" and [1, -1] in result
        assert result.stats.rules["CentredForm"].boxes > 0
    assert issubclass(Vague, plugin.Arithmetic) and skewbox_rules()


def test_the_other_checks():
    testing.check_arithmetic("native", boxes=1)
    testing.check_differentiation(Sweeps, arithmetic="native", boxes=1)
    testing.check_basis_selector("svd")
    testing.check_lp_solver("highs")
    testing.check_local_optimizer("sqp", boxes=1, trials=3)


def test_what_a_part_may_know():
    context = plugin.make_context(skewbox.parse(LINE), eps=1e-3)
    problem, box = context.problem, plugin.Interval([[0.0, 0.0]], [[1.0, 1.0]])
    assert isinstance(problem, plugin.Problem) and isinstance(problem.tape, plugin.Tape)
    assert isinstance(problem.linear[0], plugin.LinearFunction)
    assert problem.linear[0].coefficients == {0: 1, 1: 2} and not problem.equality.any()
    assert problem.exact_limits[1] == (2, None) and problem.exact_bounds[0] == (0, 4)
    nodes = [plugin.Node(plugin.Op.VARIABLE), plugin.Node(plugin.Op.EXP, 0)]
    assert plugin.Tape.of(1, nodes, [1]).nodes() == nodes and plugin.PLANES == 5
    assert context.improve(plugin.Incumbent(2.0, plugin.Interval([2.0, 0.0])))
    assert context.cutoff == context.limits.upper[0] == 2 and not context.expired
    forms = context.evaluator.affine(plugin.SkewedBoxes.from_boxes(box), box)
    assert isinstance(forms, plugin.AffineForms) and forms.slopes[0, 0].tolist() == [1, 2]
    assert plugin.matvec(np.ones((1, 2)), box[0]).upper[0] >= 2
    lower, upper = plugin.enclose_rational(Fraction(1, 10))
    assert lower < Fraction(1, 10) < upper
    boxes = plugin.BoxBatch.of(box, len(context.limits))
    boxes.hints.point[:] = 0.5
    CentredForm().apply(boxes, context)
    assert boxes.alive.all() and boxes.depth[0] == 0


def test_the_steps_of_the_paper():
    context, points = plugin.make_context(skewbox.parse(LINE)), np.array([[1.0, 0.5]])
    context.improve(plugin.Incumbent(2.0, plugin.Interval(points[0])))
    with np.errstate(all="ignore"):
        active = paper.binding_set(context, points)
        assert paper.nearly_active(context, points, 0.1).shape == active.shape
        basis = np.linalg.svd(paper.gradient_matrix(context, points, active))[0][:, :, ::-1]
        boxes = paper.fit_skewed_boxes(context, points, basis, active)
        assert isinstance(paper.mean_value_forms(context, boxes), paper.MeanValueForms)
        assert not paper.rejected(context, boxes).any()
        assert isinstance(paper.exclude(context, points), paper.Exclusions)
    assert callable(paper.radii) and callable(paper.inflate)


def test_its_stored_result_opens():
    result = skewbox.load_result(HERE / "result.json")
    assert (result.status, result.unique) == ("solved", False) and ON_RING in result
    assert len(result.regions) == len(json.loads((HERE / "result.json").read_text())["regions"])
    assert result.summary() and skewbox.verify(RING, result).passed
    assert skewbox.solve(RING, skewbox.Config(**result.record["configuration"])).status == "solved"


def test_its_stored_checkpoint_and_configuration_open(tmp_path):
    saved = shutil.copy(HERE / "search.checkpoint", tmp_path)
    result = skewbox.solve(skewbox.read(RING), HERE / "config.toml", checkpoint=saved, resume=True)
    assert result.status == "solved" and result.stats.nodes > 40 and ON_RING in result


def test_the_command(tmp_path):
    def command(*words):
        words = [sys.executable, "-m", "skewbox", *map(str, words)]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True).returncode

    flags = """
        --json r.json --csv r.csv --quiet --goal all --near 0 --eps 1e-2 --rel-eps 1e-6
        --relax-equalities 0 --time-limit 60 --node-limit 1e5 --memory-limit 8000 --threads 1
        --executor serial --checkpoint c --resume --strategy skewed --arithmetic native
        --differentiation reverse --local auto --basis svd --lp auto --branching smear
        --selection depth-first --rules hc4,lp-relaxation --extra-rule skewed-contraction
        --skip-rule newton --set seed=1
    """
    assert command("solve", RING, "--config", HERE / "config.toml", *flags.split()) == 0
    assert command("verify", RING, "r.json") == command("plugins", "rules") == 0
