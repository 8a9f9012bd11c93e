"""The relaxation of one problem, with all that has been learnt of it."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices, Interval, Mask, Polytopes
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.integer_relaxation.advice.pseudocosts import Pseudocosts
from skewbox_strategies.rules.integer_relaxation.cuts import Cuts
from skewbox_strategies.rules.lp_relaxation.advice.bases import Bases
from skewbox_strategies.rules.lp_relaxation.bounds import by_reduced_costs, minimize
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation

SEPARATED = 3  # boxes of a batch whose solutions make cuts
TRIALS, TRIAL_WORK = 32, 4e6  # splits that are tried in one batch, and their work, at most
GOMORY_ROUNDS, STALLS = 20, 3
WIDEST = 400  # columns, beyond which the dense tableau is too dear


def is_open(boxes: BoxBatch, context: Context) -> Mask:
    return boxes.alive & (boxes.bound <= context.cutoff)


class Solver:
    """Its context has a tape of its own."""

    def __init__(self, context: Context) -> None:
        self.context, self.relaxation = context, Relaxation(context)
        self.cuts, self.pseudocosts = Cuts(self.relaxation), Pseudocosts(len(context.problem.names))
        self._cost = np.eye(1, len(self.relaxation.columns), self.relaxation.objective)
        size = len(self.relaxation.columns) + self.relaxation.row_count
        self._bases = Bases("integer-relaxation", size)
        self._work = 0.0  # of one LP, lately
        self._last: Polytopes | None = None

    @property
    def affordable_trials(self) -> int:
        return int(np.clip(TRIAL_WORK / (2 * self._work + 1), 2, TRIALS))

    def solve(self, boxes: BoxBatch, rows: Indices) -> tuple[Floats, Floats]:
        """Bound and shrink some boxes. Returns each one's solution, or NaN, and its value."""
        context, relaxation = self.context, self.relaxation
        points = np.full((len(rows), len(relaxation.columns)), np.nan)
        values = np.full(len(rows), np.inf)
        nodes = context.propagate(boxes.box[rows])
        apply_nodes(boxes, context, nodes, rows)
        alive = boxes.alive[rows]
        rows, nodes = rows[alive], nodes[alive]
        if not len(rows):
            return points, values
        context.spend(30_000 + 20 * len(rows) * relaxation.tape.size)
        polytopes = self._last = self.cuts.added_to(relaxation.polytopes(nodes))
        polytopes = self._bases.started(polytopes, boxes, rows, self.cuts.numbers)
        began = context.meter.total
        proved = minimize(context, polytopes, np.repeat(self._cost[None], len(rows), axis=0))
        self._work = (context.meter.total - began) / len(rows)
        self._bases.keep(proved.basis, boxes, rows, self.cuts.numbers)
        self.cuts.note_use(proved.duals[:, 0])
        boxes.discard(proved.empty, rows)
        boxes.raise_bound(proved.bounds[:, 0], rows)
        columns = by_reduced_costs(proved, polytopes.columns, context)
        boxes.shrink(columns[:, : boxes.lower.shape[1]], rows)
        boxes.round(context.problem.lattice)
        points[alive] = proved.points[:, 0]
        values[alive] = np.fmax(proved.points[:, 0, relaxation.objective], proved.bounds[:, 0])
        return points, values

    def with_cuts(self, boxes: BoxBatch, rounds: int) -> tuple[Floats, Floats]:
        """`solve` all the boxes, and again those that new cuts are made for, while that pays."""
        context, rows = self.context, np.arange(len(boxes))
        points, values = self.solve(boxes, rows)
        for _ in range(rounds):
            rows = rows[is_open(boxes, context)[rows] & ~np.isnan(points[rows, 0])]
            rows = rows[np.argsort(values[rows], kind="stable")[:SEPARATED]]
            rows = rows[[self.cuts.separate(points[row]) for row in rows]] if len(rows) else rows
            if not len(rows) or context.expired:
                break
            before = values[rows]
            points[rows], values[rows] = self.solve(boxes, rows)
            gap = np.minimum(context.cutoff - before, np.abs(before) + 1e-9)
            rows = rows[~(values[rows] - before < 1e-3 * gap) | (boxes.depth[rows] == 0)]
        return points, values

    def _root(self) -> BoxBatch:
        return BoxBatch.of(self.context.problem.bounds[None], len(self.context.limits))

    def at_the_root(self) -> float:
        return float(self.with_cuts(self._root(), STALLS)[1][0])

    def cut_the_root(self) -> None:
        """Rounds of cuts on the whole problem, for as long as they raise its bound."""
        context, stalls, best = self.context, 0, -np.inf
        if len(self.relaxation.columns) > WIDEST:
            return
        root, row = self._root(), np.arange(1)
        for turn in range(GOMORY_ROUNDS + 1):
            [point], [value] = self.solve(root, row)
            if np.isnan(point[0]) or self._last is None or not is_open(root, context)[0]:
                break
            gap = min(context.cutoff - value, abs(value) + 1e-9)
            stalls, best = 0 if value - best > 0.02 * gap else stalls + 1, value
            if stalls >= STALLS or turn == GOMORY_ROUNDS or context.expired:
                self.cuts.drop_slack(point)
                break
            if not self.cuts.round_off(self._last, point) | self.cuts.separate(point):
                break

    def capped(self, values: Floats, boxes: BoxBatch) -> Floats:
        """A box that is gone counts as having reached the cutoff."""
        return np.minimum(np.where(boxes.alive, values, np.inf), self.context.cutoff)

    def try_splits(
        self, boxes: BoxBatch, rows: Indices, variable: Indices, at: Floats, values: Floats
    ) -> Floats:
        """Solve both halves of each split, and keep their hull. Returns their rises, `(2, k)`."""
        count, below = len(rows), np.floor(at)
        halves, places = boxes[np.tile(rows, 2)], np.arange(2 * count)
        sides = halves.box.copy()
        sides.upper[places[:count], variable], sides.lower[places[count:], variable] = (
            below,
            below + 1,
        )
        halves.shrink(sides)
        found = self.solve(halves, places)[1]
        rises = self.capped(found, halves) - np.tile(values[rows], 2)
        steps = np.concatenate([at - below, below + 1 - at])
        self.pseudocosts.record(places // count, np.tile(variable, 2), steps, rises)

        gone = ~is_open(halves, self.context)
        halves.box[gone] = Interval(np.inf, -np.inf)
        lower = np.minimum(halves.lower[:count], halves.lower[count:])
        upper = np.maximum(halves.upper[:count], halves.upper[count:])
        bound = np.where(gone, np.inf, halves.bound).reshape(2, count).min(axis=0)
        for row in np.unique(rows)[:, None]:
            own = rows == row
            boxes.shrink(Interval(lower[own].max(axis=0), upper[own].min(axis=0))[None], row)
            boxes.raise_bound(bound[own].max(keepdims=True), row)
        return np.nan_to_num(rises, nan=0.0).reshape(2, count)
