"""Bounds, cuts and the choice of a split, for boxes in which integer variables are free."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, FathomingRule, Floats, Indices, Interval, Mask
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.integer_relaxation.advice.pseudocosts import Pseudocosts, keys, merit
from skewbox_strategies.rules.integer_relaxation.cuts import Cuts
from skewbox_strategies.rules.integer_relaxation.lean import lean
from skewbox_strategies.rules.lp_relaxation.bounds import minimize, tightened
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation, relaxation_work

WHOLE = 1e-6  # a value this close to a whole number is no reason for a split
SEPARATED = 3  # boxes of a batch whose solutions make cuts
ROOT_ROUNDS = 30
TRIALS, TRIAL_WORK = 32, 4e6  # splits that are tried in one batch, and their work, at most


@dataclass
class IntegerRelaxation(FathomingRule):
    """Minimise over the linear relaxation and a pool of cuts, and split where that is fractional.

    The variable is chosen by pseudocosts. One that has been split fewer than `trust` times is first
    tried, which may also refute a half. The box then skips the later rules.
    Sound because the planes and cuts hold at every whole solution, the duals are only used through
    a proved bound, and the two halves of a trial hold all the whole points of their box.
    """

    integers = True

    trust: int = 1
    rounds: int = 2

    def __post_init__(self) -> None:
        self._context: Context | None = None
        self._solver: _Solver | None = None

    def cost(self, context: Context) -> float:
        return relaxation_work(context.problem.tape) if context.problem.has_integers else np.inf

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if not context.problem.has_integers or not len(boxes):
            return
        if self._solver is None or self._context is not context:
            self._context, self._solver = context, _Solver(lean(context))
        solver, costs, arrived = self._solver, self._solver.pseudocosts, keys(boxes.box)
        own = solver.context
        own.incumbent, own.deadline = context.incumbent, context.deadline
        own.lower_bound = context.lower_bound
        points, values = solver.with_cuts(boxes, self.rounds if boxes.depth.any() else ROOT_ROUNDS)
        costs.learn(arrived, solver.capped(values, boxes))

        n = boxes.lower.shape[1]
        rows = np.flatnonzero(_open(boxes, context) & ~np.isnan(points[:, 0]))
        at = boxes.hints.point[rows] = np.clip(
            points[rows, :n], boxes.lower[rows], boxes.upper[rows]
        )
        fractional = context.problem.integer & (np.abs(at - np.rint(at)) > WHOLE)
        chosen = fractional.any(axis=1)
        if not chosen.any():
            return
        rows, at, fractional = rows[chosen], at[chosen], fractional[chosen]
        rises = costs.expected(at - np.floor(at))
        doubtful = fractional & (costs.count.min(axis=0) < self.trust)
        if doubtful.any() and not context.expired:
            which, variable = _trials(doubtful, merit(rises), solver.affordable_trials)
            tried = solver.try_splits(boxes, rows[which], variable, at[which, variable], values)
            rises = costs.expected(at - np.floor(at))
            rises[:, which, variable] = tried
        fractional &= (boxes.lower[rows] < at) & (at < boxes.upper[rows])
        variable = np.where(fractional, merit(rises), -1.0).argmax(axis=1)
        chosen = fractional.any(axis=1) & boxes.alive[rows]
        rows, variable, at = rows[chosen], variable[chosen], at[chosen, variable[chosen]]
        boxes.hints.scores[rows] = 0.0
        boxes.hints.scores[rows, variable] = 1.0
        boxes.hints.claimed[rows] = True
        costs.await_children(boxes.box[rows], variable, at, values[rows])


def _open(boxes: BoxBatch, context: Context) -> Mask:
    return boxes.alive & (boxes.bound <= context.cutoff)


def _trials(doubtful: Mask, merits: Floats, most: int) -> tuple[Indices, Indices]:
    """The most promising variables, each in the first box in which it is fractional."""
    variable = np.flatnonzero(doubtful.any(axis=0))
    which = doubtful[:, variable].argmax(axis=0)
    best = np.argsort(-merits[which, variable], kind="stable")[:most]
    return which[best], variable[best]


class _Solver:
    """The relaxation of one problem, with all that has been learnt of it."""

    def __init__(self, context: Context) -> None:
        self.context, self.relaxation = context, Relaxation(context)
        self.cuts, self.pseudocosts = Cuts(self.relaxation), Pseudocosts(len(context.problem.names))
        self._cost = np.eye(1, len(self.relaxation.columns), self.relaxation.objective)
        self._work = 0.0  # of one LP, lately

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
        polytopes = self.cuts.added_to(relaxation.polytopes(nodes))
        began = context.meter.total
        proved = minimize(context, polytopes, np.repeat(self._cost[None], len(rows), axis=0))
        self._work = (context.meter.total - began) / len(rows)
        self.cuts.note_use(proved.duals[:, 0])
        boxes.discard(proved.empty, rows)
        boxes.raise_bound(proved.bounds[:, 0], rows)
        columns = tightened(proved, polytopes.columns, rows[:0], context)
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
            rows = rows[_open(boxes, context)[rows] & ~np.isnan(points[rows, 0])]
            rows = rows[np.argsort(values[rows], kind="stable")[:SEPARATED]]
            rows = rows[[self.cuts.separate(points[row]) for row in rows]] if len(rows) else rows
            if not len(rows) or context.expired:
                break
            before = values[rows]
            points[rows], values[rows] = self.solve(boxes, rows)
            gap = np.minimum(context.cutoff - before, np.abs(before) + 1e-9)
            rows = rows[~(values[rows] - before < 1e-3 * gap) | (boxes.depth[rows] == 0)]
        return points, values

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

        gone = ~_open(halves, self.context)
        halves.box[gone] = Interval(np.inf, -np.inf)
        lower = np.minimum(halves.lower[:count], halves.lower[count:])
        upper = np.maximum(halves.upper[:count], halves.upper[count:])
        bound = np.where(gone, np.inf, halves.bound).reshape(2, count).min(axis=0)
        for row in np.unique(rows)[:, None]:
            own = rows == row
            boxes.shrink(Interval(lower[own].max(axis=0), upper[own].min(axis=0))[None], row)
            boxes.raise_bound(bound[own].max(keepdims=True), row)
        return np.nan_to_num(rises, nan=0.0).reshape(2, count)
