"""What is counted of each rule."""

from dataclasses import dataclass


@dataclass
class RuleStatistics:
    """What one entry of the list of rules did."""

    boxes: int = 0  # that it was run on
    removed: int = 0  # discarded, or retired as regions
    seconds: float = 0.0
