"""The primal simplex method in exact arithmetic, for the last steps from a proposed basis."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from skewbox.plugin import add_multiple
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.lu import SparseLU
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import (
    ONE,
    ZERO,
    Bound,
    Row,
    common_denominator,
    dot,
    scaled,
)

Basis: TypeAlias = dict[int, fmpq]  # the n nonbasic quantities and their values
_STALL = 25  # steps of length zero after which Bland's rule takes over


@dataclass(frozen=True, eq=False)
class Feasible:
    """A point of a polyhedron."""

    values: list[fmpq]  # of every quantity


@dataclass(frozen=True, eq=False)
class Optimum(Feasible):
    """A minimiser. The minimisers are the feasible points that agree with it on `binding`."""

    binding: list[int]  # the quantities whose reduced cost is not zero
    basis: Basis
    factors: SparseLU  # of the nonbasic rows, in the basic variables


@dataclass(frozen=True, eq=False)
class Unbounded(Feasible):
    """A feasible point, and a direction in which it stays feasible while the cost falls."""

    ray: list[fmpq]


def resting_value(limits: Limits, prefer_upper: bool = False) -> fmpq:
    """The value of a nonbasic quantity: one of its limits, or zero if it has none."""
    ends = reversed(limits) if prefer_upper else limits
    return next((end for end in ends if end is not None), ZERO)


class Simplex:
    """Pivots on one polyhedron. Each step factors its basis afresh, so there is no tableau."""

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        self.polyhedron = polyhedron
        self.clock = clock

    def minimize(self, cost: Row, start: Basis | None = None) -> Optimum | Unbounded | None:
        """Minimise from any start, even a singular one. None proves the polyhedron empty.

        While limits are violated, the cost is the sum of the violations. The method ends because
        a step of positive length lowers the cost, and Bland's rule cannot cycle among the others.
        """
        limits = self.polyhedron.limits
        if any(_crossed(lower, upper) for lower, upper in limits):
            return None
        basis, factors, values = self.vertex(start)
        stalled = 0
        while True:
            self.clock.check()
            violations = self.violations(values, basis)
            reduced = self._reduced_costs(basis, factors, violations or cost)
            goals = {q: limits[q][rate.p < 0] for q, rate in reduced.items()}
            improving = [q for q, goal in goals.items() if goal is None or values[q] != goal]
            if not improving:
                return None if violations else Optimum(values, list(reduced), basis, factors)
            if stalled < _STALL:
                entering = max(improving, key=lambda q: abs(reduced[q]))
            else:
                entering = min(improving)
            ray = self._solve(factors, {entering: ONE if reduced[entering] < 0 else -ONE})
            assert ray is not None  # a pivot on a nonzero entry keeps the basis regular
            block = self._ratio_test(values, ray, violations)
            if block is None:
                return Unbounded(values, ray)
            step, leaving = block
            values = [x + step * rate if rate else x for x, rate in zip(values, ray)]
            del basis[entering]
            basis[leaving] = values[leaving]
            factors = self._factor(basis)
            stalled = 0 if step else stalled + 1

    def vertex(self, start: Basis | None) -> tuple[Basis, SparseLU, list[fmpq]]:
        """The proposed basis and its point if it is regular, or else a corner of the bounds."""
        if start is not None and len(start) == self.polyhedron.variables:
            factors = self._factor(start)
            if (values := self._solve(factors, start)) is not None:
                return dict(start), factors, values
        return self.vertex(dict(enumerate(map(resting_value, self.polyhedron.bounds))))

    def _factor(self, basis: Basis) -> SparseLU:
        tight = {
            quantity: {j: entry for j, entry in row.items() if j not in basis}
            for quantity, row in enumerate(self.polyhedron.rows, self.polyhedron.variables)
            if quantity in basis
        }
        return SparseLU(tight, self.clock)

    def _solve(self, factors: SparseLU, given: Basis) -> list[fmpq] | None:
        """Every quantity, if the nonbasic ones are zero or as given; None for a singular basis."""
        n, rows = self.polyhedron.variables, self.polyhedron.rows
        point = [given.get(j, ZERO) for j in range(n)]
        resting = {j for j in range(n) if point[j]}
        sides = {q: given.get(q, ZERO) for q in factors.equations}
        for quantity in sides:
            if not resting.isdisjoint(rows[quantity - n]):
                sides[quantity] -= dot(rows[quantity - n], point)
        if (solved := factors.solve(sides)) is None:
            return None
        for j, value in solved.items():
            point[j] = value
        unit = common_denominator(solved.values())
        whole = point if unit == ONE else [value * unit for value in point]
        for quantity, row in enumerate(rows, n):
            if quantity in sides:
                point.append(given.get(quantity, ZERO))
            elif unit == ONE:
                point.append(dot(row, whole))
            else:
                self.clock.check()
                point.append(dot(row, whole) / unit)
        return point

    def _reduced_costs(self, basis: Basis, factors: SparseLU, cost: Row) -> Row:
        """A positive multiple of a cost, in terms of the nonbasic quantities that can move."""
        polyhedron, n = self.polyhedron, self.polyhedron.variables
        expanded = polyhedron.expand(cost)
        loose = {q for q in basis if not polyhedron.is_fixed(q)}
        duals = factors.solve_transposed({j: c for j, c in expanded.items() if j not in basis})
        unit = common_denominator(duals.values())
        reduced = {j: unit * entry for j, entry in expanded.items() if j in loose}
        for quantity, dual in scaled(duals, unit).items():
            self.clock.check()
            row = polyhedron.rows[quantity - n]
            add_multiple(reduced, -dual, {j: entry for j, entry in row.items() if j in loose})
            if quantity in loose:
                reduced[quantity] = dual
        return reduced

    def violations(self, values: list[fmpq], resting: Iterable[int]) -> Row:
        """The gradient of the sum of the violations: -1 below a lower limit, 1 above an upper."""
        gradient = {}
        for quantity in set(range(len(values))).difference(resting):
            lower, upper = self.polyhedron.limits[quantity]
            if _crossed(lower, values[quantity]):
                gradient[quantity] = -ONE
            elif _crossed(values[quantity], upper):
                gradient[quantity] = ONE
        return gradient

    def _ratio_test(
        self, values: list[fmpq], ray: list[fmpq], violations: Row
    ) -> tuple[fmpq, int] | None:
        """The step to the first limit ahead, and the first quantity that meets one there."""
        blocks = []
        for quantity, rate in enumerate(ray):
            excess = violations.get(quantity, ZERO)
            if rate and excess * rate <= 0:
                end = self.polyhedron.limits[quantity][excess > 0 if excess else rate > 0]
                if end is not None:
                    blocks.append(((end - values[quantity]) / rate, quantity))
        return min(blocks, default=None)


def _crossed(lower: Bound, upper: Bound) -> bool:
    return lower is not None and upper is not None and bool((upper - lower).p < 0)
