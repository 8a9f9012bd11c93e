"""Deciding which boxes are worth a split, and asking the branching part where."""

from __future__ import annotations

import numpy as np

from skewbox._engine.stagnation import Stagnation
from skewbox._numerics.interval import Floats, Indices, Mask
from skewbox._parts.bisection import split, split_points, splittable
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.faults import attributed_to, expect
from skewbox._parts.rules import Branching
from skewbox._parts.tables import Nodes
from skewbox._proof.certify import Certifier

AHEAD = (
    1e3  # an unbounded side that starts beyond this lets the finite sides have every other split
)


class Splitter:
    """Tells the boxes that are worth a split from the others, and splits them."""

    def __init__(self, branching: Branching, certifier: Certifier, worker: int) -> None:
        self.context = certifier.context
        self._branching, self._stagnation = branching, Stagnation(certifier)
        self._numbered = (worker % 2**22) << 40  # each worker has numbers of its own for nodes

    def futile(self, boxes: BoxBatch) -> Mask:
        """The boxes that are too small to split, or of a kind that was split in vain."""
        whole = np.asarray(~splittable(boxes.box).any(axis=1))
        return whole | self._stagnation.hopeless(boxes) if len(boxes) else whole

    def split(self, boxes: BoxBatch) -> Nodes:
        """The children of boxes that each have a splittable side."""
        if not len(boxes) or self.context.expired:
            return Nodes.of(boxes)
        with attributed_to("branching", self._branching):
            variable, point = self._branching.choose(boxes, self.context)
            variable, point = np.asarray(variable), np.asarray(point, dtype=np.float64)
        valid = variable.shape == point.shape == (len(boxes),) and variable.dtype.kind in "iu"
        valid = valid and variable.min() >= 0 and variable.max() < boxes.lower.shape[1]
        expect(bool(valid), self._branching, "must return a variable and a point for each box")
        variable, point = _take_turns(boxes, variable, point)
        children = split(boxes, variable, point, self.context)
        children.lineage[:, 1] = children.lineage[:, 0]
        children.lineage[:, 0] = self._numbered + 1 + np.arange(len(children))
        self._numbered += len(children)
        return children


def _take_turns(boxes: BoxBatch, variable: Indices, point: Floats) -> tuple[Indices, Floats]:
    """Overrule a choice that would chase one variable to infinity while the others stay wide."""
    box, rows = boxes.box, np.arange(len(boxes))
    unbounded = np.isinf(box.width)
    if not (chasing := unbounded[rows, variable]).any():
        return variable, point
    start = np.where(unbounded, box.mignitude - np.isinf(box.lower) * np.isinf(box.upper), np.inf)
    chosen, laggard = start[rows, variable], start.argmin(axis=1)
    other = np.where(
        chasing & (chosen > 5 * np.maximum(start[rows, laggard], 1)), laggard, variable
    )
    spread = np.where(splittable(box) & ~unbounded, box.width / np.maximum(box.magnitude, 1), 0.0)
    finite = chasing & (start[rows, other] > AHEAD) & (boxes.depth % 2 == 1)
    other = np.where(finite & (spread.max(axis=1) > 1 / AHEAD), spread.argmax(axis=1), other)
    return other, np.where(other == variable, point, split_points(box[rows, other]))
