"""What all the searches of one solve share."""

from __future__ import annotations

from skewbox._engine.events import Events
from skewbox._engine.executor import Executor, StartedOnce
from skewbox._engine.limits import Limits
from skewbox._engine.progress import Reporter
from skewbox._engine.worker import Worker
from skewbox._parts.statistics import Counts


class Run:
    """The worker for the model's own problem, the executor, the limits, the counts and the news."""

    def __init__(self, worker: Worker, executor: Executor, limits: Limits, events: Events) -> None:
        self.worker, self.context, self.limits = worker, worker.context, limits
        self.executor, self.counts = StartedOnce(executor, worker.job), Counts()
        self.reporter = Reporter(worker.context, events, limits, self.counts)

    @property
    def stopped(self) -> bool:
        return self.limits.check(self.counts.nodes) is not None

    @property
    def nodes_left(self) -> float:
        return self.limits.nodes_left(self.counts.nodes)
