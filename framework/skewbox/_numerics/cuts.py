"""The half-spaces that cut regions: for each region, an array whose rows [a, b] mean a @ x <= b."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, matvec
from skewbox._numerics.skewed import SkewedBoxes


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
