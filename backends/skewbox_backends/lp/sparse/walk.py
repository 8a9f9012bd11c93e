"""The sparse simplex as a `Walk`: scaling, memory, and starting again after a failure."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skewbox.plugin import Floats, Indices, Polytopes, Walk
from skewbox_backends.lp.sparse import factoring, layout, primal
from skewbox_backends.lp.sparse.layout import COST, HIGH, LOW, VALUE, Vertex, indices
from skewbox_backends.lp.sparse.matrices import units, with_slacks

SLACK = 1e-10  # by which a quantity may pass its limit
WORK = 2e7  # pivots times entries between two looks at the clock
PIVOTS_PER_QUANTITY = 5  # for one cost; a solve that stalls gives up
FEW_COSTS = 48  # lie far apart, so each starts from the best vertex so far; more are close together


class _SavedVertex(NamedTuple):
    """A vertex to come back to."""

    basic: Indices
    values: Floats
    weights: Floats


class SparseWalk(Walk):
    """Keeps its vertex, factors and edge lengths from each cost to the next."""

    def __init__(self, polytope: Polytopes, basic: Indices, values: Floats) -> None:
        m, n = polytope.rows.shape[1], polytope.columns.shape[1]
        row = np.repeat(np.arange(m), np.diff(polytope.start))
        self._unit = unit = units(row, polytope.index, polytope.values[0], m, n)
        entries = polytope.values[0] * unit[polytope.index] / unit[n + row]
        self._matrix = with_slacks(row, polytope.index, entries, m, n)
        slots = m + layout.MOST_UPDATES
        table, ends = np.zeros((layout.FALLS + 1, n + m)), (polytope.columns[0], polytope.rows[0])
        keys = table[layout.SCORE].view(np.int64)
        self._vertex = Vertex(table, np.zeros((5, slots)), keys, indices(slots + 1))
        table[LOW] = np.concatenate([end.lower for end in ends]) / unit
        table[HIGH] = np.concatenate([end.upper for end in ends]) / unit
        table[layout.SLACK] = SLACK * np.minimum(1.0, 1.0 / unit)
        self._start = basic, values / unit
        self._room = 4 * (len(entries) + m) + 8 * slots
        self._slice = int(WORK / (len(entries) + m + n)) + 10
        self._costs = 0
        self._restart()

    def _restart(self) -> None:
        """Go back to the start, with new memory and with edges measured from there."""
        basic, values = self._start
        self._factors, self._scratch = layout.workspace(len(basic), self._room)
        self._vertex.quantities[layout.REFERENCE] = 1.0
        self._vertex.quantities[layout.REFERENCE, basic] = 0.0
        self._visited = [_SavedVertex(basic, values, np.ones(len(values)))]
        self._go_to(self._visited[0])

    def _go_to(self, saved: _SavedVertex) -> None:
        table, factors, m = self._vertex.quantities, self._factors, len(saved.basic)
        factors.head[:m], factors.inverse[:m], factors.counts[:] = saved.basic, 1.0, 0
        table[VALUE], table[layout.WEIGHT], free = (
            saved.values,
            saved.weights,
            table[LOW] < table[HIGH],
        )
        free[saved.basic] = False
        table[layout.RISES] = free & (saved.values < table[HIGH])
        table[layout.FALLS] = free & (saved.values > table[LOW])
        self._stale = True

    def _remember(self) -> None:
        table, factors = self._vertex.quantities, self._factors
        slots = len(factors.slot) + factors.counts[layout.UPDATES]
        basic = factors.head[:slots][factors.inverse[:slots] != 0]
        self._visited.append(_SavedVertex(basic, table[VALUE].copy(), table[layout.WEIGHT].copy()))

    def minimize(
        self, index: Indices, weights: Floats, expired: Callable[[], bool]
    ) -> tuple[Floats, Floats] | None:
        table, unit, m = self._vertex.quantities, self._unit, len(self._start[0])
        weights = weights * unit[index]
        size = max(np.abs(weights).tolist(), default=1.0)
        table[COST] = 0.0
        table[COST, index] = weights / size
        self._costs += 1
        if few := self._costs <= FEW_COSTS:
            best = min(self._visited, key=lambda saved: weights @ saved.values[index])
            if weights @ best.values[index] < weights @ table[VALUE, index]:
                self._go_to(best)
        for _ in range(1 + PIVOTS_PER_QUANTITY * len(unit) // self._slice):
            status = self._descend()
            if status == primal.OPTIMAL:
                if few:
                    self._remember()
                duals = self._vertex.slots[layout.DUAL, :m] * size / unit[len(unit) - m :]
                return table[VALUE] * unit, duals
            if status == primal.UNBOUNDED or expired():
                return None
            if status == factoring.SINGULAR:
                break
        self._restart()
        return None

    def _descend(self) -> int:
        while True:
            work = (*self._matrix, self._factors, self._scratch, self._vertex)
            status = primal.descend(*work, self._stale, self._slice)
            self._stale = status == primal.UNFINISHED
            if status != factoring.FULL:
                return status
            basic = self._scratch.table[factoring.BASIC, : len(self._start[0])]
            self._start = basic, self._vertex.quantities[VALUE].copy()
            self._room *= 3
            self._restart()
