"""Batches of sparse matrices that share one pattern, and linear systems in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.kernels import EPSILON, down, kernels, up


@dataclass(frozen=True, eq=False)
class Pattern:
    """Row i has its entries `start[i]:start[i + 1]` in the distinct columns `index`.

    The matrices themselves are arrays `(B, entries)`.
    """

    start: Indices
    index: Indices
    columns: int

    def __len__(self) -> int:
        return len(self.start) - 1

    @cached_property
    def row(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def select(self, rows: Indices) -> tuple[Pattern, Indices]:
        """The pattern of some rows, and where its entries are among these."""
        lengths = np.diff(self.start)[rows]
        start = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.arange(start[-1]) + np.repeat(self.start[rows] - start[:-1], lengths)
        return Pattern(start, self.index[entries], self.columns), entries

    def dense(self, values: Floats) -> Floats:
        """The matrices `(B, rows, columns)`."""
        matrices = np.zeros((len(values), len(self), self.columns))
        matrices[:, self.row, self.index] = values
        return matrices

    def row_sums(self, values: Any) -> Floats:
        """`(B, rows)`, in floating point."""
        return _sums(values, self.row, len(self))

    def column_sums(self, values: Any) -> Floats:
        """`(B, columns)`, in floating point."""
        return _sums(values, self.index, self.columns)

    def matvec(self, matrix: Interval, vector: Interval) -> Interval:
        """Encloses the products with vectors `(B, columns)`, by the error bound of summation."""
        terms, factor = matrix * vector[:, self.index], (np.diff(self.start) + 1) * EPSILON
        error = up(factor * self.row_sums(terms.magnitude))
        lower, upper = self.row_sums(terms.lower) - error, self.row_sums(terms.upper) + error
        return Interval(np.fmax(down(lower), -np.inf), np.fmin(up(upper), np.inf))

    def solve(
        self, matrix: Interval, target: Interval, within: Interval, weights: Floats
    ) -> tuple[Interval, Indices]:
        """Enclose the x `within` `(B, columns)` with A x = b for some member A and `target` b.

        Also returns the column `(B, rows)` that each row was solved for, or -1; columns of larger
        `weights` are preferred, and those of zero weight are never chosen. In every member, the
        rows and columns so paired form a regular matrix. See `IntervalKernels.eliminate`.
        """
        a, b, x = ((each.lower, each.upper) for each in (matrix, target, within))
        solution, pivots = kernels().eliminate(self.start, self.index, a, b, x, weights)
        return Interval(*solution), pivots


def _sums(values: Any, group: Indices, size: int) -> Floats:
    places = group + size * np.arange(len(values))[:, None]
    sums: Any = np.bincount(places.ravel(), values.ravel(), len(values) * size)
    return np.asarray(sums.reshape(len(values), size), dtype=np.float64)
