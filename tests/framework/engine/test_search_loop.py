import ctypes
import ctypes.util
import json
import platform
import random
import threading
from concurrent.futures import Future

import pytest
from parabola import ENDLESS, MANY_BOXES, MODEL, check_guarantees

import skewbox
from skewbox.plugin import Executor, FathomingRule
from skewbox_backends.executors.threads import Threads


class Hostile(Executor):
    """Deals with each task in one of its `moods`, picked at random."""

    time_slice = 1e-4

    def __init__(self, *moods):
        self.moods, self.random = moods, random.Random(0)
        self.late, self.tasks, self.stops = [], 0, 0

    def start(self, job):
        self.worker = job.worker(1)

    def slots(self):
        if self.late and self.random.random() < 0.3:
            future, task = self.late.pop()
            if not future.cancelled():
                future.set_result(self.worker.run(task))
        return 3

    def submit(self, task, limit):
        self.tasks += 1
        future, mood = Future(), self.random.choice(self.moods)
        if mood == "prompt":
            future.set_result(self.worker.run(task))
        elif mood == "late":
            self.late.append((future, task))
        elif mood == "unchanged":
            future.set_result(task)
        elif mood == "cancelled":
            future.cancel()
        elif mood == "nonsense":
            future.set_result([])
        elif mood == "raising":
            future.set_exception(OSError("no route"))
        return future

    def stop(self):
        self.stops += 1


MOODS = ("prompt", "late", "unchanged", "cancelled", "silent")


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("skewbox._engine.dispatch.POLL", 1e-3)
    monkeypatch.setattr("skewbox._engine.dispatch.OVERDUE_BATCHES", 1)
    monkeypatch.setattr(Threads, "delay", 0.0)
    monkeypatch.setattr(Threads, "time_slice", 1e-3)


@pytest.mark.parametrize("moods", [*zip(MOODS), MOODS], ids="-".join)
def test_no_executor_can_lose_a_box_or_stall_the_search(moods):
    executor = Hostile(*moods)
    result = skewbox.solve(MODEL, executor=executor, eps=1e-2, **MANY_BOXES)
    assert (result.status, executor.stops) == ("solved", 1) and executor.tasks
    check_guarantees(result)


def test_a_stop_keeps_the_boxes_of_unanswered_tasks():
    executor = Hostile(*MOODS)
    result = skewbox.solve(MODEL, executor=executor, node_limit=300, **ENDLESS)
    assert result.status == "limit" and executor.tasks
    check_guarantees(result)


@pytest.mark.parametrize(
    ("mood", "message"),
    [("nonsense", "Hostile must answer"), ("raising", "Hostile. raised OSError")],
)
def test_a_faulty_executor_is_named_and_stopped(mood, message):
    executor = Hostile(mood)
    with pytest.raises(skewbox.PluginError, match=message):
        skewbox.solve(MODEL, executor=executor, **MANY_BOXES)
    assert executor.stops == 1


def test_one_thread_gives_the_same_result_on_every_run():
    def run():
        found = json.loads(skewbox.solve(MODEL, threads=1, eps=1e-5).to_json())
        return found["stats"]["nodes"], found["objective"], found["witness"], found["regions"]

    assert run() == run()


class NotingThreads(FathomingRule):
    names = set()  # noqa: RUF012

    def apply(self, boxes, context):
        self.names.add(threading.current_thread().name)


@pytest.mark.parametrize(
    ("options", "threaded"),
    [
        ({"extra_rules": [NotingThreads]}, True),
        ({"extra_rules": [NotingThreads], "threads": 1}, False),
        ({"extra_rules": [NotingThreads], "executor": "serial"}, False),
        ({"extra_rules": [NotingThreads], "arithmetic": "numpy"}, False),
        ({"extra_rules": [NotingThreads()]}, False),
        ({"extra_rules": [NotingThreads()], "threads": 3}, True),
    ],
)
def test_threads_are_used_where_they_are_safe_or_asked_for(options, threaded, monkeypatch):
    monkeypatch.setattr("skewbox_backends.executors.threads.usable_cores", lambda: 2)
    NotingThreads.names.clear()
    result = skewbox.solve(MODEL, eps=1e-3, **MANY_BOXES, **options)
    assert result.status == "solved" and (len(NotingThreads.names) > 1) == threaded
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("skewbox_")]
    check_guarantees(result)


@pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="the constant is x86's"
)
def test_a_worker_thread_with_another_rounding_mode_refuses():
    libm, upward = ctypes.CDLL(ctypes.util.find_library("m")), 0x800

    class Rounding(Threads):
        def _run(self, task, limit):
            libm.fesetround(upward)
            return super()._run(task, limit)

    with pytest.raises(skewbox.SkewboxError, match="rounding mode"):
        skewbox.solve(MODEL, executor=Rounding(), threads=2, **MANY_BOXES)
