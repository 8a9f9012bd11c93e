"""Any equation, step by step.

A step finds the Taylor polynomial p of the solution in time and in the variables, bounds its defect
p' - f(p), and from that its distance to the solution. That bound rests on the Jacobian near p, and
is accepted only if it keeps the solution there; so the solution exists all through the step.

The program's inputs are the parameters, the time and the states. Times are whole multiples of a
quantum, so that they add up exactly.
"""

from __future__ import annotations

import math

from numba import boolean, float64, int64, types, void

from skewbox.plugin import Obstacle
from skewbox_backends.integration.kernels.errors import (
    ADDED,
    COMPARISON,
    DEFECT,
    DOUBT,
    DURING,
    GUESS,
    JACOBIAN,
    NOW,
    PEAK,
    carry,
    differentiate,
    find_flow,
    majorise,
)
from skewbox_backends.integration.kernels.formulas import bound, expand
from skewbox_backends.integration.kernels.polynomials import (
    INDICES,
    MATRIX,
    PACKED,
    PROGRAM,
    STACK,
    TABLE,
    WORK,
    Array,
    Program,
    Table,
    Work,
    is_outside,
    load,
    measure,
    set_error,
)
from skewbox_backends.integration.layout import (
    ERROR,
    KINKED,
    LATE,
    MATRICES,
    NOT_ANALYTIC,
    REMAINDER,
    SAFE,
    SLACK,
    TINY,
    TOTAL,
    UNIT,
    VAST,
)
from skewbox_backends.native.jit import kernel, shared

NONE, STEPS = int(Obstacle.NONE), int(Obstacle.STEPS)
DOMAIN, GROWTH = int(Obstacle.DOMAIN), int(Obstacle.GROWTH)
LONGEST = 1.5  # a step times the size of the Jacobian
SCRATCH = types.Tuple((STACK, MATRIX, STACK))  # matrices, vectors, and the instructions' slopes


@shared(void(PROGRAM, WORK, TABLE, INDICES, int64, int64, float64, float64, float64))
def _series(
    program: Program,
    work: Work,
    table: Table,
    rates: Array,
    fixed: int,
    powers: int,
    time: float,
    step: float,
    rounding: float,
) -> None:
    """The polynomials of the states and of the rates, with the errors of the rates."""
    c, facts, _, _ = work
    first = fixed + 1 + len(rates)
    c[fixed, 0, 0], c[fixed, 1, 0] = time, step
    for k in range(powers):
        for i in range(len(rates) if k else 0):
            scale = step / k
            for m in range(c.shape[2]):
                c[fixed + 1 + i, k, m] = scale * c[rates[i], k - 1, m]
        expand(program, work, table, fixed, first, k)
    for slot in range(fixed, first):
        measure(work, table, slot, powers)
        set_error(facts, slot, 0.0)
    bound(program, work, table, first, powers, rounding)


@shared(float64(WORK, INDICES, MATRIX, int64, int64, float64))
def _defects(
    work: Work, rates: Array, vectors: Array, state: int, powers: int, step: float
) -> float:
    """Bound the defects. Returns how far the part due to time exceeds the errors that remain."""
    _, facts, by_degree, by_power = work
    degree, largest, excess = by_degree.shape[1] - 1, 0.0, 0.0
    for i in range(len(rates)):
        if facts[state + i, TOTAL] > largest:
            largest = facts[state + i, TOTAL]
    for i in range(len(rates)):
        rate, last = rates[i], by_power[rates[i], powers - 1]
        defect = facts[rate, ERROR] + last + 3 * UNIT * facts[rate, TOTAL]
        vectors[DEFECT, i] = SAFE * step * defect + TINY
        allowed = 4 * UNIT * (facts[state + i, TOTAL] + 1e-6 * largest) + 1e-3 * vectors[NOW, i]
        if degree:
            top = by_degree[state + i, degree]
            allowed += 0.03 * top * top / (top + by_degree[state + i, degree - 1] + TINY)
        ratio = step * (last + facts[rate, LATE]) / (allowed + TINY)
        if not (ratio < VAST and facts[state + i, TOTAL] < VAST):
            return VAST
        if ratio > excess:
            excess = ratio
    return excess


@shared(float64(STACK, STACK, INDICES, float64))
def _jacobian(matrices: Array, slopes: Array, rates: Array, step: float) -> float:
    """Fill in the Jacobian of a step. Returns its size, in a measure that has no units."""
    n, size = len(rates), 0.0
    for i in range(n):
        for j in range(n):
            entry = step * slopes[rates[i], j, 0]
            doubt = SAFE * step * slopes[rates[i], j, 1] + SLACK * abs(entry) + TINY
            matrices[JACOBIAN, i, j], matrices[DOUBT, i, j] = entry, doubt
            matrices[COMPARISON, i, j] = (entry if i == j else abs(entry)) + SAFE * doubt
    for i in range(n):
        total = abs(matrices[JACOBIAN, i, i]) + matrices[DOUBT, i, i]
        for j in range(n):
            if j != i:
                total += math.sqrt(matrices[COMPARISON, i, j] * matrices[COMPARISON, j, i])
        if total > size:
            size = total
    return size


@shared(types.Tuple((boolean, float64))(PROGRAM, MATRIX, SCRATCH, INDICES, int64, float64))
def _validate(
    program: Program, facts: Array, scratch: Work, rates: Array, first: int, step: float
) -> tuple[bool, float]:
    """Whether the errors during the step and at its end are bounded; and the Jacobian's size."""
    matrices, vectors, slopes = scratch
    n, size = len(rates), 0.0
    for i in range(n):
        vectors[GUESS, i] = 1.5 * (vectors[NOW, i] + vectors[DEFECT, i])
    for _ in range(4):
        if not differentiate(program, facts, slopes, first, vectors[GUESS]):
            break
        size = _jacobian(matrices, slopes, rates, step)
        if size > 1.4 * LONGEST or not majorise(
            matrices[COMPARISON], vectors[NOW], vectors[DEFECT], vectors[DURING]
        ):
            break
        inside = True
        for i in range(n):
            inside &= vectors[DURING, i] <= vectors[GUESS, i]
            vectors[GUESS, i] = 1.25 * vectors[DURING, i]
        if inside:
            return find_flow(matrices, vectors), size
    return False, size


@shared(void(WORK, int64, int64, float64, float64, float64, STACK, int64, int64))
def _report(
    work: Work,
    slot: int,
    powers: int,
    share: float,
    doubt: float,
    error: float,
    out: Array,
    box: int,
    entry: int,
) -> None:
    """A state after a `share` of the step, which is known to within a `doubt`."""
    c, _, _, by_power = work
    for m in range(c.shape[2]):
        value = 0.0
        for k in range(powers - 1, -1, -1):
            value = value * share + c[slot, k, m]
        out[box, entry, m] = value
    for k in range(powers):
        error += (k * (doubt + 2 * UNIT) + 2 * UNIT) * by_power[slot, k]
    out[box, entry, REMAINDER] = SAFE * error + TINY


@shared(boolean(WORK, SCRATCH, int64, int64))
def _advance(work: Work, scratch: Work, state: int, powers: int) -> bool:
    """Go to the end of the step. Returns whether the errors are small enough to be of use."""
    c, facts, _, by_power = work
    matrices, vectors, _ = scratch
    n, largest = vectors.shape[1], 0.0
    for i in range(n):
        for m in range(c.shape[2]):
            value = 0.0
            for k in range(powers - 1, -1, -1):
                value += c[state + i, k, m]
            c[state + i, 0, m] = value
        for k in range(powers):
            vectors[ADDED, i] += (k + 2) * UNIT * by_power[state + i, k]
        if facts[state + i, TOTAL] > vectors[PEAK, i]:
            vectors[PEAK, i] = facts[state + i, TOTAL]
        if vectors[PEAK, i] > largest:
            largest = vectors[PEAK, i]
    carry(matrices, vectors)
    useful = True
    for i in range(n):
        useful &= vectors[NOW, i] < 0.7 * vectors[PEAK, i] + 1e-6 * largest + 1e-80
    return useful


@shared(boolean(WORK, TABLE, SCRATCH, int64, PACKED, int64))
def _begin(work: Work, table: Table, scratch: Work, fixed: int, operands: Array, box: int) -> bool:
    """Load a box's operands. Returns whether all are known."""
    matrices, vectors, _ = scratch
    _, facts, _, _ = work
    n, known = vectors.shape[1], True
    for entry in range(fixed + n):
        slot = entry if entry < fixed else entry + 1
        load(work, table, slot, operands, box, entry)
        known &= facts[slot, ERROR] < VAST
    for i in range(n):
        for block in range(MATRICES, len(matrices)):
            for j in range(n):
                matrices[block, i, j] = 0.0
        vectors[NOW, i] = matrices[MATRICES, i, i] = facts[fixed + 1 + i, ERROR]
        vectors[PEAK, i] = 0.0
    return known


@kernel(
    void(
        PROGRAM,
        WORK,
        TABLE,
        SCRATCH,
        types.Tuple((INDICES, MATRIX, INDICES, MATRIX)),
        types.Tuple((float64, float64, int64)),
        INDICES,
        PACKED,
        STACK,
        int64[:, ::1],
    )
)
def integrate(
    program: Program,
    work: Work,
    table: Table,
    scratch: Work,
    task: Work,
    options: tuple[float, float, int],
    lengths: Array,
    operands: Array,
    out: Array,
    outcome: Array,
) -> None:
    """Fill `out` with the results that are reached, and `outcome` with the obstacle and the steps.

    The task has the rates' instructions and, for each result in the order of time, adjacent doubles
    around its time, its state and its limits. `lengths` is the number of powers for each box.
    """
    rates, times, states, limits = task
    rounding, quantum, most_steps = options
    (_, facts, _, _), (_, vectors, _), horizon = work, scratch, times[-1, 1]
    fixed = operands.shape[1] - len(rates)
    state, first = fixed + 1, operands.shape[1] + 1
    for box in range(len(operands)):
        obstacle = NONE if _begin(work, table, scratch, fixed, operands, box) else DOMAIN
        powers, entry, steps, kinked = lengths[box], 0, 0, 0.0
        time, step, ideal, rise = 0.0, horizon / 16, horizon / 16, 3.0
        while obstacle == NONE and entry < len(times):
            steps += 1
            step = quantum * math.ceil(
                (step if time + step < horizon else horizon - time) / quantum
            )
            _series(program, work, table, rates, fixed, powers, time, step, rounding)
            excess = _defects(work, rates, vectors, state, powers, step)
            factor = 0.9 * (excess + TINY) ** (-1.0 / powers)
            valid, size = False, 0.0
            if excess <= 4.0:
                valid, size = _validate(program, facts, scratch, rates, first, step)
            if size * factor > LONGEST:
                factor = LONGEST / size
            if valid:
                for slot in range(len(facts)):
                    kinked = 1.0 if facts[slot, KINKED] else kinked
                reached = True
                while reached and entry < len(times) and times[entry, 1] <= time + step:
                    i, share = states[entry], (times[entry, 0] - time) / step
                    doubt = (times[entry, 1] - times[entry, 0]) / step + 3 * UNIT
                    error = vectors[DURING, i]
                    _report(work, state + i, powers, share, doubt, error, out, box, entry)
                    out[box, entry, NOT_ANALYTIC] = kinked
                    reached = not is_outside(out, box, entry, limits)
                    entry += 1
                if not reached:
                    break
                if not _advance(work, scratch, state, powers) and entry < len(times):
                    obstacle = GROWTH
                time, ideal = time + step, step * factor if step * factor < horizon else horizon
                step, rise = ideal if factor < rise else step * rise, 3.0
            else:
                if factor < 0.72:
                    step = ideal = step * (0.05 if factor < 0.05 else 0.7 * factor)
                else:
                    step, rise = 0.4 * step, 1.0
                if step < 4 * quantum or step < ideal / 40:
                    obstacle = GROWTH
                    for slot in range(first, len(facts)):
                        if not facts[slot, ERROR] < VAST:
                            obstacle = DOMAIN
            if steps >= most_steps and obstacle == NONE and entry < len(times):
                obstacle = STEPS
        outcome[box, 0], outcome[box, 1] = obstacle, steps
