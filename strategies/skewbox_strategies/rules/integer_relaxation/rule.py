"""Bounds, cuts and the choice of a split, for boxes in which integer variables are free."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.integer_relaxation.advice.pseudocosts import merit
from skewbox_strategies.rules.integer_relaxation.reformulation import reformulate
from skewbox_strategies.rules.integer_relaxation.solver import Solver, is_open
from skewbox_strategies.rules.integer_relaxation.trials import affordable_trials, try_splits
from skewbox_strategies.rules.lifted_relaxation.rule import lift
from skewbox_strategies.rules.lp_relaxation.layout import relaxation_work

WHOLE = 1e-6  # a value this close to a whole number is no reason for a split
ROOT_ROUNDS = 30
RESTART = 0.8  # the root gets cuts again once only this share of its integers is still free
LINEAR_TRUST = 4  # a trial in a linear model is cheap, so it gets more
TURNS = 3  # of solving a box, while trials cut its point off
LIFTED_COLUMNS, WORTH_LIFTING = 300, 0.3


@dataclass
class IntegerRelaxation(Rule):
    """Minimise over the linear relaxation and a pool of cuts, and split where that is fractional.

    Such a box skips the later rules. Its variable is chosen by pseudocosts, and one that has been
    split fewer than `trust` times (four times that in a linear model) is tried first, which may
    also refute a half. A linear model's root gets cuts at once. A nonlinear one's gets them `after`
    so many boxes, and each batch gets `rounds` of new tangents.
    Sound because the planes and cuts hold at every whole solution, the duals are only used through
    a proved bound, and the two halves of a trial hold all the whole points of their box.
    """

    trust: int = 1
    rounds: int = 2
    after: int = 30

    def prepare(self, context: Context) -> _Search:
        return _Search()

    def work_per_box(self, context: Context) -> float:
        problem = context.problem
        if not problem.has_integers:
            return np.inf
        return problem.tape.size if problem.is_linear_once_fixed else relaxation_work(problem.tape)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if not context.problem.has_integers or not len(boxes):
            return
        solver = self._solver(context, len(boxes))
        solver.confine(boxes)
        costs, rounds = solver.pseudocosts, self.rounds if boxes.depth.any() else ROOT_ROUNDS
        points, values = solver.with_tangents(boxes, rounds, not solver.is_linear)
        costs.learn(boxes, solver.capped(values, boxes))

        rows, trust = np.arange(len(boxes)), self.trust * (LINEAR_TRUST if solver.is_linear else 1)
        for turn in range(TURNS):
            rows = _choose_splits(solver, boxes, rows, points, values, trust * (turn < TURNS - 1))
            if not len(rows) or context.expired or turn == TURNS - 1:
                break
            points[rows], values[rows] = solver.solve(boxes, rows)

    def _solver(self, context: Context, count: int) -> Solver:
        """The solver rests on the cutoff, and starts anew if that rises."""
        search: _Search = context.prepared(self)
        if search.solver is None or context.cutoff > search.cutoff:
            search.solver, search.seen = Solver(reformulate(context)), 0
            search.next_cuts, search.due = self.after, -np.inf
        search.cutoff, search.seen = context.cutoff, search.seen + count
        solver = search.solver
        if solver.is_linear:
            solver.follow_cutoff()
            due = solver.free_integers < RESTART * search.free or context.meter.total > search.due
        else:
            due = search.seen >= search.next_cuts
        if due:
            if search.next_cuts == self.after and not solver.is_linear:
                search.solver = _the_better(solver)
            search.solver.cut_the_root()
            search.next_cuts, search.free = 16 * search.seen, search.solver.free_integers
            search.due = 10 * context.meter.total
        return search.solver


@dataclass(eq=False)
class _Search:
    """The relaxation of one problem, which holds the feasible points up to a cutoff."""

    solver: Solver | None = None
    cutoff: float = np.inf
    seen: int = 0  # boxes
    next_cuts: int = 0  # the boxes, or the work, at which the root gets cuts again
    due: float = 0.0
    free: int = 0  # the root's free integers when it last did


def _the_better(solver: Solver) -> Solver:
    """One with the identities of `lifted-relaxation`, if they close much of the gap."""
    if (lifted := lift(solver.context, LIFTED_COLUMNS)) is None:
        return solver
    rival = Solver(lifted)
    rival.pseudocosts = solver.pseudocosts
    old, new = solver.at_the_root(), rival.at_the_root()
    gap = solver.context.cutoff - old
    return rival if new - old > WORTH_LIFTING * (gap if gap < np.inf else abs(old)) else solver


def _choose_splits(
    solver: Solver, boxes: BoxBatch, rows: Indices, points: Floats, values: Floats, trust: int
) -> Indices:
    """Claim the boxes whose points are fractional. Returns those whose points a trial cut off."""
    context, costs = solver.context, solver.pseudocosts
    rows = rows[is_open(boxes, context)[rows] & ~np.isnan(points[rows, 0])]
    boxes.hints.claimed[rows], box = False, boxes.box[rows]
    at = boxes.hints.point[rows] = np.clip(points[rows, : box.shape[1]], box.lower, box.upper)
    if solver.is_linear and context.tolerances.goal == "value":
        # At a whole point with a proved bound, only a witness is missing: no other rule can help.
        free = context.problem.integer & (box.lower < box.upper)
        proved = values[rows] - boxes.bound[rows] < context.tolerances.gap(
            values[rows].min(initial=np.inf)
        )
        boxes.hints.scores[rows], boxes.hints.claimed[rows] = free, free.any(axis=1) & proved
    which, variable = np.nonzero(context.problem.integer & (np.abs(at - np.rint(at)) > WHOLE))
    rows, at = rows[which], at[which, variable]
    rises = costs.expected(variable, at - np.floor(at))
    tried = costs.doubtful(rows, variable, merit(rises), trust)[: affordable_trials(solver)]
    if len(tried := np.sort(tried)) and not context.expired:
        found = try_splits(solver, boxes, rows[tried], variable[tried], at[tried], values)
        rises = costs.expected(variable, at - np.floor(at))
        rises[:, tried] = found
    inside = (boxes.lower[rows, variable] < at) & (at < boxes.upper[rows, variable])
    moved = np.unique(rows[~inside])
    order = np.lexsort((-merit(rises), rows))
    order = order[(inside & boxes.alive[rows])[order]]
    best = order[np.diff(rows[order], prepend=-1) > 0]
    rows, variable = rows[best], variable[best]
    boxes.hints.scores[rows] = 0.0
    boxes.hints.scores[rows, variable] = 1.0
    boxes.hints.claimed[rows] = True
    costs.note_splits(boxes, rows, variable, at[best], values[rows])
    return moved[is_open(boxes, context)[moved]]
