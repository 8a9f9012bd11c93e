"""HiGHS's guesses at optimal bases. Nothing here is trusted.

The `LPSolver` interface gives points and duals, from which a degenerate basis cannot be recovered,
so this module asks HiGHS itself.
"""

from __future__ import annotations

import highspy
import numpy as np

from skewbox.plugin import Floats
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron, normalizer
from skewbox_strategies.rules.optimal_face.rationals import Row, enclose_rows, scaled
from skewbox_strategies.rules.optimal_face.simplex import Basis, resting_value

Status = highspy.HighsModelStatus

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",  # it would leave no basis where there is no optimum
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


class Proposer:
    """Minimises costs over a polyhedron's `enclosure`, each from the last one's basis."""

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        self._polyhedron, self._clock = polyhedron, clock
        self._highs = highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("simplex_iteration_limit", 100 * len(polyhedron.limits))
        shape = polyhedron.enclosure
        columns, rows = shape.columns[0], shape.rows[0]
        self._columns = np.arange(len(columns), dtype=np.int32)
        start, index = shape.start.astype(np.int32), shape.index.astype(np.int32)
        answers = (
            highs.addVars(len(columns), columns.lower, columns.upper),
            highs.addRows(
                len(rows), rows.lower, rows.upper, len(index), start, index, shape.values[0]
            ),
        )
        self._loaded = highspy.HighsStatus.kError not in answers

    def minimize(self, cost: Row) -> Status:
        """Solve for a cost on the variables, times its `normalizer`."""
        self._clock.check()
        if not self._loaded:
            return Status.kLoadError
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._clock.remaining, 0.0))
        rounded = enclose_rows([scaled(cost, normalizer(cost))], len(self._columns)).lower[0]
        highs.changeColsCost(len(rounded), self._columns, rounded)
        highs.run()
        status = highs.getModelStatus()
        feasible = status == Status.kOptimal  # and so a start for the primal method
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if feasible else _DUAL_SIMPLEX)
        return status

    def values(self) -> Floats:
        """After an optimal solve, the quantities, scaled as in the enclosure."""
        solution = self._highs.getSolution()
        return np.array([*solution.col_value, *solution.row_value])

    def duals(self) -> Floats:
        """After an optimal solve, the duals of the enclosure's rows."""
        return np.array(self._highs.getSolution().row_dual)

    def basis(self) -> Basis | None:
        """The basis at which the last solve ended, if there is one."""
        basis = self._highs.getBasis()
        if not (self._loaded and basis.valid):
            return None
        kinds = highspy.HighsBasisStatus
        return {
            quantity: resting_value(self._polyhedron.limits[quantity], status == kinds.kUpper)
            for quantity, status in enumerate([*basis.col_status, *basis.row_status])
            if status != kinds.kBasic
        }
