"""Approximate solutions that lie far apart in a cover. Every length is relative to the cover."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.polish import polish
from skewbox._heuristics.repair import clip
from skewbox._heuristics.ridges import ridge_minimizers
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.context import Context

NEARBY = 0.2  # of the room, so that different starts do not end at one vertex
KINKS = 3  # on which a descent may come to rest, one after another
POOL = 64  # points from which the farthest are chosen


def window(boxes: Interval) -> Interval:
    """Finite boxes: an unbounded side is as long as its finite end is large, or 1."""
    anchor = clip(np.zeros(1), boxes)
    reach = np.maximum(np.abs(anchor), 1.0)
    return Interval(
        np.where(boxes.lower > -1e30, boxes.lower, anchor - reach),
        np.where(boxes.upper < 1e30, boxes.upper, anchor + reach),
    )


def far_apart(skewed: SkewedBoxes, boxes: Interval, count: int) -> tuple[Floats, Indices]:
    """Points in or near regions, each as far as possible from those before it; and the regions."""
    random = np.random.default_rng(0)
    rows = np.resize(random.permutation(len(boxes)), POOL)
    skewed, boxes = skewed[rows], window(boxes[rows])
    points = boxes.lower + random.uniform(0.05, 0.95, boxes.shape) * boxes.width
    alpha = np.einsum("bji,bi->bj", skewed.approximate_inverse(), points - skewed.center)
    points = clip(
        skewed.center + np.einsum("bij,bj->bi", skewed.basis, clip(alpha, skewed.alpha)), boxes
    )
    scaled = (points - points[0]) / (boxes.upper.max(axis=0) - boxes.lower.min(axis=0) + 1e-300)
    distance, chosen = np.linalg.norm(scaled - scaled.mean(axis=0), axis=1), []
    for turn in range(count):
        chosen.append(int(distance.argmax()))
        reach = np.linalg.norm(scaled - scaled[chosen[-1]], axis=1)
        distance = np.minimum(distance, reach) if turn else reach
    return points[chosen], rows[chosen]


def nearby_minimizer(context: Context, start: Floats, room: Interval) -> Floats:
    """A point as good as local methods can make it, from a start in a box that holds solutions."""
    if not context.problem.has_objective and len(context.limits) == 1:
        return start
    reach = NEARBY * window(room).width
    found = local_minimizer(context, start, room & Interval(start - reach, start + reach))
    if found is None:
        found = local_minimizer(context, start, window(room))
    point = polish(context, start if found is None else found)
    for _ in range(KINKS):
        others = [x for x in ridge_minimizers(context, point, 0.0) if (clip(x, room) == x).all()]
        if not others or (best := _lowest(context, np.array([point, *others]))) == 0:
            break
        point = others[best - 1]
    return point


def _lowest(context: Context, points: Floats) -> int:
    """The best of the points that are defined, and as feasible as the first."""
    values, limits = context.evaluator.enclose(Interval(points)).functions, context.problem.limits
    excess = np.fmax(np.maximum(limits.lower - values.upper, values.lower - limits.upper), 0.0)
    usable = (excess <= excess[0] + noise(context, Interval(points))).all(axis=1)
    usable &= values.upper[:, 0] < values.lower[0, 0]
    usable &= ~values.holds_nothing()
    return int(np.where(usable, values.upper[:, 0], np.inf).argmin())


def noise(context: Context, boxes: Interval) -> Floats:
    """How far each function `(..., F)` moves over tiny boxes and their neighbouring doubles."""
    room = 4 * EPSILON * boxes.magnitude * ~context.problem.integer
    ends = np.atleast_2d(boxes.lower - room), np.atleast_2d(boxes.upper + room)
    values = context.evaluator.enclose(Interval(*ends)).functions
    blur = (values.width + EPSILON * values.magnitude + 1e-300).reshape(*boxes.shape[:-1], -1)
    return np.where(np.isfinite(blur), blur, 1e-300)
