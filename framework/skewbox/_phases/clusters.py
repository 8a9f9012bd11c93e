"""Showing the many boxes around a point that could not be settled as one box."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import HUGE, Floats, Indices, Interval, Mask
from skewbox._parts.tables import Leaves, Nodes, Regions

SPECK = 0.05  # of a variable's size: a cluster this narrow becomes one box
LEAST_GAP = 1e-5  # of that size: no narrower gap parts a cluster
MOST_STEPS = 200


def gather(leaves: Leaves, bounds: Interval) -> None:
    """Put its hull in place of each narrow cluster of boxes and regions that has a stuck box."""
    stuck, regions = Nodes.join([leaves.stuck, leaves.open]), leaves.regions
    nodes = Nodes.join([stuck, regions.origins])
    boxes, kept, hulls = Interval(nodes.lower, nodes.upper), np.ones(len(nodes), dtype=bool), []
    pending = [np.arange(len(nodes))] if len(stuck) else []
    for _ in range(MOST_STEPS):
        if not pending:
            break
        hull = _hull(boxes[rows := pending.pop()])
        size = _sizes(hull, bounds)
        extent, (gap, halves) = (hull.width / size).max(), _widest_gap(boxes[rows], size)
        if extent <= SPECK and gap <= max(LEAST_GAP, 0.9 * extent):
            kept[rows] = False
            hulls.append(nodes[rows].hull())
        elif gap > 0:
            pending += [rows[half] for half in halves if rows[half].min() < len(stuck)]
    leaves.open, leaves.stuck = stuck[:0], Nodes.join([stuck[kept[: len(stuck)]], *hulls])
    leaves.region_parts = [regions[kept[len(stuck) :]]]


def specks(regions: Regions, label: Indices, bounds: Interval) -> Mask:
    """The components that are one narrow, uncertified box, and so pass for a point."""
    narrow = (regions.box.width <= SPECK * _sizes(regions.box, bounds)).all(axis=1)
    return (np.bincount(label) == 1) & (np.bincount(label, narrow & ~regions.feasible) == 1)


def _sizes(boxes: Interval, bounds: Interval) -> Floats:
    return np.clip(boxes.magnitude, np.clip(bounds.width, 1e-300, 1.0), HUGE)


def _hull(boxes: Interval) -> Interval:
    return Interval(boxes.lower.min(axis=0), boxes.upper.max(axis=0))


def _widest_gap(boxes: Interval, size: Floats) -> tuple[float, list[Indices]]:
    """The widest gap along any axis, relative to `size`, and the boxes on either side of it."""
    order = boxes.lower.argsort(axis=0)
    reached = np.maximum.accumulate(np.take_along_axis(boxes.upper, order, axis=0))
    gaps = (np.take_along_axis(boxes.lower, order, axis=0)[1:] - reached[:-1]) / size
    if not gaps.size:
        return 0.0, []
    place, axis = np.unravel_index(gaps.argmax(), gaps.shape)
    return float(gaps[place, axis]), [order[: place + 1, axis], order[place + 1 :, axis]]
