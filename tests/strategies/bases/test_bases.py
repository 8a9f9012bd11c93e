"""The basis selectors, on gradients and curvatures with planted null spaces."""

import numpy as np
import pytest

from skewbox.plugin import Geometry
from skewbox_strategies.bases.identity import Identity
from skewbox_strategies.bases.qr import Qr
from skewbox_strategies.bases.second_order import SecondOrder
from skewbox_strategies.bases.svd import Svd

SKEWED = [Svd(), Qr(), SecondOrder()]


def assert_orthonormal(basis):
    assert np.abs(basis.swapaxes(1, 2) @ basis - np.eye(basis.shape[1])).max(initial=0) < 1e-12


@pytest.mark.parametrize("selector", SKEWED)
@pytest.mark.parametrize("m", [3, 8])
def test_weak_directions_span_the_null_space_whatever_the_units(selector, m):
    rng = np.random.default_rng(m)
    ranks = rng.integers(0, 4, size=40)
    factors = rng.normal(size=(40, 5, 3)) * (np.arange(3) < ranks[:, None, None])
    gradients = factors @ rng.normal(size=(40, 3, m))
    units = 10.0 ** rng.integers(-200, 200, size=(40, 1, m))
    frames = selector.select(Geometry(gradients * units, np.zeros((40, 5, 5))))
    assert_orthonormal(frames.basis)
    assert list(frames.weak) == list(5 - ranks)
    for basis, weak, matrix in zip(frames.basis, frames.weak, gradients):
        assert np.abs(basis[:, :weak].T @ matrix).max() < 1e-9


@pytest.mark.parametrize("selector", [*SKEWED, Identity(), Svd(scale=False), Qr(scale=False)])
@pytest.mark.parametrize("fill", [0.0, np.nan, np.inf, 1.7e308, 5e-324])
@pytest.mark.parametrize("shape", [(2, 3, 2), (2, 3, 0), (0, 3, 2), (1, 1, 4)])
def test_any_numbers_give_a_frame(selector, fill, shape):
    count, n, _ = shape
    frames = selector.select(Geometry(np.full(shape, fill), np.full((count, n, n), fill)))
    assert frames.basis.shape == (count, n, n)
    assert frames.weak.shape == (count,)
    assert_orthonormal(frames.basis)


def test_curvature_finds_a_valley_where_the_gradient_is_noise():
    curvature = np.array([[[2.0, 4], [4, 8]]])  # of (x + 2y)^2
    frames = SecondOrder().select(Geometry(np.array([[[1e-15], [0]]]), curvature))
    assert frames.weak[0] == 1
    assert frames.basis[0, :, 0] @ [1, 2] == pytest.approx(0)


def test_tangents_come_flattest_first_and_normals_last():
    normal = np.array([[[1.0], [0], [0], [0]]])
    frames = SecondOrder().select(Geometry(normal, np.diag([0.0, -5, 0, 2])[None]))
    assert frames.weak[0] == 1
    assert list(np.abs(frames.basis[0]).argmax(axis=0)) == [2, 3, 1, 0]


@pytest.mark.parametrize("selector", [Svd, Qr, SecondOrder])
def test_a_meaningless_tolerance_is_refused(selector):
    with pytest.raises(ValueError, match="tolerance"):
        selector(tolerance=-1)
