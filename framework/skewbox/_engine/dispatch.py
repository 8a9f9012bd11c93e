"""Keeping an executor's workers busy, and keeping their tasks until they answer."""

from __future__ import annotations

import math
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

from skewbox._engine.executor import StartedOnce
from skewbox._engine.tasks import Answer, State, Task
from skewbox._engine.worker import Job
from skewbox._parts.faults import attributed_to, expect
from skewbox._parts.tables import Nodes

FEWEST_TO_SHARE = 4  # boxes
LEAST_WORK = 0.1  # of a time slice; less is done sooner than it is shared out
FULL_TASK = 16  # boxes; a task is not cut below this to fit its slice, as batches have fixed costs
OVERDUE_SLICES, OVERDUE_BATCHES = 100, 10
POLL = 0.05  # seconds


class Sent(NamedTuple):
    boxes: Nodes
    time: float


class Dispatcher:
    """Decides how many boxes go out and when. The clock affects speed here, never soundness."""

    def __init__(self, executor: StartedOnce, job: Job) -> None:
        self.running: dict[Future[State], Sent] = {}
        self._executor, self._suspect, self._job = executor, executor.inner, job
        self._due = time.monotonic() + executor.delay
        self._started = False
        self._slots = 0
        self._seconds = self._nodes = 1e-9  # sums over recent answers
        self._longest = 0.0  # that an answer has taken

    def boxes(self) -> list[Nodes]:
        """The boxes of the tasks under way."""
        return [sent.boxes for sent in self.running.values()]

    def record(self, answer: Answer, began: float) -> None:
        """Learn from an answer, a worker's or the engine's own, how long a node takes."""
        self._seconds = self._seconds / 2 + sum(
            rule.seconds for rule in answer.counts.rules.values()
        )
        self._nodes = self._nodes / 2 + answer.counts.nodes
        self._longest = max(self._longest, time.monotonic() - began)

    @property
    def _pace(self) -> float:
        """Seconds a node."""
        return max(self._seconds / max(self._nodes, 1.0), 1e-7)

    def worthwhile(self, waiting: int) -> bool:
        """Whether to wait for the workers now, rather than work on a batch in the engine."""
        enough = waiting * self._pace >= LEAST_WORK * self._executor.time_slice
        if not self.running and not (enough and waiting >= FEWEST_TO_SHARE):
            return False
        with attributed_to("the executor", self._suspect):
            if not self._started:
                if time.monotonic() < self._due:
                    return False
                self._started = True
                self._executor.start(self._job)
            self._slots = int(self._executor.slots())
        return bool(self._slots > 0 or self.running)

    def share(self, waiting: int) -> int:
        """The size of the next task: a time slice of work, but no more than a fair share."""
        if not waiting or len(self.running) >= self._slots:
            return 0
        fair = math.ceil((waiting + sum(map(len, self.boxes()))) / self._slots)
        return min(fair, max(FULL_TASK, int(self._executor.time_slice / self._pace)))

    def send(self, task: Task, limit: float) -> None:
        with attributed_to("the executor", self._suspect):
            future = self._executor.submit(task, limit)
        fresh = isinstance(future, Future) and future not in self.running
        expect(fresh, self._suspect, "must return a new Future for each task")
        self.running[future] = Sent(task.boxes, time.monotonic())

    def collect(self) -> tuple[Future[State], Answer | None] | None:
        """Wait briefly for a task that is over. It has no answer if it was lost or left undone."""
        wait(self.running, POLL, FIRST_COMPLETED)
        patience = OVERDUE_SLICES * self._executor.time_slice + OVERDUE_BATCHES * self._longest
        for future, sent in self.running.items():
            if future.done() and not future.cancelled():
                with attributed_to("the executor", self._suspect):
                    answer: Any = future.result()
                if isinstance(answer, Task):
                    return future, None
                valid = isinstance(answer, Answer)
                valid = valid and answer.leaves.open.lower.shape[1:] == sent.boxes.lower.shape[1:]
                expect(valid, self._suspect, "must answer with a State of the same problem")
                return future, answer if answer.counts.nodes else None
            if future.done() or self._slots <= 0 or time.monotonic() > sent.time + patience:
                future.cancel()
                return future, None
        return None
