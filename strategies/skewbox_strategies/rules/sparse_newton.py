"""Interval Newton steps on a large sparse system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, Regularity
from skewbox_strategies.advice.measures import claim_roots, gain
from skewbox_strategies.rules.base import Rule


@dataclass
class SparseNewton(Rule):
    """Solve the linearised equalities by sparse elimination, if there are as many as variables.

    It needs no inverse, so on a band its cost grows linearly. It takes up to `steps` steps on a
    box, and leaves systems of under `variables` variables to `newton`, which is tighter. Sound by
    the mean-value theorem on a Lipschitz, finite box; it uses feasibility alone. So it holds with
    integers.
    """

    steps: int = 12
    variables: int = 12

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem = context.problem
        equalities = np.flatnonzero(problem.equality | problem.relaxed)
        unknowns = int(np.count_nonzero(problem.bounds.width[~problem.integer]))
        if len(equalities) < max(unknowns, self.variables):
            return
        pattern, entries = context.evaluator.pattern.select(equalities)
        rows = np.flatnonzero(np.isfinite(boxes.box.width).all(axis=1))
        for _ in range(self.steps):
            values = context.evaluator.enclose(boxes.box[rows])
            usable = values.regularity >= Regularity.LIPSCHITZ
            rows = rows[usable]
            if not len(rows) or context.expired:
                break
            box = boxes.box[rows]
            center = box.midpoint
            at_center = context.evaluator.enclose(Interval(center)).functions
            matrix = context.jacobian(values[usable])[:, entries]
            target = problem.limits[equalities] - at_center[:, equalities]
            step, _ = pattern.solve(matrix, target, box - center, np.sign(box.width))
            context.spend(15_000 + len(rows) * len(entries) * (4 + len(entries) / len(pattern)))
            empty = step.holds_nothing()
            boxes.discard(empty, rows)
            boxes.shrink(step[~empty] + center[~empty], rows[~empty])
            rows = rows[boxes.alive[rows] & (gain(box, boxes.box[rows]) > 0.1)]
        claim_roots(boxes, context)
