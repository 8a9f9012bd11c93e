"""The dual method, which finds a first vertex, and the primal one, which goes on from there."""

from __future__ import annotations

from numba import int64, types

from skewbox_backends.lp.nodes.basis import (
    express,
    follow_edge,
    move,
    pivot,
    refactor,
    refine_duals,
    refine_point,
)
from skewbox_backends.lp.nodes.inverse import edge_length, slot_count, update_lengths
from skewbox_backends.lp.nodes.layout import (
    ACTIVITY,
    ALPHA,
    CONSTRAINTS,
    COST,
    DUAL,
    HIGH,
    INF,
    LEAST,
    LENGTH,
    LISTED,
    LOW,
    MOST,
    MOVED,
    MOVING,
    RATE,
    RATIO,
    SIDE,
    STEEPNESS,
    STEPS,
    TABLEAU,
    WAITING,
    Tableau,
)
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin, select, to_bits

FEASIBLE = 1e-9
OPTIMAL = 1e-10
PIVOT = 1e-9
NEARLY = 0.04  # the share of its range that a column must be able to lose
SOLVED, INFEASIBLE, FAILED, SKIPPED = range(4)
_PLACE = 2**30 - 1  # the bits of a score that give way to its constraint


@inline
def _is_equality(w: Tableau, i: int) -> bool:
    return bool(w.rows[HIGH, i] - w.rows[LOW, i] < 1e-13)


@inline
def _shift_cost(w: Tableau) -> None:
    """Change the cost so that the basis is optimal for it, and slightly more against ties."""
    rows = w.rows
    for k in range(len(w.factors.slot)):
        i = w.factors.head[k]
        if not _is_equality(w, i):
            price = fmax(rows[SIDE, i] * rows[DUAL, i], 0.0) + 1e-7 * (1.0 + (i * 37 & 63) / 64)
            rows[DUAL, i] = rows[SIDE, i] * price


@inline
def _most_violated(w: Tableau) -> int:
    """By Devex's weights; -1 if none is. Doubles above zero are ordered as their bits are."""
    low, high, activity = w.rows[LOW], w.rows[HIGH], w.rows[ACTIVITY]
    waiting, steepness, best = w.rows[WAITING], w.rows[STEEPNESS], 0
    for i in range(w.counts[CONSTRAINTS]):
        excess = fmax(low[i] - activity[i], activity[i] - high[i]) * waiting[i]
        score = select(excess > FEASIBLE, excess * excess / steepness[i], 0.0)
        best = max(best, (to_bits(score) & ~_PLACE) | i)
    return best & _PLACE if best > _PLACE else -1


@inline
def _first_to_leave(w: Tableau, side: float) -> int:
    """Harris's test: the slot of the largest pivot among the ratios that are nearly the least."""
    rows, alpha, head = w.rows, w.slots[ALPHA], w.factors.head
    leaving, limit, best = -1, INF, 0.0
    for turn in range(2):
        for at in range(w.counts[MOVING]):
            k = int64(w.places[MOVED, at])
            i = head[k]
            gain = select(rows[SIDE, i] != 0.0, side * rows[SIDE, i] * alpha[k], abs(alpha[k]))
            if gain <= PIVOT or _is_equality(w, i):
                continue
            price = fmax(rows[SIDE, i] * rows[DUAL, i], 0.0)
            if turn == 0:
                limit = fmin(limit, (price + 1e-9) / gain)
            elif price <= limit * gain and gain > best:
                leaving, best = k, gain
    return leaving


@inline
def _reweigh_constraints(w: Tableau, p: int, entering: int) -> None:
    rates, steepness, alpha = w.rows[RATE], w.rows[STEEPNESS], w.slots[ALPHA]
    scale = steepness[entering] / (alpha[p] * alpha[p])
    for i in range(w.counts[CONSTRAINTS]):
        steepness[i] = fmax(steepness[i], rates[i] * rates[i] * scale)
    steepness[w.factors.head[p]] = fmax(scale, 1.0)
    if scale > 1e8:
        for i in range(w.counts[CONSTRAINTS]):
            steepness[i] = 1.0


@shared(types.UniTuple(int64, 3)(TABLEAU, int64))
def dual_method(w: Tableau, last_step: int) -> tuple[int, int, int]:
    """Reach a feasible vertex. If there is none, also the violated constraint and its side."""
    rows = w.rows
    for i in range(w.counts[CONSTRAINTS]):
        rows[STEEPNESS, i] = 1.0
    _shift_cost(w)
    refine_point(w)
    fresh = False
    for _ in range(50 + 10 * len(w.factors.slot)):
        entering = _most_violated(w)
        if entering < 0:
            if fresh:
                return SOLVED, 0, 0
            refine_point(w)
            fresh = True
            continue
        side = 1 if rows[ACTIVITY, entering] < rows[LOW, entering] else -1
        express(w, entering)
        leaving = _first_to_leave(w, 1.0 * side)
        if leaving < 0:
            return INFEASIBLE, entering, side
        follow_edge(w, leaving)
        miss = rows[LOW if side > 0 else HIGH, entering] - rows[ACTIVITY, entering]
        move(w, miss / w.slots[ALPHA, leaving])
        _reweigh_constraints(w, leaving, entering)
        rows[LENGTH, entering], fresh = 1.0, False
        if not pivot(w, leaving, entering, 1.0 * side):
            if w.counts[STEPS] > last_step or not refactor(w):
                break
            refine_point(w)
    return FAILED, 0, 0


@inline
def _steepest(w: Tableau) -> int:
    """The slot whose edge falls fastest; -1 if none does."""
    rows, f, leaving, best = w.rows, w.factors, -1, 0.0
    for k in range(slot_count(w)):
        i = f.head[k]
        gain = select(rows[SIDE, i] != 0.0, -rows[SIDE, i] * rows[DUAL, i], abs(rows[DUAL, i]))
        if gain > OPTIMAL and f.inverse[k] != 0.0 and not _is_equality(w, i):
            slope = gain * gain / edge_length(w, k)
            if slope > best:
                leaving, best = k, slope
    return leaving


@inline
def _blocking(w: Tableau, way: float) -> int:
    """The constraint that a step along the edge meets first, by Harris's test."""
    rows = w.rows
    low, high, activity, waiting = rows[LOW], rows[HIGH], rows[ACTIVITY], rows[WAITING]
    rates, ratio, candidates = rows[RATE], rows[RATIO], w.places[LISTED]
    count = w.counts[CONSTRAINTS]
    for i in range(count):
        rate = way * rates[i] * waiting[i]
        room = fmax(select(rate > 0.0, high[i] - activity[i], activity[i] - low[i]), 0.0)
        ratio[i] = select(abs(rate) > PIVOT, room, INF) / abs(rate)
    entering, limit, best, found = -1, INF, 0.0, 0
    for i in range(count):
        if ratio[i] < limit:
            limit = fmin(limit, ratio[i] + FEASIBLE / abs(rates[i]))
            candidates[found] = i
            found += 1
    for candidate in range(found):
        i = int64(candidates[candidate])
        if ratio[i] <= limit and abs(rates[i]) > best:
            entering, best = i, abs(rates[i])
    return entering


@inline
def is_reached(w: Tableau, j: int, sign: float) -> bool:
    """Whether some vertex has all but taken column j to its lower bound, or if `sign` < 0 upper."""
    low, high = w.rows[LOW, j], w.rows[HIGH, j]
    room = w.columns[LEAST, j] - low if sign > 0.0 else high - w.columns[MOST, j]
    return bool(room < NEARLY * fmin(high - low, 2.0))


@shared(int64(TABLEAU, int64, int64))
def primal_method(w: Tableau, only: int, last_step: int) -> int:
    """Walk from a feasible vertex towards the best one, along the steepest edges.

    If the cost is that of column `only`, it is SKIPPED once that column's bound is reached.
    """
    rows, f = w.rows, w.factors
    least, most, point = w.columns[LEAST], w.columns[MOST], rows[ACTIVITY]
    for _ in range(20 + 3 * len(least)):
        for j in range(len(least)):
            least[j], most[j] = fmin(least[j], point[j]), fmax(most[j], point[j])
        if only >= 0 and is_reached(w, only, w.columns[COST, only]):
            return SKIPPED
        leaving = _steepest(w)
        if leaving < 0 or w.counts[STEPS] > last_step:
            break
        left = int64(f.head[leaving])
        way = -1.0 if rows[DUAL, left] > 0.0 else 1.0
        follow_edge(w, leaving)
        rows[WAITING, left] = 1.0  # it may cross to its other end
        entering = _blocking(w, way)
        rows[WAITING, left] = 0.0
        if entering < 0:
            break
        move(w, way * rows[RATIO, entering])
        side = -1.0 if way * rows[RATE, entering] > 0.0 else 1.0
        if entering == left:
            rows[SIDE, left] = side
            continue
        express(w, entering)
        if abs(w.slots[ALPHA, leaving]) < 0.1 * PIVOT:
            return FAILED
        update_lengths(w, leaving, entering)
        if not pivot(w, leaving, entering, side):
            if not refactor(w):
                return FAILED
            refine_duals(w)
    return SOLVED
