"""A problem as an exact linear program, and the charts of its solutions."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from flint import fmpq

from skewbox.plugin import Incumbent, Interval, Problem, rational
from skewbox_strategies.rules.optimal_face.chart import Chart, chart_of_face, make_chart
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Constraint,
    Limits,
    Polyhedron,
    coefficients,
    intersect,
    linear_constraints,
)
from skewbox_strategies.rules.optimal_face.rationals import bound, dot, enclose
from skewbox_strategies.rules.optimal_face.simplex import Optimum
from skewbox_strategies.rules.optimal_face.solver import ExactSolver


class ExactData:
    """The linear functions of a problem and its bounds, in FLINT's rationals."""

    def __init__(self, problem: Problem) -> None:
        objective = problem.linear[0]
        assert objective is not None
        self.cost, self.constant = coefficients(objective), rational(objective.constant)
        self.bounds = [(bound(lower), bound(upper)) for lower, upper in problem.exact_bounds]
        self.constraints = linear_constraints(problem)
        self.relaxed: list[int] = np.flatnonzero(problem.relaxed[1:]).tolist()


class Program:
    """A linear program, with any variables `fixed`. Making it solves it."""

    def __init__(self, data: ExactData, fixed: Mapping[int, float], clock: Clock) -> None:
        self.data, self.clock = data, clock
        self.cost, self.constant = data.cost, data.constant
        self.bounds: list[Limits] = list(data.bounds)
        for j, value in fixed.items():
            self.bounds[j] = intersect(self.bounds[j], (rational(value),) * 2)
        self.feasible = Polyhedron.of(self.bounds, data.constraints)
        self.answer = ExactSolver(self.feasible, clock).minimize(self.cost)

    @cached_property
    def _optimum(self) -> Interval:
        """Empty if no point is feasible."""
        if not isinstance(self.answer, Optimum):
            return Interval(np.inf if self.answer is None else -np.inf)
        return enclose([dot(self.cost, self.answer.values) + self.constant])[0]

    @property
    def bound(self) -> float:
        return float(self._optimum.lower)

    @cached_property
    def incumbent(self) -> Incumbent | None:
        if self.answer is None:
            return None
        witness = enclose(self.answer.values[: len(self.bounds)])
        return Incumbent(float(self._optimum.upper), witness)

    def up_to(self, level: float | None) -> tuple[Polyhedron, Optimum]:
        """The minimisers, or the points up to a level above the optimum; and a vertex there."""
        feasible, best = self.feasible, self.answer
        assert isinstance(best, Optimum)
        if level is None:
            return feasible.fix(best.binding, best.values), best
        if not self.cost or level == np.inf:
            return feasible, best
        limits = [*feasible.limits, (None, rational(level) - self.constant)]
        values: list[fmpq] = [*best.values, dot(self.cost, best.values)]
        return (
            Polyhedron([*feasible.rows, self.cost], limits),
            Optimum(values, best.binding, best.basis, best.factors),
        )

    def chart(self, level: float | None) -> Chart:
        """Of the minimisers, or of the points up to a level."""
        assert isinstance(self.answer, Optimum)
        if level is None:
            return chart_of_face(self.feasible, self.answer, self.clock)
        near, start = self.up_to(level)
        return make_chart(near, start.values, range(near.variables), self.clock)

    def unrelaxed_dimension(self) -> int | None:
        """That of the minimisers with exact equalities; None if there are none."""
        constraints: list[Constraint] = list(self.data.constraints)
        for i in self.data.relaxed:
            row, (lower, upper) = constraints[i]
            assert lower is not None and upper is not None
            constraints[i] = row, ((lower + upper) / 2,) * 2
        exact = Polyhedron.of(self.bounds, constraints)
        answer = ExactSolver(exact, self.clock).minimize(self.cost)
        if not isinstance(answer, Optimum):
            return None
        return chart_of_face(exact, answer, self.clock).dimension
