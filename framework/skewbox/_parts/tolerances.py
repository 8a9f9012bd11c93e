"""What a solve is asked for. The configuration imports this, so it loads no library."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Shares of the objective's tolerance.
USED_SHARE = 0.95  # the rest is left to rounding, and to a second proof in another arithmetic
BOUND_SHARE = 0.3  # that a region's lower bound may be below the incumbent


@dataclass(frozen=True)
class Tolerances:
    """What a solve is asked for."""

    goal: str = "all"
    near: float = 0.0
    objective: float = 1e-4
    relative: float = 1e-6
    equality: float = 1e-4
    inequality: float = 1e-4

    def gap(self, value: float) -> float:
        """The objective's tolerance, or a little less, for an optimum within it of `value`."""
        scale = abs(value) / (1 + self.relative) if math.isfinite(value) else 0.0
        return max(self.objective, self.relative * scale) * (1 - 1e-12)

    def cutoff(self, upper: float) -> float:
        """The largest objective that still matters, given an upper bound on the optimum."""
        if self.goal == "value" and math.isfinite(upper):
            return upper - USED_SHARE * self.gap(upper)
        return (
            math.nextafter(upper + math.nextafter(self.near, math.inf), math.inf)
            if self.near and upper > -math.inf
            else upper
        )
