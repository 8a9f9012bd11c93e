"""The count of work by which the search rations itself. It reads no clock, so runs repeat.

The unit is one interval operation in a compiled kernel. Counts are estimates: a poor one can cost
time, never a solution.
"""

from __future__ import annotations

from dataclasses import dataclass

CALL = 4000  # the Python around one call of a kernel
AFFORDABLE = 2e7


@dataclass(eq=False)
class Meter:
    """The work of one worker so far. Copies of a context share it."""

    total: float = 0.0

    def add(self, work: float) -> None:
        self.total += CALL + work

    def affords(self, work: float) -> bool:
        """Whether a step that cannot be interrupted is short, or short beside the work so far."""
        return work <= AFFORDABLE + 0.1 * self.total
