"""What a solve is asked for. The configuration imports this, so it loads no library."""

from __future__ import annotations

import math
from dataclasses import dataclass

# Shares of the objective's tolerance.
USED_SHARE = 0.95  # the rest is left to rounding, and to a second proof in another arithmetic
BOUND_SHARE = 0.3  # that a region's lower bound may be below the incumbent


@dataclass(frozen=True)
class SolutionSet:
    """Names a set: the feasible points up to the optimum plus `max(near, rel_near * |optimum|)`."""

    near: float = 0.0
    rel_near: float = 0.0

    def includes(self, other: SolutionSet) -> bool:
        """Whether what is proved all over this set holds all over the other."""
        return other.near <= self.near and other.rel_near <= self.rel_near


@dataclass(frozen=True)
class Tolerances:
    """What a solve is asked for."""

    goal: str = "all"
    near: float = 0.0
    objective: float = 1e-4
    relative: float = 1e-6
    equality: float = 1e-4
    inequality: float = 1e-4
    rel_near: float = 0.0
    range_eps: float = 0.0  # 0 where no range is asked for

    @property
    def solutions(self) -> SolutionSet:
        return SolutionSet(self.near, self.rel_near)

    def slack(self, lower: float, upper: float) -> float:
        """No more than the distance to which solutions reach above an optimum in this range."""
        least = max(lower, -upper, 0.0)
        share = self.rel_near * least * (1 - 1e-15) if self.rel_near and least < math.inf else 0.0
        return max(self.near, share)

    def adds_nothing(self, lower: float, upper: float) -> bool:
        """Whether only the minimisers are solutions, given a range that holds the optimum."""
        return not self.near and (not self.rel_near or lower >= 0 >= upper)

    def level(self, lower: float, upper: float) -> float:
        """No less than the objective of any solution, given a range that holds the optimum."""
        if self.adds_nothing(lower, upper) or not math.isfinite(upper):
            return upper
        # With a share up to 1, the level rises with the optimum.
        ends = (upper, min(lower, upper)) if self.rel_near > 1 else (upper,)
        if -math.inf in ends:
            return math.inf
        reaches = [(end, max(self.near, self.rel_near * abs(end) * (1 + 1e-15))) for end in ends]
        return max(
            math.nextafter(end + math.nextafter(reach, math.inf), math.inf)
            for end, reach in reaches
        )

    def gap(self, value: float) -> float:
        """The objective's tolerance, or a little less, for an optimum within it of `value`."""
        scale = abs(value) / (1 + self.relative) if math.isfinite(value) else 0.0
        return max(self.objective, self.relative * scale) * (1 - 1e-12)

    def cutoff(self, upper: float, lower: float = -math.inf) -> float:
        """The largest objective that still matters, given bounds on the optimum."""
        if self.goal == "value" and math.isfinite(upper):
            return upper - USED_SHARE * self.gap(upper)
        return self.level(lower, upper)
