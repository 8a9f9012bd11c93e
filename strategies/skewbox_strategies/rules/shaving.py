"""Adaptive shaving, in the manner of ACID (Neveu, Trombettoni and Araya)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox import ConfigError
from skewbox.plugin import BoxBatch, Context, Op
from skewbox_strategies.advice.measures import gain, smear
from skewbox_strategies.rules.base import Rule


@dataclass
class Shaving(Rule):
    """Cut each variable into `slices`, propagate on the slices, and keep the hull of what is left.

    Variables go in the order of their smear, `variables` at a time, for as long as the box shrinks
    and at most `rounds` times each. Sound because the slices cover the box and propagation is sound
    on each. It uses only feasibility and the cutoff, so it holds with integers.
    """

    slices: int = 8
    variables: int = 8
    rounds: int = 3

    def __post_init__(self) -> None:
        if self.slices < 2 or min(self.variables, self.rounds) < 1:
            raise ConfigError("shaving needs at least 2 slices, 1 variable and 1 round")

    def work_per_box(self, context: Context) -> float:
        tape = context.problem.tape
        curved = (tape.op == Op.POWER) | (tape.nonlinear & (tape.second < 0))
        dear = np.count_nonzero(curved & (tape.constant.lower != 2))
        sweep = (tape.size + 12 * int(dear)) / 2  # a slice of a large model changes few nodes
        return self.slices * min(self.variables, tape.variables) * min(sweep, 100 + sweep / 3)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        rows, n = np.arange(len(boxes)), boxes.lower.shape[1]
        cost = self.work_per_box(context)
        for _ in range(self.rounds):
            order = np.argsort(-smear(boxes.box[rows], context), axis=1)
            for first in range(0, n, self.variables):
                before, some = boxes.box[rows], order[:, first : first + self.variables]
                context.spend(10_000 + len(rows) * cost)
                boxes.shrink(
                    context.evaluator.shave(before, context.limits, some, self.slices), rows
                )
                again = boxes.alive[rows] & (gain(before, boxes.box[rows]) > 0.3)
                rows, order = rows[again], order[again]
                if not len(rows) or context.expired:
                    return
