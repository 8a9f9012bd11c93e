"""What a split of each integer variable has done to the bound, per unit that it moved."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Floats, Indices

SPLIT = "integer split"  # a payload: the node's number, the variable, its value and the LP's
CONTENDERS = 20  # splits of one box that may be tried


class Pseudocosts:
    """Side 0 is the child below the split, and side 1 the one above (Benichou and others, 1971)."""

    def __init__(self, variables: int) -> None:
        self.total, self.count = np.zeros((2, variables)), np.zeros((2, variables))

    def record(self, side: Indices, variable: Indices, step: Floats, rise: Floats) -> None:
        known = np.isfinite(rise)
        place = side[known], variable[known]
        np.add.at(self.total, place, np.maximum(rise[known], 0.0) / np.maximum(step[known], 1e-3))
        np.add.at(self.count, place, 1.0)

    def expected(self, variable: Indices, fractions: Floats) -> Floats:
        """The rises `(2, k)` in the children of splits of values with these fractions."""
        total, count = self.total[:, variable], self.count[:, variable]
        usual = self.total.sum() / self.count.sum() if self.total.any() else 1.0
        rates = np.where(count > 0, total / np.maximum(count, 1.0), usual)
        return rates * np.array([fractions, 1 - fractions])

    def doubtful(self, rows: Indices, variable: Indices, merits: Floats, trust: int) -> Indices:
        """The splits that are worth a trial, the most promising first.

        They are among the best of their box, and bring no variable's record beyond `trust`.
        """
        order = np.argsort(-merits, kind="stable")
        order = order[_ranks(rows[order]) < CONTENDERS]
        missing = trust - self.count[:, variable[order]].min(axis=0)
        return order[_ranks(variable[order]) < missing]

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


def _ranks(groups: Indices) -> Indices:
    """How many of its group come before each entry."""
    order, ranks = np.argsort(groups, kind="stable"), np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return ranks


def merit(rises: Floats) -> Floats:
    """Of a split, from its children's rises `(2, ...)`: both should gain."""
    floor = 1e-3 * rises.max(initial=0.0, where=np.isfinite(rises)) + 1e-100
    return np.asarray(np.sqrt(np.clip(rises, floor, 1e100)).prod(axis=0))
