"""An equation whose multiple roots are made simple keeps its roots, and its tolerance."""

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Interval, make_context


def residuals(model, points, presolve):
    context = make_context(model, presolve=presolve)
    values = context.evaluator.enclose(Interval(points)).functions[:, 1:]
    return values - context.problem.limits[1:]


@pytest.mark.parametrize(
    ("equations", "roots"),
    [
        ("x^3 - 3*x + 2 = 0; y = 0", [(1, 0), (-2, 0)]),
        ("x + 1/x = 2; (y - x)^2*(y + 3) = 0", [(1, 1), (1, -3)]),
        ("x^2 + y^2 = 2; x*y = 1", [(1, 1), (-1, -1)]),
        ("y = 1000*x^2; x^2 + (y + 1)^2 = 1", [(0, 0)]),
        ("x^2 + y^2 = 2; x + y = 2", [(1, 1)]),
    ],
)
def test_the_new_equations_bound_the_old(equations, roots):
    model = skewbox.parse(f"variables x in [-4, 4]; y in [-4, 4]; constraints {equations}; end")
    random = np.random.default_rng(0)
    steps = random.standard_normal((300, 2)) * 10 ** random.uniform(-6, 0, (300, 1))
    points = np.array(roots)[random.integers(len(roots), size=300)] + steps
    new, old = (residuals(model, points, presolve) for presolve in (True, False))
    assert np.all(new.magnitude.max(axis=1) >= old.mignitude.max(axis=1))
    assert residuals(model, np.array(roots), presolve=True).magnitude.max() < 1e-12
    result = model.solve(threads=1)
    assert [component.single for component in result.components] == [True] * len(roots)
    assert skewbox.verify(model, result)


def test_a_result_with_the_models_own_tolerance_still_verifies():
    model = skewbox.parse("variables x in [0, 3]; constraints x^3 - 3*x^2 + 3*x = 1; end")
    result = model.solve(presolve=False, rules=["hc4"], threads=1)
    del result.record["configuration"]["presolve"]
    assert skewbox.verify(model, result)
