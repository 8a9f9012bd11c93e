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
from dataclasses import replace

import numpy as np

from skewbox._base.errors import ConfigError
from skewbox._engine.dispatch import POLL
from skewbox._engine.executor import Shared
from skewbox._engine.limits import Limits
from skewbox._engine.progress import Reporter
from skewbox._engine.saved_ends import SavedEnds
from skewbox._engine.search import Search
from skewbox._engine.state import State
from skewbox._engine.worker import Aim, Job, Share, Worker
from skewbox._heuristics.descent import local_minimizer
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.assignments import assigned
from skewbox._parts.blame import blaming
from skewbox._parts.context import Incumbent
from skewbox._parts.ends import Ends, Gauge
from skewbox._parts.reach import Reach
from skewbox._problem.problem import Problem
from skewbox._problem.quantities import aimed_at
from skewbox._problem.tape import Regularity

TURNS = 3  # searches for one end, each with the tolerance that the ranges so far call for
ANCHORS = 8
LOOK = 0.05  # seconds between reports while a rule works on ends
WORTH_SHARING = 4  # time slices that the open ends must be expected to take


class Ranges:
    """Works on the ends of `gauge.reach` until they are closed or a limit is reached."""

    def __init__(
        self,
        worker: Worker,
        gauge: Gauge,
        executor: Shared,
        limits: Limits,
        reporter: Reporter,
        totals: State,
        saved: SavedEnds,
    ) -> None:
        self.worker, self.gauge, self.reach, self.limits = worker, gauge, gauge.reach, limits
        self.totals = totals  # the nodes and the rules' statistics, over all searches
        self._executor, self._reporter, self._saved = executor, reporter, saved
        best = worker.context.incumbent
        self._witnesses = [] if best is None else [best.witness]
        self._next_look = 0.0

    @property
    def stopped(self) -> bool:
        return self.limits.check(self.totals.nodes) is not None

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
        values = self.gauge.enclose(self.reach.box[None])[0]
        bounds = np.column_stack([values.lower, -values.upper]).ravel()
        np.fmax(self.reach.lower[: len(bounds)], bounds, out=self.reach.lower[: len(bounds)])

    def report(self, waiting: int, now: bool = False) -> None:
        """Tell of the progress and save it, unless that was done a moment ago."""
        if now or time.monotonic() >= self._next_look:
            began, reporter = time.monotonic(), self._reporter
            reporter.ends = len(self.reach.lower)
            reporter.ends_done = reporter.ends - len(self.reach.open_ends())
            self._next_look = began + max(LOOK, 30 * (time.monotonic() - began))
            reporter.report(self.totals, waiting)
            if self.stopped:
                self.worker.interrupt()

    def _open(self, ends: Sequence[int]) -> list[int]:
        """Guards come first, so that an undefined quantity is refused early."""
        chosen = [end for end in ends if self.reach.is_open(end)]
        return sorted(chosen, key=lambda end: not self.reach.terms(end)[0][1].guard)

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
                    with blaming("the executor", executor.inner):
                        executor.start(self.worker.job)
                        share = executor.slots() > 1 and left > max(1, len(ends) // 4)
            return not share

        if ends and not self.stopped:
            self.worker.bound_ends(Ends(self.gauge, ends, alone))
        if share:
            self._share_out(self._open(ends))
            self.worker.bound_ends(Ends(self.gauge, self._open(ends), self._reported))
        self.enclose()

    def _reported(self) -> bool:
        self.report(0)
        return True

    def _share_out(self, ends: list[int]) -> None:
        """The ends of a task that is lost simply stay open."""
        executor, context, nothing = self._executor, self.worker.context, self.totals.open[:0]
        running: set[Future[State]] = set()
        with blaming("the executor", executor.inner):
            slots = max(1, executor.slots())
            waiting = [part.tolist() for part in np.array_split(ends, 2 * slots) if len(part)]
            while (waiting or running) and executor.slots() and not self.stopped:
                while waiting and len(running) < slots:
                    share = Share(self._copy(), waiting.pop(0), self.gauge.casts_shadow)
                    task = State(nothing, nothing, incumbent=context.incumbent, errand=share)
                    task.lower_bound = context.lower_bound
                    running.add(executor.submit(task, context.deadline - time.monotonic()))
                running = self._collect(running, POLL)
            self._collect(running, 10 * POLL)  # at a time limit, they answer with what they have

    def _copy(self) -> Reach:
        return copy.deepcopy(self.reach, {id(self.reach.quantities): self.reach.quantities})

    def _collect(self, running: set[Future[State]], seconds: float) -> set[Future[State]]:
        done, running = wait(
            running, seconds, FIRST_COMPLETED if seconds <= POLL else ALL_COMPLETED
        )
        for future in done:
            if not future.cancelled():
                self.reach.merge(future.result().errand.reach)
        self.report(0)
        if self._saved.due:
            self._saved.save()
        return running

    def _search(self, end: int, root_only: bool) -> None:
        reach = self.reach
        if not reach.is_open(end) or self.stopped or (root_only and self._saved.has_search):
            return
        tolerance = self._saved.tolerance(end) or self._tolerance(end)
        problem = aimed_at(self.worker.job.problem, reach.terms(end), reach.level)
        aim = Aim(self.job_for(problem, tolerance))
        worker = self.worker.aimed(aim)
        state = self._saved.search(end) or State.root(reach.box)
        worker.context.improve(self._start(worker))
        if root_only:
            state.incumbent = worker.context.incumbent
            answer = worker.run(state)
            self.totals.merge(replace(answer, stuck=state.open[:0]))
            bounds = [table.bound.min(initial=math.inf) for table in (answer.open, answer.stuck)]
            lower = min(*bounds, worker.context.floor_of_dropped)
        else:
            lower = self._run(aim, worker, state, end, tolerance)
        if (best := worker.context.incumbent) is not None:
            reach.endless[end] = best.value == -math.inf
            self._witnesses.append(best.witness)
            if not len(self.gauge.propose(best.point[None])):
                self.gauge.insist(best.point, self._anchors(best.point))
        if lower < math.inf:  # or else nothing is feasible, and any bound would be idle
            reach.raise_bound(end, float(lower))
        self.enclose()
        self.report(0)

    def _anchors(self, point: Floats) -> Floats:
        """Where a point may retreat: to the latest witnesses, or downhill in its own assignment."""
        anchors = [witness.midpoint for witness in self._witnesses[-ANCHORS:]]
        held = assigned(self.worker.context, point)
        if held and (lowest := local_minimizer(held, point, held.problem.bounds)) is not None:
            anchors.append(lowest)
        return np.array(anchors)

    def job_for(self, problem: Problem, tolerance: float) -> Job:
        options = {"near": 0.0, "rel_near": 0.0, "eps_objective": tolerance, "rel_eps": 0.0}
        job = self.worker.job.asking(
            goal="value", executor=None, **options
        )  # it travels to workers
        return Job(problem, job.config)

    def _tolerance(self, end: int) -> float:
        """While the points span next to nothing of the range, a coarse search finds more."""
        reach, own = self.reach, end // 2
        tolerance = 0.9 * reach.slack(end)
        if own < len(reach.quantities):
            outer = -(reach.lower[end] + reach.lower[end ^ 1])
            if reach.quantities[own].guard:
                room = reach.best[end] - reach.floor[own]
                return max(0.5 * room if math.isfinite(room) else 0.0, 1e-300)
            if math.isfinite(outer) and not reach.widths[own]:
                tolerance = max(tolerance, 1e-2 * reach.share * outer)
        return tolerance

    def _start(self, worker: Worker) -> Incumbent | None:
        """The best of the witnesses so far: each holds a feasible point up to the level."""
        if not self._witnesses:
            return None
        boxes = Interval([w.lower for w in self._witnesses], [w.upper for w in self._witnesses])
        values = worker.context.evaluator.enclose(boxes)
        costs = np.where(
            values.regularity >= Regularity.DEFINED, values.functions.upper[:, 0], np.inf
        )
        return Incumbent(float(costs.min()), boxes[costs.argmin()])

    def _run(self, aim: Aim, worker: Worker, state: State, end: int, tolerance: float) -> float:
        """Bracket one end, and return the lower bound."""

        def report(running: State, waiting: int) -> None:
            self.totals.nodes = running.nodes
            self.report(waiting)

        state.nodes, state.rules = self.totals.nodes, self.totals.rules
        self._executor.aim = aim
        saver = self._saved.of_search(end, tolerance)
        conclusion = Search(worker, self._executor, self.limits, report, state, saver).run()
        self._executor.aim, self.totals.nodes = None, conclusion.state.nodes
        if conclusion.status != "limit":
            self._saved.forget_search()
        return conclusion.lower

    def _check_guards(self) -> None:
        reach = self.reach
        for q, guard in enumerate(reach.quantities):
            if guard.guard and reach.lower[2 * q] <= guard.floor and not self.stopped:
                raise ConfigError(
                    f"cannot track {guard.name!r}: {guard.guard} at or next to some solutions"
                )
