"""HiGHS as the LP solver, for programs too large for the compiled simplex."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skewbox.plugin import Floats, Highs, Indices, Interval, LPSolutions, LPSolver, Polytopes

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ROWWISE, _MINIMIZE = 2, 1
_PIVOTS_PER_DIMENSION = 100  # a solve that cycles gives up
_MOST_WORK = 2.5e7  # on one polytope, after which further costs are skipped


@dataclass
class HighsSolver(LPSolver):
    """The simplex method of HiGHS; each cost starts from the last one's basis.

    A polytope starts from the optimal basis of the last one of its shape: the same box a round
    earlier, or a relative in the search.

    `tolerance` is HiGHS's primal and dual feasibility tolerance, at least 1e-10.
    """

    tolerance: float = 1e-9
    _highs: Any = field(default=None, init=False, repr=False, compare=False)

    _bases: dict[tuple[int, int], Any] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if not 1e-10 <= self.tolerance < 1:
            raise ValueError(f"tolerance must be at least 1e-10 and below 1, not {self.tolerance}")

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_highs": None, "_bases": {}}

    def load(self) -> None:
        import highspy  # noqa: F401

    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        count, m = polytopes.rows.shape
        solutions = LPSolutions(
            np.full(costs.shape, np.nan),
            np.zeros((count, costs.shape[1], m)),
            np.zeros(count, dtype=bool),
        )
        if count == 0 or costs.shape[1] == 0:
            return solutions
        if self._highs is None:
            self._highs = _new_solver(self.tolerance)
        row, column, values = _summed_entries(polytopes)
        start = np.searchsorted(row, np.arange(m + 1))
        work = 0.0
        for box in range(count):
            largest = np.zeros(m)
            np.maximum.at(largest, row, np.abs(values[box]))
            scale = _normalizer(largest)  # HiGHS refuses large entries and drops small ones
            with np.errstate(over="ignore"):
                rows = Interval(
                    polytopes.rows.lower[box] * scale, polytopes.rows.upper[box] * scale
                )
            if self._pass(start, column, values[box] * scale[row], rows, polytopes.columns[box]):
                left = max(polytopes.deadline - time.monotonic(), 0.0)
                self._highs.setOptionValue("time_limit", self._highs.getRunTime() + left)
                work += self._minimize(costs[box], solutions, box)
                solutions.duals[box] *= scale
        return replace(solutions, work=work)

    def _pass(
        self, start: Indices, index: Indices, values: Floats, rows: Interval, columns: Interval
    ) -> bool:
        """Give HiGHS one polytope, and say whether it took it."""
        m, d = len(rows), len(columns)
        self._highs.setOptionValue("simplex_iteration_limit", _PIVOTS_PER_DIMENSION * (m + d))
        status = self._highs.passModel(
            d,
            m,
            len(values),
            _ROWWISE,
            _MINIMIZE,
            0.0,
            np.zeros(d),
            np.ascontiguousarray(columns.lower),
            np.ascontiguousarray(columns.upper),
            rows.lower,
            rows.upper,
            start.astype(np.int32),
            index.astype(np.int32),
            values,
            np.zeros(d, dtype=np.int32),
        )
        return bool(status.name != "kError")

    def _minimize(self, costs: Floats, solutions: LPSolutions, box: int) -> float:
        """Fill in one polytope's solutions, and return the work that it took."""
        highs = self._highs
        every = np.arange(costs.shape[1], dtype=np.int32)
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        shape, work = (highs.getNumRow(), len(every)), 20.0 * highs.getNumNz()
        if shape in self._bases:
            highs.setBasis(self._bases.pop(shape))
        for k, cost in enumerate(costs):
            if work > _MOST_WORK:
                break
            if not np.isfinite(cost).all() or (k > 0 and not cost.any()):
                continue
            scale = _normalizer(np.abs(cost).max(initial=0.0))
            highs.changeColsCost(len(every), every, cost * scale)
            highs.run()
            status = highs.getModelStatus().name
            work += 15_000 + (20 + highs.getInfo().simplex_iteration_count) * (1000 + sum(shape))
            if status == "kOptimal":
                solution = highs.getSolution()
                solutions.points[box, k] = solution.col_value
                solutions.duals[box, k] = np.divide(solution.row_dual, scale)
                highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
                if k == 0:
                    self._bases[shape] = highs.getBasis()
            elif status == "kInfeasible" and np.isnan(solutions.points[box]).all():
                _, found, ray = highs.getDualRay()
                solutions.infeasible[box] = found
                solutions.duals[box, 0] = ray if found else 0.0
                break
        return work


def _new_solver(tolerance: float) -> Any:
    highs = Highs()
    options: dict[str, Any] = {
        "presolve": "off",  # it would lose the warm start and the ray
        "solver": "simplex",
        "small_matrix_value": 1e-12,
        "primal_feasibility_tolerance": tolerance,
        "dual_feasibility_tolerance": tolerance,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


def _summed_entries(polytopes: Polytopes) -> tuple[Indices, Indices, Floats]:
    """The row and column of each distinct entry, in row order, and its values `(B, entries)`."""
    d = max(polytopes.columns.shape[1], 1)
    row = np.repeat(np.arange(len(polytopes.start) - 1), np.diff(polytopes.start))
    keys, place = np.unique(row * d + polytopes.index, return_inverse=True)
    values = np.zeros((len(polytopes), len(keys)))
    np.add.at(values.T, place, polytopes.values.T)
    return keys // d, keys % d, values


def _normalizer(size: Any) -> Any:
    """The power of two that brings `size` into [1, 2), or near it if it is extreme."""
    return np.ldexp(1.0, np.clip(1 - np.frexp(size)[1], -500, 500))
