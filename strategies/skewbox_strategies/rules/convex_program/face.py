"""The minimisers of a convex problem, as a polyhedron in a subspace that is known exactly."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from skewbox.plugin import Context, Ends, Floats, Interval, SkewedBoxes, rational, substitute
from skewbox_strategies.rules.convex_program.confinement import ActiveSet, active_set, confine
from skewbox_strategies.rules.convex_program.definite import STRICT, factor
from skewbox_strategies.rules.convex_program.local_models import LocalModel, local_model
from skewbox_strategies.rules.convex_program.program import ConicProgram, Proposal
from skewbox_strategies.rules.convex_program.solution import adopt
from skewbox_strategies.rules.optimal_face.chart import Chart, merged_chart
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.cover import cover_along, variable_ranges
from skewbox_strategies.rules.optimal_face.lu import SparseLU
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, enclose_limits
from skewbox_strategies.rules.optimal_face.rationals import (
    ONE,
    ZERO,
    Row,
    dot,
    enclose,
    enclose_rows,
    roughly,
)
from skewbox_strategies.rules.optimal_face.simplex import Unbounded
from skewbox_strategies.rules.optimal_face.solver import ExactSolver

_MOST_ENTRIES = 200_000  # of the null space
_MOST_SKEWED = 2000  # variables, beyond which a dense basis is too large


@dataclass(frozen=True, eq=False)
class Face:
    """Each minimiser is a point of `chart`, in its first n variables, but for an `error`."""

    chart: Chart
    error: Floats  # (n,)
    bound: float  # on the optimum
    dimension: int | None  # of the minimisers, if it is proved
    clock: Clock

    @cached_property
    def _ranges(self) -> Interval:
        return variable_ranges(self.chart, self.clock)

    @cached_property
    def box(self) -> Interval:
        return self._ranges[: len(self.error)] + Interval(-self.error, self.error)

    @cached_property
    def region(self) -> SkewedBoxes:
        chart, n = self.chart, len(self.error)
        moving = [j for j in chart.images if j < n]
        plain = SkewedBoxes.from_boxes(self.box[None])
        if not 0 < len(chart.free) <= len(moving) or n > _MOST_SKEWED:
            return plain
        steps = (self._ranges - chart.enclosed_point)[chart.free]
        if not np.isfinite(steps.magnitude).all():
            return plain
        directions = enclose_rows([self._direction({j: ONE}) for j in moving], len(chart.free))
        point = chart.enclosed_point[:n] + Interval(-self.error, self.error)
        return cover_along(moving, directions, steps, point, self.box)

    def _direction(self, cost: Row) -> Row:
        """A cost's rate in each coordinate of the chart."""
        images = self.chart.images
        rates: Row = {}
        for j in cost.keys() & images.keys():
            quantity, multiple = images[j]
            rates[quantity] = rates.get(quantity, ZERO) + multiple * cost[j]
        return self.chart.reduced.expand({q: rate for q, rate in rates.items() if rate})

    @cached_property
    def _solver(self) -> ExactSolver:
        return ExactSolver(self.chart.reduced, self.clock)

    def bound_end(self, cost: Row, ends: Ends, k: int) -> None:
        """Bound a cost, whose entry n is its constant, and propose a point that comes close."""
        n, point = len(self.error), list(self.chart.point[: len(self.error)])
        if rates := self._direction({j: entry for j, entry in cost.items() if j < n}):
            answer = self._solver.minimize(rates)
            if answer is None or isinstance(answer, Unbounded):
                return
            for j, (quantity, multiple) in self.chart.images.items():
                if j < n:
                    point[j] += multiple * answer.values[quantity]
        error = sum((abs(c) * rational(self.error.item(j)) for j, c in cost.items() if j < n), ZERO)
        ends.raise_bound(k, float(enclose([dot(cost, [*point, ONE]) - error]).lower[0]))
        if ends.is_open(k):
            ends.propose(roughly(point))


def find_face(program: ConicProgram, proposal: Proposal, context: Context) -> Face | None:
    """The face of a faithful program, if the proof succeeds. This may improve the incumbent."""
    clock, n = Clock(context), len(context.problem.names)
    model = local_model(program, proposal, context)
    if model is None or (active := active_set(model, clock)) is None:
        return None
    if (value := adopt(active.values, True, context)) is None:
        return None
    variables = np.arange(len(active.point))
    steps: dict[int, Row] = {}
    if (confined := confine(model, active, variables)) is None:
        steps = _null_space(model, active, clock)
        free = [j for j, row in steps.items() if j in row]
        if not free or (confined := confine(model, active, np.delete(variables, free))) is None:
            return None
    error, gain = confined
    changes = active.quantities.times(Interval(-error, error)).magnitude
    dimension = None
    if _has_room(model, active, changes) and _stays_binding(model, active, error, clock):
        dimension = SparseLU({j: dict(row) for j, row in steps.items() if j < n}, clock).rank()
    chart = _chart(model, active, steps, changes, clock)
    return Face(chart, error[:n], float((value - gain).lower), dimension, clock)


def _binding_rows(model: LocalModel, active: ActiveSet, more: list[Row]) -> dict[int, Row]:
    """The binding rows and some others, in the variables that do not bind."""
    polyhedron, binding = model.polyhedron, set(active.binding.tolist())
    rows = [polyhedron.row(q) for q in active.binding.tolist() if q >= polyhedron.variables]
    parts = ({j: a for j, a in row.items() if j not in binding} for row in rows + more)
    return dict(enumerate(row for row in parts if row))


def _null_space(model: LocalModel, active: ActiveSet, clock: Clock) -> dict[int, Row]:
    """Each variable that moves along N, in terms of those that t stands for; or nothing."""
    solved = SparseLU(_binding_rows(model, active, model.invariants()), clock).null_space(
        _MOST_ENTRIES
    )
    if solved is None:
        return {}
    loose = np.setdiff1d(np.arange(len(active.point)), active.binding).tolist()
    return {j: row for j in loose if (row := solved.get(j, {j: ONE}))}


def _chart(
    model: LocalModel, active: ActiveSet, steps: dict[int, Row], changes: Floats, clock: Clock
) -> Chart:
    """Of the points w + N t that are in the polyhedron but for what e `changes`."""
    polyhedron, n = model.polyhedron, len(active.point)
    forms = dict(steps)
    for quantity, row in enumerate(polyhedron.rows if steps else (), n):
        if form := substitute({j: entry for j, entry in row.items() if j in steps}, steps):
            forms[quantity] = form
    limits: dict[int, Limits] = {}
    for quantity in forms:
        (lower, upper), at = polyhedron.limits[quantity], active.values[quantity]
        room: fmpq = rational(changes.item(quantity))
        limits[quantity] = (
            None if lower is None else lower - at - room,
            None if upper is None else upper - at + room,
        )
    return merged_chart(active.values[:n], forms, limits, 0, clock)


def _has_room(model: LocalModel, active: ActiveSet, changes: Floats) -> bool:
    """Whether w + e is strictly within each limit that does not bind.

    For the e of any minimiser it is then a minimiser too, and so are the points near it along N.
    """
    limits = model.polyhedron.limits
    loose = np.setdiff1d(np.arange(len(limits)), active.binding).tolist()
    outer = enclose_limits([limits[q] for q in loose])
    values = enclose(active.values[q] for q in loose) + Interval(-changes, changes)[loose]
    inner = np.nextafter(outer.lower, np.inf), np.nextafter(outer.upper, -np.inf)
    return bool(((values.lower > inner[0]) & (values.upper < inner[1])).all())


def _stays_binding(model: LocalModel, active: ActiveSet, error: Floats, clock: Clock) -> bool:
    """Whether the binding quantities are at their limits at every minimiser, so that e is unique.

    If they had slacks s at w + e, a step u in the pivot columns of A would have `A u = -s`, and
    `|u| <= |s| / sqrt(margin)`. The slope along it, at most `|r| |u| - min(y) |s|`, is negative.
    """
    if active.equality.all():
        return True
    n = len(active.point)
    columns = SparseLU(_binding_rows(model, active, []), clock).pivot_columns()
    columns += active.binding[active.binding < n].tolist()
    normals = active.quantities[active.binding][:, columns]
    found = factor(normals.weighted_product(np.ones(len(active.binding)), normals), STRICT)
    if found is None or not (found.margin > 0).all():
        return False
    residual = active.residual(model, active.point + Interval(-error, error))[columns]
    loss = (residual.square() / Interval(found.margin)).sum().sqrt().upper
    return bool(loss < np.abs(active.multipliers[~active.equality]).min())
