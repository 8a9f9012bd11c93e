"""Sparse LU factors of a basis: singletons first, then Markowitz's rule with a threshold."""

from __future__ import annotations

from numba import int64

from skewbox_backends.lp.sparse.layout import (
    FACTORS,
    LISTS,
    SCRATCH,
    TOIL,
    TRIANGLES,
    UPDATES,
    Factors,
    Lists,
    Scratch,
)
from skewbox_backends.native.jit import inline, shared

FACTORED, SINGULAR, FULL = range(3)
# Tables by row, by column, and a column's neighbours among those of the same count.
BEGIN, LENGTH, ROW_SLOT, FIRST, LISTED, COUNT, COLUMN_SLOT, BASIC, NEXT, PREVIOUS, MARK = range(11)
THRESHOLD = 0.1  # of the largest entry in its row, for a pivot
TRIED = 4  # columns in the search for a pivot
NOTHING = 1e-14


@inline
def _load(columns: Lists, f: Factors, s: Scratch) -> None:
    """Copy the basis by rows."""
    t, m = s.table, len(f.slot)
    for i in range(m):
        t[LENGTH, i], t[ROW_SLOT, i], t[COLUMN_SLOT, i] = 0, -1, -1
    for p in range(m):
        j = t[BASIC, p]
        t[COUNT, p] = columns.start[j + 1] - columns.start[j]
        for e in range(columns.start[j], columns.start[j + 1]):
            t[LENGTH, columns.place[e]] += 1
    t[BEGIN, 0] = 0
    for i in range(m):
        t[BEGIN, i + 1], t[LENGTH, i] = t[BEGIN, i] + t[LENGTH, i], 0
    for p in range(m):
        j = t[BASIC, p]
        for e in range(columns.start[j], columns.start[j + 1]):
            i = columns.place[e]
            at = t[BEGIN, i] + t[LENGTH, i]
            s.place[at], s.value[at] = p, columns.value[e]
            t[LENGTH, i] += 1


@inline
def _close_column(f: Factors, k: int, end: int) -> None:
    """Keep the column of L that ends there, unless it is empty."""
    count = f.counts[TRIANGLES]
    if end > f.lower.start[count]:
        f.source[count], f.lower.start[count + 1] = k, end
        f.counts[TRIANGLES] = count + 1


@inline
def _peel(columns: Lists, f: Factors, s: Scratch) -> int:
    """Pivot on columns of one entry, then on such rows. Returns how many there were."""
    t, m, k = s.table, len(f.slot), 0
    for tally in (COUNT, LENGTH):
        taken = waiting = 0
        for p in range(m - 1, -1, -1):
            if t[tally, p] == 1:
                t[MARK, waiting] = p
                waiting += 1
        while taken < waiting:
            i = p = t[MARK, taken]
            taken += 1
            if t[tally, p] != 1:
                continue
            if tally == COUNT:
                for e in range(columns.start[t[BASIC, p]], columns.start[t[BASIC, p] + 1]):
                    i = columns.place[e]
                    if t[ROW_SLOT, i] < 0:
                        break
            pivot, end = 1.0, int64(f.across.start[k])
            for e in range(t[BEGIN, i], t[BEGIN, i + 1]):
                q = int64(s.place[e])
                if t[COLUMN_SLOT, q] >= 0:
                    continue
                if tally == LENGTH or q == p:
                    p, pivot = q, s.value[e]
                    continue
                f.across.place[end], f.across.value[end] = q, s.value[e]
                end += 1
                t[COUNT, q] -= 1
                if t[COUNT, q] == 1:
                    t[MARK, waiting] = q
                    waiting += 1
            t[ROW_SLOT, i], t[COLUMN_SLOT, p], t[LENGTH, i] = k, k, 0
            f.inverse[k], f.across.start[k + 1] = 1.0 / pivot, end
            if tally == LENGTH:
                end = int64(f.lower.start[f.counts[TRIANGLES]])
                for e in range(columns.start[t[BASIC, p]], columns.start[t[BASIC, p] + 1]):
                    r = columns.place[e]
                    if t[ROW_SLOT, r] < 0:
                        f.lower.place[end], f.lower.value[end] = r, columns.value[e] / pivot
                        end += 1
                        t[LENGTH, r] -= 1
                        if t[LENGTH, r] == 1:
                            t[MARK, waiting] = r
                            waiting += 1
                _close_column(f, k, end)
            k += 1
    return k


@inline
def _insert(s: Scratch, p: int, after: int) -> None:
    t = s.table
    t[NEXT, p], t[PREVIOUS, p] = t[NEXT, after], after
    t[PREVIOUS, t[NEXT, after]] = p
    t[NEXT, after] = p


@inline
def _link(s: Scratch, p: int) -> None:
    _insert(s, p, len(s.dense) + s.table[COUNT, p])


@inline
def _unlink(s: Scratch, p: int) -> None:
    t = s.table
    t[NEXT, t[PREVIOUS, p]], t[PREVIOUS, t[NEXT, p]] = t[NEXT, p], t[PREVIOUS, p]


@inline
def _gather(columns: Lists, s: Scratch) -> int:
    """Keep of the rows and columns only what is left. Returns the size of the columns' pool."""
    t, m, used = s.table, len(s.dense), 0
    for ring in range(m, 2 * m + 1):
        t[NEXT, ring] = t[PREVIOUS, ring] = ring
    for i in range(m):
        t[MARK, i] = -1
        if t[ROW_SLOT, i] < 0:
            end = t[BEGIN, i]
            for e in range(t[BEGIN, i], t[BEGIN, i + 1]):
                if t[COLUMN_SLOT, s.place[e]] < 0:
                    s.place[end], s.value[end] = s.place[e], s.value[e]
                    end += 1
            t[BEGIN, m + 1 + i] = t[BEGIN, i + 1]  # where its room ends
        if t[COLUMN_SLOT, i] < 0:
            t[FIRST, i] = used
            for e in range(columns.start[t[BASIC, i]], columns.start[t[BASIC, i] + 1]):
                if t[ROW_SLOT, columns.place[e]] < 0:
                    s.pattern[used] = columns.place[e]
                    used += 1
            t[LISTED, i], t[FIRST, m + 1 + i] = used - t[FIRST, i], used
            _link(s, i)
    return used


@inline
def _choose(s: Scratch) -> tuple[int, int]:
    """The row and column of a stable pivot with little fill; -1 if there is none.

    A column without one waits in the last ring until it changes, and that ring is searched in turn.
    Trying such columns first at every step would take cubic time if they share a long row.
    """
    t, m = s.table, len(s.dense)
    least, row, column, tried = m * m, -1, -1, 0
    for ring in range(m + 1, 2 * m + 1):
        p = t[NEXT, ring]
        while p != ring:
            for at in range(t[FIRST, p], t[FIRST, p] + t[LISTED, p]):
                i = int64(s.pattern[at])
                fill = (t[LENGTH, i] - 1) * (ring - m - 1)
                if t[ROW_SLOT, i] < 0 and fill < least:
                    size = largest = 0.0
                    for e in range(t[BEGIN, i], t[BEGIN, i] + t[LENGTH, i]):
                        largest = max(largest, abs(s.value[e]))
                        size = abs(s.value[e]) if s.place[e] == p else size
                    if size > NOTHING and (size >= THRESHOLD * largest or ring == m + 1):
                        least, row, column = fill, i, p
            tried += 1
            if row >= 0 and (tried >= TRIED or least <= (ring - m - 1) ** 2):
                if ring == 2 * m:
                    _unlink(s, ring)
                    _insert(s, ring, int64(p))
                return row, column
            this, p = int64(p), t[NEXT, p]
            if row < 0 and ring < 2 * m:
                _unlink(s, this)
                _insert(s, this, 2 * m)
    return row, column


@inline
def _take(s: Scratch, i: int, p: int) -> float:
    """Remove an entry from a row."""
    t, e = s.table, s.table[BEGIN, i]
    while s.place[e] != p:
        e += 1
    t[LENGTH, i] -= 1
    entry, last = s.value[e], t[BEGIN, i] + t[LENGTH, i]
    s.place[e], s.value[e] = s.place[last], s.value[last]
    return float(entry)


@inline
def _eliminate(columns: Lists, f: Factors, s: Scratch, done: int) -> int:
    """Gaussian elimination of what the singletons leave. A list that grows moves up its pool."""
    t, m, room = s.table, len(f.slot), len(s.place)
    used, listed = t[BEGIN, m], _gather(columns, s)
    for k in range(done, m):
        i, p = _choose(s)
        if i < 0:
            return SINGULAR
        first, end = int64(f.across.start[k]), int64(f.lower.start[f.counts[TRIANGLES]])
        if max(first, end) + 3 * m > room:
            return FULL
        pivot, last = _take(s, i, p), first
        t[ROW_SLOT, i], t[COLUMN_SLOT, p], f.inverse[k] = k, k, 1.0 / pivot
        _unlink(s, p)
        for e in range(t[BEGIN, i], t[BEGIN, i] + t[LENGTH, i]):
            q = s.place[e]
            f.across.place[last], f.across.value[last], s.dense[q] = q, s.value[e], s.value[e]
            last += 1
            _unlink(s, int64(q))
            t[COUNT, q] -= 1
        f.across.start[k + 1] = last
        for at in range(t[FIRST, p], t[FIRST, p] + t[LISTED, p]):
            r = int64(s.pattern[at])
            if t[ROW_SLOT, r] >= 0:
                continue
            factor = _take(s, r, p) / pivot
            f.lower.place[end], f.lower.value[end] = r, factor
            end += 1
            for e in range(t[BEGIN, r], t[BEGIN, r] + t[LENGTH, r]):
                s.value[e] -= factor * s.dense[s.place[e]]
                t[MARK, s.place[e]] = end
            for e in range(first, last):
                q = f.across.place[e]
                if t[MARK, q] == end:
                    continue
                if max(used, listed) + 2 * m + 8 > room:
                    return FULL
                if t[BEGIN, r] + t[LENGTH, r] == t[BEGIN, m + 1 + r]:
                    for o in range(t[LENGTH, r]):
                        s.place[used + o] = s.place[t[BEGIN, r] + o]
                        s.value[used + o] = s.value[t[BEGIN, r] + o]
                    t[BEGIN, r] = used
                    used = t[BEGIN, m + 1 + r] = used + 2 * t[LENGTH, r] + 4
                if t[FIRST, q] + t[LISTED, q] == t[FIRST, m + 1 + q]:
                    for o in range(t[LISTED, q]):
                        s.pattern[listed + o] = s.pattern[t[FIRST, q] + o]
                    t[FIRST, q] = listed
                    listed = t[FIRST, m + 1 + q] = listed + 2 * t[LISTED, q] + 4
                new = t[BEGIN, r] + t[LENGTH, r]
                s.place[new], s.value[new] = q, -factor * f.across.value[e]
                s.pattern[t[FIRST, q] + t[LISTED, q]] = r
                t[LENGTH, r] += 1
                t[LISTED, q] += 1
                t[COUNT, q] += 1
        _close_column(f, k, end)
        for e in range(first, last):
            s.dense[f.across.place[e]] = 0.0
            _link(s, int64(f.across.place[e]))
    return FACTORED


@inline
def _number_by_slots(f: Factors, s: Scratch) -> None:
    """Name rows and columns by their slots, and copy U by columns."""
    t, m = s.table, len(f.slot)
    for i in range(m):
        f.slot[i], f.head[t[COLUMN_SLOT, i]], t[MARK, i] = t[ROW_SLOT, i], t[BASIC, i], 0
    for e in range(f.lower.start[f.counts[TRIANGLES]]):
        f.lower.place[e] = f.slot[f.lower.place[e]]
    for e in range(f.across.start[m]):
        f.across.place[e] = t[COLUMN_SLOT, f.across.place[e]]
        t[MARK, f.across.place[e]] += 1
    for k in range(m):
        f.upper.start[k + 1], t[MARK, k] = f.upper.start[k] + t[MARK, k], f.upper.start[k]
    for k in range(m):
        for e in range(f.across.start[k], f.across.start[k + 1]):
            at = t[MARK, f.across.place[e]]
            f.upper.place[at], f.upper.value[at] = k, f.across.value[e]
            t[MARK, f.across.place[e]] += 1


@shared(int64(LISTS, FACTORS, SCRATCH))
def factor(columns: Lists, f: Factors, s: Scratch) -> int:
    """Factor afresh the basis of the quantities in the living slots."""
    count = 0
    for k in range(len(f.slot) + f.counts[UPDATES]):
        if f.inverse[k] != 0.0:
            s.table[BASIC, count] = f.head[k]
            count += 1
    f.counts[UPDATES] = f.counts[TRIANGLES] = f.counts[TOIL] = 0
    _load(columns, f, s)
    status = _eliminate(columns, f, s, _peel(columns, f, s))
    if status == FACTORED:
        _number_by_slots(f, s)
    return status
