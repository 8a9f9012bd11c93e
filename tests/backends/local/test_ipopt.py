"""Ipopt, and the sparse derivatives that it is given."""

import itertools

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Interval, make_context
from skewbox.testing import check_local_optimizer
from skewbox_backends.local.ipopt import Ipopt
from skewbox_backends.local.sparse_model import SparseModel

FUNCTIONS = [
    "sqrt",
    "exp",
    "ln",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "asinh",
    "atanh",
    "abs",
]
TERMS = [f"{name}(x*y + z/4)" for name in FUNCTIONS]
TERMS += ["acosh(2 + x*z)", "x*ln(x)", "(x + z)/(y + z)", "(x + y)^z", "x^-3", "(y + z)^1.7"]
TERMS += ["max(x*y, z^2)", "min(x*y, z^2)", "(x + y)*(x - z)", "x^2 + x*y + y^2"]


@pytest.mark.parametrize("term", TERMS)
def test_sparse_derivatives_agree_with_the_enclosures(term):
    variables = "variables x in [0.1, 1]; y in [0.1, 1]; z in [0.1, 1]; w in [0, 1];"
    text = f"{variables} minimize w^3 + y*({term}); constraints {term} <= w; end"
    context, point = make_context(skewbox.parse(text)), np.array([0.3, 0.6, 0.8, 0.5])
    model, weights = SparseModel(context.evaluator), np.array([0.7, -1.3])
    values = context.evaluator.enclose(Interval(point[None]))
    hessian = np.zeros((4, 4))
    hessian[model.lower_triangle] = model.hessian(point, weights)
    enclosure = context.hessians(values, weights[None], np.eye(4)[None])
    assert np.allclose(hessian, np.tril(enclosure.midpoint[0]))
    jacobian = model.pattern.dense(model.jacobian(point)[None])
    assert np.allclose(jacobian, context.gradients(values).midpoint)


def test_it_conforms():
    pytest.importorskip("ipyopt")
    check_local_optimizer(Ipopt, boxes=1, trials=12)


def test_a_large_convex_chain_is_settled_at_the_root():
    pytest.importorskip("ipyopt")
    model = skewbox.Model()
    x = model.vector("x", 601, -5, 5)
    model.minimize(sum(skewbox.exp(b - a) for a, b in itertools.pairwise(x)))
    model.subject_to(x[600] - x[0] == 6)
    result = model.solve(goal="value", node_limit=1)
    assert result.status == "solved"
    assert result.objective.lower <= 600 * np.exp(0.01) <= result.objective.upper + 1e-9


def test_more_equalities_than_variables_are_no_obstacle():
    pytest.importorskip("ipyopt")
    text = (
        "variables x in [0,3]; y in [0,3]; minimize x; constraints x*y = 2; x^2*y^2 = 4; 2/y = x;"
    )
    context = make_context(skewbox.parse(text + " end"), local=Ipopt, presolve=False)
    point = context.local.minimize(context, np.ones(2), context.problem.bounds)
    assert np.allclose(point, [2 / 3, 3], atol=1e-6)


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e6])
def test_the_units_of_the_variables_do_not_matter(unit):
    pytest.importorskip("ipyopt")
    model = skewbox.Model()
    x, y = model.variable("x", 0, 3 * unit), model.variable("y", 0, 3 * unit)
    slack = model.variable("slack", 0)
    model.minimize(x + 4 * y)
    model.subject_to(x * y - slack == unit**2)
    context = make_context(model, local=Ipopt, presolve=False)
    point = context.local.minimize(context, np.array([unit, unit / 2, 0]), context.problem.bounds)
    assert point[:2] / unit == pytest.approx([2, 0.5], rel=1e-5)
