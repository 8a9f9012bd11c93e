"""One coordinate box and one skewed box around a polyhedron."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, SkewedBoxes, matvec
from skewbox_strategies.rules.optimal_face.chart import Chart
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, enclose_limits, transform
from skewbox_strategies.rules.optimal_face.ranges import ranges
from skewbox_strategies.rules.optimal_face.rationals import enclose, enclose_rows, scaled


def variable_ranges(chart: Chart, clock: Clock) -> Interval:
    """The range `(n,)` of each variable over the polyhedron; wider if time runs out."""
    limits: list[Limits] = [(value, value) for value in chart.point]
    if chart.images:
        quantities = sorted({image.quantity for image in chart.images.values()})
        reduced = ranges(chart.reduced, quantities, chart.minimizer(clock), clock)
        for j, (quantity, factor, offset) in chart.images.items():
            limits[j] = transform(reduced[quantity], factor, offset)
    return enclose_limits(limits)


def skewed_cover(chart: Chart, box: Interval) -> SkewedBoxes:
    """A skewed box around the polyhedron, whose first directions lie along it.

    `box` holds the polyhedron. If it is unbounded, it is the answer itself: rounded directions
    drift away from an unbounded set without limit, while cuts with integer normals do not.
    """
    plain = SkewedBoxes.from_boxes(box[None])
    if not chart.images or not np.isfinite(box.magnitude).all():
        return plain
    n = len(chart.point)
    moving = list(chart.images)
    still = [j for j in range(n) if j not in chart.images]
    rows = [scaled(chart.reduced.row(q), factor) for q, factor, _ in chart.images.values()]
    point = enclose(chart.point)
    center = point.midpoint
    with np.errstate(all="ignore"):
        block, alpha = _frame(
            enclose_rows(rows, chart.dimension),
            box[chart.free] - point[chart.free],
            point[moving] - center[moving],
            box[moving] - center[moving],
        )
    if not (np.isfinite(block).all() and np.isfinite(alpha.magnitude).all()):
        return plain
    basis = np.zeros((n, n))
    basis[moving, : len(moving)] = block
    basis[still, np.arange(len(moving), n)] = 1.0
    center[still] = 0.0  # so that their coordinates are their values, with no rounding
    lower = np.concatenate([alpha.lower, box.lower[still]])
    upper = np.concatenate([alpha.upper, box.upper[still]])
    return SkewedBoxes(center[None], basis[None], Interval(lower, upper)[None])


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
