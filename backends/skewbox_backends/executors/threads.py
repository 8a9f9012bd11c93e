"""Workers in threads. The kernels release the GIL."""

from __future__ import annotations

import os
from concurrent.futures import Future, ThreadPoolExecutor
from queue import LifoQueue

from skewbox.plugin import Executor, Job, State, Worker


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads(Executor):
    """Runs batches on `threads` threads of this process (all cores by default)."""

    delay = 0.02
    time_slice = 0.12

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._workers: list[Worker] = []

    def start(self, job: Job) -> None:
        count = job.config.threads or usable_cores()
        if count == 1:
            return
        workers = [job.worker(1), job.worker(2)]
        if job.config.threads is None and not _suit_threads(*workers):
            return
        self._workers = workers + [job.worker(number) for number in range(3, count + 1)]
        self._idle: LifoQueue[Worker] = LifoQueue()  # a worker in use has learnt what pays
        for worker in self._workers:
            self._idle.put(worker)
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="skewbox")

    def slots(self) -> int:
        return len(self._workers)

    def submit(self, task: State, limit: float) -> Future[State]:
        assert self._pool is not None
        return self._pool.submit(self._run, task, limit)

    def stop(self) -> None:
        if self._pool is not None:
            for worker in self._workers:
                worker.interrupt()
            self._pool.shutdown(cancel_futures=True)
            self._pool, self._workers = None, []

    def _run(self, task: State, limit: float) -> State:
        worker = self._idle.get()
        try:
            return worker.run(task, self.time_slice / 4, limit)
        finally:
            self._idle.put(worker)


def _suit_threads(first: Worker, second: Worker) -> bool:
    """Whether to use threads unasked.

    An arithmetic in Python holds the GIL, and an object that the user passed may not expect to be
    called from two threads.
    """
    shared = _identities(first) & _identities(second)
    return first.parts.arithmetic.compiled and not shared


def _identities(worker: Worker) -> set[int]:
    parts = dict(vars(worker.parts))
    parts["rules"] = [rule for _, rule in parts["rules"]]
    lists = (each if isinstance(each, list) else [each] for each in parts.values())
    return {id(part) for each in lists for part in each}
