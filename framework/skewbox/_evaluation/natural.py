"""The natural interval extension, at the arithmetic's own precision from end to end."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.elementwise import Elementwise
from skewbox._evaluation.operations import Operations
from skewbox._evaluation.schedule import Group, Schedule
from skewbox._numerics.interval import Interval, Mask
from skewbox._problem.tape import Op


class NaturalExtension:
    """Evaluates a tape. Its rationals are enclosed once, by the arithmetic."""

    def __init__(self, schedule: Schedule, arithmetic: Elementwise[Any]) -> None:
        self._schedule = schedule
        self._arithmetic = arithmetic
        self._operations = Operations(arithmetic)
        self._rationals = {
            group: arithmetic.rationals(group.rationals)
            for group in schedule.groups
            if group.op == Op.LINEAR
        }

    def __call__(self, boxes: Interval) -> tuple[Interval, Mask]:
        """The node ranges `(N, B)`, and the boxes on which some node is defined nowhere.

        On those boxes a 1 stands in for the empty set, so that the sweep can go on.
        """
        arithmetic, schedule = self._arithmetic, self._schedule
        dead = np.any(doubles.is_empty(boxes), axis=1)
        start = doubles.full((len(schedule.tape), len(boxes)), 1.0)
        start[: schedule.tape.variables] = doubles.where(dead, 1.0, boxes.transposed())
        values = arithmetic.from_interval(start)
        if len(schedule.pi):
            values[schedule.pi] = arithmetic.pi()[np.zeros((len(schedule.pi), len(boxes)), int)]
        for group in schedule.groups:
            if group.op == Op.LINEAR:
                values[group.nodes] = self._linear(group, values, len(boxes))
                continue
            x, y = group.read(values)
            result = self._operations.apply(group.op, x, y, group.exponent)
            empty = doubles.is_empty(arithmetic.to_interval(result))
            if empty.any():
                dead |= empty.any(axis=0)
                result[empty] = arithmetic.from_interval(doubles.full((int(empty.sum()),), 1.0))
            values[group.nodes] = result
        return arithmetic.to_interval(values), dead

    def _linear(self, group: Group, values: Any, count: int) -> Any:
        rows = np.arange(len(group.rationals))
        summands = self._rationals[group][rows[:, None].repeat(count, axis=1)]
        terms = slice(len(group.nodes), None)
        summands[terms] = self._arithmetic.mul(summands[terms], values[group.operands])
        return group.summands.sum(summands, self._arithmetic.add)
