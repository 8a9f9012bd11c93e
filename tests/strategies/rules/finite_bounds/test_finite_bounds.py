"""The rule finite-bounds."""

import numpy as np
import pytest

import skewbox
from skewbox.plugin import BoxBatch, Incumbent, Interval, make_context
from skewbox_strategies.rules.finite_bounds import rule as finite_bounds
from skewbox_strategies.rules.finite_bounds.rule import FiniteBounds

DIAMOND = "x + 0.3*y <= 1; x + 0.3*y >= -1; x - 0.3*y <= 1; x - 0.3*y >= -1;"


def context_of(objective, constraints):
    text = f"variables x; y; z; minimize {objective}; constraints {constraints} end"
    return make_context(skewbox.parse(text), presolve=False)


def applied(context, rule=None):
    boxes = BoxBatch.of(context.problem.bounds[None], len(context.limits))
    (rule or FiniteBounds()).apply(boxes, context)
    return boxes


def test_constraints_bound_together_what_none_bounds_alone():
    boxes = applied(context_of("x*y*z", DIAMOND + "z^2 >= x;"))
    assert boxes.upper[0] == pytest.approx([1, 10 / 3, np.inf])
    assert boxes.lower[0] == pytest.approx([-1, -10 / 3, -np.inf])
    assert boxes.upper[0, 1] >= 10 / 3


def test_a_linear_objective_counts_once_there_is_a_cutoff():
    context, rule = context_of("y + 1", "y >= x; y >= -x; z^2 <= y;"), FiniteBounds()
    assert applied(context, rule).upper[0, 0] == np.inf
    context.improve(Incumbent(3.0, Interval(np.array([0.0, 2, 0]))))
    assert applied(context, rule).upper[0, :2] == pytest.approx([2, 2])


def test_contradictory_constraints_discard_the_box():
    assert not applied(context_of("x*y*z", "x - y >= 1; y - z >= 1; z - x >= 1;")).alive[0]


def test_failures_make_the_rule_pause(monkeypatch):
    calls = []
    monkeypatch.setattr(finite_bounds, "_tighten", lambda box, _: calls.append(box) or box)
    context, rule = context_of("x*y*z", "x + y = 1; y + z = 1;"), FiniteBounds()
    for _ in range(100):
        applied(context, rule)
    assert len(calls) == 4


@pytest.mark.parametrize(("share", "floor"), [("0.7", -0.5), ("0.70000000000000000001", -np.inf)])
def test_unbounded_terms_that_cancel_exactly_bound_the_objective(share, floor):
    rows = f"x*y <= 0.3*z + 0.25; x^3*y <= {share}*z + 0.25; z >= 0;"
    assert applied(context_of("z - x*y - x^3*y", rows)).bound[0] == floor


def test_sums_of_unbounded_terms_that_contradict_each_other_discard_the_box():
    rows = "x*y - z >= 1; z - x^3*y >= 1; x^3*y - x*y >= 1;"
    assert not applied(context_of("z - x*y", rows)).alive[0]
