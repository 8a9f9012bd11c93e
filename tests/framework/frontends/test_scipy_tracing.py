"""The models that `minimize` builds from SciPy's arguments."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import skewbox
from skewbox import ModelError
from skewbox._frontends.floats import evaluate
from skewbox._frontends.scipy import traced_model

A = np.array([[2, 1, 0], [1, 3, 0.1], [0, 0.1, 1]])
TIMES = np.linspace(0, 1, 5)


def model_of(fun=np.sum, x0=(1, 1, 1), bounds=None, constraints=()):
    model, build = traced_model(fun, x0, bounds, constraints)
    build()
    return model


def fills_an_array(x):
    residuals = np.zeros(3)
    residuals[0] = x[0]
    return residuals.sum()


def shifts_its_argument(x):
    x -= 1
    return x @ x


@pytest.mark.parametrize(
    "fun",
    [
        rosen,
        shifts_its_argument,
        fills_an_array,
        lambda x: x @ A @ x,
        lambda x: np.linalg.norm(sparse.csr_array(A) @ x - 1),
        lambda x: np.linalg.norm(np.asarray(x)),
        lambda x: np.sum(np.sin(np.asarray(x)) * x[::-1]),
        lambda x: np.exp(np.array([x[0], x[1] * x[2]])).sum(),
        lambda x: np.mean((x[0] * np.exp(-x[1] * TIMES) + x[2] - TIMES) ** 2),
        lambda x: np.maximum(x, 0).sum() + np.max(abs(x)),
        lambda x: np.polyval(x.astype(float), 0.3) + np.diff(x).prod(),
        lambda x: x[:1] ** 2,
        lambda x: x[0] if x[0] > 0 else 0,
        lambda x: x[0] if x[0] == 0 else 1,
        lambda x: np.where(x >= 0, x, 0).sum(),
        lambda x: max(x),
        lambda x: (x[0] >= 0) * x[0],
        lambda x: math.exp(x[0]),
        lambda x: np.asarray(x).astype(float).sum(),
        lambda x: np.exp(np.array([x[0], 1.0])).sum(),
        lambda x: 3,
        # None of these may be taken for a wrong trace: poles, overflow, cancellation, float32.
        lambda x: np.log(x[0]) + np.sqrt(1 - x[1]) + 1 / (x[2] - 1),
        lambda x: np.logaddexp(x[0], 900 * x[1]) - np.logaddexp(x[0], 901 * x[1]),
        lambda x: np.sum(np.array([1e15, 0.1, -1e15]) * x[0]) * 1e-15 + np.sin(1e4 * x[1]),
        lambda x: np.sum((A.astype(np.float32) @ x - 3) ** 2),
    ],
)
def test_a_trace_has_the_values_of_its_function(fun):
    point = np.array([0.7, 0.2, -0.4])
    (value,) = evaluate([model_of(fun).objective], point)
    assert value == pytest.approx(np.ravel(fun(point))[0], rel=1e-6)


def test_numbers_are_decimals_and_only_our_pi_is_pi():
    assert repr(model_of(lambda x: 4.8 * x[0] + np.pi).objective) == "4.8*x[0] + 3.141592653589793"
    assert repr(model_of(lambda x: np.sin(skewbox.pi * x[0])).objective) == "sin(pi*x[0])"


def hides_the_error(x):
    try:
        return math.log(x[0])
    except ValueError:
        return 1e10


@pytest.mark.parametrize(
    ("fun", "advice"),
    [
        (lambda x: np.floor(x).sum(), "not continuous"),
        (lambda x: x[0] >= 1, "return a - b"),
        (lambda x: float(x[0]), r"tracing.py:\d+ \(`\(lambda x: float.*leave out float"),
        (hides_the_error, "its trace gives"),
        (lambda x: x[0] if isinstance(x, np.ndarray) else x[1], "its trace gives"),
        (lambda x, calls=itertools.count(): x[0] + next(calls), "its trace gives"),  # noqa: B008
        (lambda x: np.fmax(np.log(x[0]), 0), "its trace gives"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_advice(fun, advice):
    with pytest.raises(ModelError, match=f"^fun cannot be traced.*{advice}"):
        model_of(fun)


def test_a_constraint_is_checked_and_named_too():
    constraints = [LinearConstraint(A, 0), {"type": "eq", "fun": hides_the_error}]
    with pytest.raises(ModelError, match=r"^constraints\[1\] cannot be traced"):
        model_of(constraints=constraints)


def test_a_fault_of_the_function_itself_is_not_blamed_on_tracing():
    with pytest.raises(IndexError):
        model_of(lambda x: x[3])


@pytest.mark.parametrize(
    ("x0", "bounds", "expected"),
    [
        ([0, 0], None, [(None, None)] * 2),
        (0.5, None, [(None, None)]),
        (None, [(0.1, None), (-np.inf, 2)], [(Fraction(1, 10), None), (None, 2)]),
        (None, np.array([[0, 1], [2, 3]]), [(0, 1), (2, 3)]),
        (None, zip([0, 2], [1, 3]), [(0, 1), (2, 3)]),
        (None, Bounds([0, -np.inf], 0.3), [(0, Fraction(3, 10)), (None, Fraction(3, 10))]),
        ([0, 0], Bounds(0, 1), [(0, 1)] * 2),
        ([0, 0], [(0, 1)], [(0, 1)] * 2),
        ([0, 0], (0, None), [(0, None)] * 2),
    ],
)
def test_bounds(x0, bounds, expected):
    assert [(v.lower, v.upper) for v in model_of(x0=x0, bounds=bounds).variables] == expected


def test_a_bound_may_be_pi():
    assert model_of(x0=None, bounds=[(0, skewbox.pi)]).variables[0].upper is skewbox.pi


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (None, []),
        (LinearConstraint([1, 0.5], 1, 1), ["1*x[0] + 0.5*x[1] == 1"]),
        (
            LinearConstraint(sparse.coo_array([[0, 2], [3, 0]]), [-np.inf, 1], 4),
            ["2*x[1] <= 4", "1 <= 3*x[0] <= 4"],
        ),
        (
            NonlinearConstraint(lambda x: [x[0] * x[1], x[1]], [0, 1], np.inf),
            ["x[0]*x[1] >= 0", "x[1] >= 1"],
        ),
        (NonlinearConstraint(lambda x: x[0], None, skewbox.pi), ["x[0] - pi <= 0"]),
        ({"type": "ineq", "fun": lambda x, a: a - x[0], "args": (2,)}, ["2 - x[0] >= 0"]),
        (({"type": "EQ", "fun": lambda x: x, "jac": None},), ["x[0] == 0", "x[1] == 0"]),
    ],
)
def test_constraints(constraints, expected):
    assert list(map(repr, model_of(x0=[0, 0], constraints=constraints).constraints)) == expected


def test_a_matrix_gives_the_number_of_variables():
    model = model_of(x0=None, bounds=Bounds(0, 1), constraints=LinearConstraint(A, 1))
    assert len(model.variables) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": None}, "number of variables is unknown"),
        ({"x0": [(0, 1), (0, 1)]}, "bounds=..."),
        ({"bounds": [(0, 1), (0, 1)]}, "do not fit"),
        ({"bounds": [(0, 1, 2)] * 3}, "a pair"),
        ({"bounds": [(0, 1), (0,)]}, "a pair"),
        ({"bounds": [(1, 0)] * 3}, "reversed"),
        ({"bounds": [(np.nan, 0)] * 3}, "NaN"),
        ({"fun": lambda x: x}, "one value, not 3"),
        ({"constraints": LinearConstraint([1, 1], 0)}, "each of the 3 variables"),
        ({"constraints": NonlinearConstraint(lambda x: x, [0, 0], 1)}, "do not fit its 3 rows"),
        ({"constraints": {"type": "le", "fun": np.sum}}, "'eq' or 'ineq'"),
        ({"constraints": np.sum}, "must be a LinearConstraint"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ModelError, match=message):
        model_of(**arguments)
