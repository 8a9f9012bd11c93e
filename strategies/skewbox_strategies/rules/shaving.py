"""Adaptive shaving, in the manner of ACID (Neveu, Trombettoni and Araya)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox import ConfigError
from skewbox.plugin import BoxBatch, Context, FathomingRule
from skewbox_strategies.advice.measures import Backoff, gain, smear


@dataclass
class Shaving(FathomingRule):
    """Cut each variable into `slices`, propagate on the slices, and keep the hull of what is left.

    Variables go in the order of their smear, in rounds of at most `variables`; a box gets another
    round while it shrinks. Sound because the slices cover the box and propagation is sound on each.
    """

    slices: int = 8
    variables: int = 8
    rounds: int = 3

    def __post_init__(self) -> None:
        if self.slices < 2 or min(self.variables, self.rounds) < 1:
            raise ConfigError("shaving needs at least 2 slices, 1 variable and 1 round")
        self._backoff = Backoff(0.1)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if not self._backoff.due():
            return
        start, rows = boxes.box.copy(), np.arange(len(boxes))
        order = np.argsort(-smear(start, context), axis=1)[:, : self.variables]
        for _ in range(self.rounds):
            before = boxes.box[rows]
            shaved = context.evaluator.shave(before, context.limits, order[rows], self.slices)
            boxes.shrink(shaved, rows)
            rows = rows[boxes.alive[rows] & (gain(before, boxes.box[rows]) > 0.3)]
            if not len(rows) or context.expired:
                break
        self._backoff.record(~boxes.alive | (gain(start, boxes.box) > 0.3))
