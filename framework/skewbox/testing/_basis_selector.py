"""The conformance check of a basis selector."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from skewbox._parts.interfaces import Frames, Geometry
from skewbox._settings.config import Spec
from skewbox.testing._situations import Random, calling, parts_of

SHAPES = [(3, 2, 1), (1, 1, 1), (4, 3, 2), (2, 2, 5), (3, 6, 4), (2, 3, 0), (0, 3, 2)]  # B, n, m


def check_basis_selector(selector: Spec, *, seed: int = 0) -> None:
    """Raise AssertionError if a selector's frames are malformed or point the wrong way.

    Whatever the gradients (dependent, zero, huge, tiny, not finite), each basis must be
    orthonormal. Where they are of ordinary size, the directions called weak must be orthogonal to
    them; calling none weak is allowed. The selector is given as in a configuration.
    """
    part = parts_of(basis=selector, arithmetic="numpy", rules=[]).basis
    part.load()
    for name, geometry, ordinary in _geometries(np.random.default_rng(seed)):
        curved = "without" if geometry.curvature is None else "with"
        where = f"  on {name} gradients of shape {geometry.gradients.shape}, {curved} curvature"
        given = copy.deepcopy(geometry)
        with calling(where):
            frames = part.select(given)
        fault = _malformation(frames, geometry) or _change(geometry, given)
        if fault := fault or (_misdirection(frames, geometry) if ordinary else None):
            raise AssertionError(f"the basis selector {type(part).__name__} {fault}\n{where}")


def _geometries(rng: Random) -> Iterator[tuple[str, Geometry, bool]]:
    for count, n, m in SHAPES:
        plain = rng.normal(size=(count, n, m))
        spoiled = plain.copy()
        spoiled[:, 0, :1], spoiled[:1, -1, -1:] = np.inf, np.nan
        kinds = {
            "random": plain,
            "parallel": plain[:, :, :1] * rng.uniform(1, 2, (count, 1, m)),
            "partly zero": plain * (rng.random((count, 1, m)) < 0.5),
            "zero": 0 * plain,
        }
        extreme = {"huge": 1e200 * plain, "tiny": 1e-200 * plain, "infinite and NaN": spoiled}
        root = rng.normal(size=(count, n, 1))
        square = root @ root.swapaxes(1, 2)
        for name, gradients in (kinds | extreme).items():
            for curvature in (None, square, np.eye(n) - square, 0 * square):
                yield name, Geometry(gradients, curvature), name in kinds
        yield "random", Geometry(plain, np.nan * square), False


def _malformation(frames: Any, geometry: Geometry) -> str | None:
    count, n, _ = geometry.gradients.shape
    if not isinstance(frames, Frames):
        return f"returned {type(frames).__name__}, not Frames"
    if not isinstance(frames.basis, np.ndarray) or frames.basis.shape != (count, n, n):
        return f"must return bases as an array of shape {count, n, n}, not {np.shape(frames.basis)}"
    weak = np.asarray(frames.weak)
    if weak.shape != (count,) or weak.dtype.kind not in "iu" or ((weak < 0) | (weak > n)).any():
        return f"must count the weak directions in {count} integers from 0 to {n}, not {weak!r}"
    for basis in frames.basis:
        if not np.allclose(basis.T @ basis, np.eye(n), rtol=0, atol=1e-6):
            return f"returned a basis that is not orthonormal: {basis.tolist()}"
    return None


def _change(geometry: Geometry, given: Geometry) -> str | None:
    for name, array in vars(geometry).items():
        if array is not None and not np.array_equal(array, getattr(given, name), equal_nan=True):
            return f"changed the {name} that it was given"
    return None


def _misdirection(frames: Frames, geometry: Geometry) -> str | None:
    for basis, weak, gradients in zip(frames.basis, frames.weak, geometry.gradients):
        slopes = np.abs(basis[:, :weak].T @ gradients).max(axis=1, initial=0.0)
        for column in np.flatnonzero(slopes > 1e-2 * np.abs(gradients).max(initial=0.0)):
            return (
                f"calls column {column}, {basis[:, column].tolist()}, weak, but it is not "
                f"orthogonal to the gradients {gradients.T.tolist()}; weak columns come first"
            )
    return None
