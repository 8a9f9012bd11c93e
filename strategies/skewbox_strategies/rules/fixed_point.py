"""Rules compose: a fixed point of rules is a rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, FathomingRule, Mask
from skewbox_strategies.advice.measures import gain


@dataclass
class FixedPoint(FathomingRule):
    """Repeat `rules`, at most `rounds` times, while some box loses this `ratio` of a side.

    Sound because each of the rules is.
    """

    equations = True  # each of the rules is asked

    rules: Sequence[FathomingRule] = ()
    ratio: float = 0.2
    rounds: int = 10

    def __post_init__(self) -> None:
        self.integers = all(rule.integers is True for rule in self.rules)

    def load(self) -> None:
        for rule in self.rules:
            rule.load()

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        none = np.zeros(len(boxes), dtype=bool)
        return np.any([none, *(rule.wants(boxes, context) for rule in self.rules)], axis=0)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        for _ in range(self.rounds):
            before = boxes.box.copy()
            for rule in self.rules:
                if rule.holds_for(context):
                    rule.apply(boxes, context)
            if context.expired or not (boxes.alive & (gain(before, boxes.box) > self.ratio)).any():
                break
