"""HiGHS as the local optimiser of linear problems."""

from __future__ import annotations

import importlib
import time

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Linearization, LocalOptimizer

FAR = 1e8  # how far along its ray the answer to an unbounded problem lies, in relative terms


class HighsOptimizer(LocalOptimizer):
    """Solves a linear problem; of any other, it solves the linearisation at the start."""

    def load(self) -> None:
        importlib.import_module("highspy")

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        import highspy

        origin = np.zeros(len(start)) if context.problem.is_linear else start
        with np.errstate(all="ignore"):
            at = Linearization(context, origin)
            if not at.differentiable:
                return None
            costs, matrix = at.jacobian[0], at.jacobian[1:]
            offsets = at.values[1:] - matrix @ origin
        limits = context.problem.limits[1:]
        rows, columns = matrix.nonzero()
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", max(context.deadline - time.monotonic(), 0.0))
        highs.addVars(len(start), box.lower, box.upper)
        highs.changeColsCost(len(start), np.arange(len(start), dtype=np.int32), costs)
        highs.addRows(
            len(matrix),
            limits.lower - offsets,
            limits.upper - offsets,
            len(rows),
            np.searchsorted(rows, np.arange(len(matrix))).astype(np.int32),
            columns.astype(np.int32),
            matrix[rows, columns],
        )
        highs.run()
        status, point = highs.getModelStatus(), np.array(highs.getSolution().col_value)
        if status == highspy.HighsModelStatus.kUnbounded and context.problem.is_linear:
            ray = highs.getPrimalRay()[2]  # type: ignore[attr-defined]
            point += FAR * (1 + np.abs(point).max()) * ray / (np.abs(ray).max() or 1.0)
        elif status != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(point, box.lower, box.upper)
