"""Which variables the error of the relaxation is due to. It only advises branching."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from skewbox.plugin import PLANES, Evaluator, Floats, Interval, Op, Pattern
from skewbox_strategies.advice.measures import VAST, shares, widths
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation


class SplitScores:
    """Weighs each nonlinear node's error at the LP's solution by its duals.

    The weight is shared between the node's operands, and by each among its variables by smear.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation

    def scores(
        self, box: Interval, points: Floats, duals: Floats, reduced: Floats, gap: Floats
    ) -> Floats:
        """Scores that sum to about one, or to less where the errors explain little of the `gap`."""
        relaxation = self.relaxation
        count, nodes = len(box), len(relaxation.nonlinear)
        if not nodes:
            return np.zeros(box.shape)
        exact = self._operations.enclose(Interval(points)).functions
        own = relaxation.column_of[relaxation.nonlinear]
        error = np.abs(exact.lower - points[:, own])
        error = np.where(np.isfinite(error), error, 1.0)
        planes = duals[:, len(relaxation.sums) :].reshape(count, nodes, PLANES)
        cost = error * (np.abs(planes).sum(axis=2) + reduced[:, own])
        values = self._operands.enclose(box)
        reach = np.minimum(values.nodes.width[:, relaxation.nonlinear], VAST)
        weight = shares(cost, np.where(np.isfinite(gap), gap, 0.0)[:, None])
        weight += 0.5 * shares(error / (reach + 1e-300), 0.1)
        pattern = self._operands.pattern
        parts = (
            np.fmin(self._operands.jacobian(values).magnitude, VAST) * widths(box)[:, pattern.index]
        )
        weight = self._sharing.column_sums(np.repeat(weight / 2, 2, axis=1))
        parts /= pattern.row_sums(parts)[:, pattern.row] + 1e-300
        return pattern.column_sums(parts * weight[:, pattern.row])

    @cached_property
    def _operations(self) -> Evaluator:
        """Evaluates each nonlinear node on its own, from the columns of its operands."""
        relaxation = self.relaxation
        tape, nodes, d = relaxation.tape, relaxation.nonlinear, len(relaxation.columns)
        source = np.concatenate([np.zeros(d, dtype=np.int64), nodes])  # node 0 is a variable
        first, second = (
            np.where(side[source] < 0, -1, relaxation.column_of[side[source]])
            for side in (tape.first, tape.second)
        )
        op = np.where(tape.op[source] == Op.SAME, Op.MIN, tape.op[source])
        operations = replace(
            tape,
            variables=d,
            op=op,
            first=first,
            second=second,
            constant=tape.constant[source],
            start=np.zeros(len(source) + 1, dtype=np.int64),
            outputs=np.arange(d, len(source)),
            terms=tape.terms[:0],
            coefficient=tape.coefficient[:0],
            exact_coefficient=(),
            exact_constant=tuple(tape.exact_constant[k] for k in source),
        )
        return relaxation.context.evaluator.arithmetic.evaluator(operations)

    @cached_property
    def _operands(self) -> Evaluator:
        """Has the distinct operands as its functions."""
        tape = replace(self.relaxation.tape, outputs=np.unique(self.relaxation.operands))
        return self.relaxation.context.evaluator.arithmetic.evaluator(tape)

    @cached_property
    def _sharing(self) -> Pattern:
        """A row for each nonlinear node, with its two operands as columns."""
        operands, outputs = self.relaxation.operands, self._operands.tape.outputs
        start = 2 * np.arange(len(operands) + 1)
        return Pattern(start, np.searchsorted(outputs, operands.ravel()), len(outputs))
