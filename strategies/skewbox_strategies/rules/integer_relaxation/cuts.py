"""Planes that hold on the whole problem, made where the relaxation's solutions have erred."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Indices, Interval, Op, Polytopes
from skewbox_strategies.rules.integer_relaxation.advice.tableau import deepest
from skewbox_strategies.rules.integer_relaxation.gomory import gomory_cuts
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation

VIOLATED = 1e-7  # relative to the terms of a row
LONG = 2**40  # the numbers of long rows begin here
PER_NODE = 6  # cuts that are kept, on average
LARGEST = 2.0**25  # operand whose chords have exact coefficients


class Cuts:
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
        self.rows, self.ceilings = np.zeros((0, len(relaxation.columns))), np.zeros(0)
        self.numbers, self._made = np.zeros(0, dtype=np.int64), 0  # of all cuts, in their order

    def _renumber(self, short: Indices, long: Indices) -> None:
        """Keep the numbers of some rows of each kind, and give the new rows the next ones."""
        fresh = self._made + np.arange(max(len(self.columns), len(self.rows)))
        self._made += len(fresh)
        old, k = self.numbers, int((self.numbers < LONG).sum())
        parts = old[:k][short], fresh[: len(self.columns) - len(short)], old[k:][long]
        self.numbers = np.concatenate([*parts, LONG + fresh[: len(self.rows) - len(long)]])

    def added_to(self, polytopes: Polytopes) -> Polytopes:
        """The rows of two entries come first, and then the long `rows`."""
        count, k = len(polytopes), len(self.columns)
        if not k and not len(self.rows):
            return polytopes
        row, column = np.nonzero(self.rows)
        lengths = np.append(np.full(k, 2), np.bincount(row, minlength=len(self.rows)))

        def beside(own: Floats, more: Floats) -> Floats:
            return np.hstack([own, np.broadcast_to(more, (count, len(more)))])

        rows = polytopes.rows
        return Polytopes(
            np.concatenate([polytopes.start, polytopes.start[-1] + lengths.cumsum()]),
            np.concatenate([polytopes.index, self.columns.ravel(), column]),
            beside(polytopes.values, np.append(self.weights, self.rows[row, column])),
            np.pad(polytopes.radius, (0, 2 * k + len(row))),
            Interval(
                beside(rows.lower, np.append(self.limits.lower, np.full(len(self.rows), -np.inf))),
                beside(rows.upper, np.append(self.limits.upper, self.ceilings)),
            ),
            polytopes.columns,
        )

    def note_use(self, duals: Floats) -> None:
        """Age the cuts on which none of these solutions `(B, rows)` leans."""
        used = (duals[:, self.relaxation.row_count :][:, : len(self._idle)] != 0).any(axis=0)
        self._idle = np.where(used, 0.0, self._idle + 1)

    def round_off(self, polytope: Polytopes, point: Floats) -> bool:
        """Add Gomory's cuts of a polytope that holds every solution, in place of the slack ones."""
        relaxation, d = self.relaxation, len(point)
        whole = np.isin(relaxation.columns, relaxation.context.problem.lattice.nodes)
        relaxation.context.spend(200_000 + 40 * d * (d + polytope.rows.shape[1]))
        rows, ceilings = gomory_cuts(polytope, point, whole)
        new = deepest(rows, ceilings, point)
        self.drop_slack(point)
        self.rows = np.vstack([self.rows, rows[new]])
        self.ceilings = np.append(self.ceilings, ceilings[new])
        self._renumber(np.arange(len(self.columns)), np.arange(len(self.rows) - len(new)))
        return bool(len(new))

    def drop_slack(self, point: Floats) -> None:
        """Forget the long rows that are not tight at a point."""
        kept = self.rows @ point >= self.ceilings - 1e-6 * (np.abs(self.rows) @ np.abs(point))
        self.rows, self.ceilings = self.rows[kept], self.ceilings[kept]
        self._renumber(np.arange(len(self.columns)), np.flatnonzero(kept))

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
            self._renumber(kept, np.arange(len(self.rows)))
        return bool(new.any())


def _excess(weights: Floats, values: Floats, ranges: Interval) -> Floats:
    """How far each plane is from holding at a point, for the size of its terms."""
    terms = weights * values
    total, size = terms.sum(axis=-1), np.abs(terms).sum(axis=-1)
    return np.asarray(np.maximum(ranges.lower - total, total - ranges.upper) / (1 + size))
