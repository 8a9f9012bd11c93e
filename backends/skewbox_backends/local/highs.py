"""HiGHS as the local optimiser of linear problems."""

from __future__ import annotations

import importlib

import numpy as np

from skewbox.plugin import Context, Floats, Highs, Interval, Linearization, LocalOptimizer

FAR = 1e8  # how far along its ray the answer to an unbounded problem lies, in relative terms


class HighsOptimizer(LocalOptimizer):
    """Solves a linear problem; of any other, it solves the linearisation at the start."""

    def load(self) -> None:
        importlib.import_module("highspy")

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        origin = np.zeros(len(start)) if context.problem.is_linear else start
        with np.errstate(all="ignore"):
            at = Linearization(context, origin)
            if not at.differentiable:
                return None
            pattern, slopes = context.evaluator.pattern, at.slopes
            offsets = (at.values - pattern.row_sums((slopes * origin[pattern.index])[None])[0])[1:]
            limits = context.problem.limits[1:]
            rows = Interval(limits.lower - offsets, limits.upper - offsets)
        own, cost = pattern.start[1], np.zeros(len(start))  # the objective has the first entries
        cost[pattern.index[:own]] = slopes[:own]
        highs = Highs(tolerance=1e-7)
        highs.load(pattern.start[1:] - own, pattern.index[own:], slopes[own:], rows, box)
        status = highs.minimize(cost, context.deadline)
        context.spend(100_000 + highs.getInfo().simplex_iteration_count * (1000 + len(slopes)))
        unbounded = status == "kUnbounded" and context.problem.is_linear
        if status != "kOptimal" and not unbounded:
            return None
        point = highs.solution()[0]
        if unbounded:
            ray = highs.getPrimalRay()[2]
            point += FAR * (1 + np.abs(point).max()) * ray / (np.abs(ray).max() or 1.0)
        return np.clip(point, box.lower, box.upper)
