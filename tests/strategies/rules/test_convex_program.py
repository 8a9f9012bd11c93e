"""Convex programs at the root: values, faces and ends, against SciPy and planted answers."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import skewbox
from skewbox.plugin import Interval, make_context
from skewbox_strategies.rules.convex_program import rule
from skewbox_strategies.rules.convex_program.definite import GENEROUS, factor
from skewbox_strategies.rules.convex_program.duality import Lagrangian
from skewbox_strategies.rules.convex_program.lifting import lift
from skewbox_strategies.rules.convex_program.matrices import Matrix
from skewbox_strategies.rules.convex_program.program import Proposal
from skewbox_strategies.rules.convex_program.solution import bracket
from skewbox_strategies.rules.optimal_face.clock import Clock

VALUE = {"goal": "value", "eps": 1e-6, "threads": 1, "node_limit": 1}
seeds = st.integers(0, 10**6)


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(rule, "SMALL", 0)


def planted(seed, n=7):
    """A singular, degenerate program with infinite bounds, built around its minimiser."""
    random = np.random.default_rng(seed)
    root, rows = random.integers(-2, 3, (random.integers(1, 5), n)), random.integers(-2, 3, (4, n))
    rows[3] = rows[0] + rows[1]
    best = random.integers(0, 3, n) * (random.random(n) < 0.6)
    free, duals = random.random(n) < 0.3, random.integers(0, 3, 4)
    cost = duals @ rows - 2 * root.T @ root @ best + random.integers(0, 3, n) * (best == 0) * ~free
    model = skewbox.Model()
    x = model.vector("x", n, [None if each else 0 for each in free])
    square = ((root @ x) ** 2).sum() if seed % 2 else x @ (root.T @ root) @ x
    model.minimize(square + cost @ x)
    for k, row in enumerate(rows):
        model.subject_to(skewbox.Constraint(row @ x, row @ best, row @ best if k % 2 else None))
    return model, best, int(((root @ best) ** 2).sum() + cost @ best)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(seeds)
def test_a_planted_optimum_is_bracketed_at_the_root(seed):
    model, _, least = planted(seed)
    result = model.solve(**VALUE)
    assert result.objective.lower <= least <= result.objective.upper
    assert result.status == "solved"


@settings(max_examples=15, derandomize=True, deadline=None)
@given(seeds)
def test_a_face_holds_the_planted_minimiser(seed):
    model, best, least = planted(seed)
    with np.errstate(all="ignore"):
        found = rule.ConvexProgram().prepare(make_context(model))
        face = found and found.face
    if face is not None:
        assert Interval(best).within(face.box).all() and face.bound <= least


@settings(max_examples=15, derandomize=True, deadline=None)
@given(seeds, st.sampled_from([1e-9, 1e-4, 1.0]))
def test_wrong_multipliers_give_no_false_bound(seed, noise):
    model, _, least = planted(seed)
    context, random = make_context(model), np.random.default_rng(seed)
    program = lift(context)
    with np.errstate(all="ignore"):
        proposal = bracket(program, context)[1]
        wrong = Proposal(*(v + noise * random.normal(size=len(v)) for v in proposal[:2]), False)
        box = program.limits[: len(program.nodes)]
        assert Lagrangian(program, program.objective, wrong, box).bound(least, Clock()) <= least


@settings(max_examples=30, derandomize=True, deadline=None)
@given(seeds)
def test_a_margin_is_exact(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(random.integers(1, 7), 5)) * 10.0 ** random.integers(-4, 4, 5)
    matrix = root.T @ root
    exact = [[Fraction(max(matrix[i, j], matrix[j, i])) for j in range(5)] for i in range(5)]
    rows = [{j: fmpq(*a.as_integer_ratio()) for j, a in enumerate(row)} for row in exact]
    margin = factor(Matrix.of(rows, 5), GENEROUS).margin
    assert (margin > -1e-10 * matrix.diagonal()).all()
    left = np.array(exact) - np.diag([Fraction(m) for m in margin])
    for k in range(5):
        assert left[k, k] > 0
        left = left - np.outer(left[:, k], left[k]) / left[k, k]


DATA = np.random.default_rng(0).normal(size=(6, 4)).round(1)
SQUARE = DATA.T @ DATA
FORMULAS = {
    "norm": lambda x: np.linalg.norm(DATA @ x - 1) + x[0],
    "norm of a form": lambda x: np.sqrt(x @ SQUARE @ x) - x[1],
    "logistic": lambda x: np.sum(np.log(1 + np.exp(DATA @ x))),
    "entropy": lambda x: np.sum(x * np.log(x)) + x[0],
    "mixture": lambda x: x @ np.log(x / np.sum(x)) + DATA[0] @ x,
    "logarithms": lambda x: -np.sum(np.log(x)) - np.sqrt(x[0] + x[1]),
    "powers": lambda x: x[0] ** 1.5 + x[1] ** 4 + 1 / x[2] - x[3] ** 0.25,
    "square over linear": lambda x: (x[0] - 3) ** 2 / (x[1] + x[2]) + np.exp(x[3] ** 2 + x[1]),
    "hinge": lambda x: np.sum(np.maximum(0, 1 - DATA @ x) ** 2),
}


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("ball", [False, True])
def test_convex_functions_are_lifted(name, ball):
    model, f = skewbox.Model(), FORMULAS[name]
    x = model.vector("x", 4, 0, 3)
    model.minimize(f(x))
    model.subject_to(x.sum() == 2, *[x @ SQUARE @ x <= 9] * ball)
    rows = [{"type": "eq", "fun": lambda x: x.sum() - 2}]
    rows += [{"type": "ineq", "fun": lambda x: 9 - x @ SQUARE @ x}] * ball
    least = minimize(f, np.full(4, 0.5), bounds=[(1e-12, 3)] * 4, constraints=rows, tol=1e-13).fun
    result = model.solve(**VALUE, rules=["convex-program"], heuristics=[])
    assert result.status == "solved"
    assert result.objective.lower - 1e-7 <= least <= result.objective.upper + 1e-7


@pytest.mark.parametrize(
    "text",
    [
        "minimize x^2 + y^2 + 2.001*x*y;",
        "minimize -abs(x - y);",
        "minimize (abs(x) - 1)^2;",
        "minimize x^3 + y^2;",
        "minimize sqrt(x^2 - y^2 + 5);",
        "minimize x^2; constraints x^2 + y^2 >= 1; end",
        "minimize max(x, y) - 2*max(x, -y);",
        "minimize x^2/y;",
    ],
)
def test_what_is_not_convex_is_not_lifted(text):
    assert lift(make_context(skewbox.parse(f"variables x in [-2,2]; y in [-2,2]; {text}"))) is None


def test_a_hole_in_the_domain_is_not_convex():
    model = skewbox.parse("variables x in [-2,2]; y in [-2,2]; minimize x^2 + 0*log(y^2 - 1);")
    assert not rule.ConvexProgram().is_convex(make_context(model))


def test_an_empty_cone_program_is_refuted():
    model = skewbox.Model()
    x = model.vector("x", 12, -5, 5)
    model.subject_to((x**2).sum() <= 1, x.sum() >= 3.5)
    assert model.solve(**VALUE, rules=["convex-program"], heuristics=[]).status == "infeasible"


def lasso(repeated):
    model, data = skewbox.Model(), np.eye(6)[:, [0, 0 if repeated else 5, 1, 2, 3]]
    b = model.vector("b", 5)
    model.minimize(((data @ b - [3, -2, 0.5, 0, 1, 0.25]) ** 2).sum() / 2 + abs(b).sum())
    return model


def test_a_repeated_column_gives_a_segment():
    result = lasso(True).solve(threads=1, node_limit=1)
    assert (result.status, result.unique, result.exact) == ("solved", False, True)
    assert [part.dimension for part in result.components] == [1]
    assert result.ranges.lower == pytest.approx([0, 0, -1, 0, 0], abs=1e-9)
    assert result.ranges.upper == pytest.approx([2, 2, -1, 0, 0], abs=1e-9)
    assert result.contains([0.5, 1.5, -1, 0, 0]) and not result.contains([1, 1.5, -1, 0, 0])


def test_one_minimiser_on_kinks_is_proved_single():
    result = lasso(False).solve(threads=1, node_limit=1)
    assert (result.status, result.unique, result.exact) == ("solved", True, True)


def test_a_flat_direction_that_bounds_block_is_no_tie():
    text = "variables x in [0,1]; y in [0,1]; minimize (x + y)^2;"
    assert skewbox.parse(text).solve(threads=1).unique is not False


@pytest.mark.parametrize(("near", "ends"), [(0, (0, 2)), (0.5, (-0.25, 3))])
def test_ranges_need_no_search(near, ends):
    result = lasso(True).solve(goal="ranges", near=near, track=["b[0]"], threads=1)
    assert result.status == "solved" and result.stats.nodes == 1
    assert result.tracked["b[0]"].outer == pytest.approx(ends, abs=1e-4)


@pytest.mark.parametrize("goal", ["value", "all"])
def test_a_ratio_with_convex_level_sets(goal):
    random, model = np.random.default_rng(1), skewbox.Model()
    covariance, gains = np.cov(random.normal(size=(30, 60))), random.uniform(0.2, 1, 30)
    w = model.vector("w", 30, 0, 1)
    model.maximize(gains @ w / np.sqrt(w @ covariance @ w))
    model.subject_to(w.sum() == 1)
    best = -minimize(
        lambda w: -gains @ w / np.sqrt(w @ covariance @ w), gains, bounds=[(0, 9)] * 30, tol=1e-14
    ).fun
    result = model.solve(goal=goal, threads=1, node_limit=5)
    assert result.status == "solved"
    assert result.objective.lower - 1e-7 <= best <= result.objective.upper + 1e-7
