"""Starts for a fit that has neither a start nor bounds, from the scales of its data. No proof."""

from __future__ import annotations

import time

import numpy as np

from skewbox._fitting.arguments import Data
from skewbox._fitting.integrated import Integrated
from skewbox._fitting.residuals import Residuals
from skewbox._numerics.interval import Floats, Indices

TRIALS = 150  # for each parameter that enters nonlinearly
WORK = 1e6  # trials times observations
KEPT = 4


def guesses(residuals: Residuals, data: Data, start: Floats, deadline: float) -> list[Floats]:
    """The best of many points whose coordinates are landmarks of the data.

    Half are changes of a good point in one or two coordinates. The parameters that enter linearly
    are solved for.
    """
    random, bounds = np.random.default_rng(0), residuals.bounds
    pools = _landmarks(data, random)

    def draw(count: int) -> Floats:
        return np.array([random.choice(pools[k]) for k in random.integers(len(pools), size=count)])

    linear = _linear(residuals, start)
    curved = np.setdiff1d(np.arange(len(start)), linear)
    found = [_projected(residuals, start, linear)]
    trials = TRIALS // 8 if isinstance(residuals, Integrated) else TRIALS
    for trial in range(int(min(trials * len(curved), 20 + WORK / len(data.y)))):
        if time.monotonic() > deadline:
            break
        point = found[random.integers(len(found))][1].copy()
        moved = curved if trial % 2 else random.choice(curved, 2)
        point[moved] = draw(len(moved))
        point = np.where((bounds.lower < point) & (point < bounds.upper), point, start)
        found = sorted([*found, _projected(residuals, point, linear)], key=lambda pair: pair[0])
        del found[KEPT:]
    return [point for squares, point in found if squares < np.inf]


def _landmarks(data: Data, random: np.random.Generator) -> list[Floats]:
    """Kinds of values: places, lengths, rates and frequencies in x; heights; plain numbers."""
    sizes = np.geomspace(0.003, 3, 19)
    pools: list[Floats] = [
        np.outer([1.0, 1.0, 1.0, -1.0], np.geomspace(0.01, 100, 13)).ravel(),
        data.y,
    ]
    for x in np.atleast_2d(data.x)[:3] if isinstance(data.x, np.ndarray) else ():
        if x.ndim == 1 and (span := np.ptp(x)) > 0:
            extremes = x[[data.y.argmin(), data.y.argmax()]] if len(x) == len(data.y) else x[:1]
            places: Floats = np.append(random.choice(x, 20), extremes.repeat(8)).astype(float)
            rates = np.concatenate([1 / sizes, 1 / sizes, -1 / sizes[8:]]) / span
            turns = np.arange(2, min(len(x), 80)) / 2 / span
            pools += [
                places,
                sizes * span,
                rates,
                np.concatenate([turns, 2 * np.pi * turns, [1.0]]),
            ]
    return pools


def _linear(residuals: Residuals, start: Floats) -> Indices:
    """Parameters in which, together, the residuals seem affine near the start and far from it."""
    found: list[int] = []
    for j in range(len(start)):
        step = np.isin(np.arange(len(start)), [*found, j]) * (0.37 + 0.1 * np.arange(len(start)))
        with np.errstate(all="ignore"):
            a, b, c = (residuals.at(start + share * step) for share in (0, 1, 1000))
            size = np.abs(c - a).max()
            if 0 < size < np.inf and np.abs(c - a - 1000 * (b - a)).max() <= 1e-7 * size:
                found.append(j)
    return np.array(found, dtype=int)


def _projected(residuals: Residuals, point: Floats, linear: Indices) -> tuple[float, Floats]:
    """The point with the best values of the linear parameters, and its loss."""
    bounds, point = residuals.bounds, point.copy()
    try:
        with np.errstate(all="ignore"):
            values = residuals.at(point)
            columns = np.array([residuals.at(point + step) for step in np.eye(len(point))[linear]])
            if len(linear) and np.isfinite(columns - values).all():
                point[linear] -= np.linalg.lstsq((columns - values).T, values, 1e-10)[0]
                point = np.clip(point, bounds.lower, bounds.upper)
                values = residuals.at(point)
        return residuals.loss.total(values), point
    except (ValueError, ArithmeticError):
        return np.inf, point
