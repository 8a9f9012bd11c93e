"""Linear programs over affine forms, in the variables alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Indices, Interval, Polytopes, SkewedBoxes
from skewbox_strategies.advice.measures import gain
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.lp_relaxation.advice.bases import Bases
from skewbox_strategies.rules.lp_relaxation.bounds import minimize


@dataclass
class AffineRelaxation(Rule):
    """Hold each equation of a system in a slab, and bound each variable over the slabs by LP.

    It is looser than `lp-relaxation`, but has no column for each node and so costs far less. A box
    gets up to `rounds` relaxations while a side loses this `ratio` of its width. Sound because an
    affine form holds its function wherever that is defined, and the LPs' bounds are proved. It uses
    only feasibility and the cutoff, so it holds with integers.
    """

    equations = True

    rounds: int = 6
    ratio: float = 0.2

    def prepare(self, context: Context) -> Bases:
        return Bases("affine-relaxation", len(context.problem.names) + len(context.limits))

    def work_per_box(self, context: Context) -> float:
        return _forms_work(context) + context.problem.tape.variables**4 / 100

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if context.problem.has_objective or context.problem.is_linear:
            return
        rows = np.flatnonzero(np.isfinite(boxes.box.width).all(axis=1))
        for _ in range(self.rounds):
            if not len(rows) or context.expired:
                break
            before = boxes.box[rows]
            _tighten(boxes, context, rows, context.prepared(self))
            rows = rows[boxes.alive[rows] & (gain(before, boxes.box[rows]) > self.ratio)]
            if len(rows):
                apply_nodes(boxes, context, context.propagate(boxes.box[rows]), rows)
                rows = rows[boxes.alive[rows]]


def _forms_work(context: Context) -> float:
    tape = context.problem.tape
    return tape.size * (6 + len(tape) / 40)


def _tighten(boxes: BoxBatch, context: Context, rows: Indices, bases: Bases) -> None:
    box, pattern = boxes.box[rows], context.evaluator.pattern
    count, n = box.shape
    context.spend(20_000 + count * _forms_work(context))
    axes = np.eye(n)
    cells = SkewedBoxes(np.zeros((count, n)), np.broadcast_to(axes, (count, n, n)), box)
    forms = context.evaluator.affine(cells, box)
    alive = ~(forms.enclosure.functions & context.limits).holds_nothing()
    boxes.discard(~alive, rows)
    slopes = forms.slopes[:, pattern.row, pattern.index][alive]
    slabs = context.limits - forms.remainder[alive]
    exact = np.zeros(len(pattern.index))
    polytopes = Polytopes(pattern.start, pattern.index, slopes, exact, slabs, box[alive])
    costs = np.broadcast_to(np.concatenate([axes, -axes]), (len(slopes), 2 * n, n))
    proved = minimize(context, bases.started(polytopes, boxes, rows[alive]), costs)
    bases.keep(proved.basis, boxes, rows[alive])
    boxes.discard(proved.empty, rows[alive])
    boxes.shrink(Interval(proved.bounds[:, :n], -proved.bounds[:, n:]), rows[alive])
