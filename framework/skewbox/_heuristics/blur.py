"""Telling a point that rounding has blurred from a set. No threshold here has units."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.spread import noise, window
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._parts.context import Context

NARROW = 1e-13  # of a variable's size: a few hundred doubles
BLUR = 1e10  # times the rounding error, since a minimiser is known to its root at best


def is_narrow(boxes: Interval) -> Mask:
    """The sides that hold few doubles, or only those next to zero."""
    return boxes.width <= NARROW * boxes.mignitude + 1e-100


def is_blurred(context: Context, box: Interval) -> Mask:
    """The sides `(n,)` whose whole range is lost in the rounding of some function."""
    blurred = is_narrow(box)
    if blurred.all() or np.isinf(box.magnitude).any():
        return blurred
    pattern, slopes = (
        context.evaluator.pattern,
        context.jacobian(context.evaluator.enclose(box[None])),
    )
    change = slopes.magnitude[0] * box.width[pattern.index]
    hidden = (change > 0) & (change <= BLUR * noise(context, Interval(box.midpoint))[pattern.row])
    blurred[pattern.index[hidden]] = True
    return blurred | (box.width <= 1e-7 * box.mignitude)


def rise_beyond(context: Context, hull: Interval, ends: Floats, side: int, error: Floats) -> float:
    """How much worse points get one width outside the hull, in units of the functions' `error`.

    `ends` are two solutions that differ in that `side`. Beyond a set the rise is vast, or the
    bounds end it. Beyond a flat minimiser it is a small multiple of the rounding error.
    """
    bounds, limits, least = context.problem.bounds, context.limits, np.inf
    low, high = ends[np.argsort(ends[:, side])]
    width = window(hull).width[side]
    for target in (hull.lower[side] - width, hull.upper[side] + width):
        if not (np.isfinite(target) and bounds.lower[side] <= target <= bounds.upper[side]):
            continue
        room = bounds.copy()
        room[side] = Interval(target)
        chord = low + (high - low) * ((target - low[side]) / (high[side] - low[side]))
        points = [np.clip(chord, room.lower, room.upper)]
        if (lowest := local_minimizer(context, points[0], room)) is not None:
            points.append(lowest)
        values = context.evaluator.enclose(Interval(np.array(points))).functions
        excess = np.maximum(values.lower - limits.upper, limits.lower - values.upper)
        least = min(least, float((excess / error).max(axis=1).min()))
    return least
