"""A NumPy function of a vector of variables must equal the same function of numbers."""

from fractions import Fraction

import numpy as np
import pytest
from model_oracle import bounds, rows, value
from scipy import sparse, special

import skewbox
from skewbox import Model, ModelError

POINT = np.array([0.25, -0.5, 0.75, 0.125])
MATRIX = np.array([[1, 0, -2.5, 0], [0, 0, 0, 0], [0.5, 3, 0, 1]])


def filled(x):
    result = np.zeros_like(x)
    result[1:] = x[:-1] ** 2
    result[0] += x[3]
    view = result[2:]
    view *= 3
    return result


FORMULAS = [
    *(f"np.{name}(x)" for name in ("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh")),
    *(f"np.{name}(x)" for name in ("cosh", "tanh", "arcsinh", "arctanh", "exp", "expm1", "exp2")),
    *(f"np.{name}(x)" for name in ("log1p", "abs", "fabs", "square", "reciprocal", "cbrt")),
    *(f"np.{name}(x)" for name in ("deg2rad", "degrees", "sum", "prod", "mean", "var", "std")),
    *(f"np.{name}(x)" for name in ("min", "max", "cumsum", "cumprod", "diff", "flip", "diag")),
    *(f"np.{name}(x + 2)" for name in ("sqrt", "log", "log2", "log10", "arccosh")),
    *(f"np.linalg.norm(x, {order})" for order in (None, 1, 2, 3, "np.inf")),
    *(f"np.{name}(x, x[::-1])" for name in ("maximum", "minimum", "hypot", "logaddexp", "dot")),
    *(f"np.{name}(x, x[::-1])" for name in ("outer", "inner", "vdot", "append", "convolve")),
    "np.sin(x[0]) + np.maximum(x[1], 0) + np.power(x[2], 3) + np.sum(x[3])",
    "np.sin(np.asarray(x)) + np.exp([x[0], x[1], x[2], x[3]])",
    "np.linalg.norm([x[0], x[1]])",
    "special.expit(x)",
    "2**x - 1 / x + POINT * x - (-x) ** 2",
    "x[0] * POINT + POINT / x[1]",
    "x[:, None] * x[[0, 2]]",
    "x[POINT > 0]",
    "sum(x) + x.sum() + x.mean() + x.max() + x.dot(x) + len(x) + x.size + np.size(x)",
    "MATRIX @ x",
    "x @ MATRIX.T",
    "[1, 2, 3, 4] @ x",
    "MATRIX.dot(x)",
    "x.T @ (MATRIX.T @ MATRIX) @ x",
    "x.reshape(2, 2) @ x.reshape(2, 2).T",
    "x.reshape(2, 2).sum(axis=0) + np.max(x.reshape(2, 2), axis=1, keepdims=True)",
    "np.linalg.norm(x.reshape(2, 2)) + np.linalg.norm(x.reshape(2, 2), axis=1)",
    "np.trace(x.reshape(2, 2))",
    "np.add.reduce(x) + np.add.accumulate(x)",
    "np.subtract.outer(x, POINT)",
    "sparse.csr_array(MATRIX) @ x",
    "sparse.coo_matrix(MATRIX) @ x",
    "sparse.csr_array(MATRIX).dot(x)",
    "x @ sparse.csc_array(MATRIX.T)",
    "sparse.csr_array(MATRIX[:, :2]) @ x.reshape(2, 2)",
    "np.sin(np.concatenate([x, [1.0], [x[0]]]))",
    "np.stack([x, 2 * x]).sum(0)",
    "np.hstack((x, 1))",
    "np.clip(x, 0, 0.5) + np.clip(x, -np.inf, 0.2) + x.clip(min=0)",
    "np.where(POINT > 0, x, -x)",
    "np.polyval([1, 2, 3], x)",
    "np.average(x, weights=[1, 2, 3, 4])",
    "np.einsum('i,i', x, x)",
    "np.cross(x[:3], x[1:])",
    "np.roll(x, 1).astype(float)",
    "np.sum(x[:0]) + np.prod(x[:0])",
    "filled(x)",
    "x.real + x.imag + x.conj() + x[0].real + x[1].imag + x[2:3].item()",
]


@pytest.fixture
def model():
    return Model()


@pytest.fixture
def x(model):
    return model.vector("x", 4)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_means_what_it_means_for_numbers(x, formula):
    names = {"np": np, "sparse": sparse, "special": special, "filled": filled}
    names |= {"POINT": POINT, "MATRIX": MATRIX}
    expected = eval(formula, {**names, "x": POINT.copy()})
    traced = np.asarray(eval(formula, {**names, "x": x}))
    assert traced.shape == np.shape(expected)
    assert [value(entry, POINT) for entry in traced.flat] == pytest.approx(np.ravel(expected))


def test_narrow_floats_keep_their_decimals(x):
    tenths = np.full(4, 0.1, dtype=np.float32)
    row = sparse.csr_array(tenths[None])
    for expression in (tenths @ x, np.dot(x, tenths), np.sum(tenths * x), (row @ x)[0]):
        assert value(expression, [1] * 4) == Fraction(4, 10)


def test_comparisons_are_elementwise(model, x):
    model.subject_to(x[:2] <= [1, np.inf], np.array([0.1, 2]) == x[2:], x[:1] >= x[1])
    assert rows(model) == [
        "x[0] <= 1",
        "x[1] <= inf",
        "x[2] == 0.1",
        "x[3] == 2",
        "x[0] - x[1] >= 0",
    ]


def test_bounds_broadcast_over_a_shape(model):
    model.vector("m", (2, 2), [0, None], np.array([[1], [np.inf]]))
    assert bounds(model) == {
        "m[0,0]": (0, 1),
        "m[0,1]": (None, 1),
        "m[1,0]": (0, None),
        "m[1,1]": (None, None),
    }


def test_skewbox_functions_take_vectors(x):
    assert repr(skewbox.maximum(skewbox.abs(x[:2]), [1, 2])[1]) == "max(abs(x[1]), 2)"


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda x: 0 <= x <= 1, "two constraints"),
        (lambda x: np.all(x >= 0), "neither true nor false"),
        (lambda x: np.count_nonzero(x), "neither true nor false"),
        (lambda x: np.floor(x), "not continuous"),
        (lambda x: x.astype(int), "not continuous"),
        (lambda x: np.sort(x), "sort cannot be part"),
        (lambda x: np.asarray(x, dtype=float), "dtype=float"),
        (lambda x: np.zeros(4).__iadd__(x), "a = a \\+ x"),
        (lambda x: MATRIX.T @ x, "do not fit"),
        (lambda x: sparse.csr_matrix(MATRIX) * x, "only with @"),
        (lambda x: np.linalg.norm(x.reshape(2, 2), 2), "Frobenius"),
        (lambda x: np.array([0, 0, np.nan, 0]) @ x, "NaN"),
    ],
)
def test_what_cannot_be_traced_gets_advice(x, mistake, advice):
    with pytest.raises(ModelError, match=advice):
        mistake(x)
