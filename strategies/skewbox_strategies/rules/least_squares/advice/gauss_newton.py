"""The Gauss-Newton method with Levenberg and Marquardt's damping, from many starts at once.

With another objective, each step goes to where that is least on the linearised ellipsoid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Floats, Interval
from skewbox_strategies.rules.least_squares.advice.linearised import solve_all
from skewbox_strategies.rules.least_squares.fit import Fit

STARTS, FEW_STARTS = 8, 2
SUBSET = 100  # observations on which all the starts are followed
MARGIN = 1e-7  # relative, by which a point stays within the level


@dataclass(eq=False)
class _Iterates:
    points: Floats  # (B, n)
    moments: Floats  # (B, 1 + n, 1 + n), the products of the residuals and their slopes
    costs: Floats  # (B, 1 + n), the other objective and its gradient, or zero

    @classmethod
    def at(cls, fit: Fit, points: Floats, stride: int) -> _Iterates:
        columns = _middles(fit.expansion.jacobian(Interval(points), stride)[0])
        if (loss := fit.squares.loss) is None:
            moments = columns @ columns.swapaxes(1, 2)
        else:  # by reweighting
            chords = loss.chords(Interval(np.nan_to_num(columns[:, 0], nan=1e100)))
            moments = (columns * chords.slopes[:, None]) @ columns.swapaxes(1, 2)
            moments[:, 0, 0] = chords.floor + 0 * columns[:, 0].sum(axis=1)
        costs = np.zeros(moments.shape[:2])
        if fit.objective is not None:
            costs = _middles(fit.objective(Interval(points))[0])[:, :, 0]
        moments[~(np.isfinite(moments).all(axis=(1, 2)) & np.isfinite(costs[:, 0]))] = np.inf
        return cls(points, moments, costs)

    @property
    def sums(self) -> Floats:
        return self.moments[:, 0, 0]


def best_descent(fit: Fit, starts: Floats, context: Context) -> tuple[int, Floats, float]:
    """The start that leads to the best point, that point, and its objective; inf if none fits."""
    stride = fit.expansion.stride_for(SUBSET)
    count = FEW_STARTS if context.problem.tape.has_equations else STARTS
    rows = _Iterates.at(fit, starts, stride).sums.argsort()[:count]
    found = _descend(fit, starts[rows], stride, 20, context)
    share = fit.level(context) / stride
    order = np.lexsort((found.sums, found.costs[:, 0], found.sums > 1.5 * share))
    best = order[0] if found.sums[order[0]] <= 1.5 * share else found.sums.argmin()
    if fit.squares.function:
        promising = found.costs[best, 0] < context.cutoff or stride > 1
    else:
        promising = found.sums[best] <= (1.5 if stride > 1 else 1.001) * share
    found = _descend(fit, found.points[best, None], 1, 60 * promising, context)
    value = fit.floor(found.sums)[0]
    if fit.squares.function:
        value = found.costs[0, 0] if found.sums[0] <= fit.level(context) else np.inf
    return rows[best], found.points[0], value


def _descend(fit: Fit, starts: Floats, stride: int, steps: int, context: Context) -> _Iterates:
    """A step is taken if it lowers the Lagrangian `sum + 2 weight * cost`."""
    bounds, level = context.problem.inner_bounds, (1 - MARGIN) * fit.level(context) / stride
    now = _Iterates.at(fit, np.clip(starts, bounds.lower, bounds.upper), stride)
    damping, weights = np.full(len(starts), 1e-3), np.zeros(len(starts))
    rows = np.flatnonzero(np.isfinite(now.sums))
    for _ in range(steps):
        if not len(rows) or context.expired:
            break
        here, total, cost = now.points[rows], now.sums[rows], now.costs[rows]
        gradient, gram = now.moments[rows, 1:, 0], now.moments[rows, 1:, 1:]
        slope = gradient + weights[rows, None] * cost[:, 1:]
        held = np.where(slope > 0, here <= bounds.lower, here >= bounds.upper)
        units = np.where(held, 0.0, 1 / np.sqrt(np.einsum("bii->bi", gram) + 1e-300))[:, :, None]
        system = gram * units * units.swapaxes(1, 2)
        system += damping[rows, None, None] * np.eye(here.shape[1])
        right = np.stack([gradient, cost[:, 1:]], axis=2)
        moves = -units * solve_all(system, units * right)  # towards the best fit, and downhill
        gains = -(right * moves).sum(axis=1)
        weight = np.sqrt((level - total + gains[:, 0]) / gains[:, 1])
        weights[rows] = weight = np.where(np.isfinite(weight), weight, 0.0)
        step = moves[:, :, 0] + weight[:, None] * moves[:, :, 1]
        trial = _Iterates.at(fit, np.clip(here + step, bounds.lower, bounds.upper), stride)
        rise = trial.sums - total + 2 * weight * (trial.costs[:, 0] - cost[:, 0])
        taken = rise < 1e-12 * total * (weight > 0)
        for name, values in vars(trial).items():
            getattr(now, name)[rows[taken]] = values[taken]
        damping[rows] = np.maximum(damping[rows] * np.where(taken, 0.2, 6.0), 1e-15)
        hope = -((gradient + weight[:, None] * cost[:, 1:]) * step).sum(axis=1)
        rows = rows[(hope > np.where(weight > 0, 1e-10, 1e-13) * total) & (damping[rows] < 1e4)]
    return now


def _middles(values: Interval) -> Floats:
    """Box by box, a value and its slopes; a slope that does not exist is zero."""
    middles = (0.5 * (values.lower + values.upper)).swapaxes(0, 1)
    middles[:, 1:][~np.isfinite(middles[:, 1:])] = 0.0
    return middles
