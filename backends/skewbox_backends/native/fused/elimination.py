"""Sparse Gaussian elimination in intervals; see `IntervalKernels.eliminate`.

The row being reduced is spread out in `row`, whose last entry is its right-hand side. Reduced rows
are packed into `packed` and `column`, each with its pivot first and its right-hand side last.
"""

from __future__ import annotations

from numba import int64

from skewbox_backends.native.basic import absolute, div, intersect, mul, sub
from skewbox_backends.native.fused.layout import IN2, INDEX1, OUT2, OUT3, Array
from skewbox_backends.native.jit import inline, kernel
from skewbox_backends.native.primitives import fmax

# Rows of `table`. By column: the rows to come that have it, the row whose pivot it is, and the last
# row that held it. By row: where it begins in `packed`. And the columns of the current row.
WAITING, TURN, HELD, BEGIN, MEMBERS = range(5)
THRESHOLD = 1e-3
INDEX, TABLE = int64[::1], int64[:, ::1]


@inline
def _reduce(i: int, count: int, table: Array, row: Array, packed: Array, column: Array) -> int:
    """Clear the earlier pivots from row i, oldest first, and return how many members are left."""
    members = table[MEMBERS]
    while True:
        place, turn = -1, i
        for m in range(count):
            if 0 <= table[TURN, members[m]] < turn:
                place, turn = m, table[TURN, members[m]]
        if place < 0:
            return count
        j, begin = members[place], table[BEGIN, turn]
        count -= 1
        members[place] = members[count]
        fl, fh = div(row[j, 0], row[j, 1], packed[begin, 0], packed[begin, 1])
        for t in range(begin + 1, table[BEGIN, turn + 1]):
            j = column[t]
            if table[HELD, j] != i:
                table[HELD, j], members[count], row[j, 0], row[j, 1] = i, j, 0.0, 0.0
                count += 1
            lo, hi = mul(fl, fh, packed[t, 0], packed[t, 1])
            row[j, 0], row[j, 1] = sub(row[j, 0], row[j, 1], lo, hi)


@inline
def _choose(count: int, table: Array, row: Array, weights: Array) -> int:
    """Of the members that make good pivots, that with the fewest rows to come; or -1."""
    chosen, fewest, best, largest = -1, table.shape[1], 0.0, 0.0
    for turn in range(2):
        for m in range(count):
            j = table[MEMBERS, m]
            size, waiting = absolute(row[j, 0], row[j, 1])[0] * weights[j], table[WAITING, j]
            if turn == 0:
                largest = fmax(size, largest)
            elif size > 0.0 and size >= THRESHOLD * largest:  # noqa: SIM102
                if waiting < fewest or (waiting == fewest and size > best):
                    chosen, fewest, best = j, waiting, size
    return chosen


@inline
def _substitute(rows: int, table: Array, packed: Array, column: Array, x: Array, y: Array) -> None:
    """Narrow the box from x to y by each packed row, last first, until a side is empty."""
    for i in range(rows - 1, -1, -1):
        begin, last = table[BEGIN, i], table[BEGIN, i + 1] - 1
        if begin < last:
            lo, hi = packed[last, 0], packed[last, 1]
            for t in range(begin + 1, last):
                tl, th = mul(packed[t, 0], packed[t, 1], x[column[t]], y[column[t]])
                lo, hi = sub(lo, hi, tl, th)
            lo, hi = div(lo, hi, packed[begin, 0], packed[begin, 1])
            j = column[begin]
            x[j], y[j] = intersect(lo, hi, x[j], y[j])
            if x[j] > y[j]:
                return


@kernel((INDEX1, INDEX1, IN2, IN2, IN2, IN2, IN2, OUT3, TABLE, TABLE, OUT2, OUT2, INDEX))
def eliminate(
    start: Array,
    index: Array,
    lower: Array,
    upper: Array,
    target_lower: Array,
    target_upper: Array,
    weights: Array,
    box: Array,
    pivots: Array,
    table: Array,
    row: Array,
    packed: Array,
    column: Array,
) -> None:
    """Narrow `box`, `(2, B, n)`. A row that finds no room in `packed` gets no pivot."""
    n, rows = box.shape[2], len(start) - 1
    for b in range(len(lower)):
        for j in range(n):
            table[WAITING, j], table[TURN, j], table[HELD, j] = 0, -1, -1
        for j in index:
            table[WAITING, j] += 1
        filled = table[BEGIN, 0] = 0
        for i in range(rows):
            count = start[i + 1] - start[i]
            for m in range(count):
                t = start[i] + m
                j = table[MEMBERS, m] = index[t]
                row[j, 0], row[j, 1], table[HELD, j] = lower[b, t], upper[b, t], i
                table[WAITING, j] -= 1
            row[n, 0], row[n, 1], table[HELD, n] = target_lower[b, i], target_upper[b, i], i
            pivot = -1
            if filled + n < len(packed):
                count = _reduce(i, count, table, row, packed, column)
                pivot = _choose(count, table, row, weights[b])
            if pivot >= 0:
                table[TURN, pivot] = i
                for m in range(-1, count + 1):
                    j = pivot if m < 0 else n if m == count else table[MEMBERS, m]
                    if m < 0 or j == n or (j != pivot and (row[j, 0] != 0.0 or row[j, 1] != 0.0)):
                        column[filled] = j
                        packed[filled, 0], packed[filled, 1] = row[j, 0], row[j, 1]
                        filled += 1
            pivots[b, i], table[BEGIN, i + 1] = pivot, filled
        _substitute(rows, table, packed, column, box[0, b], box[1, b])
