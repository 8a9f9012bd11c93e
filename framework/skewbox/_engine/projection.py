"""The picture of the solutions in two quantities, once their ranges are known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox._engine.ranges import Ranges
from skewbox._engine.state import Nodes, State
from skewbox._engine.store import Store
from skewbox._engine.worker import Aim
from skewbox._heuristics.repair import repair
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.polygons import convex_hull, enclose_polygon
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.reach import Reach
from skewbox._problem.quantities import aimed_at

ROUNDS = 30  # of pushing out every edge of the inner polygon
MOST_CELLS = 1000  # along a side
MIXTURES = 2000  # of known points that are tried after each batch


def frame(reach: Reach) -> Interval:
    """The outer ranges of the two quantities."""
    return Interval(reach.lower[[0, 2]], -reach.lower[[1, 3]])


def polygons(reach: Reach) -> tuple[Floats, Floats]:
    """One that holds the projection, and one that points of the set span."""
    later = slice(2 * len(reach.quantities), None)
    outer = enclose_polygon(frame(reach), reach.weights[later], reach.lower[later])
    return outer, convex_hull(reach.shadow)


def outline(ranges: Ranges) -> bool:
    """Push the inner polygon's edges out until the outer one is close (Lassez and Lassez).

    Returns whether it is.
    """
    reach = ranges.reach
    for _ in range(ROUNDS):
        outer, inner = polygons(reach)
        reach.shadow = inner
        if not len(inner):
            return False
        closed = [reach.slack(end) / reach.share for end in (0, 2)]
        unit = np.maximum(frame(reach).width, closed)  # a range that is a point has no width
        normals = _wanted_normals(outer / unit, inner / unit, 0.95 * reach.share) / unit
        if not len(normals) or ranges.stopped:
            return not len(normals)
        before = len(reach.shadow), reach.lower.copy()
        ranges.settle(reach.add_directions(normals / np.abs(normals).max(axis=1)[:, None]).tolist())
        if len(reach.shadow) == before[0] and np.isinf(reach.lower[len(before[1]) :]).all():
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


class Grid:
    """Cells over the frame. One is done when it or a neighbour holds a point of the set."""

    def __init__(self, reach: Reach) -> None:
        box, count = frame(reach), min(int(np.ceil(1 / reach.share)), MOST_CELLS)
        closed = box.width <= [reach.slack(0), reach.slack(2)]
        self.edges = [
            np.linspace(box.lower[k], box.upper[k], 2 if closed[k] else count + 1) for k in (0, 1)
        ]
        self.reached = np.zeros([len(edges) - 1 for edges in self.edges], dtype=bool)
        self.size = box.width / self.reached.shape + 1e-300

    def places(self, values: Floats) -> tuple[Indices, ...]:
        """A cell that holds each of the points `(P, 2)`, or the nearest one."""
        return tuple(
            (np.searchsorted(edges, values[:, k]) - 1).clip(0, len(edges) - 2)
            for k, edges in enumerate(self.edges)
        )

    def done(self) -> Mask:
        padded = np.pad(self.reached, 1)
        return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, (3, 3)).any(axis=(2, 3)))

    def covers(self, shadows: Interval) -> Mask:
        """Whether all the cells under each rectangle `(B, 2)` are done."""
        missing = np.pad((~self.done()).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        (a, b), (c, d) = self.places(shadows.lower), self.places(shadows.upper)
        return missing[c + 1, d + 1] - missing[a, d + 1] - missing[c + 1, b] + missing[a, b] == 0

    def cells(self, unfinished: Interval) -> tuple[Interval, Mask]:
        """The cells that are done or lie under an unfinished rectangle, and which are reached."""
        kept = self.done()
        for a, b, c, d in set(zip(*self.places(unfinished.lower), *self.places(unfinished.upper))):
            kept[a : c + 1, b : d + 1] = True
        (x, y), (i, j) = self.edges, np.nonzero(kept)
        corners = np.column_stack([x[i], y[j]]), np.column_stack([x[i + 1], y[j + 1]])
        return Interval(*corners), self.reached[i, j]


def tile(ranges: Ranges) -> bool:
    """Search the set, leaving each box whose cells are done. Returns whether all were.

    Sound because a box is only dropped if the rules prove it empty, or if its cells are kept.
    """
    reach, gauge, totals = ranges.reach, ranges.gauge, ranges.totals
    problem = aimed_at(ranges.worker.job.problem, [], reach.level)
    worker = ranges.worker.aimed(Aim(ranges.job_for(problem, 1.0)))
    context, grid = worker.context, Grid(reach)
    context.tolerances = replace(context.tolerances, objective=0.0)  # no point ends the search
    store, answer = (
        Store(worker.parts.selection, State.root(reach.box).open),
        State.empty(len(reach.box)),
    )
    known = gauge.propose(
        np.reshape([p for p in reach.points if p is not None], (-1, len(reach.box)))
    )
    while store and not ranges.stopped:
        nodes = store.pop(worker.batch_size, np.inf)
        nodes = nodes[~grid.covers(gauge.enclose(Interval(nodes.lower, nodes.upper))[:, :2])]
        boxes = worker.settle(nodes, answer)
        known = _reach_cells(ranges, grid, boxes, known, context)
        boxes = boxes[~grid.covers(gauge.enclose(boxes.box)[:, :2])]
        _advise(ranges, grid, boxes)
        store.push(worker.split(boxes, answer))
        totals.merge(replace(answer, stuck=answer.stuck[:0]))
        answer.nodes, answer.rules = 0, {}
        ranges.report(len(store))
    left = Nodes.join([*store.contents(), answer.stuck])
    shadows = gauge.enclose(Interval(left.lower, left.upper))[:, :2]
    reach.cells = grid.cells(shadows)
    return bool(grid.covers(shadows).all())


def _reach_cells(
    ranges: Ranges, grid: Grid, boxes: BoxBatch, known: Floats, context: Context
) -> Floats:
    """Try the boxes' middles, mixtures of known points, and repairs. Returns the known points."""
    gauge, random = ranges.gauge, context.random

    def add(points: Floats) -> None:
        nonlocal known
        points = gauge.propose(points)
        places = grid.places(gauge.enclose(Interval(points)).midpoint)
        first = np.unique(np.ravel_multi_index(places, grid.reached.shape), return_index=True)[1]
        known = np.vstack([known, points[first[~grid.reached[places][first]]]])
        grid.reached[places] = True

    add(
        np.vstack(
            [boxes.box.midpoint, boxes.hints.point, known if not grid.reached.any() else known[:0]]
        )
    )
    if len(known):
        ends = known[random.integers(len(known), size=(2, min(MIXTURES, 20 * len(known))))]
        add(ends[0] + random.random((ends.shape[1], 1)) * (ends[1] - ends[0]))
    shadows = gauge.enclose(boxes.box)[:, :2]
    middles = np.ravel_multi_index(grid.places(shadows.midpoint), grid.reached.shape)
    rows = np.unique(middles, return_index=True)[1]
    rows = rows[
        ~grid.done().ravel()[middles[rows]] & np.isfinite(boxes.box.width[rows]).all(axis=1)
    ]
    starts = boxes.box.midpoint[random.permutation(rows)[: 4 + len(boxes) // 8]]
    add(np.reshape([repair(context, start)[0].point for start in starts], starts.shape))
    return known


def _advise(ranges: Ranges, grid: Grid, boxes: BoxBatch) -> None:
    """While a box lies over several cells, favour the variables that move it across them."""
    reach, width = ranges.reach, np.minimum(boxes.box.width, 1e100)
    scores = np.zeros(width.shape)
    for q in (0, 1):
        if (evaluator := ranges.gauge.evaluators.get(q)) is None:
            scores[:, reach.variable[q]] += width[:, reach.variable[q]] / grid.size[q]
        else:
            slopes = evaluator.adjoints(evaluator.enclose(boxes.box)).magnitude[:, 0]
            scores += np.minimum(slopes, 1e100) * width / grid.size[q]
    total = scores.sum(axis=1, keepdims=True)
    boxes.hints.scores[:] = np.where(total > 1, scores / (total + 1), boxes.hints.scores)
