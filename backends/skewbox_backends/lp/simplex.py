"""The LP solver for the relaxations of nodes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox.plugin import Floats, LPSolutions, LPSolver, Polytopes

SHAPES = 6  # of polytopes, for which the arrays are kept
GROWTHS = 3  # of the room for the factors, in one call


def suits_dual_method(polytopes: Polytopes, costs: Floats) -> bool:
    return polytopes.share_matrix and costs.shape[1] == 1 and min(costs.shape) > 0


@dataclass
class Simplex(LPSolver):
    """A compiled sparse simplex method, which solves a whole batch in one call.

    Polytopes that share a matrix and have one cost each get the dual method. Among several,
    a cost on a single column is skipped once some vertex has all but taken that column to its
    bound. Up to `dense_columns` columns, the inverse of a basis is kept as a dense matrix.
    """

    dense_columns: int = 130

    def __post_init__(self) -> None:
        self._kept: dict[int, Any] = {}
        self._dual: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_kept": {}, "_dual": None}

    def load(self) -> None:
        from skewbox_backends.lp.dual import solver  # noqa: F401
        from skewbox_backends.lp.nodes import batch  # noqa: F401

    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        if not suits_dual_method(polytopes, costs):
            return self._by_active_sets(polytopes, costs)
        from skewbox_backends.lp.dual.solver import DualSimplex

        self._dual = dual = self._dual or DualSimplex()
        return dual.solve(polytopes, costs)

    def _by_active_sets(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        from skewbox_backends.lp.nodes import batch, layout, methods

        (count, objectives, d), rows, columns = costs.shape, polytopes.rows, polytopes.columns
        m, entries, dense = rows.shape[1], len(polytopes.index), d <= self.dense_columns
        tableau, bases = self._kept.pop(d, None), np.zeros((count, d + m), dtype=np.int8)
        if polytopes.basis is not None:
            bases[:] = polytopes.basis
        if tableau is None or not layout.fits(tableau, m, entries):
            tableau = layout.tableau(m, d, entries, 3 * entries + 16 * d + 400, dense)
        steps = costs.size
        for _ in range(1 + GROWTHS):
            points, duals = np.full(costs.shape, np.nan), np.zeros((count, objectives, m))
            status, tableau.counts[:] = np.zeros(count, dtype=np.int64), 0
            if objectives:
                batch.solve_all(
                    tableau,
                    bases,
                    polytopes.start,
                    polytopes.index,
                    polytopes.values,
                    rows.lower,
                    rows.upper,
                    columns.lower,
                    columns.upper,
                    costs,
                    points,
                    duals,
                    status,
                    np.empty(objectives, dtype=np.int64),
                )
            steps += tableau.counts[layout.STEPS]
            if not tableau.counts[layout.CRAMPED]:
                break
            tableau = layout.tableau(m, d, entries, 3 * len(tableau.scratch.place), dense)
        self._kept[d] = tableau
        if len(self._kept) > SHAPES:
            del self._kept[next(iter(self._kept))]
        return LPSolutions(points, duals, status == methods.INFEASIBLE, steps / 10, bases)
