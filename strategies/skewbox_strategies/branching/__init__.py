"""Ways to choose the variable to split."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Branching, Context, Floats, Indices, split_points
from skewbox_strategies.advice.measures import shares, smear, widths


def _split_best(boxes: BoxBatch, scores: Floats) -> tuple[Indices, Floats]:
    variable = scores.argmax(axis=1)
    return variable, split_points(boxes.box[np.arange(len(boxes)), variable])


class Widest(Branching):
    """The widest side."""

    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        return _split_best(boxes, widths(boxes.box))


class Smear(Branching):
    """The variable with the largest share in the variation of the functions that matter."""

    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        return _split_best(boxes, smear(boxes.box, context))


@dataclass
class Duals(Branching):
    """The variable most to blame for the relaxation's error, as weighed by the LP's duals.

    The smear is mixed in with this `smear` weight, and decides alone where no rule left scores.
    """

    smear: float = 0.6

    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        advice = shares(boxes.hints.scores, 1.0)
        weight = np.where(np.isinf(boxes.box.width), 10.0, self.smear)  # no LP sees that far
        return _split_best(boxes, advice + weight * smear(boxes.box, context))
