"""The time limit, for the steps before a search: tracing, presolve and building the tape.

They have no partial answer to give, so they are abandoned by an exception.
"""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterator
from contextvars import ContextVar

GRACE = 0.5  # seconds, so that a small model is always built, however short the limit

_deadline = ContextVar("deadline", default=math.inf)


class _Overdue(BaseException):
    """Not an `Exception`, which the user's traced function may catch."""


@contextlib.contextmanager
def abandoned_at(deadline: float) -> Iterator[None]:
    """Leave the block at the first `check_time` that is well past a time of `time.monotonic`."""
    token = _deadline.set(deadline + GRACE)
    try:
        with contextlib.suppress(_Overdue):
            yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """For each turn of a loop whose length grows with the model."""
    if time.monotonic() > _deadline.get():
        raise _Overdue
