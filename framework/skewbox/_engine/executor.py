"""The interface of the parts that run workers elsewhere."""

from __future__ import annotations

from abc import ABC, abstractmethod
from concurrent.futures import Future

from skewbox._base.part import Part
from skewbox._engine.tasks import State
from skewbox._engine.worker import Job


class Executor(Part, ABC):
    """Runs tasks on workers made by `job.worker()`.

    The engine keeps each task until its answer is back, so an executor cannot lose a box. It may
    answer with the task itself, cancel it, or never answer: the engine then takes the boxes back.
    """

    delay = 0.0  # seconds that the engine works alone, so that a short solve starts nothing
    time_slice = 0.1  # seconds of work that a task should hold

    @abstractmethod
    def start(self, job: Job) -> None:
        """Begin to get ready. What takes long belongs in the background: the engine is waiting."""

    @abstractmethod
    def slots(self) -> int:
        """How many tasks may be under way now. While it is zero, the engine works by itself."""

    @abstractmethod
    def submit(self, task: State, limit: float) -> Future[State]:
        """Have some worker answer `worker.run(task, seconds, limit)`, in about a time slice."""

    def stop(self) -> None:
        """Abandon all tasks and free everything. Called at the end, even if `start` was not."""


class StartedOnce(Executor):
    """One executor for all the searches of a solve."""

    def __init__(self, inner: Executor, job: Job) -> None:
        self.delay, self.time_slice = inner.delay, inner.time_slice
        self.inner, self._job, self._started = inner, job, False

    def start(self, job: Job) -> None:
        if not self._started:
            self._started = True
            self.inner.start(self._job)

    def slots(self) -> int:
        return self.inner.slots()

    def submit(self, task: State, limit: float) -> Future[State]:
        return self.inner.submit(task, limit)
