"""HiGHS as the local optimiser of linear problems."""

from __future__ import annotations

import importlib
import time

import numpy as np

from skewbox.plugin import Context, Floats, Highs, Interval, Linearization, LocalOptimizer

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
            pattern, slopes = context.evaluator.pattern, at.slopes
            offsets = (at.values - pattern.row_sums((slopes * origin[pattern.index])[None])[0])[1:]
        limits = context.problem.limits[1:]
        own = pattern.start[1]  # the objective has the first entries
        highs = Highs()
        highs.setOptionValue("time_limit", max(context.deadline - time.monotonic(), 0.0))
        highs.addVars(len(start), box.lower, box.upper)
        highs.changeColsCost(own, pattern.index[:own].astype(np.int32), slopes[:own])
        highs.addRows(
            len(limits),
            limits.lower - offsets,
            limits.upper - offsets,
            len(slopes) - own,
            (pattern.start[1:-1] - own).astype(np.int32),
            pattern.index[own:].astype(np.int32),
            slopes[own:],
        )
        highs.run()
        context.spend(100_000 + highs.getInfo().simplex_iteration_count * (1000 + len(slopes)))
        status, point = highs.getModelStatus(), np.array(highs.getSolution().col_value)
        if status == highspy.HighsModelStatus.kUnbounded and context.problem.is_linear:
            ray = highs.getPrimalRay()[2]
            point += FAR * (1 + np.abs(point).max()) * ray / (np.abs(ray).max() or 1.0)
        elif status != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(point, box.lower, box.upper)
