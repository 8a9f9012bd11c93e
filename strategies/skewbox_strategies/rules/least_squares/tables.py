"""Evaluating formulas for every observation on every box."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from skewbox.plugin import Arithmetic, Floats, Interval, Mask, Regularity, SkewedBoxes
from skewbox_strategies.rules.least_squares.formulas import Formulas

ENTRIES = 250_000  # node values in one evaluation, so that they stay in the cache


class Table:
    """Some formulas of each family of observations, as tapes whose batch is boxes x observations.

    Each part is a family's graph, its number of observations, the formulas wanted of it, and
    others that must be smooth for those to count as smooth.
    """

    def __init__(
        self,
        arithmetic: Arithmetic[Any],
        parts: Sequence[tuple[Formulas, int, Sequence[int], Sequence[int]]],
    ) -> None:
        self._size = len(parts[0][2])
        self._parts = []
        for formulas, count, outputs, also in parts:
            tape, inputs = formulas.tape(outputs, also)
            self._parts.append((arithmetic.evaluator(tape), inputs, formulas.columns, count))

    def __call__(self, box: Interval, stride: int = 1) -> tuple[Interval, Mask]:
        """Ranges `(formulas, B, m)` for every so many observations, and where they are smooth."""
        boxes = len(box)
        picked = slice(stride // 2, None, stride)
        counts = [len(range(part[3])[picked]) for part in self._parts]
        ends = np.empty((2, self._size, boxes, sum(counts)))
        smooth, stop = np.empty(ends.shape[2:], dtype=bool), 0
        for (evaluator, inputs, columns, _), count in zip(self._parts, counts):
            if not count:
                continue
            own, stop = slice(stop, stop + count), stop + count
            given = _inputs(box, inputs, [column[picked] for column in columns], count)
            step = max(1, ENTRIES // (count * len(evaluator.tape)))
            for start in range(0, boxes, step):
                rows = slice(start, start + step)
                lower, upper = given[:, :, rows].reshape(2, len(inputs), -1)
                values = evaluator.enclose(Interval(lower.T, upper.T))
                shape = self._size, len(lower.T) // count, count
                ends[0, :, rows, own] = values.functions.lower.T.reshape(shape)
                ends[1, :, rows, own] = values.functions.upper.T.reshape(shape)
                smooth[rows, own] = values.regularity.reshape(-1, count) == Regularity.SMOOTH
        return Interval(ends[0], ends[1]), smooth

    def affine(self, box: Interval, center: Floats, stride: int) -> tuple[Interval, Floats]:
        """On finite boxes, each formula is in `values + slopes @ (x - center)` where it is defined.

        Their shapes are `(formulas, B, m)` and `(n, formulas, B, m)`.
        """
        (boxes, n), picked = box.shape, slice(stride // 2, None, stride)
        values, slopes = [], []
        for evaluator, inputs, columns, total in self._parts:
            if not (count := len(range(total)[picked])):
                continue
            given = _inputs(box, inputs, [column[picked] for column in columns], count)
            within = Interval(*given.reshape(2, len(inputs), -1).swapaxes(1, 2).copy())
            variables = np.flatnonzero(np.array(inputs) < n)
            middle = within.midpoint
            middle[:, variables] = center[:, np.array(inputs)[variables]].repeat(count, axis=0)
            steps, basis = within - middle, np.tile(np.eye(len(inputs)), (len(middle), 1, 1))
            forms = evaluator.affine(SkewedBoxes(middle, basis, steps), within)
            steps[:, variables] = Interval(0.0)  # what is left is the data's own width
            rest = forms.remainder + (steps[:, None] * forms.slopes).sum()
            shape = self._size, boxes, count
            values.append(np.array([rest.lower.T, rest.upper.T]).reshape(2, *shape))
            slopes.append(np.zeros((n, *shape)))
            slopes[-1][np.array(inputs)[variables]] = forms.slopes.T[variables].reshape(-1, *shape)
        return Interval(*np.concatenate(values, axis=3)), np.concatenate(slopes, axis=3)

    def narrow(self, box: Interval, limits: Interval, stride: int) -> Interval:
        """Boxes, perhaps empty, around the points at which the formulas are all within limits."""
        box, picked = box.copy(), slice(stride // 2, None, stride)
        for evaluator, inputs, columns, total in self._parts:
            if count := len(range(total)[picked]):
                given = _inputs(box, inputs, [column[picked] for column in columns], count)
                lower, upper = given.reshape(2, len(inputs), -1)
                nodes = evaluator.enclose(Interval(lower.T, upper.T)).nodes
                nodes = evaluator.propagate(nodes, limits)
                for row, j in enumerate(inputs):
                    if j < box.shape[1]:
                        box.lower[:, j] = nodes.lower[:, row].reshape(-1, count).max(axis=1)
                        box.upper[:, j] = nodes.upper[:, row].reshape(-1, count).min(axis=1)
        return box


def _inputs(box: Interval, inputs: list[int], columns: list[Interval], count: int) -> Floats:
    """The ends `(2, inputs, B, count)` of a tape's variables."""
    given, n = np.empty((2, len(inputs), len(box), count)), box.shape[1]
    for row, j in enumerate(inputs):
        source = box[:, j, None] if j < n else columns[j - n]
        given[0, row], given[1, row] = source.lower, source.upper
    return given
