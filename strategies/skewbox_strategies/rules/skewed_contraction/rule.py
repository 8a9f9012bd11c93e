"""Contraction in a frame that lies along the solution set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Incumbent, Indices
from skewbox_strategies.advice.measures import shares
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation, relaxation_work
from skewbox_strategies.rules.second_order.confine import confinement_work
from skewbox_strategies.rules.skewed_contraction.advice.frames import (
    bending,
    frames_at,
    free_directions,
    is_flat_at,
    is_point,
    straight_frame,
)
from skewbox_strategies.rules.skewed_contraction.wrapping import Wrapping

SMALL = 1e-3  # relative; Newton would have settled such a box about a simple root


@dataclass
class SkewedContraction(Rule):
    """Wrap the solutions of a box in a skewed box, and hand that over.

    Each of up to `rounds` rounds shaves the skewed box so far (while its bound is loose), evaluates
    the expression graph on it, propagates, adds the slabs of second-order forms to the linear
    relaxation, and bounds every axis of the frame by LP. The basis selector gives the first frame;
    with `realign`, later rounds turn it to the principal axes of the LPs' vertices. On a curve, a
    box of length L ends up of order L^2 thick.

    Sound because every step keeps all solutions of the box, whatever the frame: the axes' bounds
    are safe LP bounds, carried into skewed coordinates through an enclosure of the inverse basis.
    It uses no condition of optimality, and waits until the integers of a box are fixed.
    """

    equations = True

    rounds: int = 8
    realign: bool = True

    def prepare(self, context: Context) -> Relaxation:
        return Relaxation(context)

    def __post_init__(self) -> None:
        self._flat: tuple[Incumbent | None, bool] = None, False

    def work_per_box(self, context: Context) -> float:
        tape = context.problem.tape
        return confinement_work(context) + relaxation_work(tape) * (1 + tape.variables / 10)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if context.least_bound == np.inf:
            return
        ready = boxes.bound >= context.least_bound
        early = ~ready & (not ready.all() and self._looks_flat(context))
        if context.problem.equality.sum() >= boxes.lower.shape[1]:  # roots are likely to be points
            small = (boxes.box.width <= SMALL * (1 + boxes.box.mignitude)).all(axis=1)
            ready &= small | (not small.all() and self._looks_flat(context))
        fixed = ~boxes.box.width[:, context.problem.integer].any(axis=1)
        chosen = np.flatnonzero((ready | early) & fixed & boxes.alive)
        if not len(chosen):
            return
        wrapping = Wrapping(boxes, context.prepared(self))
        self._contract(wrapping, chosen, context)

        # The best box goes even if it is not ready, which tells the scheduler that a set is near.
        rows = chosen[boxes.alive[chosen]]
        bounds = boxes.bound[rows]
        rows = rows[bounds >= min(context.least_bound, bounds.max(initial=-np.inf))]
        dimension = np.full(len(rows), -1)
        for i in np.flatnonzero(np.isinf(boxes.box.width[rows]).any(axis=1)):  # these have no frame
            dimension[i] = free_directions(context.problem.tape, wrapping.nodes[rows[i]])
        boxes.hand_over(
            wrapping.cells[rows],
            rows,
            dimension if (dimension >= 0).any() else None,
            wrapping.nodes[rows],
        )
        boxes.hints.scores[rows] = shares(bending(context, boxes.box[rows]))

    def _contract(self, wrapping: Wrapping, rows: Indices, context: Context) -> None:
        boxes = wrapping.boxes
        rows = rows[np.isfinite(boxes.box.width[rows]).all(axis=1)]
        rows = rows[~is_point(context, boxes.box[rows])]
        if not len(rows):
            return
        realign = self.realign
        if realign and context.near and (basis := straight_frame(context.problem.tape)) is not None:
            frames, realign = np.repeat(basis[None], len(rows), axis=0), False
        else:
            frames = frames_at(context, boxes.box[rows]).basis
        grow = True
        for turn in range(self.rounds):
            slabs = wrapping.slabs(rows) if grow else []
            grow = grow and (
                bool(slabs) or not turn or boxes.bound[rows].min() < context.least_bound
            )
            rows, frames = wrapping.round(rows, frames, slabs, not turn, realign)
            if not len(rows) or context.expired:
                break

    def _looks_flat(self, context: Context) -> bool:
        """Whether the incumbent has a weak direction, so that frames may help to close the gap."""
        incumbent = context.incumbent
        if incumbent is not None and incumbent is not self._flat[0]:
            self._flat = incumbent, is_flat_at(context, incumbent.point)
        return self._flat[1]
