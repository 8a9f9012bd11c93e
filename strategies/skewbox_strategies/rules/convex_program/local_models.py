"""A convex objective over a polyhedron, by its derivatives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Op, Regularity
from skewbox_strategies.rules.convex_program.matrices import Matrix
from skewbox_strategies.rules.convex_program.program import ConicProgram, Proposal
from skewbox_strategies.rules.convex_program.sums import Sums
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron, linear_constraints
from skewbox_strategies.rules.optimal_face.rationals import ONE, Row

_MOST_DENSE = 1500  # variables in a dense Hessian


class LocalModel(ABC):
    """The problem's minimisers are the first n coordinates of this objective's.

    On a segment of the polyhedron, the objective exceeds its higher end by at most `bulge`.
    """

    polyhedron: Polyhedron
    point: Floats  # near a minimiser
    duals: Floats  # near the multipliers of the rows
    bulge = 0.0
    has_domain = False

    @abstractmethod
    def gradient(self, box: Interval) -> Interval:
        """Encloses the gradient on a box where there is a Hessian."""

    @abstractmethod
    def hessian(self, box: Interval) -> Matrix | None:
        """Encloses the Hessian on a box; None if there may be none."""

    @abstractmethod
    def invariants(self) -> list[Row]:
        """Rows whose values determine the objective."""


def local_model(program: ConicProgram, proposal: Proposal, context: Context) -> LocalModel | None:
    """For a faithful program; None if a constraint is curved, or a Hessian too large."""
    problem = context.problem
    if not program.cones:
        return _Quadratic(program, proposal)
    if None in problem.linear[1:] or len(problem.names) > _MOST_DENSE:
        return None
    return _Smooth(program, proposal, context)


def _bulge(program: ConicProgram) -> float:
    margin = program.objective.margin
    if not (margin < 0).any():
        return 0.0
    box = program.limits[: len(margin)][margin < 0]
    if not np.isfinite(box.width).all():
        return np.inf
    widths = Interval(box.upper) - box.lower
    return float((widths.square() * -margin[margin < 0] * 0.125).sum().upper)


class _Quadratic(LocalModel):
    """The conic program itself, when it has no cones."""

    def __init__(self, program: ConicProgram, proposal: Proposal) -> None:
        self.polyhedron, self._objective = program.polyhedron, program.objective
        self.point, self.duals = proposal.point, proposal.multipliers[: len(program.rows)]
        self.bulge = _bulge(program)

    def gradient(self, box: Interval) -> Interval:
        objective = self._objective
        gradient = objective.cost + objective.hessian.times(box)
        if not len(objective.weights):
            return gradient
        slopes = objective.squared.times(box) * objective.weights * 2.0
        return gradient + objective.squared.transposed.times(slopes)

    @cached_property
    def _hessian(self) -> Matrix | None:
        objective, squared = self._objective, self._objective.squared
        entries = (np.diff(squared.middle.indptr) ** 2.0).sum()
        if min(entries, len(self.point) ** 2) > 4 * _MOST_DENSE**2:
            return None
        if not entries:
            return objective.hessian
        return objective.hessian + squared.weighted_product(2 * objective.weights.upper, squared)

    def hessian(self, box: Interval) -> Matrix | None:
        return self._hessian

    def invariants(self) -> list[Row]:
        terms = self._objective.terms
        return [terms.linear, *(row for _, row in terms.squares), *terms.matrix().values()]


class _Smooth(LocalModel):
    """The problem's own objective, over its linear constraints."""

    has_domain = True

    def __init__(self, program: ConicProgram, proposal: Proposal, context: Context) -> None:
        self._context, n = context, len(context.problem.names)
        self.polyhedron = Polyhedron.of(
            program.polyhedron.bounds[:n], linear_constraints(context.problem)
        )
        self.point, self.duals = (
            proposal.point[:n],
            proposal.multipliers[: len(self.polyhedron.rows)],
        )
        self.bulge = _bulge(program)

    def gradient(self, box: Interval) -> Interval:
        context = self._context
        slopes, pattern = (
            context.jacobian(context.evaluator.enclose(box[None])),
            context.evaluator.pattern,
        )
        gradient, own = Interval(*np.zeros((2, len(box)))), slice(pattern.start[1])
        gradient[pattern.index[own]] = slopes[0, own]
        return gradient

    def hessian(self, box: Interval) -> Matrix | None:
        values = self._context.evaluator.enclose(box[None])
        if values.regularity[0] < Regularity.SMOOTH:
            return None
        weights = np.eye(1, values.functions.shape[1])
        entries = self._context.hessians(values, weights, np.eye(len(box))[None])[0]
        return Matrix.around(entries) if np.isfinite(entries.width).all() else None

    def invariants(self) -> list[Row]:
        tape = self._context.problem.tape
        sums, n = Sums(tape), tape.variables
        used, rows = {int(tape.outputs[0])}, []
        for node in reversed(range(len(tape))):
            if node not in used:
                continue
            if sums.op[node] == Op.LINEAR:
                terms = sums.terms(node)
                rows.append({j: entry for j, entry in terms.items() if j < n})
                used.update(j for j in terms if j >= n)
            elif node < n:
                rows.append({node: ONE})
            else:
                used.update((sums.first[node], sums.second[node]))
        return rows
