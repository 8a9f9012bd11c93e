"""The linear programs of boxes: one matrix for a linear model, and planes for any other."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    Floats,
    Indices,
    Interval,
    Mask,
    Op,
    Pattern,
    Polytopes,
)
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.integer_relaxation.coefficients import tightened
from skewbox_strategies.rules.integer_relaxation.tangents import Tangents
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation


class Programs(ABC):
    """At each solution in a box, the objective is at least `cost @ z + offset` for a z in its
    polytope. The first columns are the variables, and the first `rows` rows are always there."""

    context: Context
    cost: Floats
    whole: Mask
    rows: int
    offset = 0.0
    tangents: Tangents | None = None

    @abstractmethod
    def polytopes(
        self, boxes: BoxBatch, rows: Indices, thorough: bool
    ) -> tuple[Indices, Polytopes]:
        """The rows that are left, and their polytopes. `thorough` asks for propagation."""

    def tighten(self, box: Interval) -> None:  # noqa: B027
        """Make use of a box that holds every solution, and every box to come."""

    def _propagated(self, boxes: BoxBatch, rows: Indices) -> tuple[Indices, Interval]:
        nodes = self.context.propagate(boxes.box[rows])
        apply_nodes(boxes, self.context, nodes, rows)
        alive = boxes.alive[rows]
        return rows[alive], nodes[alive]


def programs_of(context: Context) -> Programs:
    tape = context.problem.tape
    flat = (tape.op[tape.variables :] == Op.LINEAR).all() and (tape.terms < tape.variables).all()
    linear = LinearPrograms(context) if flat else None
    return linear if linear and linear.offset > -np.inf else PlanePrograms(context)


class PlanePrograms(Programs):
    """Those of `lp-relaxation`, with more tangents."""

    def __init__(self, context: Context) -> None:
        self.context, self._relaxation = context, Relaxation(context)
        columns, self.rows = self._relaxation.columns, self._relaxation.row_count
        self.cost = np.eye(1, len(columns), self._relaxation.objective)[0]
        self.whole = np.isin(columns, context.problem.lattice.nodes)
        self.tangents = Tangents(self._relaxation)

    def polytopes(
        self, boxes: BoxBatch, rows: Indices, thorough: bool
    ) -> tuple[Indices, Polytopes]:
        rows, nodes = self._propagated(boxes, rows)
        self.context.spend(20 * len(rows) * self._relaxation.tape.size)
        assert self.tangents is not None
        return rows, self.tangents.added_to(self._relaxation.polytopes(nodes))


class LinearPrograms(Programs):
    """The constraints of a linear model that its propagated bounds do not imply."""

    def __init__(self, context: Context) -> None:
        problem, tape, n = context.problem, context.problem.tape, len(context.problem.names)
        self.context, self.whole = context, problem.integer
        box = context.propagate(problem.bounds[None])[0, :n]
        box = problem.bounds if box.holds_nothing() else box
        ranges = context.evaluator.enclose(box[None]).functions[0]
        needed = ~ranges.within(problem.limits) & (tape.outputs >= n)
        needed[0] = False
        sums, nodes = Pattern(tape.start, tape.terms, n), tape.outputs[needed]
        self._pattern, entries = sums.select(nodes)
        limits, constant = problem.limits[needed], tape.constant[nodes]
        shifted, self.rows = limits - constant, len(nodes)
        shifted[constant.magnitude == 0] = limits[constant.magnitude == 0]
        self._given = tape.coefficient[entries], shifted
        self.tighten(box)

        cost, objective = Interval(np.eye(1, n, tape.outputs[0])[0]).copy(), tape.outputs[:1]
        terms, entries = sums.select(objective)
        cost[terms.index] = tape.coefficient[entries]
        distinct = len(np.unique(terms.index)) == len(entries)
        # The end of each coefficient is taken whose error an infinite bound does not magnify.
        self.cost = np.where(box.lower > -np.inf, cost.lower, cost.upper)
        offset = ((cost - self.cost) * box).sum() + tape.constant[objective]
        self.offset = float(offset.lower[0]) if distinct else -np.inf

    def tighten(self, box: Interval) -> None:
        exact, self._limits = tightened(self._pattern, *self._given, box, self.whole)
        self._values = exact.midpoint
        self._radius = (exact - self._values).magnitude * (exact.width > 0)
        self.context.spend(30_000 + 30 * len(exact))

    def polytopes(
        self, boxes: BoxBatch, rows: Indices, thorough: bool
    ) -> tuple[Indices, Polytopes]:
        rows = self._propagated(boxes, rows)[0] if thorough else rows[boxes.alive[rows]]
        values, lower, upper = (
            np.broadcast_to(each, (len(rows), len(each)))
            for each in (self._values, self._limits.lower, self._limits.upper)
        )
        shape = self._pattern.start, self._pattern.index, values, self._radius
        self.context.spend(len(rows) * (self.context.problem.tape.size + 20 * len(self.cost)))
        return rows, Polytopes(
            *shape, Interval(lower, upper), boxes.box[rows], self.context.deadline
        )
