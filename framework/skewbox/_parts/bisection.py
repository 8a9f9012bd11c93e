"""Splitting boxes. Whatever a branching part proposes, the children cover their parent."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.tables import Nodes

FARTHEST = 1e100  # an unbounded side is not split beyond this
NARROWEST = 1e-200


def split_points(box: Interval) -> Floats:
    """Where to split each side: near its middle, or geometrically if it spans many magnitudes."""
    near = np.minimum(np.maximum(box.lower, 0.0), box.upper)  # the point nearest to zero
    scale = np.maximum(np.abs(near), 1.0)
    outward = np.where(box.upper - near >= near - box.lower, 1.0, -1.0)
    reach = np.maximum(box.upper - near, near - box.lower)
    step = np.sqrt(scale) * np.sqrt(
        np.where(np.isfinite(reach), reach, scale * np.maximum(scale, 100))
    )
    return np.where(reach > 1e3 * scale, near + outward * step, box.lower + 0.4921875 * box.width)


def splittable(box: Interval) -> Mask:
    """The sides that are wide enough for their size to gain from a split."""
    size = box.mignitude
    return (box.width > np.maximum(1e-15 * size, NARROWEST)) & (
        np.isfinite(box.width) | (size < FARTHEST)
    )


def bisect(nodes: Nodes, variable: Indices, point: Floats) -> Nodes:
    """Two children of each box, which must have a splittable side."""
    rows = np.arange(len(nodes))
    box = Interval(nodes.lower, nodes.upper)
    side = box[rows, variable]
    futile = ~((side.lower < point) & (point < side.upper) & splittable(side))
    if futile.any():
        widest = np.where(splittable(box), box.width, -1.0).argmax(axis=1)
        variable = np.where(futile, widest, variable)
        side = box[rows, variable]
        point = np.where(futile, np.clip(split_points(side), side.lower, side.upper), point)
    children = Nodes.join([nodes, nodes])
    children.upper[rows, variable] = point
    children.lower[rows + len(nodes), variable] = point
    children.depth[:] += 1
    return children


def split(boxes: BoxBatch, variable: Indices, point: Floats, context: Context) -> Nodes:
    """As `bisect`, but the children hold only the whole values of integer variables."""
    if not context.problem.has_integers:
        return bisect(Nodes.of(boxes), variable, point)
    children = bisect(Nodes.of(boxes), *_between_integers(boxes, variable, point, context))
    whole = context.problem.lattice.round_sides(Interval(children.lower, children.upper))
    children.lower[:], children.upper[:] = whole.lower, whole.upper
    return children


def _between_integers(
    boxes: BoxBatch, variable: Indices, point: Floats, context: Context
) -> tuple[Indices, Floats]:
    """Split an integer between two values. A box that may soon be a region has them split first."""
    box, rows, integer = boxes.box, np.arange(len(boxes)), context.problem.integer
    sides = splittable(box)
    free = np.where(sides & integer, box.width, 0.0)
    useless = ~sides[rows, variable]
    useless |= ~integer[variable] & (boxes.bound >= context.least_bound)
    other = np.where(useless & free.any(axis=1), free.argmax(axis=1), variable)
    side = box[rows, other]
    kept = (other == variable) & (side.lower <= point) & (point <= side.upper) & np.isfinite(point)
    point = np.where(kept, point, split_points(side))
    between = np.clip(np.floor(point) + 0.5, side.lower + 0.5, side.upper - 0.5)
    return other, np.where(integer[other], between, point)
