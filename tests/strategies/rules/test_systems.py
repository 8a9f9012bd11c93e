"""What square systems get: sparse and affine steps, exact residuals, and an order of blocks."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import skewbox
from skewbox.plugin import Interval, make_context
from skewbox.testing import check_rule
from skewbox_strategies.advice.blocks import solving_order
from skewbox_strategies.rules.residuals import exact_residuals


@pytest.mark.parametrize("rule", [{"name": "sparse-newton", "variables": 1}, "affine-relaxation"])
def test_the_rule_keeps_every_planted_solution(rule):
    check_rule(rule, boxes=12, trials=40)


@pytest.mark.parametrize("rule", ["sparse-newton", "affine-relaxation"])
def test_the_rule_alone_closes_in_on_a_planted_root(rule):
    model, root = skewbox.Model(), [0, *(Fraction(k % 5, 7) for k in range(14)), 0]
    x = [0, *model.vector("x", 14, -1, 1), 0]
    for i in range(1, 15):
        left, right = (4 * v[i] + v[i] ** 3 - v[i - 1] - v[i + 1] for v in (x, root))
        model.subject_to(left == right)
    result = model.solve(rules=["range", rule], node_limit=20, local="none")
    assert result.status == "solved" and result.unique and root[1:-1] in result


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_blocks_come_after_those_that_they_need(seed):
    random, model = np.random.default_rng(seed), skewbox.Model()
    x, uses = model.vector("x", 7, 0, 1), (random.random((7, 7)) < 0.15) | np.eye(7, dtype=bool)
    for row in random.permutation(uses):
        model.subject_to(sum(x[int(j)] ** 2 for j in np.flatnonzero(row)) == 1)
    turns, needs = solving_order(make_context(model)), np.isfinite(shortest_path(uses))
    turns = np.zeros(7) if turns is None else turns
    assert ((turns[:, None] == turns) == (needs & needs.T)).all()
    assert (turns[:, None] >= turns)[needs].all()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.floats(0.5, 3), st.floats(-3, -0.5))
def test_exact_residuals_are_one_rounding_wide(x, y):
    text = "variables x in [-3,3]; y in [-3,3]; constraints 1e9*x^3*y - x/y + y^-2 = 0.1; end"
    context, p, q = make_context(skewbox.parse(text)), Fraction(x), Fraction(y)
    nodes = context.evaluator.enclose(Interval([[x, y]])).nodes[0]
    found = exact_residuals(context.problem, nodes)[1]
    assert (
        float(found.lower)
        <= 10**9 * p**3 * q - p / q + q**-2 - Fraction(1, 10)
        <= float(found.upper)
    )
    assert found.upper <= np.nextafter(found.lower, np.inf)
