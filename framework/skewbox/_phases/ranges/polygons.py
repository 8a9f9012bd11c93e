"""The projection of a linear program's solutions on two quantities, between two polygons."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.polygons import convex_hull, enclose_polygon
from skewbox._parts.range_bounds import RangeBounds
from skewbox._phases.ranges.ends import Ranges

ROUNDS = 30  # of pushing out every edge of the inner polygon


def frame(known: RangeBounds) -> Interval:
    """The outer ranges of the two quantities."""
    return Interval(known.lower[[0, 2]], -known.lower[[1, 3]])


def polygons(known: RangeBounds) -> tuple[Floats, Floats]:
    """One that holds the projection, and one that points of the set span."""
    later = slice(2 * len(known.quantities), None)
    outer = enclose_polygon(frame(known), known.weights[later], known.lower[later])
    return outer, convex_hull(known.projected)


def outline(ranges: Ranges) -> bool:
    """Push the inner polygon's edges out until the outer one is close (Lassez and Lassez).

    Returns whether it is.
    """
    known = ranges.known
    for _ in range(ROUNDS):
        outer, inner = polygons(known)
        known.projected = inner
        if not len(inner):
            return False
        closed = [known.slack(end) / known.range_eps for end in (0, 2)]
        unit = np.maximum(frame(known).width, closed)  # a range that is a point has no width
        normals = _wanted_normals(outer / unit, inner / unit, 0.95 * known.range_eps) / unit
        if not len(normals) or ranges.run.stopped:
            return not len(normals)
        before = len(known.projected), known.lower.copy()
        ranges.settle(known.add_directions(normals / np.abs(normals).max(axis=1)[:, None]).tolist())
        if len(known.projected) == before[0] and np.isinf(known.lower[len(before[1]) :]).all():
            break
    return False


def _wanted_normals(outer: Floats, inner: Floats, distance: float) -> Floats:
    """Inward directions in which some outer vertex is further than this from the inner polygon."""
    edges = np.roll(inner, -1, axis=0) - inner
    offsets = outer[:, None] - inner
    along = ((offsets * edges).sum(axis=2) / ((edges**2).sum(axis=1) + 1e-300)).clip(0, 1)
    gaps = along[..., None] * edges - offsets
    nearest = gaps[np.arange(len(outer)), np.linalg.norm(gaps, axis=2).argmin(axis=1)]
    length = np.linalg.norm(nearest, axis=1)
    far = nearest[length > distance] / length[length > distance, None]
    return far[np.unique(far.round(6), axis=0, return_index=True)[1]]
