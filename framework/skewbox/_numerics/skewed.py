"""Batches of skewed boxes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask, enclose_inverse, matvec

MOST_DENSE = 100  # variables, beyond which an identity basis and the cuts of an LP are kept sparse


def identities(count: int, n: int) -> Floats:
    """Read-only identity matrices `(count, n, n)`. A large one is a view of 2n - 1 numbers."""
    if n <= MOST_DENSE:
        return np.broadcast_to(np.eye(n), (count, n, n))
    windows = np.lib.stride_tricks.sliding_window_view(np.eye(1, 2 * n - 1, n - 1)[0], n)
    return np.broadcast_to(windows[::-1], (count, n, n))


def is_implicit(array: Any) -> bool:
    """Whether an array is large `identities`, which take no memory until they are copied."""
    if array.ndim < 2 or array.strides[-2:] != (-8, 8) or array.shape[-1] <= MOST_DENSE:
        return False
    if array.shape[-2] != array.shape[-1] or (
        array.ndim > 2 and array.strides[0] and len(array) > 1
    ):
        return False
    # With such strides each diagonal is constant, so the first row and column tell it all.
    unit = np.eye(1, array.shape[-1])[0]
    return bool((array[..., 0, :] == unit).all() and (array[..., 0] == unit).all())


def take(array: Any, rows: Any) -> Any:
    """`array[rows]`, in which implicit identities stay so."""
    if (
        array.ndim == 3
        and is_implicit(array)
        and np.ndim(chosen := np.arange(len(array))[rows]) == 1
    ):
        return identities(len(chosen), array.shape[-1])
    return array[rows]


def join(arrays: Sequence[Any]) -> Any:
    """Arrays end to end, not to be written to. Identities take no memory."""
    if arrays[0].ndim == 3 and all(map(_are_identities, arrays)):
        return identities(sum(map(len, arrays)), arrays[0].shape[-1])
    return np.concatenate(arrays)


def select(array: Any, rows: Any) -> Any:
    """As `take`, but not to be written to, so that small identities take no memory either."""
    if array.ndim == 3 and len(array) and not array.strides[0] and _are_identities(array):
        chosen = np.arange(len(array))[rows]
        return identities(len(chosen), array.shape[-1]) if chosen.ndim == 1 else array[rows]
    return take(array, rows)


def _are_identities(array: Any) -> bool:
    if not len(array) or is_implicit(array):
        return True
    return bool((array[: None if array.strides[0] else 1] == np.eye(array.shape[-1])).all())


@dataclass(frozen=True, eq=False)
class SkewedBoxes:
    """B sets `{center + basis @ a : a in alpha}`.

    Each basis is nonsingular and nearly orthogonal, but for a power of two on each of its rows.
    """

    center: Floats  # (B, n)
    basis: Floats  # (B, n, n), [box, variable, direction]
    alpha: Interval  # (B, n)

    @classmethod
    def from_boxes(cls, boxes: Interval) -> SkewedBoxes:
        """Coordinate boxes, exactly: the identity basis about the origin."""
        count, n = boxes.shape
        return cls(np.zeros((count, n)), identities(count, n), boxes)

    def __len__(self) -> int:
        return len(self.center)

    def __getitem__(self, rows: Any) -> SkewedBoxes:
        return SkewedBoxes(self.center[rows], take(self.basis, rows), self.alpha[rows])

    def __reduce__(self) -> tuple[Any, ...]:
        """Identities that take no memory take none in a pickle either."""
        if self.basis.ndim == 3 and not self.basis.flags.writeable and _are_identities(self.basis):
            return _with_identities, (self.center, self.alpha)
        return SkewedBoxes, (self.center, self.basis, self.alpha)

    def assign(self, rows: Any, boxes: SkewedBoxes) -> None:
        """Overwrite some rows."""
        self.center[rows], self.basis[rows], self.alpha[rows] = (
            boxes.center,
            boxes.basis,
            boxes.alpha,
        )

    def halves(self, axis: Indices) -> SkewedBoxes:
        """The first halves of all the boxes, each along its axis, and then the second."""
        rows = np.arange(len(self))
        middle, twice = self.alpha.midpoint[rows, axis], self[np.tile(rows, 2)]
        twice.alpha.upper[rows, axis] = twice.alpha.lower[rows + len(self), axis] = middle
        return twice

    def containing_box(self) -> Interval:
        """A coordinate box that holds each skewed box: the paper's (9)."""
        if not self.center.any() and is_coordinate(self).all():
            return self.alpha
        return matvec(self.basis, self.alpha) + self.center

    def inverse(self) -> Interval:
        """An enclosure of each inverse basis, which the transpose only approximates."""
        if is_implicit(self.basis):
            return Interval(self.basis)
        scale = self._row_scales()
        unit = self.basis / scale
        exact = (unit * scale == self.basis).all(axis=(-1, -2), keepdims=True)
        inverse = enclose_inverse(unit, unit.swapaxes(-1, -2)).where(exact, exact)
        return inverse if (scale == 1).all() else inverse * (1 / scale).swapaxes(-1, -2)

    def approximate_inverse(self) -> Floats:
        if is_implicit(self.basis):
            return self.basis
        return (self.basis / self._row_scales() ** 2).swapaxes(-1, -2)

    def _row_scales(self) -> Floats:
        """The power of two nearest to the length of each row."""
        length = np.sqrt((self.basis**2).sum(axis=-1, keepdims=True))
        return np.exp2(np.round(np.log2(np.clip(length, 1e-150, 1e150))))

    def enclose(self, others: SkewedBoxes, boxes: Interval) -> Interval:
        """An enclosure of the skewed coordinates of the points in both `others` and `boxes`."""
        inverse = self.inverse()
        turned = matvec(inverse @ others.basis, others.alpha)
        shifted = turned + matvec(inverse, Interval(others.center) - self.center)
        return shifted & matvec(inverse, boxes - self.center)

    def coordinates(self, boxes: Interval) -> Interval:
        """An enclosure of the skewed coordinates of coordinate boxes `(B, n)`."""
        if not self.center.any() and is_implicit(self.basis):
            return boxes
        return matvec(self.inverse(), boxes - self.center)

    def are_regular(self) -> Mask:
        """Which bases are proved to have an inverse."""
        if is_implicit(self.basis) or is_coordinate(self).all():
            return np.ones(len(self), dtype=bool)
        return np.asarray(np.isfinite(self.inverse().width).all(axis=(1, 2)))


def _with_identities(center: Floats, alpha: Interval) -> SkewedBoxes:
    return SkewedBoxes(center, identities(*center.shape), alpha)


def is_coordinate(skewed: SkewedBoxes) -> Mask:
    """Which boxes have the identity basis about the origin, and so equal their `alpha`."""
    if is_implicit(skewed.basis):
        return np.logical_not(skewed.center.any(axis=1))
    identity = identities(1, skewed.center.shape[1])
    return (skewed.basis == identity).all(axis=(1, 2)) & ~skewed.center.any(axis=1)
