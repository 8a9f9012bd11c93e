"""The Gauss-Newton method with Levenberg and Marquardt's damping, from many starts at once."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval
from skewbox_strategies.rules.least_squares.advice.linearised import solve_all
from skewbox_strategies.rules.least_squares.expansion import Expansion
from skewbox_strategies.rules.least_squares.tables import Table

STARTS = 8
SUBSET = 100  # observations on which all the starts are followed


def best_descent(
    expansion: Expansion, starts: Floats, context: Context
) -> tuple[int, Floats, float]:
    """The start that leads to the best fit, that fit, and its sum of squares."""
    jacobian, stride = expansion.jacobian, expansion.stride_for(SUBSET)
    rows = _moments(jacobian, starts, stride)[:, 0, 0].argsort()[:STARTS]
    points, sums = _descend(jacobian, starts[rows], stride, 20, context)
    best = sums.argmin()
    points, sums = _descend(jacobian, points[best, None], 1, 100, context)
    return rows[best], points[0], sums[0]


def _descend(
    jacobian: Table, starts: Floats, stride: int, steps: int, context: Context
) -> tuple[Floats, Floats]:
    """Points within the bounds that fit better than the starts `(B, n)`, and their sums."""
    bounds, identity = context.problem.inner_bounds, np.eye(starts.shape[1])
    points = np.clip(starts, bounds.lower, bounds.upper)
    moments = _moments(jacobian, points, stride)
    damping, rows = np.full(len(points), 1e-3), np.flatnonzero(np.isfinite(moments[:, 0, 0]))
    for _ in range(steps):
        if not len(rows) or context.expired:
            break
        here, total = points[rows], moments[rows, 0, 0]
        gradient, gram = moments[rows, 1:, 0], moments[rows, 1:, 1:]
        held = np.where(gradient > 0, here <= bounds.lower, here >= bounds.upper)
        units = np.where(held, 0.0, 1 / np.sqrt(np.einsum("bii->bi", gram) + 1e-300))
        system = gram * units[:, :, None] * units[:, None] + damping[rows, None, None] * identity
        step = units * solve_all(system, -(units * gradient)[:, :, None])[:, :, 0]
        trial = np.clip(here + step, bounds.lower, bounds.upper)
        found = _moments(jacobian, trial, stride)
        better = found[:, 0, 0] < total
        points[rows[better]], moments[rows[better]] = trial[better], found[better]
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.2, 6.0), 1e-15)
        rows = rows[-(gradient * step).sum(axis=1) > 1e-13 * total]
    return points, moments[:, 0, 0]


def _moments(jacobian: Table, points: Floats, stride: int) -> Floats:
    """The products `(B, 1 + n, 1 + n)` of the residuals and their slopes; inf if undefined."""
    values = jacobian(Interval(points), stride)[0]
    columns = (0.5 * (values.lower + values.upper)).swapaxes(0, 1)
    columns[:, 1:][~np.isfinite(columns[:, 1:])] = 0.0
    moments = columns @ columns.swapaxes(1, 2)
    moments[~np.isfinite(moments).all(axis=(1, 2))] = np.inf
    return moments
