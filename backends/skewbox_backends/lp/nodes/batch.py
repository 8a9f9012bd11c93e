"""All the costs on all the polytopes of a batch, in one call."""

from __future__ import annotations

from numba import float64, int64

from skewbox_backends.lp.nodes.basis import refine_duals
from skewbox_backends.lp.nodes.inverse import slot_count
from skewbox_backends.lp.nodes.layout import (
    ACTIVITY,
    ALPHA,
    CONSTRAINTS,
    COST,
    DUAL,
    HIGH,
    INF,
    LOW,
    NORM,
    ORIGIN,
    SCALE,
    SOURCE,
    STEPS,
    TABLEAU,
    Tableau,
    load,
)
from skewbox_backends.lp.nodes.methods import (
    FAILED,
    INFEASIBLE,
    SOLVED,
    dual_method,
    is_reached,
    primal_method,
)
from skewbox_backends.lp.nodes.starts import MEMORY, Memory, remember, start_cold, start_warm
from skewbox_backends.native.fused.layout import IN1, IN2, IN3, INDEX1, OUT1, OUT3, Array
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.primitives import fmax

SEVERAL, DONE = -1, -2
MOST_STEPS = 400_000_000  # on one polytope, after which further costs are skipped


@shared(float64(TABLEAU, IN1))
def _set_cost(w: Tableau, cost: Array) -> float:
    """Scale the cost to a largest entry of one, and return the factor taken out."""
    columns, size = w.columns, 0.0
    for j in range(len(cost)):
        columns[COST, j] = cost[j] * columns[SCALE, j]
        size = fmax(size, abs(columns[COST, j]))
    inverse = 1.0 / size if size > 1e-300 else 0.0
    for j in range(len(cost)):
        columns[COST, j] *= inverse
    for i in range(w.counts[CONSTRAINTS]):
        w.rows[DUAL, i] = 0.0
    return size


@inline
def _report(w: Tableau, i: int, weight: float, duals: Array) -> None:
    d = len(w.factors.slot)
    if i >= d and weight != 0.0:
        duals[w.places[SOURCE, i] - d] = weight / w.rows[NORM, i]


@inline
def _classify(costs: Array, agenda: Array) -> None:
    """Note each cost's one column, or that it has SEVERAL; a cost of none is DONE."""
    for k in range(len(costs)):
        agenda[k] = DONE
        for j in range(costs.shape[1]):
            if costs[k, j] != 0.0:
                agenda[k] = j if agenda[k] == DONE else SEVERAL


@inline
def _next_cost(w: Tableau, costs: Array, agenda: Array) -> int:
    """The cost whose column is nearest to the bound that it heads for (Achterberg), or -1."""
    chosen, nearest = -1, INF
    for k in range(1, len(costs)):
        j = agenda[k]
        if j == SEVERAL:
            return k
        if j >= 0 and is_reached(w, j, costs[k, j]):
            agenda[k] = DONE
        elif j >= 0:
            way = abs(w.rows[LOW if costs[k, j] > 0.0 else HIGH, j] - w.rows[ACTIVITY, j])
            if way < nearest:
                chosen, nearest = k, way
    return chosen


@shared(int64(TABLEAU, MEMORY, IN1, OUT1, int64))
def _find_vertex(w: Tableau, past: Memory, cost: Array, ray: Array, last_step: int) -> int:
    """A feasible vertex that is good for the cost, or else a Farkas ray."""
    _set_cost(w, cost)
    outcome, violated, side = FAILED, 0, 0
    if start_warm(w, past):
        outcome, violated, side = dual_method(w, last_step)
    if outcome == FAILED and w.counts[STEPS] < last_step and start_cold(w):
        outcome, violated, side = dual_method(w, last_step)
    if outcome == INFEASIBLE:
        for k in range(slot_count(w)):
            _report(w, int64(w.factors.head[k]), -side * w.slots[ALPHA, k], ray)
        _report(w, violated, 1.0 * side, ray)
    return outcome


@kernel((TABLEAU, MEMORY, INDEX1, INDEX1, *[IN2] * 5, IN3, OUT3, OUT3, int64[::1], int64[::1]))
def solve_all(
    w: Tableau,
    past: Memory,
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
    for box in range(len(values)):
        load(w, start, index, values[box], row_lower[box], row_upper[box], lower[box], upper[box])
        _classify(costs[box], agenda)
        lost, k, last_step = True, 0, w.counts[STEPS] + MOST_STEPS
        while k >= 0 and w.counts[STEPS] < last_step:
            if lost:
                outcome = _find_vertex(w, past, costs[box, k], duals[box, k], last_step)
                if outcome != SOLVED:
                    status[box] = outcome if k == 0 else SOLVED
                    break
            size = _set_cost(w, costs[box, k])
            refine_duals(w)
            outcome = primal_method(w, agenda[k] if k else SEVERAL, last_step)
            lost = outcome == FAILED
            if outcome == SOLVED:
                lost = refine_duals(w) > 1e-6  # the factors have drifted
                for i in range(w.counts[CONSTRAINTS]):
                    _report(w, i, size * w.rows[DUAL, i], duals[box, k])
                for j in range(lower.shape[1]):
                    at = w.columns[SCALE, j] * w.rows[ACTIVITY, j]
                    points[box, k, j] = w.columns[ORIGIN, j] + at
                if k == 0:
                    remember(w, past)
            agenda[k] = DONE
            k = _next_cost(w, costs[box], agenda)
