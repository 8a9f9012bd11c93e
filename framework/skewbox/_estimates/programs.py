"""A region as a sparse linear program for HiGHS. Nothing that it returns is proved."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np

from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.highs import Highs
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.slabs import Slabs
from skewbox._result.cover import Cover

INWARD = 2e-15  # of a row's terms: points keep this far from a cut, so that rounding leaves them in
THIN = 2e-7  # a slab that is thinner stands for an equality
_PRIMAL_SIMPLEX, _ROWWISE, _MINIMIZE = 4, 2, 1


class RegionProgram:
    """Minimises costs over one region within a box, each from the last one's basis."""

    def __init__(self, cover: Cover, row: int, box: Interval) -> None:
        import highspy

        self._n = len(cover.names)
        self.slabs = slabs = Slabs.of(cover.skewed[[row]], SparseCuts.of(cover.cuts[row]), box)
        rows, largest = slabs.rows, np.zeros(len(slabs.limits))
        np.maximum.at(largest, rows, np.abs(slabs.values))
        self._scale = np.ldexp(1.0, -np.frexp(largest)[1])
        sizes = np.where(slabs.box.magnitude < np.inf, slabs.box.magnitude, 0.0)
        terms = np.bincount(rows, np.abs(slabs.values) * sizes[slabs.index], len(largest))
        half = slabs.limits.width / 2
        self._margin = np.fmin(np.where(half < THIN, half, INWARD * terms), half)
        self._highs = Highs()
        self._set(solver="simplex", small_matrix_value=1e-12)
        self._set(primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)
        d, self._region = len(slabs.box), cover.skewed[row] if len(slabs.box) > self._n else None
        inset = np.fmin(100 * INWARD * sizes.max(), slabs.box.width / 2) * (np.arange(d) >= self._n)
        lower = slabs.box.lower + inset  # the middle of a thin skewed coordinate
        self._columns = Interval(lower, np.maximum(lower, slabs.box.upper - inset))
        status = self._highs.passModel(
            *(d, len(largest), len(rows), _ROWWISE, _MINIMIZE, 0.0, np.zeros(d)),
            *(self._columns.lower, self._columns.upper, *self._limits()),
            *(slabs.start.astype(np.int32), slabs.index.astype(np.int32)),
            *(slabs.values * self._scale[rows], np.zeros(d, dtype=np.int32)),
        )
        self._loaded = status != highspy.HighsStatus.kError

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _limits(self) -> tuple[Floats, Floats]:
        lower = (self.slabs.limits.lower + self._margin) * self._scale
        return lower, np.maximum(lower, (self.slabs.limits.upper - self._margin) * self._scale)

    def minimize(self, cost: Floats, deadline: float = math.inf) -> tuple[Floats, Floats] | None:
        """A minimiser `(n,)` and the duals of the `slabs`; None if none is found in time."""
        highs, scale = self._highs, 1 / max(np.abs(cost).max(), 1e-300)
        highs.changeColsCost(self._n, np.arange(self._n, dtype=np.int32), cost * scale)
        for _ in range(2 if self._loaded else 0):
            self._set(time_limit=highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
            highs.run()
            if (status := highs.getModelStatus().name) == "kOptimal":
                self._set(simplex_strategy=_PRIMAL_SIMPLEX)
                solution = highs.getSolution()
                return self._point(solution.col_value), np.array(
                    solution.row_dual
                ) * self._scale / scale
            if status == "kInfeasible":  # the region has no room for margins
                self._margin[:] = 0.0
                for i, ends in enumerate(zip(*self._limits())):
                    highs.changeRowBounds(i, *ends)
            highs.clearSolver()
            self._set(presolve="off", simplex_strategy=1)
        return None

    def _point(self, columns: list[float]) -> Floats:
        values, box = np.clip(columns, self._columns.lower, self._columns.upper), self.slabs.box
        if self._region is not None:
            values[: self._n] = self._region.center + self._region.basis @ values[self._n :]
        return np.clip(values, box.lower, box.upper)[: self._n]

    def extreme(self, direction: Floats) -> Floats | None:
        """A point that is farthest in a direction."""
        found = self.minimize(-direction)
        return None if found is None else found[0]
