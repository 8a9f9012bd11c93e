"""Convexity proved from formulas, and the rule that uses it."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox.plugin import make_context
from skewbox.testing import check_rule
from skewbox_strategies.rules.convexity.curvature import convex_limits, keeps_all

UNARY = [np.exp, np.log, np.sqrt, np.abs, np.cosh, np.sin, np.negative, lambda v: v * np.log(v)]
UNARY += [lambda v, k=k: v**k for k in (2, 3, 4, -1, -2, 0.3, 1.5, -0.5)]
UNARY += [lambda v: v + 1, lambda v: v - 1, lambda v: 2 - v]
BINARY = [np.add, np.add, np.subtract, np.multiply, np.divide, np.minimum, np.maximum]
FORMULAS = st.recursive(
    st.integers(0, 1),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), st.tuples(st.sampled_from(UNARY), inner) | inner)
        | st.tuples(st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=3,
)


def evaluate(formula, values):
    if isinstance(formula, int):
        return values[formula]
    return formula[0](*(evaluate(operand, values) for operand in formula[1:]))


def proved_convex(model):
    context = make_context(model)
    with np.errstate(all="ignore"):
        return keeps_all(context, convex_limits(context, context.problem.bounds))


@settings(max_examples=500)
@given(FORMULAS, st.sampled_from([(-2, 2), (0, 2), (0.1, 2), (-2, 0)]), st.sampled_from([1, -1]))
def test_what_is_proved_convex_lies_below_its_chords(formula, bounds, sign):
    model = skewbox.Model()
    model.minimize(sign * evaluate(formula, list(model.vector("x", 2, *bounds))))
    if proved_convex(model):
        a, b = np.random.default_rng(0).uniform(*bounds, (2, 2, 400))
        with np.errstate(all="ignore"):
            left, middle, right = (sign * evaluate(formula, p) for p in (a, (a + b) / 2, b))
            chord, size = (left + right) / 2, 1 + abs(left) + abs(right)
        assert np.all((middle <= chord + 1e-7 * size)[size < 1e8])


@pytest.mark.parametrize(
    ("problem", "convex"),
    [
        ("ln(1 + exp(x - y)) + pi*sqrt(x^2 + (y - 1)^2);", True),
        ("x^2 - x*y + y^2 - ln(x); constraints sqrt(y) >= 1 + x^2; x + y = 2; end", True),
        ("x; constraints x^2 + y^2 = 1; end", False),
        ("x; constraints x^2 + y^2 >= 1; end", False),
        ("x^2 + 0*sqrt(x^2 - 1);", False),
        ("x^-2;", False),
        ("exp(x)*exp(2*y) + x^2/(y + 4);", True),
        ("-(x + 3)^0.3*(y + 3)^0.7;", True),
        ("-(x + 3)^0.4*(y + 3)^0.7;", False),
    ],
)
def test_constraints_and_domains_count(problem, convex):
    model = skewbox.parse(f"variables x in [-3, 3]; y in [-3, 3]; minimize {problem}")
    assert proved_convex(model) == convex


def test_the_rule_keeps_every_planted_solution():
    check_rule({"name": "convexity", "variables": 1}, boxes=12)


def test_a_large_convex_problem_is_settled_by_this_rule_alone():
    model = skewbox.Model()
    x = model.vector("x", 40, -2, 2)
    steps = [b - a for a, b in itertools.pairwise(x)]
    model.minimize(sum(skewbox.exp(step) - step for step in steps))
    model.subject_to(x.sum() == 10)
    result = model.solve(rules=["convexity"], node_limit=1)
    assert result.status == "solved" and result.unique and [0.25] * 40 in result


@pytest.mark.parametrize("goal", ["value", "all"])
def test_tangents_close_the_gap_though_the_minimisers_are_many(goal):
    model = skewbox.Model()
    x = model.vector("x", 12, 0, 9)
    model.minimize(skewbox.log(skewbox.exp(x[:6].sum()) + skewbox.exp(x[6:].sum())))
    model.subject_to(x.sum() >= 4)
    rule = {"name": "convexity", "variables": 1}
    lower, upper = model.solve(goal=goal, rules=[rule], node_limit=1).objective
    assert upper - 1e-4 <= lower <= 2 + np.log(2) <= upper


def test_a_convex_problem_keeps_its_line_of_minimisers():
    model = skewbox.Model()
    x = model.vector("x", 10, 0, 1)
    model.minimize(sum((b - a) ** 2 for a, b in itertools.pairwise(x)))
    result = model.solve()
    assert result.status == "solved" and [0] * 10 in result and [1] * 10 in result
