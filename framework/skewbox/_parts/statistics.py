"""What is counted of a solve."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class RuleStatistics:
    """What one entry of the list of rules did."""

    boxes: int = 0  # that it was run on
    removed: int = 0  # discarded, or retired as regions
    seconds: float = 0.0
    gain: float = 0.0  # in boxes: one for each removed, and a share for each shrunk or bounded
    work: float = 0.0  # as the scheduler counts it, in interval operations
    retired: int = 0  # those of the removed that were retired as regions

    def add(self, other: RuleStatistics) -> None:
        self.boxes += other.boxes
        self.removed += other.removed
        self.seconds += other.seconds
        self.gain += other.gain
        self.work += other.work
        self.retired += other.retired


@dataclass
class Counts:
    """The nodes that the rules were run on, and what each rule did."""

    nodes: int = 0
    rules: dict[str, RuleStatistics] = field(default_factory=dict)
    engine: RuleStatistics = field(default_factory=RuleStatistics)  # what the loop itself removed

    def count(self, label: str, more: RuleStatistics) -> None:
        self.rules.setdefault(label, RuleStatistics()).add(more)

    def add(self, other: Counts) -> None:
        self.nodes += other.nodes
        self.engine.add(other.engine)
        for label, figures in other.rules.items():
            self.count(label, figures)
