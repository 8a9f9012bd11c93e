"""The engine's loop, run for the trees of a proof."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any

from skewbox._engine.events import events
from skewbox._engine.limits import Limits
from skewbox._engine.run import Run
from skewbox._engine.search import Outcome, search
from skewbox._engine.worker import Job
from skewbox._parts.tables import Leaves
from skewbox._settings.choices import Choice
from skewbox._solving.certificates.rule import ReasonedSplit, Reasons

PATIENCE, TIMES_THE_SEARCH = 60.0, 30  # without a time limit, a proof gets seconds and a multiple
GRACE = 0.05  # of the time limit, for a proof that the search has left no time
BATCH = 8
QUICK = 20  # nodes, after which a proof may be failing because there is a better point


class Searches:
    """They share what is left of the run's time, and have its limits on nodes and memory anew."""

    def __init__(self, run: Run) -> None:
        self._main, self._reached = run, run.limits.reached
        self.incumbent = run.context.incumbent
        self.stopped = ""  # why the last search would have left cases open
        now, start, deadline = time.monotonic(), run.limits.start, run.limits.deadline
        seconds = max(deadline - now, GRACE * (deadline - start))
        if seconds == math.inf:
            seconds = PATIENCE + TIMES_THE_SEARCH * (now - start)
        self._config = replace(run.worker.job.config, time_limit=seconds, batch_size=BATCH)
        self._run = Run(run.worker, run.executor, Limits(self._config), events(None))
        self.deadline = self._run.limits.deadline
        if run.context.deadline == -math.inf:
            self._run.limits.reached = self._reached
        else:
            run.context.deadline = self.deadline

    @property
    def nodes(self) -> int:
        return self._run.counts.nodes

    def search(self, rule: Reasons, nodes: float, improving: bool) -> None:
        """Grow the rule's tree. If it is `improving` and not soon done, the heuristics join in."""
        outcome = self._search(rule, None, min(nodes, QUICK) if improving else nodes, ())
        if improving and len(outcome.leaves.open) and not self._run.stopped:
            outcome = self._search(rule, outcome.leaves, nodes, self._config.heuristics)
        self.stopped = f"as {outcome.reason or 'splitting ceased to help'}"

    def _search(
        self, rule: Reasons, start: Leaves | None, nodes: float, heuristics: Any
    ) -> Outcome:
        config = replace(
            self._config,
            goal="value",
            near=0.0,
            rel_near=0.0,
            rules=(Choice("rule", "reasons", rule),),
            branching=Choice("branching", "reasoned", ReasonedSplit()),
            heuristics=heuristics,
        )
        worker = self._main.worker.for_subproblem(Job(self._main.context.problem, config))
        worker.context.improve(self.incumbent)
        outcome = search(self._run, worker, start, nodes=nodes, alone=True, watch=self._report)
        self.incumbent = worker.context.incumbent
        return outcome

    def _report(self, _: object, waiting: int) -> None:
        """The run's listeners go on hearing of it, and they or a signal may stop it."""
        self._main.reporter.report(waiting)
        if self._main.limits.reached != self._reached:
            self._run.limits.reached = self._main.limits.reached
