"""HiGHS's guesses at optimal bases. Nothing here is trusted.

The `LPSolver` interface gives points and duals, from which a degenerate basis cannot be recovered,
so this module asks HiGHS itself.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from skewbox.plugin import Floats, Highs
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import Row, roughly
from skewbox_strategies.rules.optimal_face.simplex import Basis, resting_value

_DEVEX = 1
_LARGE = 600  # rows, from which presolve pays, and exact steepest edges do not


class Proposer:
    """Minimises costs over a rounded copy of a polyhedron, each from the last one's basis."""

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        self._polyhedron, self._clock = polyhedron, clock

    @cached_property
    def _highs(self) -> Highs:
        polyhedron, highs = self._polyhedron, Highs()
        if len(polyhedron.rows) > _LARGE:
            highs.set(presolve="on", simplex_dual_edge_weight_strategy=_DEVEX)
        else:
            highs.set(presolve="off")
        limits, n = polyhedron.rough_limits, polyhedron.variables
        highs.load(*polyhedron.pattern, polyhedron.rough_entries, limits[n:], limits[:n])
        return highs

    def minimize(self, cost: Row) -> str:
        """Solve for a cost on the variables. Returns the name of HiGHS's status."""
        self._clock.check()
        highs, rounded = self._highs, np.zeros(self._polyhedron.variables)
        rounded[list(cost)] = roughly(list(cost.values()))
        status = highs.minimize(rounded, self._clock.deadline)
        highs.set(presolve="off")
        if status != "kOptimal" and not highs.getBasis().valid:  # presolve may leave none
            status = highs.minimize(rounded, self._clock.deadline)
        self._clock.check()
        return status

    def solution(self) -> tuple[Floats, Floats]:
        """The quantities at which the last solve ended, and the duals of the rows."""
        variables, rows, duals = self._highs.solution()
        return np.append(variables, rows), duals

    def basis(self) -> Basis | None:
        """The basis at which the last solve ended, if there is one."""
        if not (self._highs.loaded and self._highs.getBasis().valid and self._highs.getNumNz()):
            return None
        status, basic = self._highs.getBasicVariables()
        if status.name == "kError":
            return None
        limits, rough = self._polyhedron.limits, self._polyhedron.rough_limits
        values = self.solution()[0]
        high = (rough.upper - values < values - rough.lower).tolist()
        idle = np.ones(len(limits), dtype=bool)
        idle[np.where(basic < 0, self._polyhedron.variables - 1 - basic, basic)] = False
        return {q: resting_value(limits[q], high[q]) for q in np.flatnonzero(idle).tolist()}
