"""The equation y' = A y, where A is a matrix of Taylor models that does not vary with time.

exp(A h) comes from its series, for an h with ||A|| h <= 1/2, and is squared again and again. The
solution at any time is a product of some of those squares, times a series for what is left of it.
So the cost grows with the logarithm of the time, and no error passes from one time to the next.

Matrices lie row by row in consecutive slots, and are named by their first.
"""

from __future__ import annotations

import math

from numba import float64, int64, types, void

from skewbox_backends.integration.kernels.polynomials import (
    INDICES,
    MATRIX,
    PACKED,
    STACK,
    TABLE,
    VECTOR,
    WORK,
    Array,
    Table,
    Work,
    add_multiple,
    dropped,
    is_outside,
    load,
    measure,
    set_error,
    store,
)
from skewbox_backends.integration.layout import ERROR, TOTAL, UNIT, VAST, WIDTH
from skewbox_backends.native.jit import kernel, shared

PAIR = types.UniTuple(float64, 2)


@shared(void(WORK, TABLE, int64, int64, int64, int64, int64, PAIR, float64))
def _multiply(
    work: Work,
    table: Table,
    out: int,
    left: int,
    right: int,
    n: int,
    columns: int,
    scale: tuple[float, float],
    rounding: float,
) -> None:
    """A multiple, given with its error, of an n by n matrix times one with so many columns."""
    c, facts, _, _ = work
    for i in range(n):
        for j in range(columns):
            slot, error, size = out + i * columns + j, 0.0, 0.0
            for m in range(c.shape[2]):
                c[slot, 0, m] = 0.0
            for k in range(n):
                x, y = left + i * n + k, right + k * columns + j
                error += facts[x, TOTAL] * facts[y, ERROR]
                error += facts[x, ERROR] * (facts[y, TOTAL] + facts[y, ERROR])
                if facts[x, WIDTH] and facts[y, WIDTH]:
                    error += dropped(work, x, y, 1)[0]
                    size += facts[x, TOTAL] * facts[y, TOTAL]
                    if facts[y, WIDTH] < facts[x, WIDTH]:
                        x, y = y, x
                    for m in range(int(facts[x, WIDTH])):
                        add_multiple(c, table, (slot, 0), scale[0] * c[x, 0, m], m, (y, 0))
            measure(work, table, slot, 1)
            error = (abs(scale[0]) + scale[1]) * (error + rounding * size) + scale[1] * size
            set_error(facts, slot, error)


@shared(void(WORK, TABLE, int64, int64, int64, int64, int64, PAIR, float64))
def _series(
    work: Work,
    table: Table,
    out: int,
    start: int,
    spare: int,
    n: int,
    columns: int,
    time: tuple[float, float],
    rounding: float,
) -> None:
    """exp(A time) times a matrix. A is in slot 0, and `spare` has room for two results."""
    c, facts, _, _ = work
    count, term, size, order = n * columns, start, 0.0, 0
    for entry in range(count):
        for m in range(c.shape[2]):
            c[out + entry, 0, m] = c[start + entry, 0, m]
        facts[out + entry, ERROR] = facts[start + entry, ERROR]
        facts[out + entry, TOTAL] = facts[start + entry, TOTAL]
    for order in range(1, 30):
        following = spare + count * (order % 2)
        scale = time[0] / order, (time[1] + UNIT * time[0]) / order
        _multiply(work, table, following, 0, term, n, columns, scale, rounding)
        term, size, negligible = following, 0.0, 0.0
        for entry in range(count):
            total, new = out + entry, term + entry
            for m in range(c.shape[2]):
                c[total, 0, m] += c[new, 0, m]
            facts[total, TOTAL] += facts[new, TOTAL]
            lost = UNIT * facts[total, TOTAL]  # a sum errs by no more than either term
            lost = lost if lost < facts[new, TOTAL] else facts[new, TOTAL]
            facts[total, ERROR] += facts[new, ERROR] + lost
            if not facts[new, TOTAL] + facts[new, ERROR] < VAST:
                size = math.inf
            elif facts[new, TOTAL] + facts[new, ERROR] > size:
                size = facts[new, TOTAL] + facts[new, ERROR]
            negligible += 1e-3 * facts[total, ERROR]
        if size <= negligible / count or size == math.inf:
            break
    for slot in range(out, out + count):  # each later term is below 0.51 / (order + 1) of the last
        measure(work, table, slot, 1)
        set_error(facts, slot, facts[slot, ERROR] + size / (order + 1))


@kernel(
    void(WORK, TABLE, types.Tuple((MATRIX, INDICES, MATRIX)), int64, float64, VECTOR, PACKED, STACK)
)
def exponentiate(
    work: Work,
    table: Table,
    task: Work,
    n: int,
    rounding: float,
    steps: Array,
    inputs: Array,
    out: Array,
) -> None:
    """Fill `out` with the results. The inputs are A, the identity and the initial values.

    The task is as for `integrate`. `steps` has each box's h, a power of two; 0 leaves a box out.
    """
    times, states, limits = task
    identity, initial = n * n, 2 * n * n
    vectors, spare, squares = initial + n, initial + 3 * n, 2 * initial + 3 * n
    for box in range(len(inputs)):
        step, known, y = steps[box], 0, 0
        for slot in range(vectors):
            load(work, table, slot, inputs, box, slot)
        for entry in range(len(times) if step else 0):
            time = times[entry, 0]
            if not entry or time != times[entry - 1, 0] or times[entry, 1] != times[entry - 1, 1]:
                whole, level, y = int(time / step), 0, vectors
                rest = time - whole * step, times[entry, 1] - time
                _series(work, table, y, initial, spare, n, 1, rest, rounding)
                while whole >> level:
                    square = squares + level * n * n
                    if not known:
                        _series(work, table, square, identity, spare, n, n, (step, 0.0), rounding)
                    elif level == known:
                        root = square - n * n
                        _multiply(work, table, square, root, root, n, n, (1.0, 0.0), rounding)
                    known += level == known
                    if whole >> level & 1:
                        before, y = y, 2 * vectors + n - y
                        _multiply(work, table, y, square, before, n, 1, (1.0, 0.0), rounding)
                    level += 1
            store(work, y + states[entry], out, box, entry)
            if is_outside(out, box, entry, limits):
                break
