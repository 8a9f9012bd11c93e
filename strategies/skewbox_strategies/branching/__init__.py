"""Ways to choose the variable to split."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Branching, Context, Floats, Indices, Mask, split_points
from skewbox_strategies.advice.blocks import solving_order
from skewbox_strategies.advice.measures import shares, smear, widths

NARROW = 1e-2  # relative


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
    """The variable with the largest share in the relaxation's error, as weighed by the LP's duals.

    The smear is mixed in with this `smear` weight, and decides alone where no rule left scores.
    A system that falls into blocks is split in the first block that is not yet narrow.
    """

    smear: float = 0.6

    def prepare(self, context: Context) -> Indices | None:
        return solving_order(context)

    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        box, scores = boxes.box, shares(boxes.hints.scores, 1.0)
        weight = np.where(np.isinf(box.width), 10.0, self.smear)  # no LP sees that far
        if len(rows := np.flatnonzero(~boxes.hints.claimed)):
            scores[rows] += weight[rows] * smear(box[rows], context)
        if (turns := context.prepared(self)) is not None:
            wide = box.width > NARROW * (1 + box.mignitude)
            current = np.where(wide, turns, len(turns)).min(axis=1, keepdims=True)
            scores *= (turns <= current) & (box.width >= 1e-6 * wide.any(axis=1, keepdims=True))
        if context.problem.has_integers:
            return _split_fractional(boxes, scores, context.problem.integer)
        return _split_best(boxes, scores)


def _split_fractional(boxes: BoxBatch, scores: Floats, integer: Mask) -> tuple[Indices, Floats]:
    """An integer goes first if the relaxation's point is not whole in it, and is split there."""
    point, rows = boxes.hints.point, np.arange(len(boxes))
    inside = integer & (boxes.lower < point) & (point < boxes.upper)
    fractional = inside & (np.abs(point - np.rint(point)) > 1e-6)
    variable, middle = _split_best(boxes, scores + fractional * (1 + scores.max()))
    return variable, np.where(fractional[rows, variable], point[rows, variable], middle)
