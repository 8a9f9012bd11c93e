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
    BEND,
    COLUMN,
    COST,
    DUAL,
    EDGE,
    FACTORS,
    FALLS,
    HIGH,
    LISTS,
    LOW,
    RATE,
    REDUCED,
    REFERENCE,
    RISES,
    ROW,
    SCORE,
    SCRATCH,
    SLACK,
    SPIKE,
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
    is_worn,
    solve,
    subtract,
    update,
)
from skewbox_backends.native.jit import inline, kernel, shared

OPTIMAL, UNBOUNDED, UNFINISHED = range(3, 6)  # after those of `factor`
FLAT = 1e-11  # a reduced cost below this is zero
SMALLEST_PIVOT = 1e-9
NOISE_SHARE = 1e-11  # of a column's largest entry: a smaller one is no pivot
DOUBTFUL_SHARE = 1e-7  # a smaller one is a pivot only if fresh factors agree
DOUBTFUL = -2  # in place of a slot
LEAST_WEIGHT = 1e-6
_PLACE = 2**30 - 1  # the bits of a score that give way to its quantity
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
def _steepest(v: Vertex) -> int:
    """The quantity whose edge falls fastest; -1 if none does. Both loops vectorise."""
    q, best = v.quantities, 0
    for j in range(len(v.keys)):
        rising, falling = -q[REDUCED, j] * q[RISES, j], q[REDUCED, j] * q[FALLS, j]
        slope = rising if rising > falling else falling
        q[SCORE, j] = slope * slope / q[WEIGHT, j] if slope > FLAT else 0.0
    for j in range(len(v.keys)):  # doubles above zero are ordered as their bits are
        best = max(best, (v.keys[j] & ~_PLACE) | j)
    return best & _PLACE if best > _PLACE else -1


@inline
def _rest(v: Vertex, j: int) -> None:
    """Note which ways a nonbasic quantity can move."""
    q = v.quantities
    free = q[LOW, j] < q[HIGH, j]
    q[RISES, j] = free and q[VALUE, j] < q[HIGH, j]
    q[FALLS, j] = free and q[VALUE, j] > q[LOW, j]


@inline
def _room(v: Vertex, j: int, rate: float) -> float:
    q = v.quantities
    return float((q[LOW + (rate > 0.0), j] - q[VALUE, j]) * math.copysign(1.0, rate))


@inline
def _advance(f: Factors, v: Vertex, entering: int) -> tuple[int, float]:
    """Follow an edge. Returns the slot that ends it, or -1 if it has none, and the step."""
    q, column, count = v.quantities, v.slots[COLUMN], 0
    sign = 1.0 if q[REDUCED, entering] < 0.0 else -1.0
    for k in range(len(f.slot) + f.counts[UPDATES]):
        v.moved[count] = k
        count += column[k] != 0.0
    reach = step = _room(v, entering, sign)
    edge, length, size = v.slots[EDGE], q[REFERENCE, entering], 1.0
    clear(edge)
    for at in range(count):
        k = v.moved[at]
        edge[k] = column[k] * q[REFERENCE, f.head[k]]
        length, size = length + edge[k] * edge[k], max(size, abs(column[k]))
    q[WEIGHT, entering] = max(length, LEAST_WEIGHT)
    leaving, largest = -1, max(SMALLEST_PIVOT, NOISE_SHARE * size)
    near, close = v.keys, 0  # the slots that may end the edge
    for at in range(count):
        j, rate = f.head[v.moved[at]], -sign * column[v.moved[at]]
        room = _room(v, j, rate)
        if (room <= reach * abs(rate)) & (abs(rate) > largest):
            near[close], reach = v.moved[at], min(reach, max(room + q[SLACK, j], 0.0) / abs(rate))
            close += 1
    for at in range(close if reach < step else 0):
        j, rate = f.head[near[at]], -sign * column[near[at]]
        if abs(rate) > largest and _room(v, j, rate) <= reach * abs(rate) * (1.0 + 1e-15):
            leaving, largest = near[at], abs(rate)
            step = max(_room(v, j, rate), 0.0) / largest
    if leaving >= 0 and largest < DOUBTFUL_SHARE * size and f.counts[UPDATES]:
        return DOUBTFUL, 0.0
    if 0.0 < step < math.inf:
        for at in range(count):
            q[VALUE, f.head[v.moved[at]]] -= sign * step * column[v.moved[at]]
        q[VALUE, entering] += sign * step
        j, rate = entering, sign
        if leaving >= 0:
            j, rate = f.head[leaving], -sign * column[leaving]
        q[VALUE, j] = q[HIGH, j] if rate > 0.0 else q[LOW, j]
        _rest(v, entering)
    return leaving, step


@inline
def _exchange(rows: Lists, f: Factors, v: Vertex, entering: int, leaving: int) -> bool:
    """Update the factors, reduced costs and edges. False if the factors have lost accuracy."""
    q, row, edge, updates = v.quantities, v.slots[ROW], v.slots[EDGE], f.counts[UPDATES]
    left, pivot = int64(f.head[leaving]), v.slots[COLUMN, leaving]
    rates, bends, reduced, weights = q[RATE], q[BEND], q[REDUCED], q[WEIGHT]
    clear(row)
    row[leaving] = 1.0
    begin_transposed(f, row)
    begin_transposed(f, edge)
    update(f, leaving, entering, pivot, v.slots[SPIKE], row)
    end_transposed(f, row, updates)
    end_transposed(f, edge, updates)
    count = 0
    for i in range(len(f.slot)):
        v.moved[count] = i
        count += abs(row[f.slot[i]]) + abs(edge[f.slot[i]]) > 1e-14
    for at in range(count):
        i = v.moved[at]
        rate, bend = row[f.slot[i]] / pivot, 2.0 * edge[f.slot[i]]
        for e in range(rows.start[i], rows.start[i + 1]):
            j, entry = rows.place[e], rows.value[e]
            rates[j] += rate * entry
            bends[j] += bend * entry
    accurate = abs(rates[entering] - 1.0) < 1e-9
    slope, length, counted = reduced[entering], weights[entering], q[REFERENCE, entering]
    for j in range(len(rates)):
        rate = rates[j]
        reduced[j] -= rate * slope
        weight = weights[j] + rate * (rate * length - bends[j])
        least = q[REFERENCE, j] + counted * rate * rate + LEAST_WEIGHT
        weights[j], rates[j], bends[j] = weight if weight > least else least, 0.0, 0.0
    reduced[left], weights[left] = -slope / pivot, max(length / (pivot * pivot), LEAST_WEIGHT)
    q[RISES, entering] = q[FALLS, entering] = 0.0
    _rest(v, left)
    return bool(accurate)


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
        entering = _steepest(v)
        if entering < 0 and not exact:
            priced = False
            continue
        if entering < 0:
            _price(rows, f, v, MAGNIFIER)
            _refine(rows, f, v)
            return OPTIMAL
        column = v.slots[COLUMN]
        clear(column)
        for e in range(columns.start[entering], columns.start[entering + 1]):
            column[f.slot[columns.place[e]]] = columns.value[e]
        solve(f, column, v.slots[SPIKE])
        leaving, step = _advance(f, v, entering)
        if leaving == DOUBTFUL:
            stale = True
        elif not step < math.inf:
            if exact:
                return UNBOUNDED
            priced = False
        elif leaving >= 0:
            stale = not _exchange(rows, f, v, entering, leaving) or is_worn(f, PATIENCE)
            exact = False
    return UNFINISHED
