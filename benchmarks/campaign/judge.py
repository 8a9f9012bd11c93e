"""Refuting the three guarantees of a result. Floating point finds suspects; the oracle convicts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from skewbox import Result
from skewbox._model.expression import Expr
from skewbox.plugin import Floats, Interval

from .cases import Case
from .claims import claim_faults
from .oracle import (
    Point,
    UndecidedError,
    UndefinedError,
    Value,
    evaluate,
    exact_values,
    is_below,
    rational,
)
from .sampling import explore, float_values, scatter, violations

SUSPECTS = 6  # points that are judged exactly, for each question
REGIONS = 6


class Judge:
    """Finds the false claims in the results of one case."""

    def __init__(self, case: Case, results: Sequence[Result], starts: Sequence[Floats] = ()):
        self.case, self.model, self.results = case, case.model, results
        self.random = np.random.default_rng(0)
        self.sign = -1 if self.model.maximizing else 1
        self.relaxation = float(case.options.get("relax_equalities", 0.0))
        self.box = Interval(results[0].bounds.lower, results[0].bounds.upper)
        known = [np.array(point, dtype=float) for point in case.solutions[:20]]
        witnesses = [result.witness.midpoint for result in results if result.witness]
        starts = [*starts, *known, *witnesses]
        self.points, self.objectives = explore(
            self.model, self.box, starts, self.relaxation, self.random
        )

    def faults(self, result: Result) -> Iterator[str]:
        yield from self._bracket_faults(result)
        yield from self._witness_faults(result)
        yield from claim_faults(self.case, result)
        yield from self._loose_ends(result)
        if result.tolerances.goal == "all":
            yield from self._lost_solutions(result)
            yield from self._loose_regions(result)

    def seems_beaten(self, result: Result, point: Floats) -> bool:
        """Whether a point that is feasible but for rounding is clearly better than the bound."""
        values = float_values(self.model, np.clip(point, self.box.lower, self.box.upper)[None])
        value = self.sign * values[0, 0]
        feasible = violations(self.model, values, self.relaxation)[0] <= 1e-9
        return bool(feasible and value + 1e-3 * (1 + abs(value)) < self._bracket(result)[0])

    def _bracket(self, result: Result) -> tuple[float, float]:
        """Of the minimised objective."""
        lower, upper = result.objective
        return (lower, upper) if self.sign > 0 else (-upper, -lower)

    def _bracket_faults(self, result: Result) -> Iterator[str]:
        optimum, lower = self.case.optimum, self._bracket(result)[0]
        if optimum is not None and not result.objective.lower <= optimum <= result.objective.upper:
            yield f"the optimum {optimum} is outside {result.objective}"
        if any(self._bracket(other)[1] < lower for other in self.results):
            yield f"another run has a witness beyond {result.objective}"
        for row in np.argsort(self.objectives)[:SUSPECTS] if lower > -math.inf else ():
            value = self._feasible_value(_exact(self.points[row]))
            if value is not None and (lower == math.inf or is_below(value, rational(lower))):
                yield f"the feasible point {self.points[row].tolist()} beats {result.objective}"
                return

    def _witness_faults(self, result: Result) -> Iterator[str]:
        """A witness that is one point must be feasible, and as good as is claimed."""
        if result.witness is None or (result.witness.lower != result.witness.upper).any():
            return
        point, upper = _exact(result.witness.lower), self._bracket(result)[1]
        try:
            values = exact_values(self.model, point)
        except UndefinedError:
            yield "the model is undefined at the witness"
        except UndecidedError:
            pass
        else:
            ceiling = rational(upper) if math.isfinite(upper) else None
            if self._exceeds(values, ceiling, 0.0) or not self._in_bounds(point):
                yield "the witness is infeasible, or worse than is claimed"

    def _lost_solutions(self, result: Result) -> Iterator[str]:
        for point in [*self.case.solutions, *self.case.members]:
            if not result.contains(point, tolerance=self.case.precision):
                yield f"the planted solution {[float(x) for x in point]} is lost"
                return
        floor: Any = max(self._bracket(other)[0] for other in self.results)
        floor = floor if self.case.optimum is None else self.sign * self.case.optimum
        if not math.isfinite(floor):
            return
        level = rational(floor) + rational(Fraction(repr(result.tolerances.near)))
        rows = np.flatnonzero(self.objectives <= float(floor) + result.tolerances.near)
        if not len(rows):
            return
        points = self.points[rows]
        extremes = [*points.argmin(0), *points.argmax(0), self.objectives[rows].argmax()]
        for row in {*extremes, *self.random.integers(len(rows), size=SUSPECTS)}:
            point = _exact(points[row])
            if not result.contains(point):
                value = self._feasible_value(point)
                if value is not None and is_below(value, level, strictly=False):
                    yield f"the sampled solution {points[row].tolist()} is lost"
                    return

    def _loose_regions(self, result: Result) -> Iterator[str]:
        certified, asked = np.flatnonzero(result.regions.certified), result.tolerances
        if not len(certified):
            return
        lower, upper = self._bracket(result)
        slack = max(asked.objective, asked.relative * max(abs(lower), abs(upper)))
        ceiling = rational(lower) + _room(result) + rational(slack)
        for index in self.random.permutation(certified)[:REGIONS]:
            for point in self._worst_points(result.regions[int(index)]):
                if fault := self._looseness(point, ceiling, asked.equality):
                    yield f"certified region {index} is {fault} at {[float(x) for x in point]}"
                    return

    def _loose_ends(self, result: Result) -> Iterator[str]:
        """The points at the inner ends of a range must be as good as those of a region."""
        (lower, upper), asked = self._bracket(result), result.tolerances
        if not (result.tracked and math.isfinite(lower) and math.isfinite(upper)):
            return
        slack = max(asked.gap(upper), 1e-9 * abs(upper))  # the level allows for rounding errors
        ceiling = rational(upper) + _room(result) + rational(slack)
        for name, tracked in result.tracked.items():
            for point in () if tracked.points is None else tracked.points:
                if fault := self._looseness(_exact(point), ceiling, asked.equality):
                    yield f"an end of {name} is {fault} at {point.tolist()}"
                    return

    def _looseness(self, point: Point, ceiling: fmpq, tolerance: float) -> str | None:
        """A domain may be left by the tolerance, but not by integers alone."""
        try:
            values = exact_values(self.model, point)
        except UndefinedError as error:
            whole = all(variable.integer for variable in self.model.variables)
            return "undefined" if whole or is_below(error.args[0], -rational(tolerance)) else None
        except UndecidedError:
            return None
        return "loose" if self._exceeds(values, ceiling, tolerance) else None

    def _worst_points(self, region: Any) -> Iterator[Point]:
        """Exact points of a region, where the model seems worst, or undefined."""
        alpha = Interval(region.alpha[:, 0], region.alpha[:, 1])
        inside = scatter(Interval(region.ranges.lower, region.ranges.upper), 100, self.random)
        inside = np.linalg.solve(region.basis, (inside - region.center).T).T
        steps = np.vstack([scatter(alpha, 300, self.random), inside])
        steps = np.clip(steps, alpha.lower, alpha.upper)
        points = region.center + steps @ region.basis.T
        kept = (points @ region.cuts[:, :-1].T <= region.cuts[:, -1]).all(axis=1)
        kept &= ((self.box.lower <= points) & (points <= self.box.upper)).all(axis=1)
        values = float_values(self.model, points)
        rows = np.flatnonzero(kept & np.isnan(values[:, 0]))[:SUSPECTS].tolist()
        kept &= np.isfinite(values[:, 0])
        scores = self.sign * values[:, 0], violations(self.model, values, self.relaxation)
        rows += [np.where(kept, score, -np.inf).argmax() for score in scores if kept.any()]
        for step in map(_exact, steps[rows]):
            point = tuple(
                Fraction(x) + _dot(row, step) for x, row in zip(region.center, region.basis)
            )
            if self._in_bounds(point) and all(_dot(c[:-1], point) <= c[-1] for c in region.cuts):
                yield point

    def _limits(self, tolerance: float) -> Iterator[tuple[int, int, fmpq]]:
        """Each side of a constraint, as `sign * function <= limit`."""
        for function, constraint in enumerate(self.model.constraints, 1):
            relaxed = constraint.lower == constraint.upper
            slack = Fraction(tolerance) + Fraction(repr(self.relaxation)) * relaxed
            for limit, sign in ((constraint.lower, -1), (constraint.upper, 1)):
                if limit is not None:
                    yield function, sign, rational(sign * limit + slack)

    def _exceeds(self, values: list[Value], ceiling: fmpq | None, tolerance: float) -> bool:
        """Whether the objective is proved above the ceiling, or a constraint out of tolerance."""
        sides = [*self._limits(tolerance), *([] if ceiling is None else [(0, self.sign, ceiling)])]
        return any(is_below(limit, _signed(sign, values[f])) for f, sign, limit in sides)

    def _feasible_value(self, point: Point) -> Value | None:
        """The minimised objective at a point that is proved feasible."""
        try:
            values = exact_values(self.model, point)
        except (UndefinedError, UndecidedError):
            return None
        feasible = self._in_bounds(point) and all(
            is_below(_signed(sign, values[f]), limit, strictly=False)
            for f, sign, limit in self._limits(0.0)
        )
        return _signed(self.sign, values[0]) if feasible else None

    def _in_bounds(self, point: Point) -> bool:
        def value(end: Fraction | Expr) -> Value:
            return evaluate([end], ())[0] if isinstance(end, Expr) else rational(end)

        return all(
            (at.denominator == 1 or not x.integer)
            and (x.lower is None or is_below(value(x.lower), rational(at), strictly=False))
            and (x.upper is None or is_below(rational(at), value(x.upper), strictly=False))
            for x, at in zip(self.model.variables, point)
        )


def _room(result: Result) -> fmpq:
    """How far above the optimum the set may reach."""
    asked = result.tolerances
    return rational(max(asked.near, asked.rel_near * max(map(abs, result.objective))))


def _signed(sign: int, value: Value) -> Value:
    if sign > 0:
        return value
    return -value if isinstance(value, fmpq) else value.neg(exact=True)


def _exact(point: Floats) -> Point:
    return tuple(map(Fraction, point.tolist()))


def _dot(row: Floats, point: Point) -> Fraction:
    return sum((a * x for a, x in zip(_exact(row), point)), Fraction(0))
