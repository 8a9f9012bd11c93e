"""What is known of the ranges of tracked quantities: proved bounds outside, points inside."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._problem.quantities import Quantity


@dataclass(eq=False)
class RangeBounds:
    """K ends, each the least value of `weights @ quantities[which]` over the solutions.

    The solutions lie in `box` and have an objective up to `level`; so do the points.
    Ends 2q and 2q + 1 are quantity q's least value, and its greatest negated. Later ones are
    directions in the plane of the first two quantities.
    """

    quantities: Sequence[Quantity]
    level: float  # of the minimised objective
    box: Interval  # (n,) holds the set
    range_eps: float  # of a range's width, to which its ends are wanted
    rounding: Floats  # (2,) of an end's size, and of a unit, below which it is a point
    keeps_points: bool = True
    minimizers: bool = False  # they are the whole set; `level` only leaves room for rounding
    which: Indices = field(init=False)  # (K, 2)
    weights: Floats = field(init=False)  # (K, 2)
    lower: Floats = field(init=False)  # (K,) proved
    best: Floats = field(init=False)  # (K,) at a point within the tolerances and the level
    endless: Mask = field(init=False)  # (K,) proved to be -inf
    points: np.ndarray = field(init=False)  # (K,) of such points (n,), or None
    projected: Floats = field(init=False)  # (P, 2) such points in that plane, if it is asked for
    cells: tuple[Interval, Mask] | None = None  # of a nonlinear projection; those reached

    def __post_init__(self) -> None:
        count = len(self.quantities)
        self.which = np.repeat(np.arange(count), 4).reshape(-1, 2)
        self.weights = np.tile([[1.0, 0.0], [-1.0, 0.0]], (count, 1))
        self.lower, self.best = np.full(2 * count, -np.inf), np.full(2 * count, np.inf)
        self.endless, self.points = np.zeros(2 * count, dtype=bool), np.full(2 * count, None)
        self.projected = np.empty((0, 2))
        self.variable = np.array([quantity.variable for quantity in self.quantities])
        self.floor = np.array([q.floor if q.guard else np.nan for q in self.quantities])
        sides = np.where(self.variable >= 0, self.box.width[self.variable], 1.0)
        self._unit = self.rounding[1] * np.minimum(sides, 1.0)

    def add_directions(self, normals: Floats) -> Indices:
        """New ends `normals @ (first, second)`."""
        count, first = len(normals), len(self.lower)
        self.which = np.vstack([self.which, np.tile([0, 1], (count, 1))])
        self.weights = np.vstack([self.weights, normals])
        self.lower = np.append(self.lower, np.full(count, -np.inf))
        self.best = np.append(self.best, (self.projected @ normals.T).min(axis=0, initial=np.inf))
        self.endless = np.pad(self.endless, (0, count))
        self.points = np.append(self.points, np.full(count, None))
        return np.arange(first, first + count)

    def terms(self, end: int) -> list[tuple[float, Quantity]]:
        pairs = zip(self.weights[end].tolist(), self.which[end].tolist())
        return [(weight, self.quantities[q]) for weight, q in pairs if weight]

    def slack(self, end: int) -> float:
        """The gap between an end's bound and its best point that is small enough."""
        own, best = end // 2, self.best.item(end)
        if own >= len(self.quantities):
            return 0.3 * math.hypot(*(self.weights[end] * [self.slack(0), self.slack(2)]))
        size = abs(best) if math.isfinite(best) else 0.0
        width = -(best + self.best.item(end ^ 1))
        if self.endless[end ^ 1]:
            width = min(width, max(size, 1.0))
        point = self.rounding.item(0) * size + self._unit.item(own) + 1e-300
        return max(self.range_eps * width, point) if math.isfinite(width) else point

    def is_open(self, end: int) -> bool:
        own, lower = end // 2, self.lower.item(end)
        if own < len(self.quantities) and self.quantities[own].guard:
            if end % 2 or lower > self.floor[own]:
                return False
            return self.best[end] > self.floor[own] and self.best[end] - lower > self._unit[own]
        return not (self.endless[end] or self.best.item(end) - lower <= self.slack(end))

    def open_ends(self) -> list[int]:
        return [end for end in range(len(self.lower)) if self.is_open(end)]

    @property
    def widths(self) -> Floats:
        """Of the inner ranges."""
        ranges = self.best[: 2 * len(self.quantities)]
        return np.fmax(-(ranges[::2] + ranges[1::2]), 0.0)

    def raise_bound(self, end: int, value: float) -> None:
        """Record a proved bound. That of a variable narrows the box."""
        if not value > self.lower[end]:
            return
        self.lower[end] = value
        if end // 2 < len(self.quantities) and (j := self.variable[end // 2]) >= 0:
            if end % 2:
                self.box.upper[j] = max(min(self.box.upper[j], -value), self.box.lower[j])
            else:
                self.box.lower[j] = min(max(self.box.lower[j], value), self.box.upper[j])

    def record(self, points: Floats, values: Interval) -> None:
        """Move the inner ends to points `(P, n)` whose quantities lie in `values`, `(P, Q)`."""
        count = 2 * len(self.quantities)
        costs = np.empty((len(points), len(self.lower)))
        costs[:, :count:2], costs[:, 1:count:2] = values.upper, -values.lower
        if len(self.lower) > count:
            costs[:, count:] = (values[:, :2] @ self.weights[count:].T).upper
        row = costs.argmin(axis=0)
        least = costs[row, np.arange(len(row))]
        better = least < self.best
        self.best[better] = least[better]
        for kept in np.unique(row[better]).tolist() if self.keeps_points else ():
            holder = np.full(1, None)
            holder[0] = points[kept].copy()
            self.points[better & (row == kept)] = holder

    def merge(self, other: RangeBounds) -> None:
        """Add what was found on a copy."""
        count = len(other.lower)
        for end in np.flatnonzero(other.lower > self.lower[:count]).tolist():
            self.raise_bound(end, other.lower[end])
        better = np.flatnonzero(other.best < self.best[:count])
        self.best[better], self.points[better] = other.best[better], other.points[better]
        self.endless[:count] |= other.endless
        self.projected = np.unique(np.vstack([self.projected, other.projected]), axis=0)
