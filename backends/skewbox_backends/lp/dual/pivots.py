"""The pivots of the dual method: steepest edges, and a ratio test that flips bounds.

After Koberstein's thesis, "The dual simplex method" (2005).
"""

from __future__ import annotations

from numba import float64, int64

from skewbox_backends.lp.dual.layout import (
    CANDIDATES,
    COLUMN,
    COST,
    EDGE,
    HALF,
    HELD,
    HIGH,
    INF,
    LOW,
    PROGRAM,
    RATE,
    REDUCED,
    ROW,
    SPIKE,
    STEPS,
    TOUCHED,
    VALUE,
    WEIGHT,
    Program,
    slot_count,
)
from skewbox_backends.lp.sparse.layout import UPDATES
from skewbox_backends.lp.sparse.solves import (
    begin_transposed,
    clear,
    end_transposed,
    is_worn,
    solve,
    update,
)
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin

UNFINISHED, SOLVED, INFEASIBLE, CUT_OFF, FAILED, WORN = range(6)
FEASIBLE = 1e-8
FLAT = 1e-10  # a reduced cost below this is zero
SMALLEST_PIVOT = 1e-9
SAFE_PIVOT = 1e-5  # a smaller one is not worth a longer step
PATIENCE = 40  # the updates may cost so many passes over the factors before these are made anew


@shared(int64(PROGRAM))
def most_violated(p: Program) -> int:
    """The slot of the basic quantity that is furthest beyond a limit, for its edge; or -1."""
    q, f, leaving, best = p.quantities, p.factors, -1, 0.0
    for k in range(slot_count(p)):
        j = f.head[k]
        excess = fmax(q[LOW, j] - q[VALUE, j], q[VALUE, j] - q[HIGH, j])
        if excess > FEASIBLE and f.inverse[k] != 0.0 and excess * excess > best * q[WEIGHT, j]:
            leaving, best = k, excess * excess / q[WEIGHT, j]
    return leaving


@inline
def _pivot_row(p: Program, leaving: int, sign: float) -> tuple[int, float]:
    """The RATE at which each TOUCHED reduced cost falls. Returns their count, and the weight."""
    f, row, rates, touched = p.factors, p.slots[ROW], p.quantities[RATE], p.lists[TOUCHED]
    clear(row)
    row[leaving] = 1.0
    begin_transposed(f, row)
    for k in range(slot_count(p)):
        p.slots[HALF, k] = row[k]
    end_transposed(f, row, f.counts[UPDATES])
    count, weight, steps = 0, 0.0, 0
    for i in range(len(f.slot)):
        entry = sign * row[f.slot[i]]
        if abs(entry) > 1e-14:
            weight += entry * entry
            steps += p.rows.start[i + 1] - p.rows.start[i]
            for e in range(p.rows.start[i], p.rows.start[i + 1]):
                j = p.rows.place[e]
                touched[count] = j
                count += rates[j] == 0.0
                total = rates[j] + entry * p.rows.value[e]
                rates[j] = total if total != 0.0 else 1e-100
    p.counts[STEPS] += 3 * steps + 8 * count
    return count, weight


@inline
def _ratio_test(p: Program, touched: int, excess: float) -> tuple[int, int]:
    """The entering quantity or -1, and how many of the CANDIDATES flip to their other limit.

    Candidates come in Harris's groups. A group flips if that leaves some of the excess.
    """
    q, candidates, count = p.quantities, p.lists[CANDIDATES], 0
    for at in range(touched):
        j = p.lists[TOUCHED, at]
        gain = abs(q[RATE, j]) if p.sides[j] == HELD else p.sides[j] * q[RATE, j]
        candidates[count] = j
        count += (gain > SMALLEST_PIVOT) & (q[LOW, j] < q[HIGH, j])
    entering, flips, done = -1, 0, 0
    while done < count:
        limit, best, chosen, first = INF, 0.0, -1, done
        for at in range(done, count):
            j = candidates[at]
            limit = fmin(limit, fmax(q[REDUCED, j] / q[RATE, j], 0.0) + FLAT / abs(q[RATE, j]))
        for at in range(first, count):
            j = candidates[at]
            if not q[REDUCED, j] / q[RATE, j] > limit:
                candidates[at], candidates[done] = candidates[done], j
                excess -= abs(q[RATE, j]) * (q[HIGH, j] - q[LOW, j])
                done += 1
                if abs(q[RATE, j]) > best:
                    best, chosen = abs(q[RATE, j]), int64(j)
        p.counts[STEPS] += 4 * (count - first)
        if entering < 0 or best > fmin(SAFE_PIVOT, abs(q[RATE, entering])):
            entering, flips = chosen, first
        if not excess > FEASIBLE:
            return entering, flips
    return -1, 0


@inline
def _flip(p: Program, flips: int) -> float:
    """Move candidates to their other limits. Returns what that adds to the cost."""
    q, f, change, rise = p.quantities, p.factors, p.slots[COLUMN], 0.0
    clear(change)
    for at in range(flips):
        j = p.lists[CANDIDATES, at]
        step = p.sides[j] * (q[HIGH, j] - q[LOW, j])
        q[VALUE, j], p.sides[j] = q[HIGH if step > 0.0 else LOW, j], -p.sides[j]
        rise += step * q[REDUCED, j]
        for e in range(p.columns.start[j], p.columns.start[j + 1]):
            change[f.slot[p.columns.place[e]]] += step * p.columns.value[e]
    solve(f, change, p.slots[SPIKE])
    for k in range(slot_count(p)):
        q[VALUE, f.head[k]] -= change[k]
    return rise


@inline
def _exchange(p: Program, leaving: int, entering: int, limit: float, weight: float) -> float:
    """Take the leaving quantity to its limit, and update weights and factors. Returns the step."""
    q, f, column, edge = p.quantities, p.factors, p.slots[COLUMN], p.slots[EDGE]
    left, pivot = f.head[leaving], column[leaving]
    step = (q[VALUE, left] - limit) / pivot
    for k in range(slot_count(p)):
        if column[k] != 0.0:
            j, ratio = f.head[k], column[k] / pivot
            q[VALUE, j] -= step * column[k]
            q[WEIGHT, j] = fmax(q[WEIGHT, j] + ratio * (ratio * weight - 2.0 * edge[k]), 1e-4)
    q[VALUE, left], q[WEIGHT, entering] = limit, fmax(weight / (pivot * pivot), 1e-4)
    q[VALUE, entering] += step
    update(f, leaving, entering, pivot, p.slots[SPIKE], p.slots[HALF])
    return float(step)


@shared(int64(PROGRAM, float64, int64[::1]))
def iterate(p: Program, room: float, pivots: list[int]) -> int:
    """Pivot while the cost has risen by less than `room`, counting `pivots[0]` down.

    If INFEASIBLE, ROW is a ray of the duals, along which the bound rises at a rate of one.
    """
    q, f, column, edge = p.quantities, p.factors, p.slots[COLUMN], p.slots[EDGE]
    while pivots[0] > 0 and room >= 0.0:
        leaving = most_violated(p)
        if leaving < 0:
            break
        pivots[0] -= 1
        p.counts[STEPS] += 12 * len(f.slot) + 3 * f.upper.start[slot_count(p)]
        left = f.head[leaving]
        sign = 1.0 if q[VALUE, left] > q[HIGH, left] else -1.0
        limit = q[HIGH if sign > 0.0 else LOW, left]
        touched, weight = _pivot_row(p, leaving, sign)
        entering, flips = _ratio_test(p, touched, abs(q[VALUE, left] - limit))
        if entering < 0:
            excess = abs(q[VALUE, left] - limit)
            for at in range(touched):
                j = p.lists[TOUCHED, at]
                if p.sides[j] * q[RATE, j] > SMALLEST_PIVOT:
                    excess -= abs(q[RATE, j]) * (q[HIGH, j] - q[LOW, j])
                q[RATE, j] = 0.0
            for k in range(len(f.slot)):
                p.slots[ROW, k] *= sign / fmax(excess, FEASIBLE)
            return INFEASIBLE
        room -= _flip(p, flips) if flips else 0.0
        rate, slope = q[RATE, entering], q[REDUCED, entering]
        price = fmax(slope / rate, 0.0)
        q[COST, entering] += price * rate - slope
        for at in range(touched):
            j = p.lists[TOUCHED, at]
            q[REDUCED, j], q[RATE, j] = q[REDUCED, j] - price * q[RATE, j], 0.0
        q[REDUCED, entering], q[REDUCED, left] = 0.0, -sign * price
        clear(column)
        for k in range(len(f.slot)):
            edge[k] = p.slots[ROW, k]
        solve(f, edge, p.slots[SPIKE])
        for e in range(p.columns.start[entering], p.columns.start[entering + 1]):
            column[f.slot[p.columns.place[e]]] = p.columns.value[e]
        solve(f, column, p.slots[SPIKE])
        if not abs(sign * column[leaving] - rate) <= (1e-7 if f.counts[UPDATES] else 0.5) * abs(
            rate
        ):
            return WORN if f.counts[UPDATES] else FAILED
        room -= slope * _exchange(p, leaving, entering, limit, weight)
        p.sides[left], p.sides[entering] = -sign, 0
        if is_worn(f, PATIENCE):
            return WORN
    return UNFINISHED
