"""Choosing multipliers, by reweighted linear least squares.

The residuals, the unknowns of the linear model and its errors are each limited in size, and a
weighted sum of their squares makes one ellipsoid around the points that fit. Its centre gives the
multipliers that bound the sum, its extremes give those that bound a direction, and reweighting in
Lawson's manner tightens it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Floats
from skewbox_strategies.rules.least_squares.advice.linearised import Linearised, combine, solve_all

ROUNDS = 5
FIRST_SHARE = 1 / 30  # of the level, the first weight of each unknown's range
TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Advice:
    multipliers: Floats  # (B, 1 + K, m): for the sum, then for the least value along each direction
    point: Floats  # (B, n) where the linear model fits best


class Ellipsoid:
    """The sum of `weights * numerators^2` and of `unknowns^2 / variances`."""

    def __init__(self, model: Linearised, weights: Floats, variances: Floats) -> None:
        self._weights, self._variances = weights, variances
        self._model, self._matrix = model, model.matrix
        self._weighted = model.matrix * weights[:, None]
        self._prior = model.mixing * variances[:, None]
        self._spread = self._prior @ model.mixing.swapaxes(1, 2)
        gram = self._weighted @ model.matrix.swapaxes(1, 2)
        self._system = self._spread @ gram + np.eye(gram.shape[1])

    def residuals(self, constant: Floats) -> Floats:
        """The weighted numerators at the centre."""
        step = solve_all(self._system, self._spread @ (self._weighted @ constant[:, :, None]))
        return self._weights * constant - combine(step[:, :, 0], self._weighted)

    def extremes(self, central: Floats, budget: Floats, directions: Floats) -> list[Floats]:
        """The same where the sum is `budget`, least and then most along directions `(B, K, n)`."""
        model = self._model
        along = directions.swapaxes(1, 2)
        steps = solve_all(self._system, self._prior[:, :, model.place] @ along)
        moves = steps.swapaxes(1, 2) @ self._weighted
        left = -(moves @ self._matrix.swapaxes(1, 2)) @ model.mixing
        left[:, :, model.place] += directions
        sizes = moves**2 @ (1 / self._weights)[:, :, None] + left**2 @ self._variances[:, :, None]
        spare = np.maximum(budget - _total(central * model.constant), 1e-6 * budget)
        moves *= np.sqrt(spare[:, :, None] / (sizes + TINY))
        return [central[:, None] - moves, central[:, None] + moves]


def advise(model: Linearised, level: float, directions: Floats) -> Advice:
    """Multipliers for the points within a level; each direction `(B, K, n)` is taken both ways."""
    errors, radii, scale = model.errors, model.radii + TINY, model.forms.scale
    target = np.fmin(level, _total(model.constant**2 / scale)) + TINY
    sizes = np.sqrt(target / (scale.shape[1] * scale))  # of the multipliers
    pulls = FIRST_SHARE * (_total(errors * sizes) + target) / radii
    best, merit = np.zeros_like(sizes), np.full(target.shape, -np.inf)
    for _ in range(ROUNDS):
        ellipsoid = Ellipsoid(model, 1 / (scale + errors / sizes), radii / pulls)
        budget = target + _total(errors * sizes) + _total(radii * pulls)
        central = ellipsoid.residuals(model.constant)
        norm = np.sqrt(target / (_total(central**2 * scale) + TINY))
        current = central * norm
        unknowns = -radii / pulls * model.pulls(central)
        model.lean(current)
        found = np.abs(model.pulls(current))
        value = _total(current * model.constant - np.abs(current) * errors) - _total(radii * found)
        best, merit = np.where(value > merit, current, best), np.fmax(value, merit)
        sizes, ratio = np.maximum(np.abs(current), 0.05 * sizes), found / pulls
        pulls = pulls * np.clip(ratio**2, 1e-3, np.maximum(ratio, 30.0))  # a double step
    ends = ellipsoid.extremes(central, budget, directions)
    multipliers = np.concatenate([best[:, None], *ends], axis=1)
    multipliers *= np.sqrt(target[:, :, None] / (multipliers**2 @ scale[:, :, None] + TINY))
    multipliers[:, 0] *= np.clip(merit / target, 1e-3, 1e30)
    multipliers[~(np.abs(multipliers) < 1e100)] = 0.0
    box = model.forms.box
    point = np.clip(model.center + np.nan_to_num(unknowns[:, model.place]), box.lower, box.upper)
    return Advice(multipliers, point)


def _total(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True)
