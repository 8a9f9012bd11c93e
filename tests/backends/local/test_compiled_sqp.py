"""The kernels of the compiled optimiser, against intervals and the optimality conditions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox._solving.solve import make_context
from skewbox.plugin import Linearization
from skewbox_backends.local.kernels import elastic_qp
from skewbox_backends.local.sqp import CompiledSqp

UNARY = "sqrt exp ln abs sin cos tan asin acos atan sinh cosh tanh asinh atanh"
FORMULAS = [f"{name}(x*y)" for name in UNARY.split()]
FORMULAS += ["acosh(2 + x)", "x/y", "x^y", "x^-3", "x^1.5", "x*ln(x)", "min(x,y) - pi*max(x^2,y)"]


@pytest.mark.parametrize("formula", FORMULAS)
def test_every_operation_leads_to_the_true_stationary_point(formula):
    objective = f"{formula} + 200*(x - 0.5)^2 + 200*(y - 0.7)^2"
    model = skewbox.parse(f"variables x in [0.3,0.9]; y in [0.3,0.9]; minimize {objective};")
    context = make_context(model)
    point = CompiledSqp().minimize(context, np.array([0.8, 0.4]), context.problem.bounds)
    assert np.abs(Linearization(context, point).jacobian).max() < 1e-3


def test_an_undefined_start_gives_no_answer():
    context = make_context(skewbox.parse("variables x; minimize ln(x);"))
    assert CompiledSqp().minimize(context, np.array([-1.0]), context.problem.bounds) is None


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 10))
def test_a_quadratic_program_meets_its_optimality_conditions(seed, n, m):
    """Its rows repeat and may contradict each other. Convexity makes the conditions sufficient."""
    random = np.random.default_rng(seed)
    rows = random.normal(size=(m, n))[random.integers(m, size=m)]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    lower = random.normal(size=m)
    upper = lower + random.choice([0.0, 1.0, np.inf], m)
    frame, slope, cap = np.eye(n) + 0.1 * random.normal(size=(n, n)), random.normal(size=n), 5.0
    inverse = frame.T @ frame
    step, table = -inverse @ slope, np.zeros((elastic_qp.TABLE_ROWS, m + n))
    table[:3, :m] = lower, upper, np.full(m, cap)
    elastic_qp.solve_qp(rows, table, frame, np.zeros((n, n)), np.zeros(n, dtype=np.int64), step)
    multipliers, values = table[elastic_qp.MULTIPLIER, :m], rows @ step
    assert step == pytest.approx(inverse @ (rows.T @ multipliers - slope), abs=1e-8)
    assert (multipliers[values < lower - 1e-8] == cap).all()
    assert (multipliers[values > upper + 1e-8] == -cap).all()
    assert (multipliers[values > lower + 1e-8] <= 1e-12).all()
    assert (multipliers[values < upper - 1e-8] >= -1e-12).all()
