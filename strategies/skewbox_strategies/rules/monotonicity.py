"""The monotonicity test."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, Mask, Regularity
from skewbox_strategies.rules.base import Rule


class Monotonicity(Rule):
    """Push a variable to its bound where moving it that way lowers the objective and harms nothing.

    Sound because every other feasible point of the box has a strictly better feasible neighbour; a
    zero slope moves nothing, so ties survive. The argument is about the minimisers within the
    problem's bounds, where that neighbour lies. It needs a box on whose neighbourhood the model is
    Lipschitz, which keeps the edges of functions' domains. An unbounded box may hold an infimum
    that is not attained, so it keeps the finite face that is downhill. An integer moves by whole
    steps, and only to the face of its box, where the slopes are known.
    """

    equations = True
    minimizers = True

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem = context.problem
        if not self.holds_for(context) or not problem.has_objective:
            return
        context.spend(20_000)
        before = boxes.box.copy()
        values = context.evaluator.enclose(before)
        usable = values.regularity >= Regularity.LIPSCHITZ
        pattern, gradients = context.evaluator.pattern, context.jacobian(values)
        rising, falling = gradients.lower > 0, gradients.upper < 0

        limits, ranges = problem.inner_limits, values.functions
        ceiling = (ranges.upper >= limits.upper) & (limits.upper < np.inf)
        floor = (ranges.lower <= limits.lower) & (limits.lower > -np.inf)
        ceiling[:, 0], floor[:, 0] = True, False  # the objective must fall
        ceiling, floor = ceiling[:, pattern.row], floor[:, pattern.row]
        usable = usable[:, None] & (pattern.column_sums(pattern.row[None] == 0) > 0)

        def descends(lowers: Mask, raises: Mask) -> Mask:
            """Whether a step that is sure to lower and raise these functions is an improvement."""
            return usable & (pattern.column_sums((ceiling & ~lowers) | (floor & ~raises)) == 0)

        bounds = problem.inner_bounds
        lower = np.where(descends(falling, rising), bounds.upper, -np.inf)
        upper = np.where(descends(rising, falling), bounds.lower, np.inf)
        face = Interval(np.minimum(lower, before.upper), np.maximum(upper, before.lower))
        whole = Interval(np.floor(face.lower), np.ceil(face.upper))
        face[:, problem.integer] = whole[:, problem.integer]
        boxes.shrink(face.where(np.isfinite(face.lower), np.isfinite(face.upper)))
        finite = np.isfinite(boxes.box.magnitude).all(axis=1, keepdims=True) & ~problem.integer
        boxes.shrink(Interval(lower, upper).where(finite, finite))
