"""The natural interval extension."""

from __future__ import annotations

from typing import Any

from skewbox.plugin import BoxBatch, Context, Interval
from skewbox_strategies.rules.base import Rule


def apply_ranges(
    boxes: BoxBatch, context: Context, ranges: Interval, rows: Any = slice(None)
) -> None:
    """Use enclosures `(B, F)` of the functions' values at the solutions in each box."""
    boxes.discard((ranges & context.limits).holds_nothing(), rows)
    boxes.raise_bound(ranges.lower[:, 0], rows)


class RangeTest(Rule):
    """Discard boxes on which a constraint fails everywhere or the objective is above the cutoff.

    Sound because the enclosures hold every value on the box; the comparisons are strict, so ties
    survive. It uses only feasibility and the cutoff, so it holds with integers.
    """

    equations = True

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        apply_ranges(boxes, context, context.evaluator.enclose(boxes.box).functions)
