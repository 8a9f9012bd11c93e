"""The rule's work beside a removable singularity, where a fit has better formulas than its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, RegularForm, regular_forms
from skewbox_strategies.rules.least_squares.fit import Fit, expand
from skewbox_strategies.rules.least_squares.sweep import PROPAGATED, Sweep

PATIENCE = 4  # splits of a box before the forms are sought
NARROWER = 0.7  # a box gets a form whose residuals have at most this share of their own widths
WIDEST = 1e30


@dataclass(eq=False)
class Singularities:
    """A fit's regular forms, each with the same fit in its formulas."""

    fit: Fit
    _forms: list[tuple[RegularForm, Fit]] | None = None

    def run(self, sweep: Sweep, rounds: int) -> None:
        """Run a sweep of the fit, and then of each form. The more accurate one's advice is kept."""
        boxes, context = sweep.boxes, sweep.context
        sweep.run(rounds)
        if self._forms is None and (boxes.depth[sweep.open] >= PATIENCE).any():
            self._forms = self._find(context)
        for form, fit in self._forms or ():
            if not len(rows := np.flatnonzero(sweep.open)):
                return
            box = boxes.box[rows]
            own, other = (_spread(each.expansion, box) for each in (self.fit, fit))
            if not len(rows := rows[(other < NARROWER * own) & form.covers(box)]):
                continue
            part = BoxBatch.of(boxes.box[rows], len(context.limits), boxes.bound[rows])
            again = Sweep(fit, part, context)
            again.run(rounds)
            boxes.discard(~part.alive, rows)
            boxes.shrink(part.box, rows)
            boxes.raise_bound(part.bound, rows)
            better = again.scored & (again.errors <= sweep.errors[rows])
            rows = rows[better]
            boxes.hints.scores[rows] = part.hints.scores[better]
            boxes.hints.point[rows] = part.hints.point[better]
            sweep.scored[rows], sweep.errors[rows] = True, again.errors[better]

    def _find(self, context: Context) -> list[tuple[RegularForm, Fit]]:
        if context.problem.tape.has_equations:
            return []
        found, squares = [], self.fit.squares
        for form in regular_forms(context, squares.residuals.tolist()):
            evaluator, bounds = form.evaluator, form.extended(context.problem.bounds[None])
            values = evaluator.enclose(bounds).nodes[0]
            expansion = expand(evaluator, values, evaluator.tape.outputs, squares, form.unknown)
            if expansion is not None:
                found.append((form, replace(self.fit, expansion=expansion, has_domain_nodes=False)))
        return found


def _spread(expansion: Any, box: Interval) -> np.ndarray:
    """Advice: the mean width of some residuals, with the linear variables held off 0."""
    box, linear = box.copy(), expansion.layout.linear
    inside = np.where(np.isfinite(box.width), box.lower + 0.47 * box.width, box.midpoint)
    box[:, linear] = Interval(inside[:, linear])
    residuals = expansion.residuals(box, expansion.stride_for(3 * PROPAGATED))[0][0]
    return np.clip(np.nan_to_num(residuals.width, nan=WIDEST), 0.0, WIDEST).mean(axis=1)
