"""Safe bounds from the equations M z = 0 that tie a polyhedron's rows to its variables.

Here z holds all quantities, and M = [A, -I]. The work is in doubles, with a priori bounds on the
rounding errors. Every factor is zero or lies between `SMALL` and `LARGE` in size, so that nothing
overflows or underflows, and what is exactly zero stays so and can cancel an infinite limit.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from skewbox.plugin import Floats, Indices, Interval
from skewbox_strategies.rules.optimal_face.rationals import Row, nearest

SMALL, LARGE = 1e-70, 1e70
EPSILON = 2.0**-52
_DENSE = 40_000  # entries up to which a matrix is kept whole, which spares an import


class Rows:
    """Sparse rows in doubles, each entry correctly rounded; one out of range is NaN."""

    def __init__(self, rows: Sequence[Row]) -> None:
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        self.start: Indices = np.concatenate([[0], np.cumsum(lengths)])
        self.row: Indices = np.repeat(np.arange(len(rows)), lengths)
        self.index: Indices = np.fromiter(chain.from_iterable(rows), np.int64, len(self.row))
        entries = np.array([nearest(entry) for row in rows for entry in row.values()])
        size = np.abs(entries)
        self.entries: Floats = np.where((size >= SMALL) & (size <= LARGE), entries, np.nan)

    def __len__(self) -> int:
        return len(self.start) - 1

    def __getitem__(self, row: int) -> tuple[Indices, Floats]:
        span = slice(self.start[row], self.start[row + 1])
        return self.index[span], self.entries[span]


def moderate_box(box: Interval) -> Interval:
    """A box around this one whose ends are zero, infinite, or of moderate size."""

    def lowered(ends: Floats) -> Floats:
        ends = np.where(ends < -LARGE, -np.inf, np.minimum(ends, LARGE))
        return np.where(np.abs(ends) < SMALL, np.where(ends < 0, -SMALL, 0.0), ends)

    return Interval(lowered(box.lower), 0.0 - lowered(-box.upper))


class Equations:
    """Exact equations on so many quantities, and what they prove of the points in a box."""

    def __init__(self, rows: Sequence[Row], quantities: int) -> None:
        self.exact, self.quantities, self.rows = rows, quantities, Rows(rows)

    def contract(self, box: Interval) -> Interval:
        """Solve each equation for each of its quantities, in intervals."""
        rows, box = self.rows, moderate_box(box)
        lower, upper, positive = box.lower[rows.index], box.upper[rows.index], rows.entries > 0
        most = -self._least_of_others(rows.entries * np.where(positive, lower, upper))
        least = self._least_of_others(-rows.entries * np.where(positive, upper, lower))
        lower, upper = (np.where(k, least, most) / rows.entries for k in (positive, ~positive))
        np.fmax.at(box.lower, rows.index, lower - 4 * EPSILON * np.abs(lower))
        np.fmin.at(box.upper, rows.index, upper + 4 * EPSILON * np.abs(upper))
        return box

    def _least_of_others(self, terms: Floats) -> Floats:
        """For each entry, a lower bound on the sum of the other terms in its row."""
        row, count = self.rows.row, len(self.rows)
        missing = ~np.isfinite(terms)
        terms = np.where(missing, 0.0, terms)
        error = np.bincount(row, np.abs(terms), count) * (np.diff(self.rows.start) + 4) * EPSILON
        others = (np.bincount(row, terms, count) - error)[row] - terms
        others[np.bincount(row, terms != 0, count)[row] == (terms != 0)] = 0.0
        return np.where(np.bincount(row, missing, count)[row] > missing, -np.inf, others)

    @cached_property
    def _share(self) -> Any:
        """Of the sizes of its terms, the error of each quantity's reduced cost."""
        return (np.bincount(self.rows.index, None, self.quantities) + 4) * EPSILON

    @cached_property
    def _transposed(self) -> list[Any]:
        """The transposes of M and of its entries' sizes."""
        rows, shape = self.rows, (self.quantities, len(self.rows))
        pair = rows.entries, np.abs(rows.entries)
        if shape[0] * shape[1] <= _DENSE:
            dense = np.zeros((2, *shape))
            dense[:, rows.index, rows.row] = pair
            return list(dense)
        from scipy.sparse import csc_array

        return [csc_array((each, rows.index, rows.start), shape).tocsr() for each in pair]

    def _products(self, duals: Floats, sizes: Floats) -> list[Any]:
        """`M.T @ duals`, and the sum of the sizes of its terms."""
        if duals.shape[1] > 1:
            return [matrix @ each for matrix, each in zip(self._transposed, (duals, sizes))]
        rows, count = self.rows, self.quantities
        terms = rows.entries * duals[rows.row, 0]
        return [0.0 + np.bincount(rows.index, t, count)[:, None] for t in (terms, np.abs(terms))]

    def reduced_costs(self, costs: Rows, duals: Floats) -> Interval:
        """An enclosure `(N, K)` of `cost - y @ M` for K costs, and any duals `(K, m)` for them."""
        duals = np.array(duals.T, order="C")
        size = np.abs(duals)
        unusable = ~((size >= SMALL) & (size <= LARGE))
        duals[unusable] = size[unusable] = 0.0
        reduced, error = self._products(-duals, size)
        reduced[costs.index, costs.row] += costs.entries
        error[costs.index, costs.row] += np.abs(costs.entries)
        error *= self._share[:, None]
        return Interval(reduced - error, np.add(reduced, error, out=error))


def least(reduced: Interval, box: Interval) -> tuple[Floats, Floats]:
    """Bounds b and residuals e, `(K,)`, such that `reduced @ z >= b - e * far` all over the box.

    Here `far` is the largest size of a quantity on a side where the box is infinite. Since
    `cost @ z = (cost - y @ M) @ z` for any y (Neumaier and Shcherbina, 2004), poor duals give a
    poor bound and never a false one. Each z is split into its positive and negative parts.
    """
    box = moderate_box(box)
    gains = losses = residuals = np.zeros(reduced.shape[1])
    for slopes, part, sign in ((reduced.lower, box, 1.0), (reduced.upper, -box, -1.0)):
        used = np.flatnonzero(part.upper > 0)
        if 2 * len(used) < len(part):
            slopes, part = slopes[used], part[used]
        near, far = np.maximum(part.lower, 0.0), np.maximum(part.upper, 0.0)
        rising, falling = (np.maximum, np.minimum) if sign > 0 else (np.minimum, np.maximum)
        if near.any():
            gains = gains + sign * near @ rising(slopes, 0.0)
        loss, residual = (
            -sign * np.array([np.where(far < np.inf, far, 0), far == np.inf]) @ falling(slopes, 0.0)
        )
        losses, residuals = losses + loss, residuals + residual
    error = (len(box) + 4) * EPSILON
    bounds = gains * (1 - error) - losses * (1 + error)
    return np.fmax(bounds, -np.inf), np.fmin(residuals * (1 + error), np.inf)
