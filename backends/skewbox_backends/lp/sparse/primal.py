"""The primal simplex method, with projected steepest edges and Harris's ratio test.

The edges' lengths do not depend on the cost, so they carry over from one cost to the next, as the
factors do. A new cost then takes only its pivots.
"""

from __future__ import annotations

import math
from typing import Any

from numba import boolean, float64, int64, void

from skewbox_backends.lp.sparse.factoring import FACTORED, factor
from skewbox_backends.lp.sparse.layout import (
    COLUMN,
    COST,
    DUAL,
    EDGE,
    FACTORS,
    HIGH,
    IDLE,
    LISTS,
    LOW,
    MOST_UPDATES,
    PIVOTS,
    RATE,
    REDUCED,
    REFERENCE,
    ROW,
    SCRATCH,
    SLACK,
    SPIKE,
    TOIL,
    TRIANGLES,
    UPDATES,
    VALUE,
    VERTEX,
    WEIGHT,
    Factors,
    Lists,
    Scratch,
    Vertex,
)
from skewbox_backends.lp.sparse.solves import (
    begin_transposed,
    clear,
    dot,
    end_transposed,
    solve,
    subtract,
    update,
)
from skewbox_backends.native.jit import inline, kernel, shared

OPTIMAL, UNBOUNDED, UNFINISHED = range(3, 6)  # after those of `factor`
FLAT = 1e-11  # a reduced cost below this is zero
SMALLEST_PIVOT = 1e-9
MAGNIFIER = 2.0**30  # keeps a residual above the solves' noise
PATIENCE = 60  # the updates may cost so many passes over the factors before these are made anew


@shared(void(LISTS, FACTORS, VERTEX))
def _refine(rows: Lists, f: Factors, v: Vertex) -> None:
    """Correct the basic values by one step of iterative refinement."""
    values, step = v.quantities[VALUE], v.slots[COLUMN]
    clear(step)
    for i in range(len(f.slot)):
        step[f.slot[i]] = MAGNIFIER * dot(rows, i, values)
    solve(f, step, v.slots[SPIKE])
    for k in range(len(f.slot) + f.counts[UPDATES]):
        values[f.head[k]] -= step[k] / MAGNIFIER


@shared(void(LISTS, FACTORS, VERTEX, float64))
def _price(rows: Lists, f: Factors, v: Vertex, magnifier: float) -> None:
    """Move the duals so that the reduced costs of the basis vanish."""
    reduced, step, duals = v.quantities[REDUCED], v.slots[ROW], v.slots[DUAL]
    for k in range(len(f.slot) + f.counts[UPDATES]):
        step[k] = magnifier * reduced[f.head[k]] if f.inverse[k] != 0.0 else 0.0
    begin_transposed(f, step)
    end_transposed(f, step, f.counts[UPDATES])
    for i in range(len(f.slot)):
        change = step[f.slot[i]] / magnifier
        if change != 0.0:
            duals[i] += change
            subtract(rows, i, change, reduced)


@inline
def _steepest(f: Factors, v: Vertex) -> int:
    """The place among the idle quantities of the one whose edge falls fastest; -1 if none does."""
    q, best, chosen = v.quantities, 0.0, -1
    for at in range(f.counts[IDLE]):
        j = v.idle[at]
        slope = q[REDUCED, j]
        room = q[HIGH, j] - q[VALUE, j] if slope < 0.0 else q[VALUE, j] - q[LOW, j]
        if (slope * slope > best * q[WEIGHT, j]) & (room > 0.0) & (abs(slope) > FLAT):
            best, chosen = slope * slope / q[WEIGHT, j], at
    return chosen


@inline
def _room(v: Vertex, j: int, rate: float) -> float:
    q = v.quantities
    return float(q[HIGH, j] - q[VALUE, j] if rate > 0.0 else q[VALUE, j] - q[LOW, j])


@inline
def _advance(f: Factors, v: Vertex, entering: int) -> tuple[int, float]:
    """Follow an edge. Returns the slot that ends it, or -1 if it has none, and the step."""
    q, column, count = v.quantities, v.slots[COLUMN], 0
    sign = 1.0 if q[REDUCED, entering] < 0.0 else -1.0
    for k in range(len(f.slot) + f.counts[UPDATES]):
        v.moved[count] = k
        count += column[k] != 0.0
    reach = step = _room(v, entering, sign)
    for at in range(count):
        j, rate = f.head[v.moved[at]], -sign * column[v.moved[at]]
        room = max(_room(v, j, rate) + q[SLACK, j], 0.0)
        if room < reach * abs(rate) and abs(rate) > SMALLEST_PIVOT:
            reach = room / abs(rate)
    leaving, largest = -1, SMALLEST_PIVOT
    for at in range(count if reach < step else 0):
        j, rate = f.head[v.moved[at]], -sign * column[v.moved[at]]
        if abs(rate) > largest and _room(v, j, rate) <= reach * abs(rate) * (1.0 + 1e-15):
            leaving, largest = int64(v.moved[at]), abs(rate)
            step = max(_room(v, j, rate), 0.0) / largest
    if 0.0 < step < math.inf:
        for at in range(count):
            q[VALUE, f.head[v.moved[at]]] -= sign * step * column[v.moved[at]]
        q[VALUE, entering] += sign * step
        j, rate = entering, sign
        if leaving >= 0:
            j, rate = f.head[leaving], -sign * column[leaving]
        q[VALUE, j] = q[HIGH, j] if rate > 0.0 else q[LOW, j]
    edge, length = v.slots[EDGE], q[REFERENCE, entering]
    clear(edge)
    for at in range(count):
        k = v.moved[at]
        edge[k] = column[k] * q[REFERENCE, f.head[k]]
        length += edge[k] * edge[k]
    q[WEIGHT, entering] = max(length, 1e-6)
    return leaving, step


@inline
def _exchange(columns: Lists, rows: Lists, f: Factors, v: Vertex, at: int, leaving: int) -> bool:
    """Update the factors, reduced costs and edges. False if the factors have lost accuracy."""
    q, row, edge, updates = v.quantities, v.slots[ROW], v.slots[EDGE], f.counts[UPDATES]
    entering, left, pivot = int64(v.idle[at]), f.head[leaving], v.slots[COLUMN, leaving]
    rates, by_row = q[RATE], v.slots[COLUMN]
    clear(row)
    row[leaving] = 1.0
    begin_transposed(f, row)
    begin_transposed(f, edge)
    update(f, leaving, entering, pivot, v.slots[SPIKE], row)
    end_transposed(f, row, updates)
    end_transposed(f, edge, updates)
    clear(rates)
    for i in range(len(f.slot)):
        by_row[i] = edge[f.slot[i]]
        if abs(row[f.slot[i]]) > 1e-14:
            subtract(rows, i, -row[f.slot[i]] / pivot, rates)
    slope, length = q[REDUCED, entering], q[WEIGHT, entering]
    for place in range(f.counts[IDLE]):
        j = v.idle[place]
        rate = rates[j]
        if abs(rate) > 1e-14:
            q[REDUCED, j] -= rate * slope
            weight = q[WEIGHT, j] + rate * (rate * length - 2.0 * dot(columns, int64(j), by_row))
            least = q[REFERENCE, j] + q[REFERENCE, entering] * rate * rate
            q[WEIGHT, j] = max(weight, least, 1e-6)
    q[REDUCED, left], q[WEIGHT, left] = -slope / pivot, max(length / (pivot * pivot), 1e-6)
    v.idle[at] = left
    if q[LOW, left] == q[HIGH, left]:
        f.counts[IDLE] -= 1
        v.idle[at] = v.idle[f.counts[IDLE]]
    return bool(abs(rates[entering] - 1.0) < 1e-9)


@inline
def _worn(f: Factors) -> bool:
    m, updates, triangles = len(f.slot), f.counts[UPDATES], f.counts[TRIANGLES]
    used = max(f.lower.start[triangles + updates], f.upper.start[m + updates])
    size = m + f.lower.start[triangles] + f.upper.start[m]
    full = updates == MOST_UPDATES or used + m + updates > len(f.lower.place)
    return bool(full or f.counts[TOIL] > PATIENCE * size)


@kernel(int64(LISTS, LISTS, FACTORS, SCRATCH, VERTEX, boolean, int64))
def descend(
    columns: Lists, rows: Lists, f: Factors, s: Scratch, v: Vertex, stale: bool, pivots: int
) -> int:
    """Minimise the cost by at most so many pivots. `stale` says that the factors must be made."""
    q: Any = v.quantities
    priced = exact = False
    for _ in range(pivots):
        if stale:
            status = factor(columns, f, s)
            if status != FACTORED:
                return status
            _refine(rows, f, v)
            stale = priced = False
        if not priced:
            for j in range(q.shape[1]):
                q[REDUCED, j] = q[COST, j]
            clear(v.slots[DUAL])
            _price(rows, f, v, 1.0)
            priced = exact = True
        at = _steepest(f, v)
        if at < 0 and not exact:
            priced = False
            continue
        if at < 0:
            _price(rows, f, v, MAGNIFIER)
            _refine(rows, f, v)
            return OPTIMAL
        entering, column = int64(v.idle[at]), v.slots[COLUMN]
        clear(column)
        for e in range(columns.start[entering], columns.start[entering + 1]):
            column[f.slot[columns.place[e]]] = columns.value[e]
        solve(f, column, v.slots[SPIKE])
        leaving, step = _advance(f, v, entering)
        if not step < math.inf:
            if exact:
                return UNBOUNDED
            priced = False
        elif leaving >= 0:
            stale = not _exchange(columns, rows, f, v, at, leaving) or _worn(f)
            exact = False
        f.counts[PIVOTS] += 1
    return UNFINISHED
