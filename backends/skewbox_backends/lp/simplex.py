"""The LP solver for the small relaxations of nodes."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, LPSolutions, LPSolver, Polytopes


class DenseSimplex(LPSolver):
    """A compiled simplex method with a dense basis inverse, which solves a whole batch in one call.

    It skips a cost on a single column once some vertex has all but taken that column to its bound.
    """

    def load(self) -> None:
        from skewbox_backends.lp.dense import batch  # noqa: F401

    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        from skewbox_backends.lp.dense import basis, batch, methods

        count, objectives, d = costs.shape
        m = polytopes.rows.shape[1]
        work = basis.workspace(m, d, len(polytopes.index))
        points, duals = np.full(costs.shape, np.nan), np.zeros((count, objectives, m))
        status = np.zeros(count, dtype=np.int64)
        rows, columns = polytopes.rows, polytopes.columns
        batch.solve_all(
            work,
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
        steps = work[5][basis.COUNTS, basis.STEPS] + costs.size + 10 * polytopes.values.size
        return LPSolutions(points, duals, status == methods.INFEASIBLE, steps / 10)
