"""Deciding which boxes are worth a split, and asking the branching part where."""

from __future__ import annotations

import numpy as np

from skewbox._engine.bisection import bisect
from skewbox._engine.state import Nodes, State
from skewbox._numerics.interval import Mask
from skewbox._parts.blame import blaming, expect
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.rules import Branching
from skewbox._proof.certify import Certifier

PATIENCE = 50_000  # boxes within all tolerances that are split in vain before we give up on them
REMOTE = 1e6  # solutions are not followed towards infinity beyond this


class Splitter:
    """Every box that it is given ends up in its children, or among the stuck ones."""

    def __init__(self, branching: Branching, certifier: Certifier) -> None:
        self.context = certifier.context
        self.fruitless = 0  # boxes split in vain since the incumbent last improved by much
        self._branching, self._certifier = branching, certifier

    def split(self, boxes: BoxBatch, answer: State) -> Nodes:
        """The children of boxes that each have a splittable side."""
        if not len(boxes) or self.context.expired:
            return Nodes.of(boxes)
        stuck = self._hopeless(boxes)
        remote = (boxes.box.mignitude > REMOTE) & np.isinf(boxes.box.width)
        stuck |= remote.any(axis=1) & (boxes.bound >= self.context.least_bound)
        if stuck.any():
            answer.give_up(boxes[stuck])
            boxes = boxes[~stuck]
        if not len(boxes):
            return Nodes.of(boxes)
        with blaming("branching", self._branching):
            variable, point = self._branching.choose(boxes, self.context)
            variable, point = np.asarray(variable), np.asarray(point, dtype=np.float64)
        valid = variable.shape == point.shape == (len(boxes),) and variable.dtype.kind in "iu"
        valid = valid and variable.min() >= 0 and variable.max() < boxes.lower.shape[1]
        expect(bool(valid), self._branching, "must return a variable and a point for each box")
        return bisect(Nodes.of(boxes), variable, point)

    def _hopeless(self, boxes: BoxBatch) -> Mask:
        """Boxes that nothing tells apart from solutions, once many such were split in vain."""
        if boxes.depth.max() < 16:
            return np.zeros(len(boxes), dtype=bool)
        values = self.context.evaluator.enclose(boxes.box).functions
        settled = self._certifier.feasible(values)
        settled &= values.width[:, 0] <= 0.1 * self.context.tolerances.gap(self.context.upper_bound)
        self.fruitless += int(settled.sum())
        return settled & (self.fruitless > PATIENCE)
