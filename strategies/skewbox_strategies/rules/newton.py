"""Interval Newton steps on equalities and on the conditions of optimality."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    Enclosure,
    Floats,
    Indices,
    Interval,
    Mask,
    Regularity,
    matvec,
)
from skewbox_strategies.advice.measures import claim_roots, gain
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.residuals import exact_residuals

EXACT = 32  # boxes whose residuals one step takes in rationals


@dataclass
class IntervalNewton(Rule):
    """Solve the equations that every solution in a box satisfies, when there are enough of them.

    They are the equalities, and a zero slope of the objective in each variable that is off its
    bounds and in no constraint that may bind. Sound by the mean-value theorem on a smooth, finite
    box; the slopes are used only where the minimisers alone are sought. An integer
    variable is never taken to be stationary.
    """

    equations = True

    steps: int = 6

    def work_per_box(self, context: Context) -> float:
        tape = context.problem.tape
        return tape.jacobian_work + tape.variables**3 / 10

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        rows = np.flatnonzero(np.isfinite(boxes.box.width).all(axis=1))
        for _ in range(self.steps):
            before = boxes.box.copy()
            rows = self._step(boxes, context, rows)
            rows = rows[boxes.alive[rows] & (gain(before[rows], boxes.box[rows]) > 0.3)]
            if not len(rows):
                break
        claim_roots(boxes, context)

    def _step(self, boxes: BoxBatch, context: Context, rows: Indices) -> Indices:
        """One step on the rows that have enough equations, which it returns."""
        problem = context.problem
        equalities = np.flatnonzero(problem.equality | problem.relaxed)
        box = boxes.box[rows]
        values = context.evaluator.enclose(box)
        stationary = self._stationary(box, values, context)
        unknowns = (box.width > 1e-12 * box.magnitude).sum(axis=1)
        enough = len(equalities) + stationary.sum(axis=1) >= np.maximum(unknowns, 1)
        usable = np.flatnonzero(enough & (values.regularity == Regularity.SMOOTH))
        if not len(usable):
            return rows[usable]
        box, values, stationary = box[usable], values[usable], stationary[usable]
        context.spend(30_000 + len(box) * box.shape[1] ** 2 * (10 + box.shape[1] / 10))
        center = box.midpoint
        at_center = context.evaluator.enclose(Interval(center))
        matrix = context.gradients(values)[:, equalities]
        residual = at_center.functions[:, equalities] - problem.limits[equalities]
        for row in np.flatnonzero(_limited_by_rounding(box, values, context))[:EXACT]:
            context.spend(2000 * problem.tape.size)
            residual[row] &= exact_residuals(problem, at_center.nodes[row])[equalities]
        if stationary.any():
            weights = np.zeros(values.functions.shape)
            weights[:, 0] = 1.0
            axes = np.broadcast_to(np.eye(box.shape[1]), (*box.shape, box.shape[1]))
            hessian = context.hessians(values, weights, axes)
            matrix = _stack(matrix, hessian, stationary[:, :, None])
            residual = _stack(residual, context.gradients(at_center)[:, 0], stationary)
        boxes.shrink(newton_step(matrix, residual, box - center) + center, rows[usable])
        return rows[usable]

    def _stationary(self, box: Interval, values: Enclosure, context: Context) -> Mask:
        problem = context.problem
        if not context.minimizers_only or not problem.has_objective:
            return np.zeros(box.shape, dtype=bool)
        limits, bounds, ranges = problem.inner_limits, problem.inner_bounds, values.functions
        pattern = context.evaluator.pattern
        binding = (ranges.lower <= limits.lower) | (ranges.upper >= limits.upper)
        binding[:, 0] = False
        inside = (box.lower > bounds.lower) & (box.upper < bounds.upper) & ~problem.integer
        inside &= pattern.column_sums(pattern.row[None] == 0) > 0
        return inside & (pattern.column_sums(binding[:, pattern.row]) == 0)


def _limited_by_rounding(box: Interval, values: Enclosure, context: Context) -> Mask:
    """Boxes that only rounding keeps from shrinking, and that are still too wide to certify."""
    wide = (values.functions.width > context.tolerances.equality) @ context.problem.equality
    if wide.any():
        wide &= (box.width <= 1e-10 * box.magnitude.max(axis=1, keepdims=True)).all(axis=1)
    return np.asarray(wide)


def _stack(first: Interval, second: Interval, keep: Mask) -> Interval:
    """The equations of both; those not kept become 0 = 0."""
    return first.append(Interval(*np.where(keep, (second.lower, second.upper), 0.0)), axis=1)


def newton_step(matrix: Interval, residual: Interval, step: Interval) -> Interval:
    """Enclose the solutions d in `step` of `matrix @ d + residual = 0` (Hansen and Sengupta)."""
    inverse = _preconditioner(matrix, step.width)
    product = inverse @ matrix
    axes = np.arange(step.shape[1])
    diagonal = product[:, axes, axes]
    product[:, axes, axes] = Interval(0.0)
    return -(matvec(inverse, residual) + matvec(product, step)) / diagonal


def _preconditioner(matrix: Interval, width: Floats) -> Floats:
    """A left inverse of the midpoint, by least squares on scaled rows and columns."""
    scaled = np.where(np.isfinite(matrix.width), matrix.midpoint, 0.0) * width[:, None, :]
    size = np.abs(scaled).max(axis=2, keepdims=True)
    weight = np.where((size > 1e-150) & (size < 1e150), 1 / size, 0.0)
    scaled = np.where(weight > 0, scaled * weight, 0.0)
    normal = scaled.swapaxes(1, 2) @ scaled
    axes = np.arange(width.shape[1])
    normal[:, axes, axes] = normal[:, axes, axes] * (1 + 1e-12) + 1e-60
    return np.asarray(np.linalg.solve(normal, (scaled * weight).swapaxes(1, 2)), dtype=np.float64)
