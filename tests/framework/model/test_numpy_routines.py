"""NumPy's routines round nothing when a vector of expressions is among their operands."""

from fractions import Fraction

import numpy as np
import pytest
from model_oracle import value
from scipy import sparse

import skewbox

POINT = [1, 2, 7]
TENTHS = [0.1, 0.2, 0.7]


@pytest.fixture
def v():
    return skewbox.Model().vector("v", 3)


@pytest.mark.parametrize("kind", [list, np.float64, np.float32, np.float16])
@pytest.mark.parametrize(
    ("routine", "expected"),
    [
        (lambda v, w: np.average(v[:2], weights=w[:2]), "5/3"),
        (lambda v, w: np.average(w, weights=v), "27/50"),
        (lambda v, w: np.average(np.stack([v, v]), 1, w)[1], "27/5"),
        (lambda v, w: np.outer(v, w)[2, 0], "7/10"),
        (lambda v, w: np.inner(v, w), "27/5"),
        (lambda v, w: np.vdot(w, v), "27/5"),
        (lambda v, w: np.concatenate([v, w])[3], "1/10"),
        (lambda v, w: np.cumsum(np.append(w, v))[1], "3/10"),
        (lambda v, w: np.kron(w, v)[1], "1/5"),
        (lambda v, w: np.einsum("i,i,i", w, w, v), "88/25"),
        (lambda v, w: np.tensordot(w, v, 1), "27/5"),
        (lambda v, w: np.convolve(v, w)[1], "2/5"),
        (lambda v, w: np.polyval(w, v)[1], "3/2"),
        (lambda v, w: np.trapezoid(v, x=w), "12/5"),
        (lambda v, w: np.where([True, False, True], v, w)[1], "1/5"),
        (lambda v, w: np.diff(v, prepend=w)[1], "1/2"),
        (lambda v, w: np.linalg.multi_dot([w, np.outer(v, v), w]), "729/25"),
        (lambda v, w: (v + [[w]])[0, 0, 0], "11/10"),  # noqa: RUF005
        (lambda v, w: np.cov(v, w)[0, 1], "31/30"),
    ],
)
def test_a_routine_is_exact(v, kind, routine, expected):
    assert value(routine(v, kind(TENTHS)), POINT) == Fraction(expected)


@pytest.mark.parametrize(
    "routine", [np.cov, np.average, lambda m: np.cov(m, rowvar=False, bias=True), np.corrcoef]
)
def test_statistics_agree_with_numpy(v, routine):
    def table(x):
        return np.stack([x, x**2 - 9 * x])

    entries = [float(value(entry, POINT)) for entry in np.ravel(routine(table(v)))]
    assert entries == pytest.approx(np.ravel(routine(table(np.array(POINT)))))


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_repeated_entries_of_a_sparse_matrix_add_up_exactly(v, kind):
    matrix = sparse.coo_array((kind([0.1, 0.7, 0.2]), ([0, 0, 0], [1, 0, 1])), (3, 3))
    assert value((matrix @ v)[0], POINT) == Fraction("1.3")
    assert value((v @ matrix)[1], POINT) == Fraction("0.3")
    assert matrix.nnz == 3


def test_routines_still_write_in_place(v):
    matrix = np.zeros_like(np.outer(v, v))
    np.fill_diagonal(matrix, np.float32(0.1))
    np.ravel(matrix)[1] = v[2]
    assert [value(entry, POINT) for entry in matrix[0]] == [Fraction("0.1"), 7, 0]


@pytest.mark.parametrize("routine", [np.linalg.pinv, np.linalg.cholesky, np.fft.fft])
def test_a_routine_that_needs_numbers_is_refused_by_name(v, routine):
    with pytest.raises(skewbox.ModelError, match="cannot be part of a model"):
        routine(np.outer(v, v))
