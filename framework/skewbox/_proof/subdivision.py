"""Certifying a skewed box in pieces, for a near-optimal set that is straight along some axes.

Such a set is a cylinder with a curved wall. Bisecting coordinate boxes would tile the wall along
its length as well; here only the axes along which the model bends are split.
"""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.boxes import BoxBatch, Offer
from skewbox._parts.tables import Leaves, Nodes
from skewbox._proof.certify import Certifier
from skewbox._proof.retirement import retire

MOST_PIECES = 50_000
STRAIGHT = 1e-3  # of the objective's tolerance: the most that a straight axis may bend a function


class Subdivider:
    """Settles an offered box with many regions, or not at all. After a failure it waits longer."""

    def __init__(self, certifier: Certifier) -> None:
        self.certifier, self.context = certifier, certifier.context
        self._wait, self._pause = 0, 1

    def retire(self, boxes: BoxBatch, offer: Offer, leaves: Leaves) -> int:
        """Sound because the pieces cover the skewed box, and each is refuted or certified.

        Returns the number of pieces that were examined.
        """
        context = self.context
        self._wait -= 1
        if not context.near or self._wait > 0 or len(offer.boxes) < len(offer.rows):
            return 0
        left = np.flatnonzero((boxes.alive & (boxes.bound >= context.least_bound))[offer.rows])
        if not len(left):
            return 0
        offer = offer[left]
        bend, width = self._bending(offer.boxes, boxes.box[offer.rows]), offer.boxes.alpha.width
        straight = bend <= STRAIGHT * context.tolerances.gap(context.upper_bound)
        straight &= width > 0.1 * width.max(axis=1, keepdims=True)
        total = 0
        for i in np.flatnonzero(straight.any(axis=1) & np.isfinite(width).all(axis=1))[:, None]:
            found, count = self._subdivide(boxes[offer.rows[i]], offer.boxes[i])
            total += count
            if found is None:
                self._wait = self._pause = 4 * self._pause
                break
            leaves.merge(found)
            boxes.alive[offer.rows[i]] = False
        return total

    def _subdivide(self, pieces: BoxBatch, cells: SkewedBoxes) -> tuple[Leaves | None, int]:
        context, found, count = self.context, Leaves.of(Nodes.of(pieces)[:0]), 0
        while len(pieces):
            if count > MOST_PIECES or context.expired:
                return None, count
            twice = np.tile(np.arange(len(pieces)), 2)
            cells = cells.halves(self._bending(cells, pieces.box).argmax(axis=1))
            pieces = pieces[twice]
            count += len(pieces)
            values = context.evaluator.affine(cells, pieces.box).enclosure.functions
            pieces.discard((values & context.limits).holds_nothing())
            cells, pieces = cells[pieces.alive], pieces[pieces.alive]
            if len(pieces):
                offer = Offer(np.arange(len(pieces)), cells)
                found.add_regions(retire(pieces, offer, self.certifier, cuts=True))
                kept = pieces.alive & (pieces.bound <= context.cutoff)
                cells, pieces = cells[kept], pieces[kept]
        return found, count

    def _bending(self, cells: SkewedBoxes, within: Interval) -> Floats:
        """How far each axis `(B, n)` takes the functions from their planes."""
        context = self.context
        values = context.evaluator.affine(cells, within).enclosure
        slopes = context.evaluator.tangents(values, cells.basis)
        return np.minimum(slopes.width, 1e100).sum(axis=1) * cells.alpha.width
