"""The monotonicity test."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Context, FathomingRule, Interval, Mask, Regularity
from skewbox_strategies.advice.measures import Backoff, gain, incidence


class Monotonicity(FathomingRule):
    """Push a variable to its bound where moving it that way lowers the objective and harms nothing.

    Sound because every other feasible point of the box has a strictly better feasible neighbour;
    a zero slope moves nothing, so ties survive. It needs `near` = 0 and a box on whose
    neighbourhood the model is Lipschitz, which keeps the edges of functions' domains. An unbounded
    box may hold an infimum that is not attained, so it keeps the finite face that is downhill.
    """

    def __init__(self) -> None:
        self._backoff = Backoff(0.01)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem = context.problem
        if context.near > 0 or not problem.has_objective:
            return
        if not self._backoff.due() and np.isfinite(boxes.box.magnitude).all():
            return
        before = boxes.box.copy()
        values = context.evaluator.enclose(before)
        usable = values.regularity >= Regularity.LIPSCHITZ
        gradients = context.gradients(values)
        rising, falling = gradients.lower > 0, gradients.upper < 0

        limits, ranges = problem.inner_limits[1:], values.functions[:, 1:]
        ceiling = (ranges.upper >= limits.upper) & (limits.upper < np.inf)
        floor = (ranges.lower <= limits.lower) & (limits.lower > -np.inf)
        ceiling, floor = (
            side[:, :, None] & incidence(problem.tape)[1:] for side in (ceiling, floor)
        )

        def descends(lowers: Mask, raises: Mask) -> Mask:
            """Whether a step that is sure to lower and raise these functions is an improvement."""
            harm = (ceiling & ~lowers[:, 1:]) | (floor & ~raises[:, 1:])
            return usable[:, None] & lowers[:, 0] & ~harm.any(axis=1)

        bounds = problem.inner_bounds
        lower = np.where(descends(falling, rising), bounds.upper, -np.inf)
        upper = np.where(descends(rising, falling), bounds.lower, np.inf)
        face = Interval(np.minimum(lower, before.upper), np.maximum(upper, before.lower))
        boxes.shrink(face.where(np.isfinite(face.lower), np.isfinite(face.upper)))
        finite = np.isfinite(boxes.box.magnitude).all(axis=1, keepdims=True)
        boxes.shrink(Interval(lower, upper).where(finite, finite))
        self._backoff.record(~boxes.alive | (gain(before, boxes.box) > 0.5))
