"""Batches of linear programs, and the bounds that their duals prove."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask


@dataclass(frozen=True, eq=False)
class Polytopes:
    """B sets `{z in columns : A z in rows}`, whose matrices share one sparsity pattern.

    Row i has the entries `start[i]:start[i + 1]`; a column may occur twice in it. The true matrix
    lies within `radius` of `values`; an LP solver looks at `values` alone.

    A `basis` says where a solver may start. For each column and then each row, it has 1 at the
    lower limit, -1 at the upper, 2 if held between them, and 0 if basic. All zeros is no advice.
    It comes from another polytope, so it may be singular, or have too many entries set or too few.
    """

    start: Indices  # (m + 1,)
    index: Indices  # (nonzeros,)
    values: Floats  # (B, nonzeros), finite
    radius: Floats  # (nonzeros,)
    rows: Interval  # (B, m)
    columns: Interval  # (B, d)
    deadline: float = math.inf  # of `time.monotonic`; a solver may give up then
    basis: Any = None  # (B, d + m) of int8
    cutoff: float = math.inf  # it may stop, with duals but no point, once these prove more
    pivots: float = math.inf  # or after so many pivots on a polytope

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: Any) -> Polytopes:
        return replace(
            self,
            values=self.values[which],
            rows=self.rows[which],
            columns=self.columns[which],
            basis=None if self.basis is None else self.basis[which],
        )

    @property
    def share_matrix(self) -> bool:
        """Whether `values` is one row, broadcast."""
        return bool(self.values.strides[0] == 0)

    def effort(self, costs: int) -> float:
        """Roughly the interval operations that it takes to minimise so many costs over one."""
        return lp_effort(self.columns.shape[1], len(self.index), costs)

    def matrices(self) -> Interval:
        """Enclosures `(B, m, d)` of the true matrices."""
        count, m = self.rows.shape
        where = np.repeat(np.arange(m), np.diff(self.start))
        entries = Interval(-self.radius, self.radius) + self.values
        matrix = Interval(np.zeros((count, m, self.columns.shape[1])))
        remaining = np.arange(len(where))
        while len(remaining):  # a repeated column takes a second turn
            keys = where[remaining] * matrix.shape[2] + self.index[remaining]
            turn = np.unique(keys, return_index=True)[1]
            place = (slice(None), where[remaining[turn]], self.index[remaining[turn]])
            matrix[place] = matrix[place] + entries[:, remaining[turn]]
            remaining = np.delete(remaining, turn)
        return matrix

    def with_rows(self, matrix: Floats, limits: Interval) -> Polytopes:
        """These polytopes with k more dense rows `(B, k, n)` on their first n columns."""
        count, k, n = matrix.shape
        return Polytopes(
            np.concatenate([self.start, self.start[-1] + n * np.arange(1, k + 1)]),
            np.concatenate([self.index, np.tile(np.arange(n), k)]),
            np.concatenate([self.values, matrix.reshape(count, k * n)], axis=1),
            np.concatenate([self.radius, np.zeros(k * n)]),
            self.rows.append(limits, axis=1),
            self.columns,
            self.deadline,
        )


@dataclass(frozen=True, eq=False)
class LPSolutions:
    """What an LP solver proposes for K costs over each of B polytopes. Nothing here is trusted.

    Duals y make `cost - y @ A` the reduced costs: y > 0 leans on a row's lower limit. Where
    `infeasible` is set, `duals[box, 0]` is a Farkas ray in the same convention, for a zero cost.
    A solve that failed or was skipped has a NaN point, and any duals.
    """

    points: Floats  # (B, K, d)
    duals: Floats  # (B, K, m)
    infeasible: Mask  # (B,)
    work: float | None = None  # in interval operations, if the solver counts it
    basis: Any = None  # as in `Polytopes`, at the minimum of the first cost; optional


def lp_effort(columns: int, entries: int, costs: int) -> float:
    """Pivots, times the work of each."""
    return (columns + costs * (2 + columns / 20)) * (30 + entries / 5)


def dual_bounds(polytopes: Polytopes, costs: Floats, duals: Floats) -> tuple[Floats, Interval]:
    """Lower bounds `(B, K)` on `cost @ z`, and enclosures `(B, K, d)` of the reduced costs.

    For any y, `cost @ z = y @ (A z) + (cost - y @ A) @ z` (Neumaier and Shcherbina, 2004), so
    poor duals give a poor bound and never a false one.
    """
    rows = polytopes.rows[:, None, :]
    usable = np.isfinite(duals) & np.isfinite(np.where(duals > 0, rows.lower, rows.upper))
    duals = np.where(usable, duals, 0.0)
    reduced = costs - duals @ polytopes.matrices()
    total = (rows * duals).sum() + (reduced * polytopes.columns[:, None, :]).sum()
    return total.lower, reduced
