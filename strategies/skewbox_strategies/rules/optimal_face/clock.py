"""The solve's deadline, for loops that are nested too deeply to return from one by one."""

from __future__ import annotations

import time
from dataclasses import dataclass

from skewbox.plugin import Context


class Expired(Exception):
    """The run is stopping."""


@dataclass(frozen=True)
class Clock:
    """Tells the time of a solve, or never expires if there is none."""

    context: Context | None = None

    @property
    def remaining(self) -> float:
        """Seconds until the deadline."""
        return float("inf") if self.context is None else self.context.deadline - time.monotonic()

    def check(self) -> None:
        """Raise `Expired` if the run is stopping."""
        if self.context is not None and self.context.expired:
            raise Expired
