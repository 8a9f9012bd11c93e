"""HiGHS, run so that the user's own calls of it are not disturbed."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

_SOLVING = ("run", "getDualRay", "getPrimalRay")


class Highs:
    """A silent `highspy.Highs` that solves on a thread of its own, which ends with it.

    The first solve on a thread gives that thread a pool, and HiGHS then refuses any other number
    of `threads` there. Shutting the pool down instead would crash a solve of the user's whose
    callback called us.
    """

    def __init__(self) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._calls: SimpleQueue[Any] = SimpleQueue()
        self._thread: threading.Thread | None = None
        weakref.finalize(self, self._calls.put, None)

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._highs, name)
        return partial(self._solve, method) if name in _SOLVING else method

    def _solve(self, method: Callable[[], Any]) -> Any:
        if self._thread is None or not self._thread.is_alive():  # as after a fork
            self._thread = threading.Thread(target=_serve, args=(self._calls,), daemon=True)
            self._thread.start()
        replies: SimpleQueue[Any] = SimpleQueue()
        self._calls.put((method, replies))
        if isinstance(reply := replies.get(), Exception):
            raise reply
        return reply


def _serve(calls: SimpleQueue[Any]) -> None:
    for method, replies in iter(calls.get, None):
        try:
            replies.put(method())
        except Exception as error:
            replies.put(error)
