"""Among integers: choose their values, then find the rest."""

from __future__ import annotations

from collections import Counter

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Heuristic, Incumbents, Interval, Mask, Problem
from skewbox_strategies.heuristics.completion import complete
from skewbox_strategies.heuristics.moves import dive, neighbours
from skewbox_strategies.heuristics.multistart import FREE, LocalSearch, Ration
from skewbox_strategies.heuristics.starts import clip, moderate, rounded

SHARE = 0.2  # of all the work, beyond which dives wait; twice that with no incumbent
WHOLE = 1e-6  # a proposed value this close to a whole number is taken for it
DIVE_WORK = 10_000  # for each operation of the tape
DIVES = 6  # boxes in one dive
COMPLETIONS = 4  # assignments that get a local solve in one turn
STEPS = 50  # from neighbour to better neighbour
REMEMBERED = 100_000  # assignments


class Diving(Heuristic):
    """Round and dive to values of the integer variables, then optimise the others locally."""

    def suits(self, problem: Problem) -> bool:
        return problem.has_integers

    def prepare(self, context: Context) -> AssignmentSearch:
        return AssignmentSearch(context)

    def search(self, boxes: BoxBatch, context: Context) -> None:
        context.prepared(self).search(boxes)


class AssignmentSearch(LocalSearch):
    """Rounds and dives to assignments, and leaves the best one to a continuous search."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.dives, self._began = Ration(longest=40), 0.0
        self._inside = True
        self._relaxation = context.problem.relaxation()
        self._visits: Counter[bytes] = Counter()
        self._continuous: LocalSearch | None = None

    @property
    def _affordable(self) -> bool:
        context = self.context
        work = self.work + context.meter.total - self._began
        share = SHARE if context.incumbent else 2 * SHARE
        return work <= FREE + share * context.meter.total and not context.expired

    @property
    def _may_dive(self) -> bool:
        """A linear model has cheaper ways to an assignment, so its dives must be paid for first."""
        problem, total = self.context.problem, self.context.meter.total
        work = self.work + DIVE_WORK * problem.tape.size
        return not problem.is_linear_once_fixed or work <= FREE + SHARE * total

    def _search(self, boxes: BoxBatch) -> None:
        context, problem = self.context, self.context.problem
        self._began = context.meter.total
        known, first = np.isfinite(boxes.hints.point), context.incumbent
        points = np.where(known, boxes.hints.point, moderate(boxes.box).midpoint)
        whole = clip(rounded(problem.integer, points), problem.inner_bounds)
        if not self.started:  # and the plainest choices, which are often feasible
            plain = [0 * whole[0], moderate(boxes.box[0]).lower, moderate(boxes.box[0]).upper]
            self._try(rounded(problem.integer, clip(np.array(plain), boxes.box[0])))
        self._try(whole)
        self.started = True
        near = (np.abs(whole - points) <= WHOLE) & known | (boxes.lower == boxes.upper)
        rows = np.flatnonzero(near[:, problem.integer].all(axis=1))
        self._complete(whole[rows[np.argsort(boxes.bound[rows], kind="stable")]], boxes.bound[rows])
        self._refine(boxes)
        if self.dives.due(1 + len(boxes) / 32) and self._affordable and self._may_dive:
            before = self.best.target
            self._dive(boxes, points, np.all(known, axis=1))
            self.dives.record(context.upper_bound < before)
        if context.incumbent is not first:
            self._make_the_most()

    def _try(self, points: Floats) -> bool:
        context = self.context
        context.spend(10_000 + 2 * len(points) * context.problem.tape.size)
        before = context.incumbent
        self.best.probe(points)
        return context.incumbent is not before

    def _dive(self, boxes: BoxBatch, points: Floats, proposed: Mask) -> None:
        """From the best box and some others. One without a proposed point gets a local solve."""
        context = self.context
        rows = context.random.permutation(len(boxes))[:DIVES]
        rows[0] = boxes.bound.argmin()
        box, points = boxes.box[rows], points[rows]
        if not proposed[rows[0]] and self.dives.attempts % 4 == 0:
            relaxed = context.derived(self._relaxation)
            if (found := Incumbents(relaxed).minimize(points[0], box[0])) is not None:
                points[0] = found
        if len(ends := dive(context, box, points)):
            self._try(ends)
            self._complete(ends, np.full(len(ends), -np.inf))

    def _complete(self, points: Floats, bounds: Floats) -> None:
        """Local solves with the integers held. An assignment that comes again waits ever longer."""
        context, found, done = self.context, [], 0
        if len(self._visits) > REMEMBERED:
            self._visits.clear()
        for point, bound in zip(points, np.sort(bounds)):
            if done >= COMPLETIONS or bound >= self.best.target or (done and not self._affordable):
                break
            self._visits[key := point[context.problem.integer].tobytes()] += 1
            if (visits := self._visits[key]) > 1 and not self._affordable:
                self._visits[key] -= 1
            elif visits.bit_count() == 1:
                done, held = done + 1, self.best.assigned(point)
                if held is not None and (better := complete(held, point, self._inside)) is not None:
                    found.append(better)
        if found:
            before, points = context.incumbent, np.array(found)
            self.best.adopt_best(points)
            lowest = context.objective.enclose(Interval(points)).upper.min()
            if context.incumbent is before and lowest < self.best.target:  # good, but not proved
                self._inside = not self._inside

    def _make_the_most(self) -> None:
        """Step to better neighbours of a new incumbent, then search its assignment closely."""
        context = self.context
        for _ in range(STEPS if context.problem.has_objective else 0):
            assert context.incumbent is not None
            if context.expired or not self._try(
                neighbours(context.problem, context.incumbent.point)
            ):
                break
        if context.expired:
            return
        self.best.follow_ray()
        assert context.incumbent is not None
        held = self.best.assigned(context.incumbent.point)
        self._continuous = None
        if held is not None and held.problem.bounds.width.any():
            self._continuous = LocalSearch(held)
            self._continuous.sharpen()
            context.improve(held.incumbent)

    def _refine(self, boxes: BoxBatch) -> None:
        """The boxes of the incumbent's assignment are searched as those of a continuous problem."""
        if self._continuous is None:
            return
        held, integer = self._continuous.context, self.context.problem.integer
        values = held.problem.bounds.lower
        own = ((boxes.lower == values) & (boxes.upper == values))[:, integer].all(axis=1)
        if own.any():
            mine = boxes[own]
            mine.shrink(held.problem.bounds[None] & mine.box)
            self._continuous.search(mine)
            self.context.improve(held.incumbent)
