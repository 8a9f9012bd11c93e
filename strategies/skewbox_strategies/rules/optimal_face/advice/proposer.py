"""HiGHS's guesses at optimal bases. Nothing here is trusted.

The `LPSolver` interface gives points and duals, from which a degenerate basis cannot be recovered,
so this module asks HiGHS itself.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from skewbox.plugin import Floats, Highs
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import Row, roughly
from skewbox_strategies.rules.optimal_face.simplex import Basis, resting_value

Status = highspy.HighsModelStatus

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ROWWISE, _MINIMIZE = 2, 1
_DEVEX = 1
_LARGE = 600  # rows, from which presolve pays, and exact steepest edges do not
_OPTIONS: dict[str, bool | int | float | str] = {
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}


class Proposer:
    """Minimises costs over a rounded copy of a polyhedron, each from the last one's basis."""

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        self._polyhedron, self._clock = polyhedron, clock
        self._highs: Any = None
        self._loaded, self._cost_scale = False, 1.0
        self._scales = np.ones(len(polyhedron.limits))  # of each quantity, in HiGHS's copy

    def _load(self) -> None:
        polyhedron, n, m = self._polyhedron, self._polyhedron.variables, len(self._polyhedron.rows)
        self._highs = highs = Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("simplex_iteration_limit", 100 * (n + m))
        highs.setOptionValue("presolve", "on" if m > _LARGE else "off")
        if m > _LARGE:
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        (start, index), entries = polyhedron.pattern, roughly(polyhedron.entries)
        row, largest = np.repeat(np.arange(m), np.diff(start)), np.zeros(m)
        np.maximum.at(largest, row, np.abs(entries))
        self._scales[n:] = _normalizer(largest)  # HiGHS refuses large entries and drops small ones
        limits = polyhedron.rough_limits
        lower, upper = limits.lower * self._scales, limits.upper * self._scales
        status = highs.passModel(
            *(n, m, len(index), _ROWWISE, _MINIMIZE, 0.0),
            *(np.zeros(n), lower[:n], upper[:n], lower[n:], upper[n:]),
            *(start.astype(np.int32), index.astype(np.int32), entries * self._scales[n + row]),
            np.zeros(n, dtype=np.int32),
        )
        self._loaded = status != highspy.HighsStatus.kError

    def minimize(self, cost: Row) -> Status:
        """Solve for a cost on the variables."""
        self._clock.check()
        if self._highs is None:
            self._load()
        highs, rounded = self._highs, np.zeros(self._polyhedron.variables)
        rounded[list(cost)] = roughly(list(cost.values()))
        if not (self._loaded and np.isfinite(rounded).all()):
            return Status.kLoadError
        self._cost_scale = float(_normalizer(np.abs(rounded).max(initial=0.0)))
        every = np.arange(len(rounded), dtype=np.int32)
        highs.changeColsCost(len(rounded), every, rounded * self._cost_scale)
        status = self._run()
        highs.setOptionValue("presolve", "off")
        if status != Status.kOptimal and not highs.getBasis().valid:  # presolve may leave none
            status = self._run()
        feasible = status == Status.kOptimal  # and so a start for the primal method
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if feasible else _DUAL_SIMPLEX)
        return status

    def _run(self) -> Status:
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._clock.remaining, 0.0))
        highs.run()
        self._clock.check()
        return highs.getModelStatus()  # type: ignore[no-any-return]

    def values(self) -> Floats:
        """The quantities at which the last solve ended."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value + solution.row_value) / self._scales

    def duals(self) -> Floats:
        """After an optimal solve, the duals of the rows."""
        scales = self._scales[self._polyhedron.variables :] / self._cost_scale
        return np.array(self._highs.getSolution().row_dual) * scales

    def basis(self) -> Basis | None:
        """The basis at which the last solve ended, if there is one."""
        if not (self._loaded and self._highs.getBasis().valid and self._highs.getNumNz()):
            return None
        status, basic = self._highs.getBasicVariables()
        if status == highspy.HighsStatus.kError:
            return None
        limits, rough, values = (
            self._polyhedron.limits,
            self._polyhedron.rough_limits,
            self.values(),
        )
        high = (rough.upper - values < values - rough.lower).tolist()
        idle = np.ones(len(limits), dtype=bool)
        idle[np.where(basic < 0, self._polyhedron.variables - 1 - basic, basic)] = False
        return {q: resting_value(limits[q], high[q]) for q in np.flatnonzero(idle).tolist()}


def _normalizer(size: Any) -> Any:
    """The power of two that brings `size` into [1, 2), or near it if it is extreme."""
    return np.ldexp(1.0, np.clip(1 - np.frexp(size)[1], -900, 900))
