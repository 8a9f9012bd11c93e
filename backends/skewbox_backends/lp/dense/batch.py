"""All the costs on all the polytopes of a batch, in one call."""

from __future__ import annotations

from numba import float64, int64

from skewbox_backends.lp.dense.basis import (
    ACTIVE,
    ALPHA,
    COST,
    COUNTS,
    DUAL,
    HIGH,
    INF,
    LEAST,
    LOW,
    MOST,
    NORM,
    ORIGIN,
    POINT,
    SCALE,
    SOURCE,
    STEPS,
    WORK,
    Work,
    load_columns,
    load_rows,
    refine_duals,
)
from skewbox_backends.lp.dense.methods import (
    INFEASIBLE,
    SOLVED,
    dual_method,
    is_reached,
    primal_method,
)
from skewbox_backends.native.fused.layout import IN1, IN2, IN3, INDEX1, OUT1, OUT3, Array
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.primitives import fmax

SEVERAL, DONE = -1, -2
MOST_STEPS = 400_000_000  # on one polytope, after which further costs are skipped


@shared(float64(WORK, IN1))
def _set_cost(work: Work, cost: Array) -> float:
    """Scale the cost to a largest entry of one, and return the factor taken out."""
    _, _, _, _, columns, _, _ = work
    size = 0.0
    for j in range(len(cost)):
        columns[COST, j] = cost[j] * columns[SCALE, j]
        size = fmax(size, abs(columns[COST, j]))
    inverse = 1.0 / size if size > 1e-300 else 0.0
    for j in range(len(cost)):
        columns[COST, j] *= inverse
        columns[DUAL, j] = 0.0
    return size


@shared((WORK, int64, float64, OUT1))
def _report_duals(work: Work, table: int, factor: float, duals: Array) -> None:
    _, _, _, rows, columns, basis, edges = work
    for p in range(len(edges)):
        i = basis[ACTIVE, p]
        if i >= len(edges):
            duals[int(rows[SOURCE, i])] = factor * columns[table, p] / rows[NORM, i]


@inline
def _classify(costs: Array, agenda: Array) -> None:
    """Note each cost's one column, or that it has SEVERAL; a cost of none is DONE."""
    for k in range(len(costs)):
        agenda[k] = DONE
        for j in range(costs.shape[1]):
            if costs[k, j] != 0.0:
                agenda[k] = j if agenda[k] == DONE else SEVERAL


@inline
def _next_cost(work: Work, costs: Array, agenda: Array) -> int:
    """The cost whose column is nearest to the bound that it heads for (Achterberg), or -1."""
    _, _, _, rows, columns, _, _ = work
    chosen, nearest = -1, INF
    for k in range(1, len(costs)):
        j = agenda[k]
        if j == SEVERAL:
            return k
        if j >= 0 and not is_reached(work, j, costs[k, j]):
            way = abs(rows[LOW if costs[k, j] > 0.0 else HIGH, j] - columns[POINT, j])
            if way < nearest:
                chosen, nearest = k, way
    return chosen


@kernel((WORK, INDEX1, INDEX1, IN2, IN2, IN2, IN2, IN2, IN3, OUT3, OUT3, int64[::1], int64[::1]))
def solve_all(
    work: Work,
    start: Array,
    index: Array,
    values: Array,
    row_lower: Array,
    row_upper: Array,
    lower: Array,
    upper: Array,
    costs: Array,
    points: Array,
    duals: Array,
    status: Array,
    agenda: Array,
) -> None:
    """`duals` and `status` must come in as zeros, and `points` as NaN."""
    _, _, _, rows, columns, basis, _ = work
    d = lower.shape[1]
    for box in range(len(values)):
        load_columns(work, lower[box], upper[box])
        load_rows(work, start, index, values[box], row_lower[box], row_upper[box])
        _classify(costs[box], agenda)
        for j in range(d):
            columns[LEAST, j], columns[MOST, j] = INF, -INF
        cold, k = True, 0 if costs.shape[1] else -1
        last_step = basis[COUNTS, STEPS] + MOST_STEPS
        while k >= 0 and basis[COUNTS, STEPS] < last_step:
            size = _set_cost(work, costs[box, k])
            if cold:
                outcome, violated, side = dual_method(work)
                if outcome == INFEASIBLE and k == 0:
                    _report_duals(work, ALPHA, -1.0 * side, duals[box, 0])
                    if violated >= d:
                        duals[box, 0, int(rows[SOURCE, violated])] = side / rows[NORM, violated]
                    status[box] = INFEASIBLE
                if outcome != SOLVED:
                    break
                _set_cost(work, costs[box, k])
            refine_duals(work)
            if primal_method(work, agenda[k] if k else SEVERAL):
                cold = refine_duals(work) > 1e-6  # the edges have drifted
                _report_duals(work, DUAL, size, duals[box, k])
                for j in range(d):
                    points[box, k, j] = columns[ORIGIN, j] + columns[SCALE, j] * columns[POINT, j]
            else:
                cold = False
            agenda[k] = DONE
            k = _next_cost(work, costs[box], agenda)
