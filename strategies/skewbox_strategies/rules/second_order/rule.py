"""Second-order bounds, convexity and exclusion around minimisers."""

from __future__ import annotations

from dataclasses import dataclass

from skewbox.plugin import BoxBatch, Context, SkewedBoxes
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.second_order.confine import confine, confinement_work

# For the value alone, relaxations settle a small problem sooner, and a cluster forms only later.
SMALL, DEPTH = 50, 5  # variables, and bisections


@dataclass
class SecondOrderForm(Rule):
    """Bound the objective from below by a quadratic, and keep where that is below the cutoff.

    The quadratic comes from the Hessian of an augmented Lagrangian. Its error is cubic in the box's
    width, and nil where it proves convexity, so it clears the cluster around a minimiser. It takes
    up to `steps` steps on a box. Sound by Taylor's theorem on a smooth, finite box, for any
    multipliers of the right sign. They need not be a minimiser's, so it holds with integers.
    """

    equations = True

    steps: int = 4

    def work_per_box(self, context: Context) -> float:
        return confinement_work(context)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if context.problem.is_linear or not context.problem.has_objective:
            return
        early = boxes.lower.shape[1] <= SMALL and boxes.depth.max(initial=0) < DEPTH
        if early and context.tolerances.goal == "value":
            return
        before = boxes.box.copy()
        found = confine(context, SkewedBoxes.from_boxes(before), before, self.steps)
        boxes.raise_bound(found.bound)
        boxes.shrink(found.box)
