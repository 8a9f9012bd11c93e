"""The projection of a nonlinear model's solutions on two quantities, as cells of a grid."""

from __future__ import annotations

import numpy as np

from skewbox._engine.search import search
from skewbox._heuristics.repair import repair
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.ends import PointChecker
from skewbox._parts.range_bounds import RangeBounds
from skewbox._parts.rules import FathomingRule
from skewbox._parts.tables import Nodes
from skewbox._phases.ranges.ends import Ranges
from skewbox._phases.ranges.polygons import frame
from skewbox._settings.choices import Choice

MOST_CELLS = 1000  # along a side
MIXTURES = 2000  # of known points that are tried after each batch


def tile(ranges: Ranges) -> bool:
    """Search the set, leaving each box whose cells are done. Returns whether all were."""
    grid, checker = Grid(ranges.known), ranges.checker
    first = Choice("rule", "done-cells", DoneCells(grid, checker))
    last = Choice("rule", "new-cells", NewCells(grid, checker))
    rules = (first, *(ranges.worker.job.config.rules or ()), last)
    # With no incumbent, no point ends the search.
    worker = ranges.subproblem([], ranges.room(), rules=rules, heuristics=(), eps_objective=1.0)
    leaves, _ = search(
        ranges.run, worker, alone=True, watch=lambda _, waiting: ranges.report(waiting)
    )
    left = Nodes.join([leaves.open, leaves.stuck])
    images = checker.enclose(Interval(left.lower, left.upper))[:, :2]
    ranges.known.cells = grid.cells(images)
    return bool(grid.covers(images).all())


class Grid:
    """Cells over the frame. One is done when it or a neighbour holds a point of the set."""

    def __init__(self, known: RangeBounds) -> None:
        box, count = frame(known), min(int(np.ceil(1 / known.range_eps)), MOST_CELLS)
        closed = box.width <= [known.slack(0), known.slack(2)]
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

    def covers(self, images: Interval) -> Mask:
        """Whether all the cells under each rectangle `(B, 2)` are done."""
        missing = np.pad((~self.done()).cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        (a, b), (c, d) = self.places(images.lower), self.places(images.upper)
        return missing[c + 1, d + 1] - missing[a, d + 1] - missing[c + 1, b] + missing[a, b] == 0

    def cells(self, unfinished: Interval) -> tuple[Interval, Mask]:
        """The cells that are done or lie under an unfinished rectangle, and which are reached."""
        kept = self.done()
        for a, b, c, d in set(zip(*self.places(unfinished.lower), *self.places(unfinished.upper))):
            kept[a : c + 1, b : d + 1] = True
        (x, y), (i, j) = self.edges, np.nonzero(kept)
        corners = np.column_stack([x[i], y[j]]), np.column_stack([x[i + 1], y[j + 1]])
        return Interval(*corners), self.reached[i, j]


class DoneCells(FathomingRule):
    """Discard the boxes whose cells are done. Sound because the picture keeps those cells."""

    integers = essential = True

    def __init__(self, grid: Grid, checker: PointChecker) -> None:
        self.grid, self.checker = grid, checker

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        boxes.discard(self.grid.covers(self.checker.enclose(boxes.box)[:, :2]))


class NewCells(DoneCells):
    """Look for points in further cells first, and say where to split the boxes that stay."""

    def __init__(self, grid: Grid, checker: PointChecker) -> None:
        super().__init__(grid, checker)
        n = len(checker.known.box)
        self._points = np.empty((0, n))  # one for each cell that is reached
        self._add(np.reshape([p for p in checker.known.points if p is not None], (-1, n)))

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        self._propose(boxes, context)
        super().apply(boxes, context)
        self._advise(boxes)

    def _add(self, points: Floats) -> None:
        grid, points = self.grid, self.checker.propose(points)
        places = grid.places(self.checker.enclose(Interval(points)).midpoint)
        first = np.unique(np.ravel_multi_index(places, grid.reached.shape), return_index=True)[1]
        self._points = np.vstack([self._points, points[first[~grid.reached[places][first]]]])
        grid.reached[places] = True

    def _propose(self, boxes: BoxBatch, context: Context) -> None:
        """Try the boxes' middles, mixtures of known points, and repairs."""
        grid, random, box = self.grid, context.random, boxes.box
        self._add(np.vstack([box.midpoint, boxes.hints.point]))
        if count := len(self._points):
            ends = self._points[random.integers(count, size=(2, min(MIXTURES, 20 * count)))]
            self._add(ends[0] + random.random((ends.shape[1], 1)) * (ends[1] - ends[0]))
        places = grid.places(self.checker.enclose(box)[:, :2].midpoint)
        middles = np.ravel_multi_index(places, grid.reached.shape)
        rows = np.unique(middles, return_index=True)[1]
        rows = rows[~grid.done().ravel()[middles[rows]] & np.isfinite(box.width[rows]).all(axis=1)]
        starts = box.midpoint[random.permutation(rows)[: 4 + len(boxes) // 8]]
        self._add(np.reshape([repair(context, start)[0].point for start in starts], starts.shape))

    def _advise(self, boxes: BoxBatch) -> None:
        """While a box lies over several cells, favour the variables that move it across them."""
        variable, width = self.checker.known.variable, np.minimum(boxes.box.width, 1e100)
        scores = np.zeros(width.shape)
        for q in (0, 1):
            if (evaluator := self.checker.evaluators.get(q)) is None:
                scores[:, variable[q]] += width[:, variable[q]] / self.grid.size[q]
            else:
                slopes = evaluator.adjoints(evaluator.enclose(boxes.box)).magnitude[:, 0]
                scores += np.minimum(slopes, 1e100) * width / self.grid.size[q]
        total = scores.sum(axis=1, keepdims=True)
        boxes.hints.scores[:] = np.where(total > 1, scores / (total + 1), boxes.hints.scores)
