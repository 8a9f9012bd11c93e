"""The workspace of the dense simplex, and the operations on its basis.

Rows and column bounds are treated alike, as constraints `low <= a @ t <= high` on scaled columns t.
A vertex is d active constraints, and `edges[p]` is the direction that raises the p-th of them by
one and keeps the others. The bounds come first among the constraints, then the rows of at most
three entries, padded to three, and then the longer ones.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numba import float64, int64, types, uint64

from skewbox_backends.native.fused.layout import OUT1, OUT2, Array
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin

Work: TypeAlias = tuple[Any, Any, Any, Any, Any, Any, Any]
WORK = types.Tuple((uint64[::1], uint64[::1], OUT1, OUT2, OUT2, int64[:, ::1], OUT2))
# Tables by constraint. WAITING is one for a constraint outside the basis, and zero inside.
LOW, HIGH, ACTIVITY, RATE, NORM, SOURCE, WAITING, RATIO, CANDIDATES = range(9)
# Tables by column, or by place in the basis. LENGTH is that of an edge, squared; LEAST and MOST are
# the extremes of each column over the feasible vertices so far.
ORIGIN, SCALE, POINT, COST, DUAL, ALPHA, LENGTH, LEAST, MOST, REST = range(10)
# The basis: each place's constraint, whether that is at its low (+1) or high (-1) end or free (0),
# and the counts of the constraints and of the arithmetic steps so far.
ACTIVE, SIDE, COUNTS = range(3)
SHORT, ALL, STEPS = range(3)

FAR = 1e9  # scaled; where an unbounded column is cut off
INF = math.inf


def workspace(rows: int, columns: int, entries: int) -> Work:
    constraints = rows + columns
    entries += columns + 3 * rows
    return (
        np.empty(constraints + 1, dtype=np.uint64),
        np.empty(entries, dtype=np.uint64),
        np.empty(entries),
        np.empty((CANDIDATES + 1, constraints)),
        np.empty((REST + 1, columns)),
        np.zeros((COUNTS + 1, columns + 3), dtype=np.int64),
        np.empty((columns, columns)),
    )


@inline
def load_columns(work: Work, lower: Array, upper: Array) -> None:
    """Map each column to [-1, 1], or a vast one to a window around its point nearest to zero."""
    begin, column, entry, rows, columns, _, _ = work
    for j in range(len(lower)):
        nearest = fmin(fmax(lower[j], 0.0), upper[j])
        scale, origin = 0.5 * (upper[j] - lower[j]), 0.5 * lower[j] + 0.5 * upper[j]
        if not scale < 1e3 * (1.0 + abs(nearest)):
            scale, origin = 1e3 * (1.0 + abs(nearest)), nearest
        columns[ORIGIN, j], columns[SCALE, j] = origin, scale
        rows[LOW, j] = fmax((lower[j] - origin) / scale, -FAR) if scale > 0.0 else -1.0
        rows[HIGH, j] = fmin((upper[j] - origin) / scale, FAR) if scale > 0.0 else 1.0
        begin[j], column[j], entry[j] = j, j, 1.0


@inline
def load_rows(
    work: Work, start: Array, index: Array, values: Array, lower: Array, upper: Array
) -> None:
    """Scale the rows to unit length, and leave out those that the bounds imply."""
    begin, column, entry, rows, columns, basis, edges = work
    count = filled = len(edges)
    for kind in range(2):
        for i in range(len(lower)):
            length = start[i + 1] - start[i]
            if (length > 3) != (kind == ALL) or (lower[i] == -INF and upper[i] == INF):
                continue
            shift, noise, norm, least, most = 0.0, 0.0, 0.0, 0.0, 0.0
            for t in range(length):
                j, value = index[start[i] + t], values[start[i] + t]
                a = value * columns[SCALE, j]
                column[filled + t], entry[filled + t] = j, a
                shift += value * columns[ORIGIN, j]
                noise += abs(value * columns[ORIGIN, j])
                norm += a * a
                least += fmin(a * rows[LOW, j], a * rows[HIGH, j])
                most += fmax(a * rows[LOW, j], a * rows[HIGH, j])
            norm = math.sqrt(norm)
            low, high = lower[i] - shift - 4e-16 * noise, upper[i] - shift + 4e-16 * noise
            if not 0.0 < norm < INF or not (low > least or high < most):
                continue
            begin[count], rows[NORM, count], rows[SOURCE, count] = filled, norm, i
            rows[LOW, count], rows[HIGH, count] = low / norm, high / norm
            for t in range(3 if kind == SHORT else length):
                entry[filled] = entry[filled] / norm if t < length else 0.0
                if t >= length:
                    column[filled] = 0
                filled += 1
            count += 1
        basis[COUNTS, kind] = count
    begin[count] = filled


@shared((WORK, OUT1, OUT1))
def multiply(work: Work, vector: Array, out: Array) -> None:
    """Each constraint's product with a vector. Unsigned indices spare the test for wrap-around."""
    begin, column, entry, _, _, basis, _ = work
    d: Any = uint64(len(vector))
    one, two = uint64(1), uint64(2)
    for j in range(d):
        out[j] = vector[j]
    t = d
    for i in range(d, uint64(basis[COUNTS, SHORT])):
        total = fma(entry[t + one], vector[column[t + one]], entry[t] * vector[column[t]])
        out[i] = fma(entry[t + two], vector[column[t + two]], total)
        t += uint64(3)
    for i in range(basis[COUNTS, SHORT], basis[COUNTS, ALL]):
        total = 0.0
        for t in range(begin[i], begin[i + 1]):
            total += entry[t] * vector[column[t]]
        out[i] = total


@shared((OUT1, float64, OUT1, int64))
def add_multiple(target: Array, factor: float, source: Array, count: int) -> None:
    for j in range(count):
        target[j] = fma(factor, source[j], target[j])


@inline
def _squared_length(edge: Array) -> float:
    """Four sums at once, since the compiler may not reorder one."""
    a = b = c = d = 0.0
    whole = uint64(len(edge) & ~3)
    for j in range(uint64(0), whole, uint64(4)):
        p, q, r, s = edge[j], edge[j + uint64(1)], edge[j + uint64(2)], edge[j + uint64(3)]
        a, b, c, d = fma(p, p, a), fma(q, q, b), fma(r, r, c), fma(s, s, d)
    for j in range(whole, uint64(len(edge))):
        a = fma(edge[j], edge[j], a)
    return a + b + c + d


@inline
def edge_length(work: Work, p: int) -> float:
    """The squared length of an edge, which is measured only when it is wanted."""
    _, _, _, _, columns, basis, edges = work
    if columns[LENGTH, p] == 0.0:
        columns[LENGTH, p] = _squared_length(edges[p])
        basis[COUNTS, STEPS] += len(edges) // 2
    return columns[LENGTH, p]


@shared((WORK, int64))
def express(work: Work, i: int) -> None:
    """Constraint i as a combination ALPHA of the active ones."""
    begin, column, entry, _, columns, _, edges = work
    alpha = columns[ALPHA]
    for p in range(len(edges)):
        alpha[p] = 0.0
    for t in range(begin[i], begin[i + 1]):
        a, j = entry[t], column[t]
        for p in range(len(edges) if a != 0.0 else 0):
            alpha[p] = fma(a, edges[p, j], alpha[p])


@shared((WORK, int64, int64, int64))
def pivot(work: Work, p: int, i: int, side: int) -> None:
    """Put constraint i, already expressed, in place p."""
    begin, _, _, rows, columns, basis, edges = work
    alpha, dual, edge = columns[ALPHA], columns[DUAL], columns[REST]
    inverse = 1.0 / alpha[p]
    for j in range(len(edge)):
        edges[p, j] = edge[j] = edges[p, j] * inverse
    dual[p] *= inverse
    alpha[p] = columns[LENGTH, p] = 0.0
    steps = 2 * int64(begin[basis[COUNTS, ALL]]) + 8 * len(edges)
    for q in range(len(edges)):
        factor = -alpha[q]
        if abs(factor) > 1e-15:
            dual[q] += factor * dual[p]
            columns[LENGTH, q], steps = 0.0, steps + len(edges) // 3
            for j in range(len(edge)):
                edges[q, j] = fma(factor, edge[j], edges[q, j])
    rows[WAITING, basis[ACTIVE, p]] = 1.0
    rows[WAITING, i] = 0.0
    basis[COUNTS, STEPS] += steps
    basis[ACTIVE, p], basis[SIDE, p] = i, side


@shared(float64(WORK))
def refine_duals(work: Work) -> float:
    """One step of iterative refinement on the multipliers; returns the residual before it."""
    begin, column, entry, _, columns, basis, edges = work
    rest, dual, worst = columns[REST], columns[DUAL], 0.0
    for j in range(len(rest)):
        rest[j] = columns[COST, j]
    for p in range(len(rest)):
        if dual[p] != 0.0:
            for t in range(begin[basis[ACTIVE, p]], begin[basis[ACTIVE, p] + 1]):
                rest[column[t]] -= dual[p] * entry[t]
    for j in range(len(rest)):
        miss = rest[j]
        if abs(miss) > 1e-15:
            worst = fmax(worst, abs(miss))
            for p in range(len(rest)):
                dual[p] = fma(miss, edges[p, j], dual[p])
    return worst


@shared((WORK,))
def refine_point(work: Work) -> None:
    """Move the point back onto its active constraints, and recompute all activities."""
    _, _, _, rows, columns, basis, edges = work
    multiply(work, columns[POINT], rows[ACTIVITY])
    for p in range(len(edges)):
        i = basis[ACTIVE, p]
        miss = rows[LOW if basis[SIDE, p] > 0 else HIGH, i] - rows[ACTIVITY, i]
        if basis[SIDE, p] and abs(miss) > 1e-14:
            add_multiple(columns[POINT], miss, edges[p], len(edges))
    multiply(work, columns[POINT], rows[ACTIVITY])
