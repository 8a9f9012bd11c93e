"""Which bounds are worth an LP each. Leaving one out only leaves a box wider."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Indices, Interval, Mask

MOST = 120_000  # bounds in one batch, times columns
TELLING = 0.04  # the share of its width that a column must lose for its LP to count
PATIENCE = 2  # boxes on which a bound may fail before it has to wait
LONGEST = 16  # wait, in batches


class TighteningSchedule:
    """A bound whose LP moves nothing waits ever longer for its next one.

    Bound 2 j is the lower one of column j, and bound 2 j + 1 the upper one.
    """

    def __init__(self, variables: Indices, columns: int) -> None:
        self._bounds: Indices = (2 * variables[:, None] + np.arange(2)).ravel()
        self._most = MOST // columns
        self._failures, self._due = np.zeros((2, 2 * columns))
        self._turn = 0

    def take(self) -> Indices:
        """In a large model, those that have been due the longest."""
        self._turn += 1
        due = self._bounds[self._due[self._bounds] <= self._turn]
        if len(due) > self._most:
            due = due[np.argsort(self._due[due], kind="stable")[: self._most]]
        return due

    def record(self, bounds: Indices, moved: Mask) -> None:
        """`moved` says, for each box, which of the bounds moved."""
        failures = np.where(moved.any(axis=0), 0.0, self._failures[bounds] + 1)
        self._failures[bounds] = failures
        wait = np.minimum(2.0 ** np.minimum(failures - PATIENCE, 20), LONGEST)
        self._due[bounds] = self._turn + np.maximum(wait, 1.0)


def moved_bounds(before: Interval, after: Interval, bounds: Indices) -> Mask:
    steps = np.stack([after.lower - before.lower, before.upper - after.upper], axis=2)
    steps = steps.reshape(len(before), -1)[:, bounds]
    return np.asarray((steps > TELLING * before.width[:, bounds // 2]) | (steps == np.inf))
