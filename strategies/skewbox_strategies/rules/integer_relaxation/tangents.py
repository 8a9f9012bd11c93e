"""Planes that hold on the whole problem, made where the relaxation's solutions have erred."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, Mask, Op, Pattern, Polytopes
from skewbox_strategies.rules.integer_relaxation.pool import with_rows
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation

VIOLATED = 1e-7  # relative to the terms of a row
PER_NODE = 6  # cuts that are kept, on average
LARGEST = 2.0**25  # operand whose chords have exact coefficients


class Tangents:
    """Rows `weights @ (node, operand)` in a range, for nodes of one operand.

    A tangent is the evaluator's, for the node's range over all feasible points. The square of a
    whole number is never below the chord between two neighbouring whole numbers.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        context, tape, nodes = relaxation.context, relaxation.tape, relaxation.nonlinear
        self.relaxation, problem = relaxation, context.problem
        whole = context.evaluator.enclose(problem.bounds[None]).nodes
        self._ranges = context.evaluator.propagate(whole, problem.limits)
        unary = tape.nonlinear[nodes] & (tape.second[nodes] < 0)
        self._curves = np.flatnonzero(unary & ~self._ranges.holds_nothing())
        nodes = nodes[self._curves]
        self._pairs = relaxation.column_of[np.column_stack([nodes, tape.first[nodes]])]
        self._squares = (tape.op[nodes] == Op.POWI) & (tape.constant.lower[nodes] == 2)
        self._squares &= np.isin(tape.first[nodes], problem.lattice.nodes)
        self.columns, self.weights = np.zeros((0, 2), dtype=np.int64), np.zeros((0, 2))
        self.limits, self._idle = Interval(np.zeros(0)), np.zeros(0)
        self.numbers, self._made = np.zeros(0, dtype=np.int64), 0

    def added_to(self, polytopes: Polytopes) -> Polytopes:
        start, d = 2 * np.arange(len(self.columns) + 1), len(self.relaxation.columns)
        pattern = Pattern(start, self.columns.ravel(), d)
        return with_rows(polytopes, pattern, self.weights.ravel(), self.limits)

    def note_use(self, used: Mask) -> None:
        """Age the tangents that are not `used`, which is by the rows of `added_to`."""
        used = used[self.relaxation.row_count :][: len(self._idle)]
        self._idle = np.where(used, 0.0, self._idle + 1)

    def separate(self, point: Floats) -> bool:
        """Add the cuts that an LP solution violates. Returns whether there are any."""
        if not len(self._curves):
            return False
        relaxation = self.relaxation
        anchor = np.full(len(relaxation.tape), np.nan)
        anchor[relaxation.columns] = point
        relaxation.context.spend(20_000 + 30 * len(relaxation.nonlinear))
        weights, ranges = relaxation.context.evaluator.relax(self._ranges, anchor)
        weights, ranges = weights[0, self._curves, :, :2], ranges[0, self._curves]
        values = point[self._pairs]
        worst = np.arange(len(values)), _excess(weights, values[:, None], ranges).argmax(axis=1)
        weights, ranges = weights[worst], ranges[worst]
        k = np.floor(values[:, 1])
        chord = self._squares & (np.abs(k) < LARGEST)
        weights[chord] = np.column_stack([np.ones(len(k)), -(2 * k + 1)])[chord]
        ranges.lower[chord], ranges.upper[chord] = (-k * (k + 1))[chord], np.inf
        new = _excess(weights, values, ranges) > VIOLATED
        if new.any():
            room = PER_NODE * len(self._curves) + 20 - new.sum()
            kept = np.sort(np.argsort(self._idle[::-1], kind="stable")[:room])
            kept = (len(self._idle) - 1 - kept)[::-1]
            self.columns = np.vstack([self.columns[kept], self._pairs[new]])
            self.weights = np.vstack([self.weights[kept], weights[new]])
            self.limits = Interval(
                np.append(self.limits.lower[kept], ranges.lower[new]),
                np.append(self.limits.upper[kept], ranges.upper[new]),
            )
            self._idle = np.append(self._idle[kept], np.zeros(new.sum()))
            self.numbers = np.append(self.numbers[kept], self._made + np.arange(new.sum()))
            self._made += new.sum()
        return bool(new.any())


def _excess(weights: Floats, values: Floats, ranges: Interval) -> Floats:
    """How far each plane is from holding at a point, for the size of its terms."""
    terms = weights * values
    total, size = terms.sum(axis=-1), np.abs(terms).sum(axis=-1)
    return np.asarray(np.maximum(ranges.lower - total, total - ranges.upper) / (1 + size))
