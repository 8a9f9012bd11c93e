"""The mean-value form."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, Regularity
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.range_test import apply_ranges


class MeanValueTest(Rule):
    """The range test with f(c) + f'(box) (box - c), whose excess is quadratic in the width.

    Sound by the mean-value theorem, which holds across kinks with subgradients; it is used only on
    boxes where the model is proved Lipschitz. It uses only feasibility and the cutoff, so it holds
    with integers.
    """

    equations = True

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        context.spend(20_000)
        values = context.evaluator.enclose(boxes.box)
        rows = np.flatnonzero(values.regularity >= Regularity.LIPSCHITZ)
        box = boxes.box[rows]
        center = box.midpoint
        at_center = context.evaluator.enclose(Interval(center)).functions
        ranges = at_center + context.evaluator.pattern.matvec(
            context.jacobian(values[rows]), box - center
        )
        apply_ranges(boxes, context, ranges, rows)
