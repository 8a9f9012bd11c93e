"""Feeding the loop with boxes, here or on workers, until the search ends or must stop."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from skewbox._engine.dispatch import Dispatcher
from skewbox._engine.run import Run
from skewbox._engine.tasks import Answer, Task
from skewbox._engine.worker import Worker
from skewbox._parts.context import Context
from skewbox._parts.tables import Leaves, Nodes
from skewbox._proof.retirement import reopen_stale

MOST_STUCK = 20_000


class Saver(Protocol):
    """Where a search is kept, so that it can be resumed."""

    @property
    def due(self) -> bool: ...

    def save(self, leaves: Leaves, boxes: Sequence[Nodes], context: Context) -> None: ...


class Outcome(NamedTuple):
    """What a search has left. Its incumbent is in its worker's context."""

    leaves: Leaves
    reason: str | None  # for which it stopped early


def search(
    run: Run,
    worker: Worker,
    leaves: Leaves | None = None,
    *,
    nodes: float = math.inf,
    alone: bool = False,
    saver: Saver | None = None,
    watch: Callable[[Leaves, int], None] | None = None,
) -> Outcome:
    """Search a worker's problem, from its root or from `leaves` that hold all its solutions.

    The worker is the run's, or one that this made `for_subproblem`. The search ends within the
    run's limits and its own budget of `nodes`; `alone` keeps it from the executor's workers.
    After each batch, `watch` gets the leaves so far and the number of open boxes, and reports.
    """
    start = Leaves.root(worker.job.problem) if leaves is None else leaves
    watch = watch or (lambda _, waiting: run.reporter.report(waiting))
    return _Search(run, worker, start, nodes, alone, saver, watch).finish()


def lower_bound(leaves: Leaves, context: Context) -> float:
    """What the leaves of a search prove of its optimum; infinite if nothing is feasible."""
    tables = (leaves.open, leaves.stuck, *leaves.region_parts)
    lower = min(float(np.min(table.bound, initial=math.inf)) for table in tables)
    if context.tolerances.goal == "value":  # what was dropped is only known to be above the cutoff
        lower = max(min(lower, context.floor_of_dropped), context.lower_bound)
    return min(lower, context.upper_bound)


class _Search:
    """Every solution is always in the store, in a task, or in `leaves`.

    Boxes reach their new place before they leave the old one, so this holds after an exception
    too, and the search can then still be saved.
    """

    def __init__(
        self,
        run: Run,
        worker: Worker,
        start: Leaves,
        nodes: float,
        alone: bool,
        saver: Saver | None,
        watch: Callable[[Leaves, int], None],
    ) -> None:
        self.run, self.worker, self.context = run, worker, worker.context
        self.store, self._none = worker.store(start.open), start.open[:0]
        self.leaves = replace(start, open=self._none)
        self._last_node, self._alone = run.counts.nodes + nodes, alone
        self._saver, self._watch = saver, watch
        self._in_hand = self._none  # taken from the store, and neither answered nor sent yet
        self._dispatcher = Dispatcher(run.executor, worker.job)
        self._unsurveyed = 0  # nodes since the lower bound was computed
        self._survey()

    def finish(self) -> Outcome:
        reason: str | None
        try:
            while not (reason := self._reason_to_stop()) and self._has_work():
                self._advance()
        except MemoryError:
            reason = self.run.limits.reached = "the memory ran out"
        except Exception:
            self._save()
            raise
        self._save()
        leaves = replace(self.leaves, open=Nodes.join(self._open_boxes()))
        self.store.clear()
        return Outcome(leaves, reason)

    def _open_boxes(self) -> list[Nodes]:
        self.store.prune(self.context.cutoff)
        return [*self.store.contents(), self._in_hand, *self._dispatcher.boxes()]

    def _save(self) -> None:
        if self._saver:
            self.leaves.prune(self.context.cutoff)
            self._saver.save(self.leaves, self._open_boxes(), self.context)

    def _has_work(self) -> bool:
        if self.context.upper_bound == -math.inf:
            return False
        if not self.store and not self._dispatcher.running:
            kept = replace(self.leaves)
            self.store.push(reopen_stale(kept, self.context))
            self.leaves = kept
        return bool(self.store or self._dispatcher.running)

    def _reason_to_stop(self) -> str | None:
        if not self.store and not self._dispatcher.running:
            return None
        if len(self.leaves.stuck) > MOST_STUCK:
            self.leaves.prune(self.context.cutoff)
            if len(self.leaves.stuck) > MOST_STUCK:
                return "too many boxes are stuck"
        reached = self.run.limits.check(self.run.counts.nodes, reserve=self.store.bytes)
        spent = self.run.counts.nodes >= self._last_node
        return reached or ("the budget of nodes was spent" if spent else None)

    def _advance(self) -> None:
        """Work on a batch here, or keep the executor's workers busy when there is enough."""
        if not self._alone and self._dispatcher.worthwhile(len(self.store)):
            self._share_out()
        else:
            self._work()
        if self._saver and self._saver.due:
            self._save()

    def _work(self) -> None:
        began = time.monotonic()
        answer = self.worker.run(self._take(self.worker.batch_size))
        assert isinstance(answer, Answer)
        self._absorb(answer, began)
        self._in_hand = self._none
        self._report(answer)

    def _share_out(self) -> None:
        dispatcher = self._dispatcher
        while size := dispatcher.share(len(self.store)):
            if len((task := self._take(size)).boxes):
                task.subproblem = None if self.worker is self.run.worker else self.worker.job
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

    def _take(self, size: int) -> Task:
        """A task of the most urgent boxes."""
        left = min(self.run.nodes_left, self._last_node - self.run.counts.nodes)
        self._in_hand = self.store.pop(int(max(1, min(size, left))), self.context.cutoff)
        return Task(self._in_hand, self.context.incumbent, self.context.lower_bound)

    def _absorb(self, answer: Answer, began: float) -> None:
        self.context.improve(answer.incumbent)
        self.store.push(answer.leaves.open)
        self.leaves.merge(answer.leaves)
        self.run.counts.add(answer.counts)
        self._dispatcher.record(answer, began)

    def _report(self, answer: Answer) -> None:
        self._unsurveyed += answer.counts.nodes
        if 100 * self._unsurveyed >= len(self.store):  # so that a node's cost does not grow
            self._survey()
        self._watch(self.leaves, len(self.store) + sum(map(len, self._dispatcher.boxes())))

    def _survey(self) -> None:
        """Bring the lower bound up to date."""
        tables = [self.leaves.stuck, *self.leaves.region_parts, *self._dispatcher.boxes()]
        bounds = [float(table.bound.min()) for table in tables if len(table)]
        context = self.context
        lower = min(self.store.lower_bound(), context.cutoff, context.upper_bound, *bounds)
        context.lower_bound, self._unsurveyed = max(context.lower_bound, lower), 0
