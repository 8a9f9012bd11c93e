"""HiGHS as the LP solver, for programs too large for the compiled simplex."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skewbox.plugin import Floats, Highs, Indices, LPSolutions, LPSolver, Polytopes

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
            self._highs = Highs(self.tolerance)
            self._highs.set(presolve="off")  # it would lose the warm start and the ray
        row, column, values = _summed_entries(polytopes)
        start, work = np.searchsorted(row, np.arange(m + 1)), 0.0
        for box in range(count):
            self._highs.load(
                start, column, values[box], polytopes.rows[box], polytopes.columns[box]
            )
            if self._highs.loaded:
                work += self._minimize(costs[box], solutions, box, polytopes.deadline)
        return replace(solutions, work=work)

    def _minimize(self, costs: Floats, solutions: LPSolutions, box: int, deadline: float) -> float:
        """Fill in one polytope's solutions, and return the work that it took."""
        highs = self._highs
        shape, work = (highs.getNumRow(), costs.shape[1]), 20.0 * highs.getNumNz()
        if shape in self._bases:
            highs.setBasis(self._bases.pop(shape))
        for k, cost in enumerate(costs):
            if work > _MOST_WORK:
                break
            if not np.isfinite(cost).all() or (k > 0 and not cost.any()):
                continue
            status = highs.minimize(cost, deadline)
            work += 15_000 + (20 + highs.getInfo().simplex_iteration_count) * (1000 + sum(shape))
            if status == "kOptimal":
                solutions.points[box, k], _, solutions.duals[box, k] = highs.solution()
                if k == 0:
                    self._bases[shape] = highs.getBasis()
            elif status == "kInfeasible" and np.isnan(solutions.points[box]).all():
                if (ray := highs.farkas_ray()) is not None:
                    solutions.infeasible[box], solutions.duals[box, 0] = True, ray
                break
        return work


def _summed_entries(polytopes: Polytopes) -> tuple[Indices, Indices, Floats]:
    """The row and column of each distinct entry, in row order, and its values `(B, entries)`."""
    d = max(polytopes.columns.shape[1], 1)
    row = np.repeat(np.arange(len(polytopes.start) - 1), np.diff(polytopes.start))
    keys, place = np.unique(row * d + polytopes.index, return_inverse=True)
    values = np.zeros((len(polytopes), len(keys)))
    np.add.at(values.T, place, polytopes.values.T)
    return keys // d, keys % d, values
