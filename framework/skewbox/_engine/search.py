"""Feeding the loop with boxes, here or on workers, until the search ends or must stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from skewbox._engine.conclusion import Conclusion, conclude
from skewbox._engine.dispatch import Dispatcher
from skewbox._engine.executor import Shared
from skewbox._engine.limits import Limits
from skewbox._engine.retirement import reopen_stale
from skewbox._engine.state import Nodes, State
from skewbox._engine.verdict import Examiner
from skewbox._engine.worker import Worker

MOST_STUCK = 20_000
MOST_TIES = 100_000  # assignments that one run may add, in up to 20 variables
TIES = "there are too many optimal assignments to list; the goal 'ranges' tells what they share"


class Saver(Protocol):
    """Where a search is kept, so that it can be resumed."""

    @property
    def due(self) -> bool: ...

    def save(self, state: State, boxes: Sequence[Nodes]) -> None: ...


class Search:
    """Every solution is always in the store, in a task, or in `state`.

    Boxes reach their new place before they leave the old one, so this holds after an exception
    too, and the search can then still be saved.
    """

    def __init__(
        self,
        worker: Worker,
        executor: Shared,
        limits: Limits,
        report: Callable[[State, int], None],
        state: State,
        checkpoint: Saver | None = None,
    ) -> None:
        self.worker = worker
        self.limits, self.checkpoint = limits, checkpoint
        self.context = worker.context
        self.context.improve(state.incumbent)
        self.store = worker.store(state.open)
        self._none = Nodes.none(len(worker.job.problem.names))
        self.state = replace(state, open=self._none)
        self._in_hand = self._none  # taken from the store, and neither answered nor sent yet
        self._dispatcher = Dispatcher(executor, worker.job)
        self._announce = report
        self._regions_seen = sum(map(len, state.region_parts))
        self._unsurveyed = 0  # nodes since the lower bound was computed
        if state.nodes:
            self._survey()

    def run(self) -> Conclusion:
        reason: str | None
        try:
            while not (reason := self._reason_to_stop()) and self._has_work():
                self._advance()
        except MemoryError:
            reason = self.limits.reached = "the memory ran out"
        except Exception:
            self._save()
            raise
        self._save()
        state = replace(self.state, open=Nodes.join(self._open_boxes()))
        self.store.clear()
        examiner = Examiner(self.worker, state, self.limits.nodes_left(state.nodes))
        with self.worker.computing():
            if not reason:
                examiner.sharpen()
            return conclude(state, examiner, reason, gave_up=not self.limits.reached)

    def _open_boxes(self) -> list[Nodes]:
        self.store.prune(self.context.cutoff)
        return [*self.store.contents(), self._in_hand, *self._dispatcher.boxes()]

    def _save(self) -> None:
        if self.checkpoint:
            self.state.prune(self.context.cutoff)
            self.state.incumbent = self.context.incumbent
            self.checkpoint.save(self.state, self._open_boxes())

    def _has_work(self) -> bool:
        if self.context.upper_bound == -math.inf:
            return False
        if not self.store and not self._dispatcher.running:
            kept = replace(self.state)
            self.store.push(reopen_stale(kept, self.context))
            self.state = kept
        return bool(self.store or self._dispatcher.running)

    def _reason_to_stop(self) -> str | None:
        if not self.store and not self._dispatcher.running:
            return None
        if len(self.state.stuck) > MOST_STUCK:
            self.state.prune(self.context.cutoff)
            if len(self.state.stuck) > MOST_STUCK:
                return "too many boxes are stuck"
        if self.context.problem.has_integers and self._too_many_ties():
            self.limits.reached = self.limits.reached or TIES
        return self.limits.check(self.state.nodes, reserve=self.store.bytes)

    def _too_many_ties(self) -> bool:
        integer = self.context.problem.integer
        most = MOST_TIES * np.clip((20 / len(integer)) ** 2, 0.02, 1.0)  # a saved basis has n * n
        if sum(map(len, self.state.region_parts)) <= self._regions_seen + most:
            return False
        self.state.prune(self.context.cutoff)
        self._regions_seen = len(regions := self.state.regions)
        return len(np.unique(regions.lower[:, integer], axis=0)) > most / 2

    def _advance(self) -> None:
        """Work on a batch here, or keep the executor's workers busy when there is enough."""
        if self._dispatcher.worthwhile(len(self.store)):
            self._share_out()
        else:
            self._work()
        if self.checkpoint and self.checkpoint.due:
            self._save()

    def _work(self) -> None:
        began = time.monotonic()
        answer = self.worker.run(self._take(self.worker.batch_size))
        self._absorb(answer, began)
        self._in_hand = self._none
        self._report(answer)

    def _share_out(self) -> None:
        dispatcher = self._dispatcher
        while size := dispatcher.share(len(self.store)):
            if len((task := self._take(size)).open):
                dispatcher.send(task, self.context.deadline - time.monotonic())
            self._in_hand = self._none
        if (over := dispatcher.collect()) is None:
            return
        future, answer = over
        sent = dispatcher.running[future]
        if answer is None:
            self.store.push(sent.boxes)
            del dispatcher.running[future]
            self._work()  # so that the search ends even if no worker ever does anything
        else:
            self._absorb(answer, sent.time)
            del dispatcher.running[future]
            self._report(answer)

    def _take(self, size: int) -> State:
        """A task of the most urgent boxes."""
        task = State(self._none, self._none)
        size = self.limits.allowance(size, self.state.nodes)
        self._in_hand = task.open = self.store.pop(size, self.context.cutoff)
        task.incumbent, task.lower_bound = self.context.incumbent, self.context.lower_bound
        return task

    def _absorb(self, answer: State, began: float) -> None:
        self.context.improve(answer.incumbent)
        self.store.push(answer.open)
        self.state.merge(answer)
        self._dispatcher.record(answer, began)

    def _report(self, answer: State) -> None:
        self._unsurveyed += answer.nodes
        if 100 * self._unsurveyed >= len(self.store):  # so that a node's cost does not grow
            self._survey()
        waiting = len(self.store) + sum(map(len, self._dispatcher.boxes()))
        self._announce(self.state, waiting)

    def _survey(self) -> None:
        """Bring the lower bound up to date."""
        tables = [self.state.stuck, *self.state.region_parts, *self._dispatcher.boxes()]
        bounds = [float(table.bound.min()) for table in tables if len(table)]
        context = self.context
        lower = min(self.store.lower_bound(), context.cutoff, context.upper_bound, *bounds)
        context.lower_bound, self._unsurveyed = max(context.lower_bound, lower), 0
