"""What a split of each integer variable has done to the bound, per unit that it moved."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Floats, Indices

SPLIT = "integer split"  # a payload: the node's number, the variable, its value and the LP's


class Pseudocosts:
    """Side 0 is the child below the split, and side 1 the one above (Benichou and others, 1971)."""

    def __init__(self, variables: int) -> None:
        self.total, self.count = np.zeros((2, variables)), np.zeros((2, variables))

    def record(self, side: Indices, variable: Indices, step: Floats, rise: Floats) -> None:
        known = np.isfinite(rise)
        place = side[known], variable[known]
        np.add.at(self.total, place, np.maximum(rise[known], 0.0) / np.maximum(step[known], 1e-3))
        np.add.at(self.count, place, 1.0)

    def expected(self, fractions: Floats) -> Floats:
        """The rise `(2, B, n)` in the children of boxes whose points have these fractions."""
        seen = self.count > 0
        usual = self.total.sum() / self.count.sum() if self.total.any() else 1.0
        rates = np.where(seen, self.total / np.maximum(self.count, 1.0), usual)
        return rates[:, None, :] * np.array([fractions, 1 - fractions])

    def note_splits(
        self, boxes: BoxBatch, rows: Indices, variable: Indices, at: Floats, value: Floats
    ) -> None:
        """Boxes whose relaxation has this `value` will be split so."""
        notes = boxes.number[rows], variable, at, value
        boxes.remember(SPLIT, zip(*(column.tolist() for column in notes)), rows)

    def learn(self, boxes: BoxBatch, values: Floats) -> None:
        """Boxes have turned out to have these values."""
        notes = zip(boxes.recall(SPLIT), boxes.parent.tolist())
        known = [
            (row, *note) for row, (note, parent) in enumerate(notes) if note and note[0] == parent
        ]
        if known:
            rows, _, variable, at, before = map(np.array, zip(*known))
            above = boxes.lower[rows, variable] > at
            split = above | (boxes.upper[rows, variable] < at)  # the engine may have chosen another
            rises = np.where(split, values[rows] - before, np.nan)
            self.record(above.astype(np.int64), variable, np.abs(np.floor(at) + above - at), rises)


def merit(rises: Floats) -> Floats:
    """Of a split, from its children's rises `(2, ...)`: both should gain."""
    floor = 1e-3 * rises.max(initial=0.0, where=np.isfinite(rises)) + 1e-100
    return np.asarray(np.sqrt(np.clip(rises, floor, 1e100)).prod(axis=0))
