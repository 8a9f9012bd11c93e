"""A region as a sparse linear program for HiGHS. Nothing that it returns is proved."""

from __future__ import annotations

import math

import numpy as np

from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.highs import Highs
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.slabs import Slabs
from skewbox._result.cover import Cover

INWARD = 2e-15  # of a row's terms: points keep this far from a cut, so that rounding leaves them in
THIN = 2e-7  # a slab that is thinner stands for an equality


class RegionProgram:
    """Minimises costs over one region within a box, each from the last one's basis."""

    def __init__(self, cover: Cover, row: int, box: Interval) -> None:
        self._n = len(cover.names)
        self.slabs = slabs = Slabs.of(cover.skewed[[row]], SparseCuts.of(cover.cuts[row]), box)
        sizes = np.where(slabs.box.magnitude < np.inf, slabs.box.magnitude, 0.0)
        terms = np.bincount(
            slabs.rows, np.abs(slabs.values) * sizes[slabs.index], len(slabs.limits)
        )
        half = slabs.limits.width / 2
        self._margin = np.fmin(np.where(half < THIN, half, INWARD * terms), half)
        self._highs = Highs()
        d, self._region = len(slabs.box), cover.skewed[row] if len(slabs.box) > self._n else None
        inset = np.fmin(100 * INWARD * sizes.max(), slabs.box.width / 2) * (np.arange(d) >= self._n)
        lower = slabs.box.lower + inset  # the middle of a thin skewed coordinate
        self._columns = Interval(lower, np.maximum(lower, slabs.box.upper - inset))
        self._load()

    def _load(self) -> None:
        slabs = self.slabs
        lower = slabs.limits.lower + self._margin
        rows = Interval(lower, np.maximum(lower, slabs.limits.upper - self._margin))
        self._highs.load(slabs.start, slabs.index, slabs.values, rows, self._columns)

    def minimize(self, cost: Floats, deadline: float = math.inf) -> tuple[Floats, Floats] | None:
        """A minimiser `(n,)` and the duals of the `slabs`; None if none is found in time."""
        for _attempt in range(2):
            if (status := self._highs.minimize(cost, deadline)) == "kOptimal":
                columns, _, duals = self._highs.solution()
                return self._point(columns), duals
            if status == "kInfeasible":  # the region has no room for margins
                self._margin[:] = 0.0
            self._highs.set(presolve="off")
            self._load()
        return None

    def _point(self, columns: Floats) -> Floats:
        values, box = np.clip(columns, self._columns.lower, self._columns.upper), self.slabs.box
        if self._region is not None:
            values[: self._n] = self._region.center + self._region.basis @ values[self._n :]
        return np.clip(values, box.lower, box.upper)[: self._n]

    def extreme(self, direction: Floats) -> Floats | None:
        """A point that is farthest in a direction."""
        found = self.minimize(-direction)
        return None if found is None else found[0]
