"""Limits on time, nodes and memory, and the signals that stop a run."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from skewbox._settings.config import Config

MEGABYTE = 2**20
MEMORY_SHARE = 0.75  # of what the process does not use yet, when no limit is set
ENDING_RATE = 200 * MEGABYTE  # of open boxes that become part of a result in a second
GRACE = 0.5  # seconds past the time limit that this may take
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Limits:
    """Says when a run must stop."""

    def __init__(self, config: Config) -> None:
        self.start = time.monotonic()
        self.deadline = math.inf if config.time_limit is None else self.start + config.time_limit
        self.reached: str | None = None
        self._nodes = math.inf if config.node_limit is None else config.node_limit
        self._memory = None if config.memory_limit is None else config.memory_limit * MEGABYTE
        self._next_look = self.start + (0.5 if self._memory is None else 0.0)

    def count_from(self, nodes: int) -> None:
        """Leave out of the count the nodes of the runs that this one resumes."""
        self._nodes += nodes

    def check(self, nodes: int, reserve: int = 0) -> str | None:
        """The limit that has been reached, if any. Ending the run will copy `reserve` bytes."""
        if self.reached:
            return self.reached
        now = time.monotonic()
        if now + max(reserve / ENDING_RATE - GRACE, 0.0) > self.deadline:
            self.reached = "the time limit was reached"
        elif nodes >= self._nodes:
            self.reached = "the node limit was reached"
        elif now >= self._next_look:
            self._next_look = now + 0.05
            used = psutil.Process().memory_info().rss
            if self._memory is None:
                self._memory = used + MEMORY_SHARE * max(machine_memory() - used, 0)
            if used + reserve > self._memory:
                self.reached = f"the memory limit of {self._memory / MEGABYTE:.0f} MB was reached"
        return self.reached

    def nodes_left(self, nodes: int) -> float:
        return self._nodes - nodes

    @contextmanager
    def catching(self, number: signal.Signals, on_signal: Callable[[], None]) -> Iterator[None]:
        """Let a signal end the run at the next safe point; a second one acts as usual.

        SIGTERM is only put off: it ends the process when the block is left. A handler of the
        program's own stays in place.
        """
        usual: Any = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(number) is not usual:
            yield
            return
        caught = False

        def handle(*_: object) -> None:
            nonlocal caught
            signal.signal(number, usual)
            caught, self.reached = True, "the run was interrupted"
            on_signal()

        signal.signal(number, handle)
        try:
            yield
        finally:
            signal.signal(number, usual)
            if caught and number == signal.SIGTERM:
                signal.raise_signal(number)


def machine_memory() -> int:
    """The machine's memory in bytes, or the container's if that is less."""
    sizes = [psutil.virtual_memory().total]
    for path in CONTAINER_LIMITS:
        try:
            sizes.append(int(Path(path).read_bytes()))
        except (OSError, ValueError):  # no container, or "max"
            continue
    return min(sizes)
