"""Deciding when a rule runs, from what it has gained for what it cost.

Skipping a rule only leaves a box open for longer, so nothing here bears on soundness.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skewbox._numerics.interval import Floats
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.work import AFFORDABLE, Meter

GRACE = 1e6  # the work that each rule may spend before it has to show a gain
EXPLORING = 0.03  # what a rule that gains nothing may spend, as a share of the other work
BREAK_EVEN = 0.3  # the odds of settling a box at which a rule may cost as much as all the rest
LEADING = 0.7  # the gain that is credited to a rule which does all the bounding that is done
MEMORY = 0.7  # the weight of the past after each call
SMALLEST = 0.35  # of its work, what a box that stays is taken to have left however much it shrank
SAMPLE = 8  # boxes that cost little more than one


class Gain(NamedTuple):
    """In boxes. One that is gone counts as one in both."""

    total: float  # any other counts by the fall in its volume, and as below
    bounding: float  # any other counts by the share of its gap to the cutoff that was closed


@dataclass(eq=False)
class Account:
    """One rule's record."""

    first_cost: float  # of one box, as the rule itself expects
    credit: float = GRACE
    updated: float = 0.0  # the meter when the credit was last brought up to date
    needed: bool = False
    boxes: float = 0.0  # these four fade by `MEMORY`
    gain: float = 0.0
    bounding: float = 0.0
    work: float = 0.0

    def record(self, boxes: int, gain: Gain, work: float, needed: bool) -> None:
        """A rule that is `needed` gets the next batch whatever it has gained."""
        self.needed = needed
        self.credit = GRACE if needed else self.credit - work
        self.updated += work
        self.boxes = MEMORY * self.boxes + boxes
        self.gain = MEMORY * self.gain + gain.total
        self.bounding = MEMORY * self.bounding + gain.bounding
        self.work = MEMORY * self.work + work


class Scheduler:
    """A rule earns credit as the rest of the search works, and pays for its own work.

    It earns with the square of its odds of settling a box. A rule that is left out finds ever more
    to settle in its samples, so the odds bring back even the dearest one if the others fail. Where
    all gains are small, the rule that does most of the bounding is kept.
    """

    def __init__(self, meter: Meter, costs: Sequence[float]) -> None:
        self.meter, self.accounts = meter, [Account(cost) for cost in costs]

    def allowance(self, account: Account, offered: int, thorough: bool = False) -> int:
        """How many of the boxes a rule gets."""
        now = self.meter.total
        if not self.meter.affords(account.first_cost):
            return 0
        since, account.updated = now - account.updated, now
        if thorough or account.needed:
            return offered
        if not account.boxes:
            return min(offered, max(1, int(AFFORDABLE / (account.first_cost + 1))))
        each, chance = account.work / account.boxes, self._chance(account)
        earned = (EXPLORING + (chance / (1.01 - chance) / BREAK_EVEN) ** 2) * since
        most = GRACE + 2 * each * max(offered, account.boxes)
        account.credit = min(account.credit + earned, most)
        if account.credit <= 0:
            return 0
        least = min(SAMPLE, math.ceil(GRACE / each))
        return min(offered, max(least, int(2 * account.credit / each)))

    def _chance(self, account: Account) -> float:
        if not account.bounding:
            return account.gain / account.boxes
        everyone = 0.01 + sum(each.bounding / each.boxes for each in self.accounts if each.boxes)
        return max(account.gain, LEADING * account.bounding / everyone) / account.boxes


class Snapshot:
    """A batch before a rule, by which to measure what the rule gained."""

    def __init__(self, boxes: BoxBatch) -> None:
        self._state = _state(boxes)

    def differs(self, boxes: BoxBatch) -> bool:
        return _state(boxes) != self._state

    def gain(self, boxes: BoxBatch, cutoff: float) -> Gain:
        if not self.differs(boxes):
            return Gain(0.0, 0.0)
        lower, upper, bound = map(np.frombuffer, self._state[:3])
        widths = (upper - lower).reshape(boxes.lower.shape)
        left = 1.0 * (boxes.alive & (boxes.bound <= cutoff))
        if cutoff < math.inf:
            left *= np.fmax(np.fmin((cutoff - boxes.bound) / (cutoff - bound), 1.0), 0.0)
        growth = np.log(_sides(boxes.upper - boxes.lower) / _sides(widths)).sum(axis=1)
        smaller = np.exp(np.minimum(growth, 0.0) * boxes.lower.shape[1] ** -0.5)
        smaller = np.maximum(smaller, SMALLEST)
        return Gain(len(boxes) - float(left @ smaller), len(boxes) - float(left.sum()))


def _state(boxes: BoxBatch) -> list[bytes]:
    return [each.tobytes() for each in (boxes.lower, boxes.upper, boxes.bound, boxes.alive)]


def _sides(widths: Floats) -> Floats:
    """What is too wide or too narrow to matter does not count."""
    return np.minimum(widths, 1e30) + 1e-11
