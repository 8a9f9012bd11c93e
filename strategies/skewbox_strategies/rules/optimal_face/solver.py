"""Exact linear programming: HiGHS proposes a basis, and the exact simplex method decides."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from flint import fmpq

from skewbox_strategies.rules.optimal_face.advice.proposer import Proposer
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, Polyhedron, normalizer
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Bound, Row, dot
from skewbox_strategies.rules.optimal_face.simplex import Feasible, Optimum, Simplex, Unbounded

# Gives a minimiser of a cost on the quantities, or `Unbounded`, or None if there is no point.
Minimizer: TypeAlias = Callable[[Row], Feasible | None]


class ExactSolver:
    """Minimises any number of costs over one polyhedron."""

    def __init__(
        self, polyhedron: Polyhedron, clock: Clock, point: list[fmpq] | None = None
    ) -> None:
        self.polyhedron, self.clock = polyhedron, clock
        self._proposer = Proposer(polyhedron, clock)
        self._simplex = Simplex(polyhedron, clock)
        self._point = point  # the quantities at any feasible point
        self._recession: ExactSolver | None = None

    def minimize(self, cost: Row) -> Optimum | Unbounded | None:
        """The exact answer for a cost on any quantities; None proves the polyhedron empty.

        Where HiGHS finds no optimum, its basis may be many pivots from a proof. A related program
        that does have an optimum then gives the proof in a few.
        """
        status = self._proposer.minimize(self.polyhedron.expand(cost))
        basis = self._proposer.basis()
        if status == "kInfeasible" and self._is_empty():
            return None
        if status == "kUnbounded" and (ray := self._ray(cost)):
            point = self._feasible_point()
            return None if point is None else Unbounded(point, ray)
        return self._simplex.minimize(cost, basis)

    def _pivot(self, cost: Row) -> Optimum | Unbounded | None:
        self._proposer.minimize(self.polyhedron.expand(cost))
        return self._simplex.minimize(cost, self._proposer.basis())

    def _feasible_point(self) -> list[fmpq] | None:
        if self._point is None and (answer := self._pivot({})):
            self._point = answer.values
        return self._point

    def _is_empty(self) -> bool:
        """Whether the least sum of the rows' violations is positive."""
        bounds, constraints = list(self.polyhedron.bounds), []
        cost: Row = {}
        for row, limits in self.polyhedron.constraints:
            excess, shortfall = len(bounds), len(bounds) + 1
            bounds += [(ZERO, None)] * 2
            unit = 1 / normalizer(row)
            constraints.append((row | {excess: -unit, shortfall: unit}, limits))
            cost |= {excess: ONE, shortfall: ONE}
        answer = ExactSolver(Polyhedron.of(bounds, constraints), self.clock)._pivot(cost)
        return answer is None or dot(cost, answer.values) > 0

    def _ray(self, cost: Row) -> list[fmpq] | None:
        """A direction of recession along which the cost falls, if there is one."""
        if self._recession is None:
            n, limits = self.polyhedron.variables, enumerate(self.polyhedron.limits)
            rates = [_receding(ends, ONE if q < n else None) for q, ends in limits]
            cone = Polyhedron(self.polyhedron.rows, rates)
            self._recession = ExactSolver(cone, self.clock)
        answer = self._recession._pivot(cost)
        return answer.values if answer and dot(cost, answer.values) < 0 else None


def _receding(limits: Limits, reach: Bound) -> Limits:
    """The rates, up to `reach`, at which a quantity can change for ever within its limits."""
    lower, upper = limits
    back = None if reach is None else -reach
    return back if lower is None else ZERO, reach if upper is None else ZERO
