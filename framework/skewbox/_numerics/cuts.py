"""The half-spaces that cut regions: for each region, an array whose rows [a, b] mean a @ x <= b."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, matvec
from skewbox._numerics.kernels import EPSILON, up
from skewbox._numerics.skewed import SkewedBoxes


@dataclass(frozen=True, eq=False)
class SparseCuts:
    """The cuts of one region by their nonzeros. NumPy makes the dense array if it is asked to."""

    start: Indices  # (k + 1,) cut i has the entries `start[i]:start[i + 1]`
    index: Indices
    values: Floats
    offsets: Floats  # (k,)
    variables: int

    @classmethod
    def of(cls, cuts: Any) -> SparseCuts:
        if isinstance(cuts, SparseCuts):
            return cuts
        row, index = np.nonzero(cuts[:, :-1])
        start = np.searchsorted(row, np.arange(len(cuts) + 1))
        return cls(start, index, cuts[row, index], cuts[:, -1].copy(), cuts.shape[1] - 1)

    def __len__(self) -> int:
        return len(self.offsets)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), self.variables + 1

    @property
    def rows(self) -> Indices:
        """The cut of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def part(self, first: int, last: int) -> SparseCuts:
        """The cuts from one up to another."""
        start = self.start[first : last + 1]
        span, offsets = slice(start[0], start[-1]), self.offsets[first:last]
        return SparseCuts(
            start - start[0], self.index[span], self.values[span], offsets, self.variables
        )

    def heights(self, box: Interval) -> Interval:
        """The range of each `a @ x` on a box."""
        return group_sums(box[self.index] * self.values, self.rows, len(self))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        dense = np.zeros(self.shape)
        dense[self.rows, self.index], dense[:, -1] = self.values, self.offsets
        return dense

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def tobytes(self) -> bytes:
        return b"".join(a.tobytes() for a in (self.start, self.index, self.values, self.offsets))


def group_sums(terms: Interval, group: Indices, count: int) -> Interval:
    """The sum of the terms of each group, by the a priori error bound of summation in any order."""
    factor, ends = (np.bincount(group, None, count) + 1) * EPSILON, []
    for end in (-terms.lower, terms.upper):
        total, size = (np.bincount(group, part, count) for part in (end, np.abs(end)))
        ends.append(np.fmin(np.where(size == 0, 0.0, up(total + up(factor * size))), np.inf))
    return Interval(-ends[0], ends[1])


def count_cuts(cuts: Any) -> Indices:
    return np.fromiter(map(len, cuts), dtype=np.int64, count=len(cuts))


def padded_cuts(cuts: Any) -> Floats:
    """The cuts of one or more regions as one array `(B, k, n + 1)`, filled up with 0 <= 0."""
    counts = count_cuts(cuts)
    padded = np.zeros((len(cuts), counts.max(), cuts[0].shape[1]))
    if padded.size:
        padded[np.arange(counts.max()) < counts[:, None]] = np.concatenate(cuts.tolist())
    return padded


def support(normals: Floats | Interval, skewed: SkewedBoxes, within: Interval) -> Interval:
    """The range of `normals @ x`, `(B, k)`, on the part of each skewed box `within` a box."""
    rows = normals if isinstance(normals, Interval) else Interval(normals)
    along = matvec(rows @ skewed.basis, skewed.alpha) + matvec(rows, skewed.center)
    return along & matvec(rows, within)


def clipping_box(cuts: Any) -> Interval:
    """The box `(B, n)` made by those cuts that are a plain bound on one variable. May be empty."""
    rows = np.concatenate(cuts.tolist())
    normals, owner = rows[:, :-1], np.repeat(np.arange(len(cuts)), count_cuts(cuts))
    single = np.count_nonzero(normals, axis=1) == 1
    limits = np.full((2, len(cuts), normals.shape[1]), np.inf)
    for limit, sign in zip(limits, (-1.0, 1.0)):
        cut, variable = np.nonzero((normals == sign) & single[:, None])
        np.minimum.at(limit, (owner[cut], variable), rows[cut, -1])
    return Interval(-limits[0], limits[1])
