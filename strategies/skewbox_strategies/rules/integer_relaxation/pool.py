"""The rounding cuts that the relaxation holds."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from skewbox.plugin import Context, Floats, Indices, Interval, Mask, Pattern, Polytopes, Separation
from skewbox_strategies.rules.integer_relaxation.advice.selection import best_cuts

FIRST = 2**40  # the number of the first cut; those of other rows are below
ENTRIES = 0.5, 1000  # that one round may add: a share of the model's, and a few more


def with_rows(
    polytopes: Polytopes, pattern: Pattern, values: Floats, limits: Interval
) -> Polytopes:
    """The polytopes, each with the same exact rows after its own."""
    if not len(pattern):
        return polytopes

    def beside(own: Floats, more: Floats) -> Floats:
        if len(own) and own.strides[0] == 0:
            return np.broadcast_to(np.append(own[0], more), (len(own), own.shape[1] + len(more)))
        return np.hstack([own, np.broadcast_to(more, (len(own), len(more)))])

    rows = polytopes.rows
    return replace(
        polytopes,
        start=np.append(polytopes.start, polytopes.start[-1] + pattern.start[1:]),
        index=np.append(polytopes.index, pattern.index),
        values=beside(polytopes.values, values),
        radius=np.append(polytopes.radius, np.zeros(len(values))),
        rows=Interval(beside(rows.lower, limits.lower), beside(rows.upper, limits.upper)),
    )


class Derivation(NamedTuple):
    """How a cut was made: see `Separation.cuts`.

    A negative number counts from the end of the programs' own rows, as tightened for `columns`.
    """

    rows: Indices  # by their numbers
    multipliers: Floats
    rows_from_upper: Mask
    columns_from_upper: Indices
    columns: Interval  # the limits that they had


class Pool:
    """Rows with ceilings. Each has a number, under which its derivation outlives it."""

    def __init__(self, columns: int) -> None:
        self.numbers = np.zeros(0, dtype=np.int64)
        self.pattern = Pattern(np.zeros(1, dtype=np.int64), self.numbers, columns)
        self.values, self.ceilings, self._idle = np.zeros((3, 0))
        self.derivations: dict[int, Derivation] = {}

    def added_to(self, polytopes: Polytopes) -> Polytopes:
        limits = Interval(np.full(len(self.ceilings), -np.inf), self.ceilings)
        return with_rows(polytopes, self.pattern, self.values, limits)

    def separate(self, separation: Separation, numbers: Indices, context: Context) -> bool:
        """Add cuts of a polytope that holds every solution, and whose rows have these numbers."""
        d, roundings = self.pattern.columns, context.propose_cuts(separation)
        if not len(roundings):
            return False
        rows, ceilings = separation.cuts(roundings)
        summed = np.count_nonzero(roundings.multipliers, axis=0) @ np.diff(separation.pattern.start)
        context.spend(150_000 + 30 * summed + 5 * roundings.from_upper.size)
        entries = ENTRIES[0] * (len(separation.matrix) - len(self.values)) + ENTRIES[1]
        new = best_cuts(rows, ceilings, separation.values[:d], entries)
        self.numbers = np.append(self.numbers, FIRST + len(self.derivations) + np.arange(len(new)))
        columns = separation.limits[:d]
        for weights, upper in zip(roundings.multipliers[new], roundings.from_upper[new]):
            used = np.flatnonzero(weights)
            self.derivations[FIRST + len(self.derivations)] = Derivation(
                numbers[used], weights[used], upper[d + used], np.flatnonzero(upper[:d]), columns
            )
        row, column = np.nonzero(rows[new])
        ends = len(self.values) + np.bincount(row, minlength=len(new)).cumsum()
        start, index = np.append(self.pattern.start, ends), np.append(self.pattern.index, column)
        self.pattern = Pattern(start, index, d)
        self.values = np.append(self.values, rows[new[row], column])
        self.ceilings = np.append(self.ceilings, ceilings[new])
        self._idle = np.append(self._idle, np.zeros(len(new)))
        return bool(len(new))

    def note_use(self, used: Mask) -> None:
        """Age the cuts that are not `used`, which is by the rows of `added_to`."""
        self._idle = np.where(used[len(used) - len(self._idle) :], 0.0, self._idle + 1)

    def drop_idle(self, age: int) -> None:
        if len(kept := np.flatnonzero(self._idle < age)) < len(self._idle):
            self.pattern, entries = self.pattern.select(kept)
            self.values, self.ceilings = self.values[entries], self.ceilings[kept]
            self.numbers, self._idle = self.numbers[kept], self._idle[kept]
