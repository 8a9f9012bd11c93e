"""The sums of rows that are worth rounding: along paths, and from the simplex tableau."""

from __future__ import annotations

import math

from numba import boolean, int8, int64

from skewbox_backends.cuts.layout import (
    ABOVE,
    BELOW,
    NORM,
    SEARCH,
    STEPS,
    SUM,
    TIGHT,
    WHOLE,
    Search,
)
from skewbox_backends.cuts.rounding import add_row, reset, round_sum
from skewbox_backends.lp.dual.layout import PROGRAM, ROW, UNIT, Program, start
from skewbox_backends.lp.sparse.solves import begin_transposed, clear, end_transposed
from skewbox_backends.native.fused.layout import IN1, INDEX1, Array
from skewbox_backends.native.jit import inline, kernel
from skewbox_backends.native.primitives import fmax, fmin

MOST_STEPS = 10_000_000  # in one call


@inline
def _eliminate(s: Search, merits: Array) -> bool:
    """Cancel the continuous column that is furthest from its bounds, by the best unused row."""
    q, d = s.quantities, s.bounding.shape[1]
    row, weight, furthest = -1, 0.0, TIGHT
    for at in range(s.counts[SUM]):
        j = s.members[SUM, at]
        distance = fmin(q[BELOW, j], q[ABOVE, j])
        if j < d and not q[WHOLE, j] and abs(q[SUM, j]) > 1e-100 and distance > furthest:
            best = -math.inf
            for e in range(s.columns.start[j], s.columns.start[j + 1]):
                i, entry = int64(s.columns.place[e]), s.columns.value[e]
                slack = fmin(q[BELOW, d + i], q[ABOVE, d + i])
                usable = q[SUM, d + i] == 0.0 and abs(entry) > 1e-6 * q[NORM, d + i]
                if usable and merits[i] > best and slack < 0.9 * distance * abs(entry):
                    row, weight, furthest, best = i, -q[SUM, j] / entry, distance, merits[i]
    if row >= 0:
        add_row(s, SUM, row, weight)
    return row >= 0


@kernel((SEARCH, INDEX1, IN1, int64, boolean))
def round_paths(s: Search, rows: Array, merits: Array, longest: int, cover: bool) -> None:
    """From each of the rows, add up to `longest` in all."""
    for at in range(len(rows)):
        if s.counts[STEPS] > MOST_STEPS:
            break
        reset(s, SUM)
        add_row(s, SUM, rows[at], 1.0)
        best = 0.0
        for length in range(1, longest + 1):
            best = round_sum(s, True, cover, best)
            if length == longest or not _eliminate(s, merits):
                break


@kernel((SEARCH, PROGRAM, int8[::1], INDEX1))
def round_tableau(s: Search, p: Program, basis: Array, quantities: Array) -> None:
    """The rows of the tableau in which these quantities are basic."""
    f, row, d = p.factors, p.slots[ROW], s.bounding.shape[1]
    for at in range(len(quantities) if start(p, basis) else 0):
        if s.counts[STEPS] > MOST_STEPS:
            break
        clear(row)
        for k in range(len(f.slot)):
            row[k] = f.head[k] == quantities[at]
        begin_transposed(f, row)
        end_transposed(f, row, 0)
        largest, unit = 0.0, p.quantities[UNIT]
        for k in range(len(f.slot)):
            largest = fmax(largest, abs(row[k]))
        reset(s, SUM)
        for i in range(len(f.slot)):
            if abs(row[f.slot[i]]) > 1e-10 * largest:
                add_row(s, SUM, i, row[f.slot[i]] * unit[quantities[at]] / unit[d + i])
        s.counts[STEPS] += 10 * len(f.slot)
        round_sum(s, True, False, round_sum(s, False, False, 0.0))
