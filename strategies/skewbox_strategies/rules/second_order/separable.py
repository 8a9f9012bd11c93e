"""The minimum and the level set of a nearly diagonal quadratic over a box."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval
from skewbox_strategies.rules.second_order.quadratic import Quadratic


def solve_quadratic(quadratic: Quadratic, alpha: Interval, level: float) -> tuple[Floats, Interval]:
    """A lower bound `(B,)` on the quadratic, and a box around where it is at most `level`."""
    bend = _diagonal_below(quadratic.curvature, alpha.magnitude)
    least = _minima(quadratic.slope, bend, alpha)
    bound = (Interval(least).sum() + quadratic.constant).lower
    room = Interval((level - Interval(bound[:, None]) + least).upper)
    slope = quadratic.slope
    root = (slope.square() + room * (2 * bend)).sqrt().upper
    inside = (Interval(-root, root) - slope) / bend
    usable = (bend > 0) & np.isfinite(bound)[:, None] & (level < np.inf)
    return bound, alpha & inside.where(usable, usable)


def _diagonal_below(curvature: Interval, radius: Floats) -> Floats:
    """A diagonal matrix below every member, by 2 |a b| <= a^2 v / u + b^2 u / v for u, v > 0.

    Good scales are the widths that the level set is about to have.
    """
    axes = np.arange(radius.shape[1])
    diagonal, others = curvature[:, axes, axes], curvature.magnitude
    others[:, axes, axes] = 0.0
    height = diagonal.lower * radius**2
    level = np.maximum(height.min(axis=1), (diagonal.width * radius**2).max(axis=1))
    level = np.maximum(level, 1e-16 * height.max(axis=1))[:, None]
    scale = radius * np.where(height > level, np.sqrt(level / height), 1.0)
    scale = np.where((scale > 1e-100) & (scale < 1e100), scale, 1e-100)
    return (diagonal - (Interval(others) @ scale[:, :, None])[:, :, 0] / scale).lower


def _minima(slope: Interval, bend: Floats, alpha: Interval) -> Floats:
    """Lower bounds on `slope * a + bend * a^2 / 2`, from its two halves a >= 0 and a <= 0."""
    low = np.stack([alpha.lower, -alpha.upper])
    high = np.stack([alpha.upper, -alpha.lower])
    rate = np.stack([slope.lower, -slope.upper])
    half = Interval(np.maximum(low, 0.0), np.maximum(high, 0.0))
    convex = bend > 0
    vertex = np.fmin(np.fmax(-rate / bend, half.lower), half.upper)
    # A convex half is above its tangent at the vertex, and any other above its lower end point.
    points = np.stack([np.where(convex, vertex, half.lower), np.where(convex, vertex, half.upper)])
    rise = Interval(points) * bend
    value = (rise * 0.5 + rate) * points
    tangent = ((rise[0] + rate) * (half - vertex)).lower
    least = (Interval(value.lower.min(axis=0)) + np.where(convex, tangent, 0.0)).lower
    least = np.where(np.isfinite(rate) & np.isfinite(bend), least, -np.inf)
    return np.where(high >= 0, least, np.inf).min(axis=0)
