"""Points from which to look for a minimiser."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.repair import clip
from skewbox._numerics.interval import HUGE, Floats, Interval

WIDE = 1e5  # a range this many times the size of its smallest number says little about scale


def moderate(boxes: Interval, reach: Floats | float = 2.0) -> Interval:
    """The boxes, with each huge or unbounded range cut to `reach` around its end nearest zero."""
    anchor = clip(np.zeros(1), boxes)
    size = np.maximum(np.abs(anchor), 1.0)
    radius = np.where(boxes.width > WIDE * size, reach * size, np.inf)
    return boxes & Interval(np.maximum(anchor - radius, -HUGE), np.minimum(anchor + radius, HUGE))


def scatter(box: Interval, count: int, random: np.random.Generator) -> Floats:
    """Random points `(count, n)` of one box or of `count`, at several magnitudes if huge."""
    near = moderate(box, 10.0 ** random.uniform(0.0, 3.0, (count, 1)))
    share = random.random(near.shape)
    return clip((1 - share) * near.lower + share * near.upper, near)


def roundings(point: Floats) -> Floats:
    """The point with its coordinates rounded ever more coarsely, where minimisers often lie."""
    grids = np.array([1e12, 1e9, 1e7, 720720.0, 1e5, 2520.0, 1e3, 1e2, 12.0, 1.0])[:, None]
    rounded = np.where(np.abs(point) < 2.0**52, np.rint(point * grids) / grids, point)
    only_close = np.where(np.abs(rounded - point) * grids < 1e-2, rounded, point)
    return np.concatenate([rounded, only_close])
