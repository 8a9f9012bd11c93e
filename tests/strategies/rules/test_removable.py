"""Formulas that are 0/0 somewhere: their regular forms against the formulas themselves."""

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Interval, make_context, regular_forms

FORMULAS = {
    "two rates": lambda a, b: a * (np.exp(-2 * a) - np.exp(-2 * b)) / (b - a),
    "term by term": lambda a, b: np.exp(-a) / (b - a) + np.exp(-b) / (a - b),
    "rate of a gate": lambda a, b: (a - b) / (1 - np.exp(-(a - b) / 3)),
    "sphere": lambda a, b: b * (np.sin(a - 1) - (a - 1) * np.cos(a - 1)) / (a - 1) ** 3,
    "Langevin": lambda a, b: 1 / np.tanh(a - b) - 1 / (a - b),
    "logarithm": lambda a, b: np.log(1 + 0.2 * (a - b)) / (a - b),
    "Box and Cox": lambda a, b: ((b + 1) ** (a - 1) - 1) / (a - 1),
    "bell": lambda a, b: np.exp(-(((b + 1) / (a - 1)) ** 2)) / (a - 1),
}


def context_of(formula):
    model = skewbox.Model()
    model.minimize(formula(model.variable("a", 0, 3), model.variable("b", 0, 3)))
    return make_context(model)


@pytest.mark.parametrize("name", FORMULAS)
def test_a_regular_form_holds_the_formula_and_is_bounded_across_the_singularity(name):
    context, random = context_of(FORMULAS[name]), np.random.default_rng(0)
    [form] = regular_forms(context, context.problem.tape.outputs.tolist())
    points = Interval(random.uniform(0, 3, (200, 2)))
    assert form.covers(points).all()
    truth = context.evaluator.enclose(points).functions
    found = form.evaluator.enclose(form.extended(points)).functions
    assert ((found.lower <= truth.upper) & (truth.lower <= found.upper)).all()
    across = Interval([[0.999, 0.999]], [[1.001, 1.001]])
    assert form.covers(across).all()
    assert form.evaluator.enclose(form.extended(across)).functions.width < 0.05


@pytest.mark.parametrize(
    "formula", [lambda a, b: np.exp(a) / (a - b), lambda a, b: np.sin(a - b) / (a - b) ** 2]
)
def test_a_true_pole_has_no_regular_form(formula):
    context = context_of(formula)
    assert regular_forms(context, context.problem.tape.outputs.tolist()) == []


def test_a_form_does_not_reach_across_a_pole_of_the_numerator():
    context = context_of(lambda a, b: np.tan(a) / a)
    [form] = regular_forms(context, context.problem.tape.outputs.tolist())
    assert form.covers(Interval([[0, 0], [2, 0]], [[1, 1], [3, 1]])).tolist() == [True, False]


def test_an_infimum_at_0_over_0_is_bracketed_and_not_attained():
    model = skewbox.Model()
    x = model.variable("x", -3, 4)
    model.maximize((1 - skewbox.cos(x)) / x**2)
    result = model.solve(goal="value", node_limit=300)
    assert result.status == "solved" and not result.attained
    assert result.objective.lower <= 0.5 <= result.objective.upper
