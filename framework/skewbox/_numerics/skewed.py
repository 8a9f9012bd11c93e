"""Batches of skewed boxes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask, enclose_inverse, matvec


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
        return cls(np.zeros((count, n)), np.broadcast_to(np.eye(n), (count, n, n)), boxes)

    def __len__(self) -> int:
        return len(self.center)

    def __getitem__(self, rows: Any) -> SkewedBoxes:
        return SkewedBoxes(self.center[rows], self.basis[rows], self.alpha[rows])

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
        if not self.center.any() and (self.basis == np.eye(self.center.shape[1])).all():
            return self.alpha
        return matvec(self.basis, self.alpha) + self.center

    def inverse(self) -> Interval:
        """An enclosure of each inverse basis, which the transpose only approximates."""
        scale = self._row_scales()
        unit = self.basis / scale
        exact = (unit * scale == self.basis).all(axis=(-1, -2), keepdims=True)
        inverse = enclose_inverse(unit, unit.swapaxes(-1, -2)).where(exact, exact)
        return inverse if (scale == 1).all() else inverse * (1 / scale).swapaxes(-1, -2)

    def approximate_inverse(self) -> Floats:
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
        return matvec(self.inverse(), boxes - self.center)


def is_coordinate(skewed: SkewedBoxes) -> Mask:
    """Which boxes have the identity basis about the origin, and so equal their `alpha`."""
    identity = np.eye(skewed.center.shape[1])
    return (skewed.basis == identity).all(axis=(1, 2)) & ~skewed.center.any(axis=1)
