"""One cost on each polytope of a batch, in one call."""

from __future__ import annotations

from numba import boolean, float64, int8, int64

from skewbox_backends.lp.dual.layout import (
    COLUMN,
    COST,
    DUAL,
    EDGE,
    GIVEN,
    HELD,
    HIGH,
    INF,
    LOW,
    PROGRAM,
    REDUCED,
    ROW,
    SPIKE,
    STEPS,
    UNIT,
    VALUE,
    WEIGHT,
    Program,
    refactor,
    slot_count,
    start,
)
from skewbox_backends.lp.dual.pivots import (
    CUT_OFF,
    FAILED,
    FLAT,
    INFEASIBLE,
    SOLVED,
    UNFINISHED,
    WORN,
    iterate,
    most_violated,
)
from skewbox_backends.lp.sparse.layout import UPDATES
from skewbox_backends.lp.sparse.solves import (
    begin_transposed,
    clear,
    dot,
    end_transposed,
    solve,
    subtract,
)
from skewbox_backends.native.fused.layout import IN2, OUT2, Array
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.primitives import fmax, fmin

FAR = 1e6  # scaled; where a quantity rests that has no limit on the side that it needs
VAST = 1e10  # a limit beyond this counts as none
PERTURBATION = 1e-6  # of a cost; each later turn has a hundredth of the last one's
TURNS = 6
MAGNIFIER = 2.0**20  # keeps a residual above the solves' noise


@shared((PROGRAM, boolean))
def _price(p: Program, afresh: bool) -> None:
    """Move the duals so that the reduced costs of the basis vanish."""
    f, reduced, step, duals = p.factors, p.quantities[REDUCED], p.slots[EDGE], p.slots[DUAL]
    if afresh:
        clear(duals)
        for j in range(len(reduced)):
            reduced[j] = p.quantities[COST, j]
    magnifier = 1.0 if afresh else MAGNIFIER
    for k in range(slot_count(p)):
        step[k] = magnifier * reduced[f.head[k]] if f.inverse[k] != 0.0 else 0.0
    begin_transposed(f, step)
    end_transposed(f, step, f.counts[UPDATES])
    for i in range(len(f.slot)):
        change = step[f.slot[i]] / magnifier
        if change != 0.0:
            duals[i] += change
            subtract(p.rows, i, change, reduced)
    p.counts[STEPS] += len(p.rows.place)


@shared(float64(PROGRAM, float64, float64))
def _place(p: Program, far: float, flat: float) -> float:
    """Put each nonbasic quantity at the limit that its reduced cost asks for. Returns the cost."""
    q, f, step, total = p.quantities, p.factors, p.slots[COLUMN], 0.0
    for j in range(len(p.sides) - 1):
        side, low, high, slope = int64(p.sides[j]), q[LOW, j], q[HIGH, j], q[REDUCED, j]
        if side and abs(slope) > flat:
            side = 1 if slope > 0.0 else -1
            q[VALUE, j] = low if side > 0 else high
            if abs(q[VALUE, j]) == INF:
                q[VALUE, j] = fmin(fmax(low, 0.0), high) - side * far
        elif side:
            side = -1 if high < INF and (side < 0 or low == -INF) else 1 if low > -INF else HELD
            q[VALUE, j] = 0.0 if side == HELD else low if side > 0 else high
        else:
            q[VALUE, j] = 0.0
        p.sides[j] = side
    clear(step)
    for j in range(len(p.sides) - 1):
        if q[VALUE, j] != 0.0:
            for e in range(p.columns.start[j], p.columns.start[j + 1]):
                step[f.slot[p.columns.place[e]]] -= q[VALUE, j] * p.columns.value[e]
    solve(f, step, p.slots[SPIKE])
    for k in range(slot_count(p)):
        q[VALUE, f.head[k]] += step[k]
    for j in range(len(p.sides) - 1):
        total += q[COST, j] * q[VALUE, j]
    p.counts[STEPS] += 8 * len(p.sides)
    return total


@inline
def _refine(p: Program) -> None:
    """Correct the basic values by one step of iterative refinement."""
    f, values, step = p.factors, p.quantities[VALUE], p.slots[COLUMN]
    clear(step)
    for i in range(len(f.slot)):
        step[f.slot[i]] = MAGNIFIER * dot(p.rows, i, values)
    solve(f, step, p.slots[SPIKE])
    for k in range(slot_count(p)):
        values[f.head[k]] -= step[k] / MAGNIFIER


@inline
def _perturb(p: Program, size: float) -> None:
    """Make the nonbasic quantities dearer to move, each by its own amount, against ties."""
    q = p.quantities
    for j in range(len(p.sides) - 1):
        shift = p.sides[j] * (p.sides[j] != HELD) * size * (1.0 + (j * 7919 & 1023) / 1024)
        shift *= abs(q[GIVEN, j]) + 0.01
        q[COST, j], q[REDUCED, j] = q[COST, j] + shift, q[REDUCED, j] + shift


@inline
def _rests_far(p: Program) -> bool:
    q = p.quantities
    for j in range(len(p.sides) - 1):
        if abs(p.sides[j]) == 1 and abs(q[LOW if p.sides[j] > 0 else HIGH, j]) == INF:
            return True
    return False


@shared(int64(PROGRAM, float64, int64[::1]))
def _minimize(p: Program, cutoff: float, pivots: Array) -> int:
    """Each turn checks the basis against the given cost, and then pivots under a perturbed one."""
    q, far, size, flat = p.quantities, FAR, PERTURBATION, 2 * FLAT
    for turn in range(TURNS + 1):
        for j in range(len(p.sides)):
            q[COST, j] = q[GIVEN, j]
        _price(p, True)
        flat *= 30.0 if turn > 1 else 1.0  # or rounding errors could flip bounds for ever
        value, feasible = _place(p, far, flat), most_violated(p) < 0
        if feasible or value > cutoff:
            if turn == TURNS or far > VAST or not _rests_far(p):
                return SOLVED if feasible else CUT_OFF
            far *= 1e3
            continue
        if pivots[0] <= 0 or turn == TURNS:
            break
        _perturb(p, size)
        size, outcome = size / 100, iterate(p, cutoff - value, pivots)
        while outcome == WORN:
            if not refactor(p):
                return FAILED
            _price(p, True)
            outcome = iterate(p, cutoff - _place(p, far, flat), pivots)
        if outcome != UNFINISHED:
            return outcome
    return UNFINISHED if pivots[0] <= 0 else FAILED


@inline
def _load(p: Program, first: int, lower: Array, upper: Array) -> None:
    q = p.quantities
    for k in range(len(lower)):
        low, high = lower[k] / q[UNIT, first + k], upper[k] / q[UNIT, first + k]
        q[LOW, first + k] = low if low > fmin(high, 0.0) - VAST else -INF
        q[HIGH, first + k] = high if high < fmax(low, 0.0) + VAST else INF
        q[WEIGHT, first + k] = 1.0


@kernel((PROGRAM, *[IN2] * 5, float64, int64, int8[:, ::1], int64[:, ::1], OUT2, OUT2, int64[::1]))
def solve_all(
    p: Program,
    row_lower: Array,
    row_upper: Array,
    lower: Array,
    upper: Array,
    costs: Array,
    cutoff: float,
    last_step: int,
    bases: Array,
    pivots: Array,
    points: Array,
    duals: Array,
    status: Array,
) -> None:
    """Work on the UNFINISHED polytopes that have `pivots` left, from and to their `bases`."""
    q, d, m = p.quantities, lower.shape[1], row_lower.shape[1]
    for box in range(len(status)):
        if status[box] != UNFINISHED or pivots[box, 0] <= 0 or p.counts[STEPS] > last_step:
            continue
        _load(p, 0, lower[box], upper[box])
        _load(p, d, row_lower[box], row_upper[box])
        size, count = 0.0, 0
        for j in range(d):
            size += abs(costs[box, j] * q[UNIT, j])
            count += costs[box, j] != 0.0
        size = size / count if size > 1e-200 else 1.0
        for j in range(d):
            q[GIVEN, j] = costs[box, j] * q[UNIT, j] / size
        status[box] = FAILED
        if not start(p, bases[box]):
            continue
        status[box] = _minimize(p, cutoff / size, pivots[box])
        if status[box] == INFEASIBLE:
            for i in range(m):
                duals[box, i] = p.slots[ROW, p.factors.slot[i]] / q[UNIT, d + i]
            continue
        _price(p, False)
        for i in range(m):
            duals[box, i] = size * p.slots[DUAL, i] / q[UNIT, d + i] if p.sides[d + i] else 0.0
        for j in range(d + m):
            bases[box, j] = p.sides[j]
        if status[box] == SOLVED:
            _refine(p)
            for j in range(d):
                points[box, j] = q[VALUE, j] * q[UNIT, j]
