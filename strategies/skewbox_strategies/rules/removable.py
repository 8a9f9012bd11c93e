"""The rule for boxes at or beside a removable singularity, such as that of sin(x) / x."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    Indices,
    Interval,
    Mask,
    RegularForm,
    Regularity,
    regular_forms,
)
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.range_test import apply_ranges

LARGEST = 5000  # nodes in a tape
PATIENCE = 3  # splits of a box before the forms are sought


class Removable(Rule):
    """Propagation and the mean-value form, on formulas that stay bounded where the model is 0/0.

    Sound because at each point where the model is defined, those formulas have its functions'
    values for some values of their unknowns, which keep their whole ranges at the centre too. The
    point 0/0 itself stays infeasible. It uses only feasibility and the cutoff.
    """

    essential = True

    def prepare(self, context: Context) -> list[RegularForm]:
        tape = context.problem.tape
        return regular_forms(context, tape.outputs.tolist()) if len(tape) <= LARGEST else []

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        wanted = super().wants(boxes, context) & (boxes.depth >= PATIENCE)
        return wanted & bool(wanted.any() and context.prepared(self))

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        for form in context.prepared(self):
            if len(rows := np.flatnonzero(boxes.alive & form.covers(boxes.box))):
                context.spend(30 * len(rows) * form.evaluator.tape.size)
                _apply(form, boxes, rows, context)


def _apply(form: RegularForm, boxes: BoxBatch, rows: Indices, context: Context) -> None:
    evaluator, n = form.evaluator, boxes.lower.shape[1]
    box = boxes.box[rows]
    values = evaluator.enclose(form.extended(box))
    if len(smooth := np.flatnonzero(values.regularity >= Regularity.LIPSCHITZ)):
        center = Interval(box[smooth].midpoint)
        steps = (box[smooth] - center).append(
            Interval(np.zeros((len(smooth), form.unknown))), axis=1
        )
        slopes = context.differentiation.jacobian(evaluator, values[smooth])
        at_center = evaluator.enclose(form.extended(center)).functions
        apply_ranges(
            boxes, context, at_center + evaluator.pattern.matvec(slopes, steps), rows[smooth]
        )
    nodes = evaluator.propagate(values.nodes, context.limits)
    boxes.shrink(nodes[:, :n], rows)
    boxes.raise_bound(nodes.lower[:, evaluator.tape.outputs[0]], rows)
