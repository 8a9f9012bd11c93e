"""Among continuous variables: cheap probes of every batch, and rationed local work."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    Enclosure,
    Floats,
    Heuristic,
    Incumbent,
    Incumbents,
    Interval,
    Problem,
)
from skewbox_strategies.heuristics.starts import clip, moderate, scatter

SCATTERED = 24  # random points probed at first
STARTS = 10  # of local solves in one round, on the smallest models
FIRST_ROUNDS = 3  # of local solves at first, while none succeeds
FIRST_WORK = 5e7  # after which no further such round begins
BOXES_PER_TURN = 32  # a batch counts as one turn, and one more for so many boxes
NEARLY_FEASIBLE = 1e-4
SMALL_SYSTEM = 30  # variables, up to which a local solve at first costs little
SHARE = 0.35  # of all the work, beyond which local solves wait; twice that with no incumbent
INTEGRATED = 6  # boxes of a batch that are probed, if there is a differential equation
FREE = 2e6  # work that does not count against that


@dataclass
class Ration:
    """Spaces out a costly attempt, the more widely the more often it has failed in a row."""

    longest: float
    pause: float = 1.0
    waited: float = 0.0
    attempts: int = 0

    def due(self, turns: float) -> bool:
        self.waited += turns
        return self.waited >= self.pause

    def record(self, success: bool) -> None:
        self.pause = 1.0 if success else min(1.5 * self.pause, self.longest)
        self.waited = 0.0
        self.attempts += 1


class Multistart(Heuristic):
    """Probe a point of each box, and run the local optimiser from the most promising ones."""

    def suits(self, problem: Problem) -> bool:
        return not problem.has_integers

    def prepare(self, context: Context) -> LocalSearch:
        return LocalSearch(context)

    def start(self, boxes: BoxBatch, context: Context) -> None:
        if not context.problem.is_linear:
            root = boxes[np.arange(len(boxes))]
            root.shrink(context.propagate(root.box)[:, : root.lower.shape[1]])
            if root.alive.all():
                self.search(root, context)

    def search(self, boxes: BoxBatch, context: Context) -> None:
        context.prepared(self).search(boxes)


class LocalSearch:
    """Improves `context.incumbent` from batches of boxes. It goes by counts, not by the clock."""

    def __init__(self, context: Context) -> None:
        self.context, self.best = context, Incumbents(context)
        problem = context.problem
        n, size = len(problem.names), len(problem.names) + len(problem.limits)
        self.work = 0.0
        self.cheap = (
            context.local.compiled
            and context.evaluator.arithmetic.compiled
            and not (problem.is_linear or self.best.large or problem.tape.has_equations)
        )
        self.starts = min(max(3000 // (n * size + 1), 1), STARTS) if self.cheap else 1
        self.repairs = Ration(longest=32)
        self.descents = Ration(longest=40 if self.cheap else 150)
        self.started = False
        self.polished: Incumbent | None = None
        self.descended: Incumbent | None = None  # a local minimiser that is too dear to improve
        self.determined = not problem.has_objective and problem.equality.sum() >= n

    def search(self, boxes: BoxBatch) -> None:
        """Look for a better feasible point in and around the boxes, which are left unchanged."""
        hopeful = boxes.alive & (boxes.bound < self.best.target)
        if self.context.problem.tape.has_equations:  # a point costs nearly as much as a box
            hopeful[np.argsort(np.where(hopeful, boxes.bound, np.inf))[INTEGRATED:]] = False
        if hopeful.any() and not self.context.expired:
            began = self.context.meter.total
            with np.errstate(all="ignore"):
                self._search(boxes if hopeful.all() else boxes[hopeful])
            self.work += self.context.meter.total - began

    def _search(self, boxes: BoxBatch) -> None:
        context, points, target = self.context, boxes.hints.point, self.best.target
        if not (known := np.isfinite(points)).all():
            points = np.where(known, points, moderate(boxes.box).midpoint)
        first, self.started = not self.started, True
        if first:
            points = np.concatenate([points, scatter(boxes.box[0], SCATTERED, context.random)])
        points = clip(points, context.problem.inner_bounds)
        values = self.best.probe(points)
        if self.determined and not (first and points.shape[1] <= SMALL_SYSTEM):
            self._settle_root(points, values)
        elif first:
            self._multistart(boxes, points, values)
        elif context.upper_bound < target or self._ration(boxes, points, values):
            self._follow_up()
        elif context.incumbent is not self.polished and boxes.depth.max() > 1:
            self._follow_up(thorough=True)  # the search goes on, perhaps for want of precision

    def _settle_root(self, points: Floats, values: Enclosure) -> None:
        """A system needs one witness, and only once the rules have closed in on a root."""
        violations = self.best.violations(values)
        if violations.min() < NEARLY_FEASIBLE and self.repairs.due(1):
            self.repairs.record(self.best.adopt(points[violations.argmin()]))

    def _multistart(self, boxes: BoxBatch, points: Floats, values: Enclosure) -> None:
        """Descend from the most promising points, until a round ends at a feasible point."""
        context = self.context
        order = np.lexsort((values.functions.upper[:, 0], self.best.violations(values)))
        box = boxes.box[0] if len(boxes) == 1 else context.problem.bounds
        for begin in range(0, min(FIRST_ROUNDS * self.starts, len(order)), self.starts):
            if self.best.target > boxes.bound.min():
                self._descend(points[order[begin : begin + self.starts]], box)
            if context.incumbent is not None or context.meter.total > FIRST_WORK:
                break
        if self.cheap and context.problem.equality.any():  # a proof may have moved the point far
            self._follow_up()
        else:
            self.sharpen()

    def _ration(self, boxes: BoxBatch, points: Floats, values: Enclosure) -> bool:
        """Do the local work that is due, and say whether it found a better incumbent."""
        turns = 1 + len(boxes) / BOXES_PER_TURN
        repair, descend = self.repairs.due(turns), self.descents.due(turns)
        share = SHARE if self.context.incumbent else 2 * SHARE
        if self.context.problem.tape.has_equations and boxes.hints.claimed.all():
            share = 0.0  # the rule that has claimed them proposes points too
        if not (repair or descend) or self.work > FREE + share * self.context.meter.total:
            return False
        violations = self.best.violations(values)
        promising = np.where(values.functions.upper[:, 0] < self.best.target, violations, np.inf)
        nearest = promising.argmin()
        if descend:
            improved = self._explore(boxes, points, int(nearest))
            self.descents.record(improved)
            if improved:
                return True
        # A cheap optimiser does a repair's work better, except at a point that is all but feasible.
        fussy = self.cheap or self.best.large
        if repair and promising[nearest] < (NEARLY_FEASIBLE if fussy else np.inf):
            improved = self.best.adopt(points[nearest])
            self.repairs.record(improved)
            return improved
        return False

    def _explore(self, boxes: BoxBatch, points: Floats, nearest: int) -> bool:
        """Descents whose starts and room vary, so that no one kind of failure repeats."""
        context, turn = self.context, self.descents.attempts % 4
        count = min((self.starts + 2) // 3, len(boxes))
        rows = context.random.permutation(len(boxes))[:count]
        if turn < 2:
            rows[0] = boxes.bound.argmin() if turn else nearest
        if turn == 2:
            return self._descend(points[rows], boxes.box[rows])
        starts = points[rows] if turn < 2 else scatter(boxes.box[rows], count, context.random)
        return self._descend(starts, context.problem.bounds)

    def _follow_up(self, thorough: bool = False) -> None:
        """Descend from a new incumbent, which need not be a local minimiser."""
        incumbent = self.context.incumbent
        if incumbent is not None and self.best.target > -math.inf:
            if incumbent is not self.descended:
                self._descend(incumbent.point[None], self.context.problem.bounds)
            self.sharpen(thorough)

    def _descend(self, starts: Floats, room: Interval) -> bool:
        """Run the local optimiser from each start, in one box or one each, and prove the best."""
        context, before = self.context, self.best.target
        room = room & context.problem.bounds
        rooms = (
            [room] * len(starts) if room.lower.ndim == 1 else [room[k] for k in range(len(room))]
        )
        answers = [self.best.minimize(start, box) for start, box in zip(starts, rooms)]
        if found := [answer for answer in answers if answer is not None]:
            self.best.adopt_best(np.array(found))
        elif not self.cheap:
            self.best.adopt(starts[0])
        if context.upper_bound < before and found and self.best.large and room.lower.ndim == 1:
            self.descended = context.incumbent
        return context.upper_bound < before

    def sharpen(self, thorough: bool = False) -> None:
        """Bring a new incumbent as close to its local minimum as the goal needs."""
        context, best = self.context, self.best
        thorough |= context.tolerances.goal == "all"
        if context.incumbent is None or best.target == -math.inf or context.expired:
            return
        if not best.follow_ray():
            best.polish(newton=thorough or not (self.cheap or best.large), rounded=thorough)
            self.polished = context.incumbent if thorough else self.polished
