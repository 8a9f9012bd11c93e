"""Bounds, cuts and the choice of a split, for boxes in which integer variables are free."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices, Mask
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.integer_relaxation.advice.pseudocosts import merit
from skewbox_strategies.rules.integer_relaxation.reformulation import reformulate
from skewbox_strategies.rules.integer_relaxation.solver import Solver, is_open
from skewbox_strategies.rules.integer_relaxation.trials import try_splits
from skewbox_strategies.rules.lifted_relaxation.rule import lift
from skewbox_strategies.rules.lp_relaxation.layout import relaxation_work

WHOLE = 1e-6  # a value this close to a whole number is no reason for a split
ROOT_ROUNDS = 30
TRIALS, TRIAL_WORK = 32, 4e6  # splits that are tried in one batch, and their work, at most
LIFTED_COLUMNS, WORTH_LIFTING = 300, 0.3


@dataclass
class IntegerRelaxation(Rule):
    """Minimise over the linear relaxation and a pool of cuts, and split where that is fractional.

    Such a box skips the later rules. Its variable is chosen by pseudocosts, and one that has been
    split fewer than `trust` times is tried first, which may also refute a half. A batch gets
    `rounds` of new tangents, and the root of a nonlinear model gets cuts `after` so many boxes.
    Sound because the planes and cuts hold at every whole solution, the duals are only used through
    a proved bound, and the two halves of a trial hold all the whole points of their box.
    """

    trust: int = 1
    rounds: int = 2
    after: int = 30

    def prepare(self, context: Context) -> _Search:
        return _Search()

    def work_per_box(self, context: Context) -> float:
        return relaxation_work(context.problem.tape) if context.problem.has_integers else np.inf

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if not context.problem.has_integers or not len(boxes):
            return
        solver = self._solver(context, len(boxes))
        solver.confine(boxes)
        costs, rounds = solver.pseudocosts, self.rounds if boxes.depth.any() else ROOT_ROUNDS
        points, values = solver.with_tangents(boxes, rounds, not solver.is_linear)
        costs.learn(boxes, solver.capped(values, boxes))

        n = boxes.lower.shape[1]
        rows = np.flatnonzero(is_open(boxes, context) & ~np.isnan(points[:, 0]))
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
            which, variable = _trials(
                doubtful, merit(rises), int(np.clip(TRIAL_WORK / (2 * solver.work + 1), 2, TRIALS))
            )
            tried = try_splits(solver, boxes, rows[which], variable, at[which, variable], values)
            rises = costs.expected(at - np.floor(at))
            rises[:, which, variable] = tried
        fractional &= (boxes.lower[rows] < at) & (at < boxes.upper[rows])
        variable = np.where(fractional, merit(rises), -1.0).argmax(axis=1)
        chosen = fractional.any(axis=1) & boxes.alive[rows]
        rows, variable, at = rows[chosen], variable[chosen], at[chosen, variable[chosen]]
        boxes.hints.scores[rows] = 0.0
        boxes.hints.scores[rows, variable] = 1.0
        boxes.hints.claimed[rows] = True
        costs.note_splits(boxes, rows, variable, at, values[rows])

    def _solver(self, context: Context, count: int) -> Solver:
        """The solver rests on the cutoff, and starts anew if that rises."""
        search: _Search = context.prepared(self)
        if search.solver is None or context.cutoff > search.cutoff:
            search.solver, search.seen = Solver(reformulate(context)), 0
            search.next_cuts = 0 if search.solver.is_linear else self.after
        search.cutoff, search.seen = context.cutoff, search.seen + count
        if search.seen >= search.next_cuts:
            if search.next_cuts == self.after and not search.solver.is_linear:
                search.solver = _the_better(search.solver)
            search.next_cuts = 16 * search.seen
            search.solver.cut_the_root()
        return search.solver


@dataclass(eq=False)
class _Search:
    """The relaxation of one problem, which holds the feasible points up to a cutoff."""

    solver: Solver | None = None
    cutoff: float = np.inf
    seen: int = 0  # boxes
    next_cuts: int = 0


def _the_better(solver: Solver) -> Solver:
    """One with the identities of `lifted-relaxation`, if they close much of the gap."""
    if (lifted := lift(solver.context, LIFTED_COLUMNS)) is None:
        return solver
    rival = Solver(lifted)
    rival.pseudocosts = solver.pseudocosts
    old, new = solver.at_the_root(), rival.at_the_root()
    gap = solver.context.cutoff - old
    return rival if new - old > WORTH_LIFTING * (gap if gap < np.inf else abs(old)) else solver


def _trials(doubtful: Mask, merits: Floats, most: int) -> tuple[Indices, Indices]:
    """The most promising variables, each in the first box in which it is fractional."""
    variable = np.flatnonzero(doubtful.any(axis=0))
    which = doubtful[:, variable].argmax(axis=0)
    best = np.argsort(-merits[which, variable], kind="stable")[:most]
    best = best[np.argsort(which[best], kind="stable")]
    return which[best], variable[best]
