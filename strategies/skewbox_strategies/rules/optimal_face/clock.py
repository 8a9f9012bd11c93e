"""The solve's deadline, for loops that are nested too deeply to return from one by one."""

from __future__ import annotations

from dataclasses import dataclass

from skewbox.plugin import Context


class Expired(Exception):
    """The run is stopping."""


@dataclass(frozen=True)
class Clock:
    """Tells the time of a solve, or never expires if there is none."""

    context: Context | None = None

    @property
    def deadline(self) -> float:
        return float("inf") if self.context is None else self.context.deadline

    def check(self) -> None:
        """Raise `Expired` if the run is stopping."""
        if self.context is not None and self.context.expired:
            raise Expired
