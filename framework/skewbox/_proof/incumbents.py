"""From proposed points to a proved incumbent."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.linearization import is_large
from skewbox._heuristics.polish import polish
from skewbox._heuristics.repair import clip
from skewbox._heuristics.ridges import ridge_minimizers
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity
from skewbox._proof.rays import prove_unbounded
from skewbox._proof.witness import prove_best, prove_near

WORTHWHILE = 0.02  # of the objective's tolerance, under `goal = "value"`
PROOFS = 3  # tried for one set of points
NEARLY_FEASIBLE = 1e-4


class Incumbents:
    """Improves `context.incumbent` from the points that a heuristic proposes, and trusts none."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.large = is_large(context)  # local work is sparse, and dear
        self._failures: deque[Floats] = deque(maxlen=16)  # points that gave no proof

    def minimize(self, start: Floats, box: Interval) -> Floats | None:
        """The configured local optimiser's point, or None."""
        return local_minimizer(self.context, start, box)

    def assigned(self, point: Floats) -> Context | None:
        """For the continuous problem that a point's integers leave; None if it is infeasible."""
        return assigned(self.context, point)

    @property
    def target(self) -> float:
        """The objective below which a point is worth the cost of a proof."""
        context, upper = self.context, self.context.upper_bound
        if not math.isfinite(upper):
            return upper
        if not context.problem.has_objective:
            return -math.inf
        if context.tolerances.goal == "value":
            return upper - WORTHWHILE * context.tolerances.gap(upper)
        return upper - 16 * EPSILON * abs(upper)

    def probe(self, points: Floats) -> Enclosure:
        """Evaluate the points, and adopt the best one that this proves feasible."""
        context = self.context
        values = context.evaluator.enclose(Interval(points))
        if values.functions.upper[:, 0].min() < context.upper_bound:
            context.improve(prove_best(context, points, values))
        return values

    def violations(self, values: Enclosure) -> Floats:
        """How far each point is from feasibility; infinite where the model is undefined."""
        limits, functions = self.context.problem.limits, values.functions
        excess = np.maximum(limits.lower - functions.upper, functions.lower - limits.upper)
        total = np.log1p(np.fmax(excess, 0.0)).sum(axis=1)
        return np.where(values.regularity >= Regularity.DEFINED, total, np.inf)

    def adopt_best(self, points: Floats) -> None:
        """Try for a proof at the nearly feasible points first, and among them at the lowest."""
        values = self.probe(points)
        objective = values.functions.lower[:, 0]
        objective = np.where(objective == np.inf, -np.inf, objective)  # just outside the domain
        candidates = (objective < self.target).nonzero()[0]
        if len(candidates) > 1:
            doubtful = self.violations(values)[candidates] > NEARLY_FEASIBLE
            candidates = candidates[np.lexsort((objective[candidates], doubtful))]
        for row in candidates[:PROOFS]:
            point = points[row]
            if any(
                (np.abs(point - old) <= 1e-7 * np.abs(old) + 1e-12).all() for old in self._failures
            ):
                continue
            if self.adopt(point):
                break
            self._failures.append(point)

    def adopt(self, point: Floats) -> bool:
        """Try to prove a feasible point near this one. Returns whether it is a new incumbent."""
        context = self.context
        return not context.expired and context.improve(prove_near(context, point, self.target))

    def follow_ray(self) -> bool:
        """Try to prove the objective unbounded along a ray from the incumbent."""
        best = self.context.incumbent
        return best is not None and self.context.improve(prove_unbounded(self.context, best))

    def polish(self, newton: bool, rounded: bool) -> None:
        """Bring the incumbent closer to its local minimum, which may lie on a kink.

        Newton's method and `rounded` coordinates, where minimisers often lie, cost more.
        """
        context = self.context
        if context.incumbent is None:
            return
        point, enough = context.incumbent.point, context.upper_bound - self.target
        if newton:
            point = polish(context, point, enough)
            self.probe(point[None])
            self.adopt(point)
        for on_ridge in ridge_minimizers(context, point, enough):
            if self.adopt(on_ridge):
                point = on_ridge
        if rounded:
            self.probe(clip(_roundings(point), context.problem.inner_bounds))


def _roundings(point: Floats) -> Floats:
    """The point with its coordinates rounded ever more coarsely."""
    grids = np.array([1e12, 1e9, 1e7, 720720.0, 1e5, 2520.0, 1e3, 1e2, 12.0, 1.0])[:, None]
    rounded = np.where(np.abs(point) < 2.0**52, np.rint(point * grids) / grids, point)
    only_close = np.where(np.abs(rounded - point) * grids < 1e-2, rounded, point)
    return np.concatenate([rounded, only_close])
