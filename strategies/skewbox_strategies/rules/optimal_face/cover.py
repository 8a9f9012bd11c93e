"""One coordinate box and one skewed box around a polyhedron."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, SkewedBoxes, matvec
from skewbox_strategies.rules.optimal_face.chart import MOST_SKEWED, Chart
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import enclose_limits, transform
from skewbox_strategies.rules.optimal_face.ranges import ranges_from
from skewbox_strategies.rules.optimal_face.rationals import ZERO, enclose_rows, scaled
from skewbox_strategies.rules.optimal_face.simplex import Feasible

_POINT = 1e-8


def variable_ranges(chart: Chart, clock: Clock) -> Interval:
    """The range `(n,)` of each variable over the polyhedron; wider if time runs out."""
    box = chart.enclosed_point.copy()
    if chart.images:
        quantities = sorted({image.quantity for image in chart.images.values()})
        origin = Feasible([ZERO] * len(chart.reduced.limits))
        hidden = _POINT if chart.dimension < len(chart.free) else 0.0  # some may be constant
        steps = ranges_from(chart.reduced, quantities, origin, clock, hidden)
        box[list(chart.images)] = enclose_limits(
            [transform(steps[q], factor, chart.point[j]) for j, (q, factor) in chart.images.items()]
        )
    return box


def skewed_cover(chart: Chart, box: Interval) -> SkewedBoxes:
    """A skewed box around the polyhedron, whose first directions lie along it.

    `box` holds the polyhedron. If it is unbounded, it is the answer itself: rounded directions
    drift away from an unbounded set without limit, while cuts with integer normals do not. So it
    is for many variables, where its cuts are sparse and a basis would be dense.
    """
    if not chart.images or len(box) > MOST_SKEWED or not np.isfinite(box.magnitude).all():
        return SkewedBoxes.from_boxes(box[None])
    rows = [scaled(chart.reduced.row(q), factor) for q, factor in chart.images.values()]
    point, directions = chart.enclosed_point, enclose_rows(rows, chart.dimension)
    steps = box[chart.free] - point[chart.free]
    return cover_along(list(chart.images), directions, steps, point, box)


def cover_along(
    moving: list[int], directions: Interval, steps: Interval, point: Interval, box: Interval
) -> SkewedBoxes:
    """Around the points of a box whose `moving` variables are `point + directions @ steps`."""
    n, center = len(box), point.midpoint
    still = np.delete(np.arange(n), moving)
    with np.errstate(all="ignore"):
        block, alpha = _frame(
            directions, steps, point[moving] - center[moving], box[moving] - center[moving]
        )
    if not (np.isfinite(block).all() and np.isfinite(alpha.magnitude).all()):
        return SkewedBoxes.from_boxes(box[None])
    basis = np.zeros((n, n))
    basis[moving, : len(moving)] = block
    basis[still, np.arange(len(moving), n)] = 1.0
    center[still] = 0.0  # so that their coordinates are their values, with no rounding
    return SkewedBoxes(center[None], basis[None], alpha.append(box[still])[None])


def _frame(
    directions: Interval, steps: Interval, offset: Interval, box: Interval
) -> tuple[Floats, Interval]:
    """A basis Q, and the coordinates in it of the points `directions @ steps + offset` in `box`.

    With `directions = Q R + E`, they are `R @ steps + inverse(Q) @ (E @ steps + offset)`. The last
    rows of R are zero and E is rounding error, so the box is that thin across the set.
    """
    basis, triangle = np.linalg.qr(directions.midpoint, mode="complete")
    k = directions.shape[1]
    error = directions - Interval(basis[:, :k]) @ triangle[:k]
    inverse = SkewedBoxes(np.zeros((1, len(basis))), basis[None], box[None]).inverse()[0]
    alpha = matvec(triangle, steps) + matvec(inverse, matvec(error, steps) + offset)
    return basis, alpha & matvec(inverse, box)
