"""The dual method, which finds a first vertex, and the primal one, which goes on from there."""

from __future__ import annotations

from numba import boolean, int64, types

from skewbox_backends.lp.dense.basis import (
    ACTIVE,
    ACTIVITY,
    ALL,
    ALPHA,
    CANDIDATES,
    COST,
    COUNTS,
    DUAL,
    HIGH,
    INF,
    LEAST,
    LENGTH,
    LOW,
    MOST,
    POINT,
    RATE,
    RATIO,
    SIDE,
    WAITING,
    WORK,
    Work,
    add_multiple,
    edge_length,
    express,
    multiply,
    pivot,
    refine_point,
)
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin, select

FEASIBLE = 1e-9
OPTIMAL = 1e-10
PIVOT = 1e-9
NEARLY = 0.04  # the share of its range that a column must be able to lose
SOLVED, INFEASIBLE, FAILED = 0, 1, 2


@inline
def _start(work: Work) -> None:
    """The corner of the bounds that is best for the cost, slightly perturbed against ties."""
    _, _, _, rows, columns, basis, edges = work
    for i in range(basis[COUNTS, ALL]):
        rows[WAITING, i] = select(i < len(edges), 0.0, 1.0)
    for p in range(len(edges)):
        for j in range(len(edges)):
            edges[p, j] = 0.0
        edges[p, p] = columns[LENGTH, p] = 1.0
        cost, low, high = columns[COST, p], rows[LOW, p], rows[HIGH, p]
        side = 1 if cost > 0.0 or (cost == 0.0 and -low <= high) else -1
        if cost == 0.0 and fmin(-low, high) > 2.0:
            side = 0
        basis[ACTIVE, p], basis[SIDE, p] = p, side
        columns[POINT, p] = low if side > 0 else high if side < 0 else 0.0
        columns[DUAL, p] = cost + side * 1e-7 * (1.0 + (p * 37 & 63) / 64)
    multiply(work, columns[POINT], rows[ACTIVITY])


@inline
def _is_equality(work: Work, p: int) -> bool:
    _, _, _, rows, _, basis, _ = work
    return rows[HIGH, basis[ACTIVE, p]] - rows[LOW, basis[ACTIVE, p]] < 1e-13


@shared(types.UniTuple(int64, 3)(WORK))
def dual_method(work: Work) -> tuple[int, int, int]:
    """Reach a feasible vertex. If there is none, also the violated constraint and its side."""
    _, _, _, rows, columns, basis, edges = work
    alpha, dual, d, count = columns[ALPHA], columns[DUAL], len(edges), basis[COUNTS, ALL]
    low, high, activity, waiting = rows[LOW], rows[HIGH], rows[ACTIVITY], rows[WAITING]
    _start(work)
    fresh = True
    for _ in range(50 + 10 * d):
        entering, worst = -1, FEASIBLE
        for i in range(count):
            excess = fmax(low[i] - activity[i], activity[i] - high[i]) * waiting[i]
            if excess > worst:
                entering, worst = i, excess
        if entering < 0:
            if fresh:
                return SOLVED, 0, 0
            refine_point(work)
            fresh = True
            continue
        side = 1 if activity[entering] < low[entering] else -1
        express(work, entering)
        # Harris's test: the largest pivot among the ratios that are nearly the least.
        leaving, limit, best = -1, INF, 0.0
        for turn in range(2):
            for p in range(d):
                gain = side * basis[SIDE, p] * alpha[p] if basis[SIDE, p] else abs(alpha[p])
                if gain <= PIVOT or _is_equality(work, p):
                    continue
                price = fmax(basis[SIDE, p] * dual[p], 0.0)
                if turn == 0:
                    limit = fmin(limit, (price + 1e-9) / gain)
                elif price <= limit * gain and gain > best:
                    leaving, best = p, gain
        if leaving < 0:
            return INFEASIBLE, entering, side
        add_multiple(columns[POINT], side * worst / alpha[leaving], edges[leaving], d)
        multiply(work, columns[POINT], activity)
        pivot(work, leaving, entering, side)
        fresh = False
    return FAILED, 0, 0


@inline
def _blocking(work: Work, way: float) -> int:
    """The constraint that a step along the edge meets first, by Harris's test."""
    _, _, _, rows, _, basis, _ = work
    low, high, activity, waiting = rows[LOW], rows[HIGH], rows[ACTIVITY], rows[WAITING]
    rates, ratio, candidates = rows[RATE], rows[RATIO], rows[CANDIDATES]
    count = basis[COUNTS, ALL]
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
        i = int(candidates[candidate])
        if ratio[i] <= limit and abs(rates[i]) > best:
            entering, best = i, abs(rates[i])
    return entering


@inline
def is_reached(work: Work, j: int, sign: float) -> bool:
    """Whether some vertex has all but taken column j to its lower bound, or if `sign` < 0 upper."""
    _, _, _, rows, columns, _, _ = work
    low, high = rows[LOW, j], rows[HIGH, j]
    room = columns[LEAST, j] - low if sign > 0.0 else high - columns[MOST, j]
    return room < NEARLY * fmin(high - low, 2.0)


@shared(boolean(WORK, int64))
def primal_method(work: Work, only: int) -> bool:
    """Walk from a feasible vertex towards the best one, along the steepest edges.

    If the cost is that of column `only`, give up and return False once its bound is reached.
    """
    _, _, _, rows, columns, basis, edges = work
    dual, d = columns[DUAL], len(edges)
    for _ in range(20 + 3 * d):
        for j in range(d):
            columns[LEAST, j] = fmin(columns[LEAST, j], columns[POINT, j])
            columns[MOST, j] = fmax(columns[MOST, j], columns[POINT, j])
        if only >= 0 and is_reached(work, only, columns[COST, only]):
            return False
        leaving, best = -1, 0.0
        for p in range(d):
            gain = select(basis[SIDE, p] != 0, -basis[SIDE, p] * dual[p], abs(dual[p]))
            if gain > OPTIMAL and not _is_equality(work, p):
                slope = gain * gain / edge_length(work, p)
                if slope > best:
                    leaving, best = p, slope
        if leaving < 0:
            break
        way = -1.0 if dual[leaving] > 0.0 else 1.0
        multiply(work, edges[leaving], rows[RATE])
        rows[WAITING, basis[ACTIVE, leaving]] = 1.0  # it may cross to its other end
        entering = _blocking(work, way)
        if entering < 0:
            rows[WAITING, basis[ACTIVE, leaving]] = 0.0
            break
        step = way * rows[RATIO, entering]
        add_multiple(columns[POINT], step, edges[leaving], d)
        add_multiple(rows[ACTIVITY], step, rows[RATE], basis[COUNTS, ALL])
        express(work, entering)
        pivot(work, leaving, entering, -1 if way * rows[RATE, entering] > 0.0 else 1)
    return True
