"""The unique minimiser of a convex problem, from a look at its neighbourhood alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, FathomingRule, Incumbent, Interval, SkewedBoxes
from skewbox_strategies.rules.convexity.curvature import is_convex
from skewbox_strategies.rules.second_order.confine import Confinement, confine, confinement_work

REACHES = (1e-3, 3e-5)  # of the neighbourhoods, relative
ATTEMPTS = 4  # each with a new incumbent


@dataclass
class Convexity(FathomingRule):
    """Confine the solutions of a convex problem to a neighbourhood of the incumbent.

    It skips problems with under `variables` variables, which the other rules settle as quickly and
    more tightly. Sound because the feasible points within the cutoff form a convex set that meets
    the witness: if a second-order form keeps it off a neighbourhood's faces, it is all inside.
    """

    variables: int = 10

    def __post_init__(self) -> None:
        self._context: Context | None = None
        self._tried: list[Incumbent] = []
        self._found: Confinement | None = None

    def cost(self, context: Context) -> float:
        return confinement_work(context)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem, incumbent = context.problem, context.incumbent
        suitable = self.variables <= len(problem.names) and problem.has_objective
        if not suitable or context.tolerances.goal != "all" or context.near or incumbent is None:
            return
        if context is not self._context:
            self._context, self._tried, self._found = context, [], None
        if self._found is None and incumbent not in self._tried and len(self._tried) < ATTEMPTS:
            self._tried.append(incumbent)
            self._found = _isolate(context, incumbent)
        if self._found is not None:
            every = np.zeros(len(boxes), dtype=np.int64)
            boxes.shrink(self._found.box[every])
            boxes.raise_bound(self._found.bound[every])
            boxes.hand_over(SkewedBoxes.from_boxes(boxes.box[boxes.alive]), boxes.alive)


def _isolate(context: Context, incumbent: Incumbent) -> Confinement | None:
    """A box about the incumbent that holds every solution, if one can be proved."""
    bounds = context.problem.bounds
    whole = context.propagate(bounds[None])[0, : len(bounds)]
    if whole.holds_nothing() or not is_convex(context, whole):
        return None
    for reach in REACHES:
        room = reach * (1 + np.abs(incumbent.point))
        around = (incumbent.witness + Interval(-room, room))[None] & whole
        found = confine(context, SkewedBoxes.from_boxes(around), around, steps=6)
        clear_below = (found.box.lower > around.lower) | (around.lower == whole.lower)
        clear_above = (found.box.upper < around.upper) | (around.upper == whole.upper)
        if (clear_below & clear_above).all():
            return found
    return None
