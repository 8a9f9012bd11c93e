"""The ends of ranges, as a rule gets them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._numerics.kernels import down, up
from skewbox._parts.context import Context
from skewbox._parts.range_bounds import RangeBounds
from skewbox._problem.problem import LinearFunction
from skewbox._problem.quantities import combination
from skewbox._problem.tape import Regularity

RETREATS = (1e-12, 1e-9, 1e-7, 1e-5)  # of the way to a safer point, for one that just fails


class PointChecker:
    """Checks points in interval arithmetic, and encloses the quantities."""

    def __init__(self, known: RangeBounds, context: Context, projects: bool = False) -> None:
        """One that `projects` keeps each point's image in the first two quantities."""
        self.known, self.context, self.projects = known, context, projects
        problem, asked = context.problem, context.tolerances
        self.evaluators: dict[int, Evaluator] = {
            q: context.evaluator_of(quantity.tape)
            for q, quantity in enumerate(known.quantities)
            if quantity.tape is not None
        }
        slack = np.where(problem.equality | problem.relaxed, asked.equality, asked.inequality)
        limits = problem.inner_limits
        self._allowed = Interval(
            np.minimum(up(limits.lower - slack), limits.lower),
            np.maximum(down(limits.upper + slack), limits.upper),
        )
        self._allowed.upper[0] = known.level
        if problem.has_integers:
            self._allowed.upper[0] = problem.below(known.level).admitted.upper[0]

    def enclose(self, boxes: Interval) -> Interval:
        """Each quantity `(B, Q)` where it is defined; anything, on a box where it is nowhere."""
        values = boxes[:, self.known.variable].copy()
        for q, evaluator in self.evaluators.items():
            found = evaluator.enclose(boxes).functions[:, 0]
            values[:, q] = found.where(*[found.lower <= found.upper] * 2)
        return values

    def admitted(self, points: Floats) -> tuple[Mask, Mask]:
        """Which points are within the tolerances and the level, and which only above the level."""
        values = self.context.evaluator.enclose(Interval(points))
        within = self._within(values.functions)
        feasible = within[:, 1:].all(axis=1) & (values.regularity >= Regularity.DEFINED)
        if self.context.problem.has_integers:
            feasible &= self.context.problem.lattice.are_fixed(Interval(points))
        return feasible & within[:, 0], feasible & ~within[:, 0]

    def propose(self, points: Floats) -> Floats:
        """Record the points that pass, and return them."""
        bounds, best = self.context.problem.bounds, self.context.incumbent
        points = np.clip(points[np.isfinite(points).all(axis=1)], bounds.lower, bounds.upper)
        passed, high = self.admitted(points)
        for share in RETREATS if best is not None else ():
            if best is not None and len(rows := np.flatnonzero(high)):
                points[rows] += share * (best.point - points[rows])
                passed[rows], high[rows] = self.admitted(points[rows])
        return self._record(points[passed])

    def insist(self, point: Floats, anchors: Floats) -> None:
        """Record a point that only rounding can have failed, or one a little towards an anchor.

        Linear functions are evaluated exactly here. The anchors `(A, n)` keep the point's integers.
        """
        problem = self.context.problem
        point = np.clip(point, problem.bounds.lower, problem.bounds.upper)
        values = self.context.evaluator.enclose(Interval(point[None]))
        failed = np.flatnonzero(~self._within(values.functions[0])).tolist()
        valid = values.regularity[0] >= Regularity.DEFINED and np.isfinite(point).all()
        valid = valid and (point == np.rint(point))[problem.integer].all()
        if valid and all(self._holds_exactly(function, point) for function in failed):
            self._record(point[None])
            return
        steps = np.where(problem.integer, 0.0, anchors - point)
        points = np.vstack([point + share * steps for share in (*RETREATS, 1e-4)])
        points = np.clip(points, problem.bounds.lower, problem.bounds.upper)
        if len(points := points[np.isfinite(points).all(axis=1)]):
            self._record(points[self.admitted(points)[0]])

    def _within(self, functions: Interval) -> Mask:
        return (functions.lower >= self._allowed.lower) & (functions.upper <= self._allowed.upper)

    def _holds_exactly(self, function: int, point: Floats) -> bool:
        problem, asked = self.context.problem, self.context.tolerances
        if (linear := problem.linear[function]) is None:
            return False
        terms = (c * Fraction(point.item(j)) for j, c in linear.coefficients.items())
        value = sum(terms, linear.constant)
        if not function:
            return bool(value <= self._allowed.upper.item(0))
        equality = problem.equality[function] or problem.relaxed[function]
        slack = Fraction(asked.equality if equality else asked.inequality)
        low, high = problem.exact_limits[function]
        return (low is None or low - slack <= value) and (high is None or value <= high + slack)

    def _record(self, points: Floats) -> Floats:
        if len(points):
            values = self.enclose(Interval(points))
            self.known.record(points, values)
            if self.projects:
                self.known.projected = np.vstack([self.known.projected, values.midpoint[:, :2]])
        return points


class Ends:
    """Ends of ranges. Each is the least value of a cost over the feasible points up to `level`.

    Only those in `box`, an `Interval` `(n,)`, count. `level` bounds the minimised objective.
    If `minimizers` is true, only they are asked about, and a bound need hold at no other point.
    """

    def __init__(
        self,
        checker: PointChecker,
        chosen: Sequence[int],
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        self._checker, self._known, self._chosen = checker, checker.known, chosen
        self._wanted, self._goes_on = wanted, True
        self.level, self.box = self._known.level, self._known.box
        self.minimizers = self._known.minimizers

    def __len__(self) -> int:
        return len(self._chosen)

    @cached_property
    def costs(self) -> list[LinearFunction | None]:
        """Each cost as an exact linear function of the variables, if it is one."""
        return [combination(self._known.terms(end)) for end in self._chosen]

    def is_open(self, k: int) -> bool:
        """Whether work on an end is still wanted here."""
        return self._goes_on and self._known.is_open(self._chosen[k])

    def slack(self, k: int) -> float:
        """The gap between an end's bound and its best point that is small enough, so far."""
        return self._known.slack(self._chosen[k])

    def best(self, k: int) -> float:
        """The least value of a cost at the points that have passed."""
        return self._known.best.item(self._chosen[k])

    def raise_bound(self, k: int, value: float) -> None:
        """Claim that a cost is at least this at each of those points. NaN claims nothing."""
        self._known.raise_bound(self._chosen[k], value)
        self._goes_on = self._goes_on and self._wanted()

    def unbounded(self, k: int) -> None:
        """Claim that a cost has no lower bound on them."""
        self._known.endless[self._chosen[k]] = True

    def propose(self, points: Floats) -> Floats:
        """Offer points `(P, n)`, which may close any end. Returns those that pass the checks."""
        return self._checker.propose(np.atleast_2d(points))
