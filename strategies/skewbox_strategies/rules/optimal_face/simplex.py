"""The primal simplex method in exact arithmetic, for the last steps from a proposed basis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq

from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.elimination import CONSTANT, eliminate
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Row, add_multiple, dot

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


@dataclass(frozen=True, eq=False)
class Unbounded(Feasible):
    """A feasible point, and a direction in which it stays feasible while the cost falls."""

    ray: list[fmpq]


def resting_value(limits: Limits, prefer_upper: bool = False) -> fmpq:
    """The value of a nonbasic quantity: one of its limits, or zero if it has none."""
    ends = reversed(limits) if prefer_upper else limits
    return next((end for end in ends if end is not None), ZERO)


class Simplex:
    """Pivots on one polyhedron. Each step solves its basis afresh, so there is no tableau."""

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        self.polyhedron = polyhedron
        self.clock = clock

    def minimize(self, cost: Row, start: Basis | None = None) -> Optimum | Unbounded | None:
        """Minimise from any start, even a singular one. None proves the polyhedron empty.

        While limits are violated, the cost is the sum of the violations. The method ends because
        a step of positive length lowers the cost, and Bland's rule cannot cycle among the others.
        """
        limits = self.polyhedron.limits
        if any(low is not None and high is not None and low > high for low, high in limits):
            return None
        basis, values = self._vertex(start)
        stalled = 0
        while True:
            self.clock.check()
            violations = self._violations(values)
            reduced = self._reduced_costs(basis, violations or cost)
            goals = {q: limits[q][rate < 0] for q, rate in reduced.items()}
            improving = [q for q, goal in goals.items() if goal is None or values[q] != goal]
            if not improving:
                return None if violations else Optimum(values, list(reduced))
            if stalled < _STALL:
                entering = max(improving, key=lambda q: abs(reduced[q]))
            else:
                entering = min(improving)
            move = dict.fromkeys(basis, ZERO) | {entering: ONE if reduced[entering] < 0 else -ONE}
            ray = self._solve(move)
            assert ray is not None  # a pivot on a nonzero entry keeps the basis regular
            block = self._ratio_test(values, ray, violations)
            if block is None:
                return Unbounded(values, ray)
            step, leaving = block
            values = [value + step * rate for value, rate in zip(values, ray)]
            del basis[entering]
            basis[leaving] = values[leaving]
            stalled = 0 if step else stalled + 1

    def _vertex(self, start: Basis | None) -> tuple[Basis, list[fmpq]]:
        """The proposed basis and its point if it is regular, or else a corner of the bounds."""
        if start is not None and len(start) == self.polyhedron.variables:
            values = self._solve(start)
            if values is not None:
                return dict(start), values
        return self._vertex(dict(enumerate(map(resting_value, self.polyhedron.bounds))))

    def _tight_rows(self, basis: Basis) -> dict[int, Row]:
        return {q: self.polyhedron.row(q) for q in basis if q >= self.polyhedron.variables}

    def _solve(self, basis: Basis) -> list[fmpq] | None:
        """Every quantity, given the nonbasic ones; None if they do not determine the rest."""
        equations = []
        for quantity, row in self._tight_rows(basis).items():
            equation = {j: entry for j, entry in row.items() if j not in basis}
            known = dot({j: entry for j, entry in row.items() if basis.get(j)}, basis)
            equations.append(_with_constant(equation, known - basis[quantity]))
        forms = eliminate(equations, self.clock)
        if len(forms) < len(equations):
            return None
        point = [
            basis[j] if j in basis else forms[j].get(CONSTANT, ZERO)
            for j in range(self.polyhedron.variables)
        ]
        rows = enumerate(self.polyhedron.rows, len(point))
        return point + [basis[q] if q in basis else dot(row, point) for q, row in rows]

    def _reduced_costs(self, basis: Basis, cost: Row) -> Row:
        """A cost on any quantities, written in terms of the nonbasic ones."""
        reduced = self.polyhedron.expand(cost)
        tight = self._tight_rows(basis)
        columns: dict[int, Row] = {}
        for quantity, row in tight.items():
            for j, entry in row.items():
                if j not in basis:
                    columns.setdefault(j, {})[quantity] = entry
        equations = (_with_constant(column, -reduced.get(j, ZERO)) for j, column in columns.items())
        for quantity, form in eliminate(equations, self.clock).items():
            if dual := form.get(CONSTANT):
                add_multiple(reduced, -dual, tight[quantity])
                reduced[quantity] = dual
        return reduced

    def _violations(self, values: list[fmpq]) -> Row:
        """The gradient of the sum of the violations: -1 below a lower limit, 1 above an upper."""
        gradient = {}
        for quantity, (lower, upper) in enumerate(self.polyhedron.limits):
            if lower is not None and values[quantity] < lower:
                gradient[quantity] = -ONE
            elif upper is not None and values[quantity] > upper:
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


def _with_constant(row: Row, constant: fmpq) -> Row:
    return row | {CONSTANT: constant} if constant else row
