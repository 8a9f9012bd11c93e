"""The ends of the tracked ranges, once the optimum is bracketed.

Rules settle what they can without a search. Each other end is the optimum of a problem of its own,
which the same engine and rules bracket, on a box that the ends before it have narrowed.
"""

from __future__ import annotations

import copy
import math
import time
from collections.abc import Sequence
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._base.errors import ConfigError
from skewbox._engine.dispatch import POLL
from skewbox._engine.run import Run
from skewbox._engine.search import lower_bound, search
from skewbox._engine.tasks import State, Task
from skewbox._engine.worker import Job, Worker
from skewbox._heuristics.descent import local_minimizer
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Incumbent
from skewbox._parts.ends import Ends, PointChecker
from skewbox._parts.faults import attributed_to
from skewbox._parts.range_bounds import RangeBounds
from skewbox._parts.tables import Nodes
from skewbox._phases.ranges.saved import EndSearch, SavedEnds
from skewbox._problem.quantities import Quantity, end_problem
from skewbox._problem.tape import Regularity

TURNS = 3  # searches for one end, each with the tolerance that the ranges so far call for
ANCHORS = 8
LOOK = 0.05  # seconds between reports while a rule works on ends
MARGIN = 1e-9  # relative, by which a subproblem's bounds leave room for a witness
WORTH_SHARING = 4  # time slices that the open ends must be expected to take


@dataclass(frozen=True)
class EndsTask(State):
    """Ends for a worker's rules. It comes back as the answer, with what they add to `known`."""

    known: RangeBounds
    ends: list[int]
    projects: bool

    def __call__(self, worker: Worker) -> EndsTask:
        checker = PointChecker(self.known, worker.context, self.projects)
        ask_rules(worker, Ends(checker, self.ends))
        return self


def ask_rules(worker: Worker, ends: Ends) -> None:
    """Let each rule settle what it can of some ends."""
    context = worker.context
    for label, rule in worker.parts.rules:
        about_these = ends.minimizers or not rule.minimizers
        if about_these and rule.holds_for(context) and not context.expired:
            with attributed_to(f"the rule {label!r}"):
                rule.bound_ends(ends, context)


class Ranges:
    """Works on the ends of `checker.known` until they are closed or a limit is reached."""

    def __init__(self, run: Run, checker: PointChecker, saved: SavedEnds) -> None:
        self.run, self.worker, self.checker, self.known = run, run.worker, checker, checker.known
        self._executor, self._saved = run.executor, saved
        best = run.context.incumbent
        self._witnesses = [] if best is None else [best.witness]
        self._next_look = 0.0

    def settle(self, ends: Sequence[int]) -> None:
        """Close as many of these ends as can be closed."""
        try:
            self.enclose()
            self._ask_rules(self._open(ends))
            for end in self._open(ends):  # points come first, since they set the tolerances
                self._search(end, root_only=True)
            for end in [*self._open(ends)] * TURNS:
                self._search(end, root_only=False)
        finally:
            self._saved.save()
        self._check_guards()
        self.report(0, now=True)

    def enclose(self) -> None:
        """Bound each quantity over the box."""
        values = self.checker.enclose(self.known.box[None])[0]
        bounds = np.column_stack([values.lower, -values.upper]).ravel()
        np.fmax(self.known.lower[: len(bounds)], bounds, out=self.known.lower[: len(bounds)])

    def report(self, waiting: int, now: bool = False) -> None:
        """Tell of the progress and save it, unless that was done a moment ago."""
        if now or time.monotonic() >= self._next_look:
            began, reporter = time.monotonic(), self.run.reporter
            reporter.ends = len(self.known.lower)
            reporter.ends_done = reporter.ends - len(self.known.open_ends())
            self._next_look = began + max(LOOK, 30 * (time.monotonic() - began))
            reporter.report(waiting)
            if self.run.stopped:
                self.worker.interrupt()

    def _open(self, ends: Sequence[int]) -> list[int]:
        """Guards come first, so that an undefined quantity is refused early."""
        chosen = [end for end in ends if self.known.is_open(end)]
        return sorted(chosen, key=lambda end: not self.known.terms(end)[0][1].guard)

    def _ask_rules(self, ends: list[int]) -> None:
        """Work alone until the executor has workers and enough is left, then share that out."""
        began, executor, share = time.monotonic(), self._executor, False

        def alone() -> bool:
            nonlocal share
            if time.monotonic() >= self._next_look:
                self.report(0)
                if self._saved.due:
                    self._saved.save()
                if time.monotonic() - began > executor.delay + WORTH_SHARING * executor.time_slice:
                    left = len(self._open(ends))
                    with attributed_to("the executor", executor.inner):
                        executor.start(self.worker.job)
                        share = executor.slots() > 1 and left > max(1, len(ends) // 4)
            return not share

        if ends and not self.run.stopped:
            ask_rules(self.worker, Ends(self.checker, ends, alone))
        if share:
            self._share_out(self._open(ends))
            ask_rules(self.worker, Ends(self.checker, self._open(ends), self._reported))
        self.enclose()

    def _reported(self) -> bool:
        self.report(0)
        return True

    def _share_out(self, ends: list[int]) -> None:
        """The ends of a task that is lost simply stay open."""
        executor, context = self._executor, self.worker.context
        nothing = Nodes.none(len(self.known.box))
        running: set[Future[State]] = set()
        with attributed_to("the executor", executor.inner):
            slots = max(1, executor.slots())
            waiting = [part.tolist() for part in np.array_split(ends, 2 * slots) if len(part)]
            while (waiting or running) and executor.slots() and not self.run.stopped:
                while waiting and len(running) < slots:
                    call = EndsTask(self._copy(), waiting.pop(0), self.checker.projects)
                    task = Task(nothing, context.incumbent, context.lower_bound, call=call)
                    running.add(executor.submit(task, context.deadline - time.monotonic()))
                running = self._collect(running, POLL)
            self._collect(running, 10 * POLL)  # at a time limit, they answer with what they have

    def _copy(self) -> RangeBounds:
        return copy.deepcopy(self.known, {id(self.known.quantities): self.known.quantities})

    def _collect(self, running: set[Future[State]], seconds: float) -> set[Future[State]]:
        done, running = wait(
            running, seconds, FIRST_COMPLETED if seconds <= POLL else ALL_COMPLETED
        )
        for future in done:
            if not future.cancelled() and isinstance(answer := future.result(), EndsTask):
                self.known.merge(answer.known)
        self.report(0)
        if self._saved.due:
            self._saved.save()
        return running

    def _search(self, end: int, root_only: bool) -> None:
        known = self.known
        if not known.is_open(end) or self.run.stopped or (root_only and self._saved.has_search):
            return
        asked, leaves, incumbent = self._saved.search(end) or (None, None, None)
        asked = asked or EndSearch(end, self._tolerance(end), self.room())
        worker = self.subproblem(known.terms(end), asked.box, eps_objective=asked.tolerance)
        worker.context.improve(incumbent)
        worker.context.improve(self._start(worker))
        leaves, _ = search(
            self.run,
            worker,
            leaves,
            nodes=1 if root_only else math.inf,
            saver=None if root_only else self._saved.saver(asked),
            watch=lambda _, waiting: self.report(waiting),
        )
        if not (root_only or self.run.limits.reached):
            self._saved.forget_search()
        lower = lower_bound(leaves, worker.context)
        if (best := worker.context.incumbent) is not None:
            known.endless[end] = best.value == -math.inf
            self._witnesses.append(best.witness)
            if not len(self.checker.propose(best.point[None])):
                self.checker.insist(best.point, self._anchors(best.point))
        if lower < math.inf:  # or else nothing is feasible, and any bound would be idle
            known.raise_bound(end, float(lower))
        self.enclose()
        self.report(0)

    def _anchors(self, point: Floats) -> Floats:
        """Where a point may retreat: to the latest witnesses, or downhill in its own assignment."""
        anchors = [witness.midpoint for witness in self._witnesses[-ANCHORS:]]
        held = assigned(self.worker.context, point)
        if held and (lowest := local_minimizer(held, point, held.problem.bounds)) is not None:
            anchors.append(lowest)
        return np.array(anchors)

    def room(self) -> Interval:
        """Bounds for a subproblem: they hold the solutions and the witnesses, with a margin."""
        box, problem = self.known.box, self.worker.job.problem
        for witness in self._witnesses:
            box = box | witness
        margin = MARGIN * box.mignitude
        margin = np.where(problem.integer, 0.0, margin + MARGIN * np.minimum(box.width, 1.0))
        return problem.lattice.round_sides(box + Interval(-margin, margin))

    def subproblem(
        self, terms: Sequence[tuple[float, Quantity]], box: Interval, **options: Any
    ) -> Worker:
        """A worker that minimises a weighted sum over the feasible points of a box up to the level.

        The box becomes its problem's bounds: beyond them the sum may well be lower, and a rule
        must not drop a point in favour of one out there.
        """
        problem = end_problem(self.worker.job.problem.within(box), terms, self.known.level)
        asked = {"goal": "value", "near": 0.0, "rel_near": 0.0, "rel_eps": 0.0, "executor": None}
        config = self.worker.job.asking(**asked, **options).config
        return self.worker.for_subproblem(Job(problem, config))

    def _tolerance(self, end: int) -> float:
        """While the points span next to nothing of the range, a coarse search finds more."""
        known, own = self.known, end // 2
        tolerance = 0.9 * known.slack(end)
        if own < len(known.quantities):
            outer = -(known.lower[end] + known.lower[end ^ 1])
            if known.quantities[own].guard:
                room = known.best[end] - known.floor[own]
                return max(0.5 * room if math.isfinite(room) else 0.0, 1e-300)
            if math.isfinite(outer) and not known.widths[own]:
                tolerance = max(tolerance, 1e-2 * known.range_eps * outer)
        return tolerance

    def _start(self, worker: Worker) -> Incumbent | None:
        """The best of the witnesses so far: each holds a feasible point up to the level."""
        if not self._witnesses:
            return None
        boxes = Interval([w.lower for w in self._witnesses], [w.upper for w in self._witnesses])
        values = worker.context.evaluator.enclose(boxes)
        usable = values.regularity >= Regularity.DEFINED
        bounds = worker.job.problem.bounds
        usable &= ((boxes.lower >= bounds.lower) & (boxes.upper <= bounds.upper)).all(axis=1)
        costs = np.where(usable, values.functions.upper[:, 0], np.inf)
        return Incumbent(float(costs.min()), boxes[costs.argmin()])

    def _check_guards(self) -> None:
        known = self.known
        for q, guard in enumerate(known.quantities):
            if guard.guard and known.lower[2 * q] <= guard.floor and not self.run.stopped:
                raise ConfigError(
                    f"cannot track {guard.name!r}: {guard.guard} at or next to some solutions"
                )
