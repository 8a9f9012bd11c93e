"""All the costs on all the polytopes of a batch, in one call."""

from __future__ import annotations

from numba import float64, int64

from skewbox_backends.lp.dense.basis import (
    ACTIVE,
    ALPHA,
    COST,
    DUAL,
    HIGH,
    LOW,
    NORM,
    ORIGIN,
    POINT,
    SCALE,
    SOURCE,
    WORK,
    Work,
    load_columns,
    load_rows,
    refine_duals,
)
from skewbox_backends.lp.dense.methods import INFEASIBLE, SOLVED, dual_method, primal_method
from skewbox_backends.native.fused.layout import IN1, IN2, IN3, INDEX1, OUT1, OUT2, OUT3, Array
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.primitives import fmax, fmin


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
def _is_settled(work: Work, reached: Array) -> bool:
    """Whether the cost is nil, or one column that some vertex has already taken to its bound."""
    _, _, _, rows, columns, _, _ = work
    only = -1
    for j in range(reached.shape[1]):
        if columns[COST, j] != 0.0:
            if only >= 0:
                return False
            only = j
    if only < 0:
        return True
    low, high = rows[LOW, only], rows[HIGH, only]
    room = reached[0, only] - low if columns[COST, only] > 0.0 else high - reached[1, only]
    return room < 1e-2 * fmin(high - low, 2.0)


@kernel((WORK, INDEX1, INDEX1, IN2, IN2, IN2, IN2, IN2, IN3, OUT3, OUT3, int64[::1], OUT2))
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
    reached: Array,
) -> None:
    """`duals` and `status` must come in as zeros, and `points` as NaN."""
    _, _, _, rows, columns, _, _ = work
    d = lower.shape[1]
    for box in range(len(values)):
        load_columns(work, lower[box], upper[box])
        load_rows(work, start, index, values[box], row_lower[box], row_upper[box])
        cold = True
        for k in range(costs.shape[1]):
            size = _set_cost(work, costs[box, k])
            if k and _is_settled(work, reached):
                continue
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
            primal_method(work)
            cold = refine_duals(work) > 1e-6  # the edges have drifted
            _report_duals(work, DUAL, size, duals[box, k])
            for j in range(d):
                t = columns[POINT, j]
                points[box, k, j] = columns[ORIGIN, j] + columns[SCALE, j] * t
                reached[0, j] = fmin(reached[0, j], t) if k else t
                reached[1, j] = fmax(reached[1, j], t) if k else t
