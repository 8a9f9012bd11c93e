"""What a split of each integer variable has done to the bound, per unit that it moved."""

from __future__ import annotations

import zlib

import numpy as np

from skewbox.plugin import Floats, Indices, Interval

REMEMBERED = 50_000  # boxes whose parents are kept in mind


class Pseudocosts:
    """Side 0 is the child below the split, and side 1 the one above (Benichou and others, 1971)."""

    def __init__(self, variables: int) -> None:
        self.total, self.count = np.zeros((2, variables)), np.zeros((2, variables))
        self._awaited: dict[int, tuple[int, int, float, float]] = {}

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

    def await_children(self, box: Interval, variable: Indices, at: Floats, value: Floats) -> None:
        """Boxes whose relaxation has this `value` will be split so."""
        if len(self._awaited) > REMEMBERED:
            self._awaited.clear()
        rows, fraction = np.arange(len(box)), at - np.floor(at)
        for side, step in enumerate((fraction, 1 - fraction)):
            child = box.copy()
            (child.lower if side else child.upper)[rows, variable] = np.floor(at) + side
            notes = zip([side] * len(box), variable.tolist(), step.tolist(), value.tolist())
            self._awaited.update(zip(keys(child), notes))

    def learn(self, boxes: list[int], values: Floats) -> None:
        """Boxes, by their `keys`, have turned out to have these values."""
        notes = [self._awaited.pop(key, None) for key in boxes]
        if known := [note for note in notes if note is not None]:
            side, variable, step, before = map(np.array, zip(*known))
            self.record(side, variable, step, values[[n is not None for n in notes]] - before)


def keys(box: Interval) -> list[int]:
    return [zlib.crc32(row) for row in np.hstack([box.lower, box.upper]) + 0.0]


def merit(rises: Floats) -> Floats:
    """Of a split, from its children's rises `(2, ...)`: both should gain."""
    floor = 1e-3 * rises.max(initial=0.0, where=np.isfinite(rises)) + 1e-100
    return np.asarray(np.sqrt(np.clip(rises, floor, 1e100)).prod(axis=0))
