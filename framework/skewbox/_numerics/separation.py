"""Proofs that two regions are disjoint."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox._numerics.cuts import clipping_box, count_cuts, padded_cuts, support
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes, is_coordinate

CHUNK_NUMBERS = 2**18
# Long parallel regions all overlap as boxes. Past this many tests, such pairs count as touching.
TESTS_PER_REGION = 8
SPARE_TESTS = 50_000


def overlap(boxes: Interval, first: Indices, second: Indices) -> Mask:
    """Which pairs of closed coordinate boxes have a point in common."""
    apart = boxes.lower.take(first, axis=0) > boxes.upper.take(second, axis=0)
    apart |= boxes.lower.take(second, axis=0) > boxes.upper.take(first, axis=0)
    return np.logical_not(apart.any(axis=1))


class Separator:
    """Looks for a plane between two regions: a coordinate plane, a face of either, or a cut.

    A region is taken whole, as the skewed box cut by the bounds and its cuts. The box of its
    solutions plays no part, for a reader who ignores that box must find the same regions disjoint.
    """

    def __init__(self, skewed: SkewedBoxes, cuts: Any, bounds: Interval | None) -> None:
        self.skewed, self.cuts = skewed, cuts
        self.cut_counts = count_cuts(cuts)
        self._tests_left = SPARE_TESTS + TESTS_PER_REGION * len(skewed)
        coordinate = is_coordinate(skewed)
        self.plain = coordinate & (self.cut_counts == 0)
        self.boxes = skewed.alpha.copy()
        if not coordinate.all():
            self.boxes[~coordinate] = skewed[~coordinate].containing_box()
        if self.cut_counts.any():
            self.boxes = _clipped(self.boxes, clipping_box(cuts))
        if bounds is not None:
            self.boxes = _clipped(self.boxes, bounds)

    def may_touch(self, first: Indices, second: Indices) -> Mask:
        """False for each pair that is proved disjoint."""
        touching = overlap(self.boxes, first, second)
        doubtful = np.flatnonzero(touching & ~(self.plain[first] & self.plain[second]))
        doubtful = doubtful[: self._tests_left]
        self._tests_left -= len(doubtful)
        if not len(doubtful):
            return touching
        n = self.boxes.shape[1]
        step = max(1, CHUNK_NUMBERS // (n * (n + int(self.cut_counts.max()))))
        for start in range(0, len(doubtful), step):
            pairs = doubtful[start : start + step]
            a, b = first[pairs], second[pairs]
            apart = self._outside(np.concatenate([a, b]), np.concatenate([b, a]))
            touching[pairs] = ~apart.reshape(2, -1).any(axis=0)
        return touching

    def _outside(self, own: Indices, other: Indices) -> Mask:
        """Whether each other region lies strictly beyond a face or a cut of its own region."""
        owners, place = np.unique(own, return_inverse=True)
        normals, limits = self._slabs(owners)
        reach = support(normals[place], self.skewed[other], self.boxes[other])
        beyond = (reach.lower > limits.upper[place]) | (reach.upper < limits.lower[place])
        return np.asarray(beyond.any(axis=1))

    def _slabs(self, rows: Indices) -> tuple[Floats, Interval]:
        """Normals and limits such that `normals @ x` is within the limits on each region."""
        skewed = self.skewed[rows]
        axes = skewed.basis.swapaxes(1, 2)
        limits = support(axes, skewed, self.boxes[rows])
        cuts = padded_cuts(self.cuts[rows])
        ends = Interval(cuts[..., -1]).where(False, True)
        return np.concatenate([axes, cuts[..., :-1]], axis=1), limits.append(ends, axis=1)


def _clipped(boxes: Interval, to: Interval) -> Interval:
    """The intersection; where that is empty, some box that is not."""
    return Interval(*(np.clip(end, to.lower, to.upper) for end in (boxes.lower, boxes.upper)))
