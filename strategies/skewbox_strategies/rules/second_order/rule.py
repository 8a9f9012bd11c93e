"""Second-order bounds, convexity and exclusion around minimisers."""

from __future__ import annotations

from dataclasses import dataclass

from skewbox.plugin import BoxBatch, Context, FathomingRule, SkewedBoxes
from skewbox_strategies.advice.measures import LARGEST_DENSE, Backoff, gain
from skewbox_strategies.rules.second_order.confine import confine


@dataclass
class SecondOrderForm(FathomingRule):
    """Bound the objective from below by a quadratic, and keep where that is below the cutoff.

    The quadratic comes from the Hessian of an augmented Lagrangian. Its error is cubic in the
    box's width, and nil where it proves convexity, so it clears the cluster around a minimiser.
    It takes up to `steps` steps on a box. Sound by Taylor's theorem on a smooth, finite box, for
    any multipliers of the right sign.
    """

    steps: int = 4

    def __post_init__(self) -> None:
        self._backoff = Backoff(0.05)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem = context.problem
        suitable = problem.has_objective and len(problem.names) <= LARGEST_DENSE
        if problem.is_linear or not suitable or not self._backoff.due():
            return
        before, bound = boxes.box.copy(), boxes.bound.copy()
        found = confine(context, SkewedBoxes.from_boxes(before), before, self.steps)
        boxes.raise_bound(found.bound)
        boxes.shrink(found.box)
        closed = boxes.bound - bound > 0.5 * (context.cutoff - bound)
        self._backoff.record(~boxes.alive | closed | (gain(before, boxes.box) > 0.3))
