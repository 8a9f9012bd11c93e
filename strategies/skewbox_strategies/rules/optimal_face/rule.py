"""Linear programs, settled without branching."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, FathomingRule, Incumbent, Interval, SkewedBoxes
from skewbox_strategies.rules.optimal_face.chart import Chart, make_chart
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.cover import skewed_cover, variable_ranges
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Polyhedron,
    coefficients,
    linear_constraints,
)
from skewbox_strategies.rules.optimal_face.rationals import Row, bound, dot, enclose, rational
from skewbox_strategies.rules.optimal_face.simplex import Optimum
from skewbox_strategies.rules.optimal_face.solver import ExactSolver


@dataclass(eq=False)
class _Findings:
    """What is proved of a whole problem, and so of every box of it."""

    context: Context
    infeasible: bool = False
    bound: float = -np.inf
    ranges: Interval | None = None
    region: SkewedBoxes | None = None
    dimension: int = 0
    complete: bool = False


class OptimalFace(FathomingRule):
    """Solve a linear program exactly, and hand over all its solutions as one region.

    Sound because the optimum, infeasibility and unboundedness are proved over the rationals, and
    the minimisers are exactly the feasible points that keep each quantity with a nonzero reduced
    cost at its limit (complementary slackness). With `near` > 0 the set is instead the feasible
    points up to the cutoff. Ranges and the region enclose that whole set, whatever the box.
    """

    def __init__(self) -> None:
        self._findings: _Findings | None = None

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if not context.problem.is_linear:
            return
        findings = self._findings
        if findings is None or findings.context is not context or not findings.complete:
            findings = self._findings = _Findings(context)
            with contextlib.suppress(Expired):
                _settle(findings)
                findings.complete = True
        boxes.discard(np.full(len(boxes), findings.infeasible or findings.bound > context.cutoff))
        boxes.raise_bound(np.full(len(boxes), findings.bound))
        if findings.ranges is not None:
            boxes.shrink(boxes.box & findings.ranges)
        if findings.region is not None:
            boxes.hand_over(findings.region, boxes.alive, findings.dimension)


def _settle(findings: _Findings) -> None:
    """Fill in the findings step by step, so that running out of time loses only the rest."""
    context = findings.context
    problem, clock = context.problem, Clock(context)
    objective = problem.linear[0]
    assert objective is not None
    cost = coefficients(objective)
    bounds = [(bound(lower), bound(upper)) for lower, upper in problem.exact_bounds]
    feasible = Polyhedron.of(bounds, linear_constraints(problem))
    answer = ExactSolver(feasible, clock).minimize(cost)
    if answer is None:
        findings.infeasible = True
        return
    point = answer.values[: len(bounds)]
    if not isinstance(answer, Optimum):
        context.improve(Incumbent(-np.inf, enclose(point)))
        return
    optimum = enclose([dot(cost, point) + rational(objective.constant)])
    context.improve(Incumbent(float(optimum.upper[0]), enclose(point)))
    findings.bound = float(optimum.lower[0])
    if findings.bound > context.cutoff:
        return  # only the value is wanted
    if context.near > 0:
        near = Polyhedron.of(bounds, linear_constraints(problem, context.cutoff))
        chart = make_chart(near, [*point, *(dot(row, point) for row in near.rows)], clock)
    else:
        chart = _face(feasible, answer, clock)
    findings.ranges = variable_ranges(chart, clock)
    findings.dimension = chart.dimension
    if problem.relaxed.any() and not context.near:
        unrelaxed = _unrelaxed_face(
            feasible, problem.relaxed[1:].nonzero()[0].tolist(), cost, clock
        )
        findings.dimension = min(chart.dimension, (unrelaxed or chart).dimension)
    clock.check()
    findings.region = skewed_cover(chart, findings.ranges)


def _face(feasible: Polyhedron, optimum: Optimum, clock: Clock) -> Chart:
    return make_chart(feasible.fix(optimum.binding, optimum.values), optimum.values, clock)


def _unrelaxed_face(feasible: Polyhedron, rows: list[int], cost: Row, clock: Clock) -> Chart | None:
    """The optimal face with the given rows as equalities: a band's thickness is no dimension."""
    limits = list(feasible.limits)
    for quantity in (feasible.variables + row for row in rows):
        lower, upper = limits[quantity]
        assert lower is not None and upper is not None
        limits[quantity] = ((lower + upper) / 2,) * 2
    exact = Polyhedron(feasible.rows, limits)
    answer = ExactSolver(exact, clock).minimize(cost)
    return _face(exact, answer, clock) if isinstance(answer, Optimum) else None
