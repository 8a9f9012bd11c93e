"""All the costs on all the polytopes of a batch, in one call."""

from __future__ import annotations

from numba import float64, int8, int64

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
from skewbox_backends.lp.nodes.starts import start_cold, start_warm, write_basis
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
def _classify(costs: Array, pending: Array) -> None:
    """Note each cost's one column, or that it has SEVERAL; a cost of none is DONE."""
    for k in range(len(costs)):
        pending[k] = DONE
        for j in range(costs.shape[1]):
            if costs[k, j] != 0.0:
                pending[k] = j if pending[k] == DONE else SEVERAL


@inline
def _next_cost(w: Tableau, costs: Array, pending: Array) -> int:
    """The cost whose column is nearest to the bound that it heads for (Achterberg), or -1."""
    chosen, nearest = -1, INF
    for k in range(1, len(costs)):
        j = pending[k]
        if j == SEVERAL:
            return k
        if j >= 0 and is_reached(w, j, costs[k, j]):
            pending[k] = DONE
        elif j >= 0:
            way = abs(w.rows[LOW if costs[k, j] > 0.0 else HIGH, j] - w.rows[ACTIVITY, j])
            if way < nearest:
                chosen, nearest = k, way
    return chosen


@inline
def _fill_in(bases: Array, box: int) -> None:
    """A polytope without a basis starts from that of the one before it."""
    for source in range(bases.shape[1]):
        if bases[box, source]:
            return
    for source in range(bases.shape[1] if box else 0):
        bases[box, source] = bases[box - 1, source]


@shared(int64(TABLEAU, int8[::1], IN1, OUT1, int64))
def _find_vertex(w: Tableau, basis: Array, cost: Array, ray: Array, last_step: int) -> int:
    """A feasible vertex that is good for the cost, or else a Farkas ray."""
    _set_cost(w, cost)
    outcome, violated, side = FAILED, 0, 0
    if start_warm(w, basis):
        outcome, violated, side = dual_method(w, last_step)
    if outcome == FAILED and w.counts[STEPS] < last_step and start_cold(w):
        outcome, violated, side = dual_method(w, last_step)
    if outcome == INFEASIBLE:
        for k in range(slot_count(w)):
            _report(w, int64(w.factors.head[k]), -side * w.slots[ALPHA, k], ray)
        _report(w, violated, 1.0 * side, ray)
    return outcome


@kernel((TABLEAU, int8[:, ::1], INDEX1, INDEX1, *[IN2] * 5, IN3, OUT3, OUT3, *[int64[::1]] * 2))
def solve_all(
    w: Tableau,
    bases: Array,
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
    pending: Array,
) -> None:
    """`duals` and `status` must come in as zeros, and `points` as NaN. `bases` are updated."""
    for box in range(len(values)):
        load(w, start, index, values[box], row_lower[box], row_upper[box], lower[box], upper[box])
        _classify(costs[box], pending)
        _fill_in(bases, box)
        lost, k, last_step = True, 0, w.counts[STEPS] + MOST_STEPS
        while k >= 0 and w.counts[STEPS] < last_step:
            if lost:
                outcome = _find_vertex(w, bases[box], costs[box, k], duals[box, k], last_step)
                if outcome != SOLVED:
                    status[box] = outcome if k == 0 else SOLVED
                    break
            size = _set_cost(w, costs[box, k])
            refine_duals(w)
            outcome = primal_method(w, pending[k] if k else SEVERAL, last_step)
            lost = outcome == FAILED
            if outcome == SOLVED:
                lost = refine_duals(w) > 1e-6  # the factors have drifted
                for i in range(w.counts[CONSTRAINTS]):
                    _report(w, i, size * w.rows[DUAL, i], duals[box, k])
                for j in range(lower.shape[1]):
                    at = w.columns[SCALE, j] * w.rows[ACTIVITY, j]
                    points[box, k, j] = w.columns[ORIGIN, j] + at
                if k == 0:
                    write_basis(w, bases[box])
            pending[k] = DONE
            k = _next_cost(w, costs[box], pending)
