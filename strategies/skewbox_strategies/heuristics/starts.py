"""Points from which to look for a minimiser."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, Mask

HUGE = np.finfo(float).max
WIDE = 1e5  # a range this many times the size of its smallest number says little about scale


def clip(points: Floats, box: Interval) -> Floats:
    return np.minimum(np.maximum(points, box.lower), box.upper)


def rounded(integer: Mask, points: Floats) -> Floats:
    """The points, with each integer variable at the nearest whole number."""
    return np.where(integer, np.rint(points) + 0.0, points)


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
