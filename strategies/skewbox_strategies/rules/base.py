"""What the built-in rules have in common."""

from __future__ import annotations

from skewbox.plugin import BoxBatch, Context, FathomingRule, Mask


class Rule(FathomingRule):
    """A rule that holds with integer variables, and leaves a box to the rule that has claimed it.

    In a nonlinear model with integers it still takes the root, whose gains every box inherits.
    """

    integers = True

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        if context.problem.has_integers and not context.problem.is_linear_once_fixed:
            return ~boxes.hints.claimed | (boxes.depth == 0)
        return ~boxes.hints.claimed
