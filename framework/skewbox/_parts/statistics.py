"""What is counted of each rule."""

from dataclasses import dataclass


@dataclass
class RuleStatistics:
    """What one entry of the list of rules did."""

    boxes: int = 0  # that it was run on
    removed: int = 0  # discarded, or retired as regions
    seconds: float = 0.0
    gain: float = 0.0  # in boxes: one for each removed, and a share for each shrunk or bounded
    work: float = 0.0  # as the scheduler counts it, in interval operations
