"""Neighbourhoods of a mixed-integer linear program, searched by HiGHS."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    Floats,
    Heuristic,
    Highs,
    Incumbents,
    Interval,
    Mask,
    Op,
    Pattern,
    Problem,
)

WHOLE = 1e-6
FIRST_WORK = 1e7  # of the search, before which it may well finish alone
SHARE = 0.5  # of the other work, after a success; each failure in a row halves it
NODES = 100  # of HiGHS, in a neighbourhood
LEAST_FIXED = 0.3  # of the integer variables, for a neighbourhood to be easier than the problem
PLAIN_SEARCH = {  # HiGHS need not search neighbourhoods of the neighbourhood, nor prove anything
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


@dataclass
class SubMip(Heuristic):
    """Fix the integers at which a relaxation's point is whole, or agrees with the incumbent, and
    let HiGHS search the rest (RENS and RINS). It only proposes points, in a linear model."""

    def suits(self, problem: Problem) -> bool:
        tape = problem.tape
        linear = (tape.op[tape.variables :] == Op.LINEAR).all()
        return problem.has_integers and bool(linear and (tape.terms < tape.variables).all())

    def prepare(self, context: Context) -> _Neighbourhoods:
        return _Neighbourhoods(context)

    def search(self, boxes: BoxBatch, context: Context) -> None:
        if context.meter.total > FIRST_WORK:
            context.prepared(self).search(boxes)


class _Neighbourhoods:
    def __init__(self, context: Context) -> None:
        problem, tape, n = context.problem, context.problem.tape, len(context.problem.names)
        self.context, self.best = context, Incumbents(context)
        sums, coefficients = Pattern(tape.start, tape.terms, n), tape.coefficient.midpoint
        rows = 1 + np.flatnonzero(tape.outputs[1:] >= n)  # propagation makes the others bounds
        pattern, entries = sums.select(tape.outputs[rows])
        shift = tape.constant.midpoint[tape.outputs[rows]]
        limits = Interval(problem.limits.lower[rows] - shift, problem.limits.upper[rows] - shift)
        self._rows = pattern.start, pattern.index, coefficients[entries], limits
        terms, entries = sums.select(tape.outputs[:1])
        self._cost = np.eye(1, n, tape.outputs[0])[0]
        self._cost[terms.index] = coefficients[entries]
        self._offset = tape.constant.midpoint[tape.outputs[0]]
        self._width = 0  # a neighbourhood takes in four to this power of the relaxations' points
        self._calls, self._failures, self._work, self._due = 0, 0, 0.0, 0.0

    def search(self, boxes: BoxBatch) -> None:
        context = self.context
        rows = np.flatnonzero(np.isfinite(boxes.hints.point).all(axis=1))
        if not len(rows) or context.meter.total < self._due or self.best.target == -np.inf:
            return
        began, self._calls = context.meter.total, self._calls + 1
        rows, integer = context.random.permutation(rows), context.problem.integer
        if self._calls % 2:
            rows = rows[np.argsort(boxes.bound[rows], kind="stable")]
        points = boxes.hints.point[rows[: 4**self._width]]
        whole = np.rint(points[0] if context.incumbent is None else context.incumbent.point)
        agree = np.logical_and.accumulate(integer & (np.abs(points - whole) < WHOLE))
        fixed = agree[max((agree.sum(axis=1) >= LEAST_FIXED * integer.sum()).sum() - 1, 0)]
        found = None
        if fixed.sum() >= LEAST_FIXED * integer.sum():
            found = self._solve(fixed, whole, mip_max_nodes=NODES, **PLAIN_SEARCH)
        if found is None and context.incumbent is None:
            nodes = NODES * self._calls**2
            found = self._solve(
                np.zeros_like(fixed), whole, mip_max_nodes=nodes, mip_max_improving_sols=1
            )
        improved = found is not None and self.best.adopt(found)
        self._failures = 0 if improved else self._failures + 1
        work = context.meter.total - began
        self._due = context.meter.total + work / SHARE * 2.0 ** min(self._failures - 1, 30)

    def _solve(self, fixed: Mask, values: Floats, **options: Any) -> Floats | None:
        """A point that is better than the incumbent, or None."""
        context, n, integer = self.context, len(fixed), self.context.problem.integer
        box = context.propagate(context.problem.bounds[None])[0, :n]
        box[fixed] = Interval(values[fixed])
        if box.holds_nothing() or context.expired:
            return None
        highs, columns = Highs(1e-7), np.arange(n, dtype=np.int32)
        highs.load(*self._rows, box)
        if not highs.loaded:
            return None
        highs.changeColsCost(n, columns, self._cost)
        highs.changeColsIntegrality(n, columns, integer.astype(np.uint8))
        highs.set(solver="choose", simplex_iteration_limit=2**31 - 1, mip_rel_gap=1e-6, **options)
        highs.set(objective_bound=min(self.best.target, context.cutoff) - self._offset)
        highs.set(time_limit=max(context.deadline - time.monotonic(), 0.0))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(context.expired))
        highs.run()
        info = highs.getInfo()
        easy = info.mip_node_count < NODES / 4
        self._width = min(self._width + 1, 3) if easy else max(self._width - 1, 0)
        context.spend(1e6 + 300 * len(self._rows[1]) + 1e4 * max(info.simplex_iteration_count, 0))
        if info.primal_solution_status != 2:  # not feasible
            return None
        point = highs.solution()[0]
        better = self._cost @ point + self._offset < self.best.target
        return np.where(integer, np.rint(point), point) if better else None
