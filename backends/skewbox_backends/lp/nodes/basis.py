"""The operations on a basis of active constraints.

The edge of an active constraint is the direction that raises it by one and keeps the others.
"""

from __future__ import annotations

from numba import boolean, float64, int64

from skewbox_backends.lp.nodes.inverse import (
    exchange,
    invert,
    slot_count,
    sweep,
    to_direction,
    to_weights,
)
from skewbox_backends.lp.nodes.layout import (
    ACTIVITY,
    ALPHA,
    CONSTRAINTS,
    COST,
    CRAMPED,
    DUAL,
    EDGE,
    HIGH,
    LENGTH,
    LISTED,
    LOW,
    MOVED,
    MOVING,
    RATE,
    SIDE,
    STEPS,
    TABLEAU,
    WAITING,
    Tableau,
)
from skewbox_backends.lp.sparse.factoring import (
    BASIC,
    COLUMN_SLOT,
    FACTORED,
    FULL,
    ROW_SLOT,
    SINGULAR,
    factor,
)
from skewbox_backends.lp.sparse.solves import clear, dot
from skewbox_backends.native.fused.layout import Array
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax

MAGNIFIER = 2.0**20  # keeps a residual above the solves' noise


@inline
def enter(w: Tableau, i: int, side: float) -> None:
    w.rows[WAITING, i], w.rows[SIDE, i] = 0.0, side


@inline
def _leave(w: Tableau, i: int) -> None:
    w.rows[WAITING, i], w.rows[DUAL, i] = 1.0, 0.0


@shared(boolean(TABLEAU))
def refactor(w: Tableau) -> bool:
    """Factor the basis. Constraints that depend on the others give way to columns, held still."""
    f, table = w.factors, w.scratch.table
    status = factor(w.normals, f, w.scratch)
    if status == SINGULAR:
        for p in range(len(f.slot)):
            f.head[p], f.inverse[p] = table[BASIC, p], 1.0
            if table[COLUMN_SLOT, p] < 0:
                _leave(w, table[BASIC, p])
        j = 0
        for p in range(len(f.slot)):
            if table[COLUMN_SLOT, p] < 0:
                while table[ROW_SLOT, j] >= 0:
                    j += 1
                f.head[p], w.rows[LENGTH, j] = j, 1.0
                enter(w, j, 0.0)
                j += 1
        status = factor(w.normals, f, w.scratch)
    w.counts[CRAMPED] |= status == FULL
    w.counts[STEPS] += 25 * sweep(w)
    if status == FACTORED:
        invert(w)
    return bool(status == FACTORED)


@inline
def _rates_along(w: Tableau, direction: Array) -> None:
    """RATE of each constraint along a direction, which is given by the slots of its columns."""
    rates, uses, slot, listed, count = w.rows[RATE], w.uses, w.factors.slot, w.places[LISTED], 0
    for i in range(w.counts[CONSTRAINTS]):
        rates[i] = 0.0
    for j in range(len(slot)):
        listed[count] = j
        count += abs(direction[slot[j]]) > 1e-14
    for at in range(count):
        j = listed[at]
        size = direction[slot[j]]
        for e in range(uses.start[j], uses.start[j + 1]):
            rates[uses.place[e]] = fma(size, uses.value[e], rates[uses.place[e]])


@inline
def move(w: Tableau, step: float) -> None:
    activity, rates = w.rows[ACTIVITY], w.rows[RATE]
    for i in range(w.counts[CONSTRAINTS]):
        activity[i] = fma(step, rates[i], activity[i])


@shared((TABLEAU, int64))
def follow_edge(w: Tableau, p: int) -> None:
    """The EDGE of slot p, and the RATE of each constraint along it."""
    edge = w.slots[EDGE]
    clear(edge)
    edge[p] = 1.0
    to_direction(w)
    _rates_along(w, edge)


@shared((TABLEAU, int64))
def express(w: Tableau, i: int) -> None:
    """Constraint i as a combination ALPHA of the active ones; MOVED lists those that take part."""
    alpha, normals, moved, count = w.slots[ALPHA], w.normals, w.places[MOVED], 0
    clear(alpha)
    for e in range(normals.start[i], normals.start[i + 1]):
        alpha[w.factors.slot[normals.place[e]]] = normals.value[e]
    to_weights(w)
    for k in range(slot_count(w)):
        moved[count] = k
        count += abs(alpha[k]) > 1e-15
    w.counts[MOVING] = count


@shared(boolean(TABLEAU, int64, int64, float64))
def pivot(w: Tableau, p: int, i: int, side: float) -> bool:
    """Put constraint i, already expressed, in place of slot p, whose edge was followed.

    Returns whether the factors are fit for more.
    """
    f, alpha, dual = w.factors, w.slots[ALPHA], w.rows[DUAL]
    price = dual[f.head[p]] / alpha[p]
    for at in range(w.counts[MOVING]):
        k = w.places[MOVED, at]
        dual[f.head[k]] -= price * alpha[k]
    _leave(w, f.head[p])
    enter(w, i, side)
    dual[i] = price
    accurate = abs(w.rows[RATE, i] - alpha[p]) <= 1e-7 * abs(alpha[p])
    w.counts[STEPS] += 8 * w.counts[CONSTRAINTS]
    return bool(exchange(w, p, i) and accurate)


@shared(float64(TABLEAU))
def refine_duals(w: Tableau) -> float:
    """One step of iterative refinement on the multipliers; returns the residual before it."""
    f, normals, rest, dual, worst = w.factors, w.normals, w.slots[ALPHA], w.rows[DUAL], 0.0
    clear(rest)
    for j in range(len(f.slot)):
        rest[f.slot[j]] = MAGNIFIER * w.columns[COST, j]
    for k in range(slot_count(w)):
        i = f.head[k]
        if dual[i] != 0.0 and f.inverse[k] != 0.0:
            for e in range(normals.start[i], normals.start[i + 1]):
                rest[f.slot[normals.place[e]]] -= MAGNIFIER * dual[i] * normals.value[e]
    for k in range(len(f.slot)):
        worst = fmax(worst, abs(rest[k]))
        rest[k] *= abs(rest[k]) > 1e-15 * MAGNIFIER
    to_weights(w)
    for k in range(slot_count(w)):
        if abs(rest[k]) > 1e-17 * MAGNIFIER:
            dual[f.head[k]] += rest[k] / MAGNIFIER
    w.counts[STEPS] += 2 * sweep(w)
    return worst / MAGNIFIER


@shared((TABLEAU,))
def refine_point(w: Tableau) -> None:
    """Move the point back onto its active constraints, and recompute all activities."""
    f, rows, miss, activity = w.factors, w.rows, w.slots[EDGE], w.rows[ACTIVITY]
    clear(miss)
    for k in range(slot_count(w)):
        i = f.head[k]
        if f.inverse[k] != 0.0 and rows[SIDE, i] != 0.0:
            miss[k] = rows[LOW if rows[SIDE, i] > 0.0 else HIGH, i] - dot(w.normals, i, activity)
            miss[k] *= abs(miss[k]) > 1e-14
    to_direction(w)
    for j in range(len(f.slot)):
        activity[j] += miss[f.slot[j]]
    for i in range(len(f.slot), w.counts[CONSTRAINTS]):
        activity[i] = dot(w.normals, i, activity)
    w.counts[STEPS] += 2 * sweep(w) + 3 * w.normals.start[w.counts[CONSTRAINTS]]
