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


@dataclass(frozen=True, eq=False)
class _Weighting:
    """Guesses at the multipliers' sizes `(B, m)`, and at their pull on each unknown."""

    sizes: Floats
    pulls: Floats

    @classmethod
    def first(cls, model: Linearised, target: Floats) -> _Weighting:
        scale = model.forms.scale
        sizes = np.sqrt(target / (scale.shape[1] * scale))
        budget = _total(model.errors * sizes) + target
        return cls(sizes, FIRST_SHARE * budget / (model.radii + TINY))

    def next(self, multipliers: Floats, pulls: Floats) -> _Weighting:
        """The pulls take a double step, which frees an unknown within its range quickly."""
        ratio = np.abs(pulls) / self.pulls
        return _Weighting(
            np.maximum(np.abs(multipliers), 0.05 * self.sizes),
            self.pulls * np.clip(ratio**2, 1e-3, np.maximum(ratio, 30.0)),
        )


class _Ellipsoid:
    """`sum(weights * numerators^2) + sum(unknowns^2 / variances)` is within a budget."""

    def __init__(self, model: Linearised, target: Floats, weighting: _Weighting) -> None:
        self._model, self._matrix = model, model.matrix
        self._weights = 1 / (model.forms.scale + model.errors / weighting.sizes)
        self.variances = (model.radii + TINY) / weighting.pulls
        self._weighted = model.matrix * self._weights[:, None]
        self._prior = model.mixing * self.variances[:, None]
        spread = self._prior @ model.mixing.swapaxes(1, 2)
        self._system = spread @ (self._weighted @ model.matrix.swapaxes(1, 2))
        self._system += np.eye(spread.shape[1])
        step = solve_all(self._system, spread @ (self._weighted @ model.constant[:, :, None]))
        # The weighted numerators at the centre, and what they leave of the budget
        self.central = self._weights * model.constant - combine(step[:, :, 0], self._weighted)
        budget = target + _total(model.errors * weighting.sizes)
        budget += _total(model.radii * weighting.pulls)
        self._spare = np.maximum(budget - _total(self.central * model.constant), 1e-6 * budget)

    def moves(self, directions: Floats) -> tuple[Floats, Floats]:
        """How `central` changes on the way to the farthest point along each direction `(B, K, n)`,
        and the pulls on the unknowns that this and the direction leave."""
        model = self._model
        along = self._prior[:, :, model.place] @ directions.swapaxes(1, 2)
        moves = solve_all(self._system, along).swapaxes(1, 2) @ self._weighted
        left = (moves @ self._matrix.swapaxes(1, 2)) @ model.mixing
        left[:, :, model.place] -= directions
        sizes = moves**2 @ (1 / self._weights)[:, :, None] + left**2 @ self.variances[:, :, None]
        lengths = np.sqrt(self._spare[:, :, None] / (sizes + TINY))
        return moves * lengths, left * lengths


def advise(model: Linearised, level: float, directions: Floats) -> Advice:
    """Multipliers for the points within a level; each direction `(B, K, n)` is taken both ways."""
    target = model.target(level)
    weighting = _Weighting.first(model, target)
    best, merit = np.zeros_like(model.errors), np.full(target.shape, -np.inf)
    for _ in range(ROUNDS):
        ellipsoid = _Ellipsoid(model, target, weighting)
        norm = _norms(model, target, ellipsoid.central[:, None])[:, 0]
        current = ellipsoid.central * norm
        model.adjust_slopes(current)
        pulls = model.pulls(current)
        value = _total(current * model.constant - np.abs(current) * model.errors)
        value -= _total(model.radii * np.abs(pulls))
        best, merit = np.where(value > merit, current, best), np.fmax(value, merit)
        weighting = weighting.next(current, pulls)
    moves, central = ellipsoid.moves(directions)[0], ellipsoid.central[:, None]
    multipliers = np.concatenate([best[:, None], central - moves, central + moves], axis=1)
    multipliers *= _norms(model, target, multipliers)
    multipliers[:, 0] *= np.clip(merit / target, 1e-3, 1e30)
    shift = -(ellipsoid.variances * pulls / norm)[:, model.place]
    box = model.forms.box
    point = np.clip(model.center + np.nan_to_num(shift), box.lower, box.upper)
    return Advice(_finite(multipliers), point)


def advise_cost(model: Linearised, level: float, cost: Floats) -> Floats:
    """Multipliers `(B, K, m)` that bound a linear cost `(B, n)` on the points within a level."""
    target, found = model.room(level) + TINY, []
    weighting = _Weighting.first(model, target)
    for _ in range(ROUNDS):
        ellipsoid = _Ellipsoid(model, target, weighting)
        moves, left = ellipsoid.moves(cost[:, None])
        lowest = ellipsoid.central - moves[:, 0]
        norm = _norms(model, target, lowest[:, None])[:, 0]
        pulls = (model.pulls(ellipsoid.central) - left[:, 0]) * norm
        found.append(lowest * norm)
        model.adjust_slopes(found[-1])
        weighting = weighting.next(found[-1], pulls)
    return _finite(np.stack(found[-2:], axis=1))


def _norms(model: Linearised, target: Floats, multipliers: Floats) -> Floats:
    """The factors `(B, K, 1)` that give multipliers the length of residuals at the target."""
    return np.sqrt(target[:, :, None] / (multipliers**2 @ model.forms.scale[:, :, None] + TINY))


def _finite(multipliers: Floats) -> Floats:
    return np.where(np.abs(multipliers) < 1e100, multipliers, 0.0)


def _total(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True)
