"""Deciding when a rule runs, from what it has gained for what it cost.

Skipping a rule only leaves a box open for longer, so nothing here bears on soundness.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skewbox._numerics.interval import Floats
from skewbox._parts.boxes import BoxBatch

AFFORDABLE = 2e7  # the work that one box may cost a rule, plus a tenth of the work so far
GRACE = 1e6  # the work that each rule may spend before it has to show a gain
EXPLORING = 0.03  # what a rule that gains nothing may spend, as a share of the other work
BREAK_EVEN = 0.3  # the odds of settling a box at which a rule may cost as much as all the rest
MEMORY = 0.7  # the weight of the past after each call
SAMPLE = 8  # boxes that cost little more than one


@dataclass(eq=False)
class Account:
    """A rule earns credit as the rest of the search works, and pays for its own work.

    It earns with the square of its odds of settling a box. A rule that is left out finds ever more
    to settle in its samples, so the odds bring back even the dearest one if the others fail.
    """

    first_cost: float  # of one box, as the rule itself expects
    credit: float = GRACE
    updated: float = 0.0  # the meter when the credit was last brought up to date
    needed: bool = False
    boxes: float = 0.0  # these three fade by `MEMORY`
    gain: float = 0.0
    work: float = 0.0

    def allowance(self, offered: int, now: float, thorough: bool = False) -> int:
        """How many of the boxes the rule gets, when the meter reads `now`."""
        if self.first_cost > AFFORDABLE + 0.1 * now:
            return 0
        if thorough or self.needed:
            return offered
        if not self.boxes:
            self.updated = now
            return min(offered, max(1, int(AFFORDABLE / (self.first_cost + 1))))
        each, odds = self.work / self.boxes, self.gain / (1.01 * self.boxes - self.gain)
        earned = (EXPLORING + (odds / BREAK_EVEN) ** 2) * (now - self.updated)
        self.credit = min(self.credit + earned, GRACE + 2 * each * max(offered, self.boxes))
        self.updated = now
        if self.credit <= 0:
            return 0
        least = min(SAMPLE, math.ceil(GRACE / each))
        return min(offered, max(least, int(2 * self.credit / each)))

    def record(self, boxes: int, gain: float, work: float, needed: bool) -> None:
        """A rule that is `needed` gets the next batch whatever it has gained."""
        self.needed = needed
        self.credit = GRACE if needed else self.credit - work
        self.updated += work
        self.boxes = MEMORY * self.boxes + boxes
        self.gain = MEMORY * self.gain + gain
        self.work = MEMORY * self.work + work


class Snapshot:
    """A batch before a rule, by which to measure what the rule gained."""

    def __init__(self, boxes: BoxBatch) -> None:
        self._volumes, self._bound = _log_volumes(boxes), boxes.bound.copy()

    def gain(self, boxes: BoxBatch, cutoff: float) -> float:
        """How many boxes' worth of search is saved.

        A box that is gone counts as one. Any other counts by the share of its gap to the cutoff
        that was closed, and by the fall in its volume.
        """
        shrinkage = self._volumes - _log_volumes(boxes)
        left = np.exp(shrinkage * -(boxes.lower.shape[1] ** -0.5))
        if cutoff < math.inf:
            left *= np.fmax(np.fmin((cutoff - boxes.bound) / (cutoff - self._bound), 1.0), 0.0)
        return max(len(boxes) - float(left @ (boxes.alive & (boxes.bound <= cutoff))), 0.0)


def _log_volumes(boxes: BoxBatch) -> Floats:
    """They do not count what is too wide or too narrow to matter."""
    return np.log(np.minimum(boxes.upper - boxes.lower, 1e30) + 1e-11).sum(axis=1)
