"""Multipliers in floating point, from HiGHS. Nothing here is proved."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.highs import Highs
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._parts.context import Context

TRUST = 1e-3  # how far, relatively, a nonlinear problem is taken to follow its tangents


def multipliers_at(context: Context, point: Floats) -> tuple[Floats, Floats] | None:
    """At a minimiser, the change of the minimum for one more unit of each constraint's limit,
    and of each variable's bound. They are the duals of the problem's tangents there.
    """
    problem, pattern = context.problem, context.evaluator.pattern
    values = context.evaluator.enclose(Interval(point[None]))
    slopes, at = context.jacobian(values).midpoint[0], values.functions.midpoint[0]
    if values.functions.holds_nothing()[0] or not (np.abs(slopes) < 1e100).all():
        return None
    own = pattern.start[1]
    cost = np.bincount(pattern.index[:own], slopes[:own], len(point)).astype(np.float64)
    reach = np.inf if problem.is_linear else TRUST * (1 + np.abs(point))
    zero, highs = Interval(0.0), Highs()
    rows = (problem.limits - at)[1:] | zero
    steps = ((problem.bounds - point) | zero) & Interval(-reach, reach)
    highs.load(pattern.start[1:] - own, pattern.index[own:], slopes[own:], rows, steps)
    if highs.minimize(cost) != "kOptimal":
        return None
    duals = highs.solution()[2]
    terms = slopes[own:] * duals[pattern.row[own:] - 1]
    reduced = cost - np.bincount(pattern.index[own:], terms, len(point))
    size = np.abs(cost) + np.bincount(pattern.index[own:], np.abs(terms), len(point))
    return duals + 0.0, np.where(np.abs(reduced) > 1e-12 * size, reduced, 0.0)


def farkas_support(context: Context) -> Indices | None:
    """Linear constraints, counted from 0, that seem to have no solution within the bounds."""
    problem, pattern = context.problem, context.evaluator.pattern
    linear = np.flatnonzero([function is not None for function in problem.linear[1:]])
    rows, entries = pattern.select(linear + 1)
    functions = [function for function in problem.linear[1:] if function is not None]
    try:
        slopes = [
            float(functions[i].coefficients.get(j, 0))
            for i, j in zip(rows.row.tolist(), rows.index.tolist())
        ]
    except OverflowError:
        return None
    if not len(entries):
        return None
    highs = Highs()
    highs.set(presolve="off")
    highs.load(rows.start, rows.index, np.array(slopes), problem.limits[linear + 1], problem.bounds)
    if highs.minimize(np.zeros(rows.columns), context.deadline) != "kInfeasible":
        return None
    ray = highs.farkas_ray()
    return None if ray is None else linear[np.abs(ray) > 1e-11 * np.abs(ray).max()]
