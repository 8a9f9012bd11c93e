"""Which variables the error of the relaxation is due to. It only advises branching."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from skewbox.plugin import PLANES, Evaluator, Floats, Interval, Op
from skewbox_strategies.advice.measures import VAST, shares, widths
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation

LARGEST = 10_000_000  # entries of the dense matrices from nodes to operands and to variables


class Blame:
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
        if not 0 < nodes * (nodes + box.shape[1]) <= LARGEST:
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
        slopes = np.minimum(self._operands.adjoints(values).magnitude, VAST)
        parts = shares(slopes * widths(box)[:, None, :])
        return ((weight @ self._sharing)[:, None, :] @ parts)[:, 0]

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
    def _sharing(self) -> Floats:
        operands = self.relaxation.operands[:, :, None]
        return (operands == self._operands.tape.outputs).mean(axis=1)
