"""The rows and columns of the relaxation."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import PLANES, Context, Floats, Incumbent, Interval, Op, Polytopes, Tape


def relaxation_work(tape: Tape) -> float:
    """Roughly the operations for one LP from a cold start: pivots, times the work of each."""
    return len(tape) * (30 + 10 * tape.size**0.75)


class Relaxation:
    """A column for each node that another uses, a row for each sum, and planes for the rest.

    The variables are the first columns. The rows are the sums' and then `PLANES` for each
    nonlinear node.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.tape = tape = context.problem.tape
        self.nonlinear = np.flatnonzero(tape.nonlinear)
        self.sums = np.flatnonzero(tape.op == Op.LINEAR)
        first = np.where(tape.first < 0, np.arange(len(tape)), tape.first)[self.nonlinear]
        second = np.where(tape.second[self.nonlinear] < 0, first, tape.second[self.nonlinear])
        self.operands = np.stack([first, second], axis=1)

        has_column, counts = tape.op != Op.LINEAR, np.diff(tape.start)
        summed = np.repeat(~has_column, counts)  # an equation's operands are terms too
        terms, exact = tape.terms[summed], tape.coefficient[summed]
        for used in (self.operands, terms, tape.outputs[0]):
            has_column[used] = True
        self.columns = np.flatnonzero(has_column)
        self.column_of = np.cumsum(has_column) - 1
        self.objective = int(self.column_of[tape.outputs[0]])
        self.row_count = len(self.sums) + PLANES * len(self.nonlinear)

        # A sum with a column is the row `terms - column = -constant`; any other is ranged.
        self._defines = has_column[self.sums]
        ends = counts[self.sums].cumsum()[self._defines]
        coefficient = exact.midpoint
        radius = (exact - coefficient).magnitude * (exact.width > 0)
        self._values = np.insert(coefficient, ends, -1.0)
        index = np.insert(terms, ends, self.sums[self._defines])
        triples = np.column_stack([self.nonlinear, self.operands])
        self._index = self.column_of[np.concatenate([index, np.tile(triples, PLANES).ravel()])]
        self._radius = np.zeros(len(self._index))
        self._radius[: len(index)] = np.insert(radius, ends, 0.0)
        lengths = [[0], counts[self.sums] + self._defines, [3] * (PLANES * len(triples))]
        self._start = np.cumsum(np.concatenate(lengths)).astype(np.int64)
        self._anchored: tuple[Incumbent | None, Floats] = None, np.full(len(tape), np.nan)

    def polytopes(self, nodes: Interval) -> Polytopes:
        """Polytopes that hold every point whose nodes lie in the nonempty ranges `(B, N)`."""
        count, sums = len(nodes), len(self.sums)
        weights, ranges = self.context.evaluator.relax(nodes, self._anchor())
        values = np.empty((count, len(self._index)))
        values[:, : len(self._values)] = self._values
        values[:, len(self._values) :] = weights.reshape(count, values.shape[1] - len(self._values))
        own = nodes[:, self.sums]
        own[:, self._defines] = Interval(0.0)
        own = own - self.tape.constant[self.sums]
        rows = np.empty((2, count, self.row_count))
        rows[0, :, :sums], rows[1, :, :sums] = own.lower, own.upper
        rows[0, :, sums:] = ranges.lower.reshape(count, self.row_count - sums)
        rows[1, :, sums:] = ranges.upper.reshape(count, self.row_count - sums)
        return Polytopes(
            self._start,
            self._index,
            values,
            self._radius,
            Interval(rows[0], rows[1]),
            nodes[:, self.columns],
            self.context.deadline,
        )

    def _anchor(self) -> Floats:
        """The nodes' values at the incumbent: tangents there are exact on a convex problem."""
        incumbent = self.context.incumbent
        if incumbent is not None and incumbent is not self._anchored[0]:
            values = self.context.evaluator.enclose(Interval(incumbent.point[None]))
            self._anchored = incumbent, values.nodes.lower[0]
        return self._anchored[1]
