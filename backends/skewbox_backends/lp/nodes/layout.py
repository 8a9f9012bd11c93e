"""The arrays of the simplex method for nodes, and loading a polytope into them.

Rows and column bounds are treated alike, as constraints `low <= a @ t <= high` on d scaled columns
t; the bounds come first. A vertex is d active constraints. Only their normals are factored, so the
many planes that do not bind cost little.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba import float64, int64, types, uint32

from skewbox_backends.lp.sparse import layout as lu
from skewbox_backends.lp.sparse.layout import Factors, Lists, Scratch, indices
from skewbox_backends.native.fused.layout import IN1, INDEX1, Array
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin


class Tableau(NamedTuple):
    """One polytope, and a vertex of it."""

    normals: Lists  # of each constraint, and then an empty one
    uses: Lists  # of each column, by the constraints
    rows: Any  # tables by constraint
    columns: Any  # tables by column
    slots: Any  # vectors by the slots of the factors
    edges: Any  # (d, d), or (0, 0) where the factors serve alone
    places: Any  # tables of indices
    counts: Any
    factors: Factors
    scratch: Scratch


# WAITING is one outside the basis, and zero inside. There, SIDE says whether a constraint is at its
# low (+1) or high (-1) end or between them (0), and LENGTH is that of its edge, squared.
LOW, HIGH, ACTIVITY, RATE, NORM, WAITING, RATIO, SIDE, DUAL, LENGTH, STEEPNESS = range(11)
# LEAST and MOST are the extremes of each column over the feasible vertices so far.
ORIGIN, SCALE, COST, LEAST, MOST, REST = range(6)
ALPHA, SPIKE, EDGE, HALF, BEND, SPARE = range(6)
# SOURCE is each constraint's place among the polytope's columns and rows, and PLACE its inverse.
SOURCE, PLACE, LISTED, MOVED = range(4)
CONSTRAINTS, MOVING, STEPS, CRAMPED = range(4)

TABLEAU = types.NamedTuple(
    (
        lu.LISTS,
        lu.LISTS,
        *[float64[:, ::1]] * 4,
        uint32[:, ::1],
        int64[::1],
        lu.FACTORS,
        lu.SCRATCH,
    ),
    Tableau,
)
FAR = 1e9  # scaled; where an unbounded column is cut off
INF = math.inf


def tableau(m: int, d: int, entries: int, room: int, dense: bool) -> Tableau:
    """For up to m rows with so many entries, d columns, and factors of up to `room` entries."""
    size, slots = m + d + 2, d + lu.MOST_UPDATES
    return Tableau(
        Lists(indices(size), indices(entries + d), np.zeros(entries + d)),
        Lists(indices(d + 2), indices(entries + d), np.zeros(entries + d)),
        np.zeros((STEEPNESS + 1, size)),
        np.zeros((REST + 1, d)),
        np.zeros((SPARE + 1, slots)),
        np.empty((d * dense, d * dense)),
        np.zeros((MOVED + 1, size + slots), dtype=np.uint32),
        np.zeros(CRAMPED + 1, dtype=np.int64),
        *lu.workspace(d, room),
    )


def fits(w: Tableau, m: int, entries: int) -> bool:
    d = w.columns.shape[1]
    return bool(m + d + 2 <= w.rows.shape[1] and entries + d <= len(w.normals.place))


@inline
def _load_columns(w: Tableau, lower: Array, upper: Array) -> None:
    """Map each column to [-1, 1], or a vast one to a window around its point nearest to zero."""
    rows, columns = w.rows, w.columns
    for j in range(len(lower)):
        nearest = fmin(fmax(lower[j], 0.0), upper[j])
        scale, origin = 0.5 * (upper[j] - lower[j]), 0.5 * lower[j] + 0.5 * upper[j]
        if not scale < 1e3 * (1.0 + abs(nearest)):
            scale, origin = 1e3 * (1.0 + abs(nearest)), nearest
        columns[ORIGIN, j], columns[SCALE, j], columns[REST, j] = origin, scale, 0.0
        columns[LEAST, j], columns[MOST, j] = INF, -INF
        rows[LOW, j] = fmax((lower[j] - origin) / scale, -FAR) if scale > 0.0 else -1.0
        rows[HIGH, j] = fmin((upper[j] - origin) / scale, FAR) if scale > 0.0 else 1.0
        w.normals.start[j], w.normals.place[j], w.normals.value[j] = j, j, 1.0
        w.places[SOURCE, j] = w.places[PLACE, j] = j


@inline
def _load_rows(
    w: Tableau, start: Array, index: Array, values: Array, lower: Array, upper: Array
) -> None:
    """Scale the rows to unit length, and leave out those that the bounds imply."""
    rows, columns, normals, total = w.rows, w.columns, w.normals, w.columns[REST]
    d = count = filled = len(total)
    for i in range(len(lower)):
        w.places[PLACE, d + i] = rows.shape[1]
        if lower[i] == -INF and upper[i] == INF:
            continue
        shift, noise, norm, least, most, end = 0.0, 0.0, 0.0, 0.0, 0.0, filled
        for t in range(start[i], start[i + 1]):
            total[index[t]] += values[t]
        for t in range(start[i], start[i + 1]):
            j = index[t]
            a, at_origin = total[j] * columns[SCALE, j], total[j] * columns[ORIGIN, j]
            normals.place[end], normals.value[end], total[j] = j, a, 0.0
            end += a != 0.0
            shift, noise, norm = shift + at_origin, noise + abs(at_origin), norm + a * a
            least += fmin(a * rows[LOW, j], a * rows[HIGH, j])
            most += fmax(a * rows[LOW, j], a * rows[HIGH, j])
        norm = math.sqrt(norm) if norm != 0.0 else 1.0 + noise  # a constant row can be violated
        low, high = lower[i] - shift - 4e-16 * noise, upper[i] - shift + 4e-16 * noise
        if not norm < INF or not (low > least or high < most):
            continue
        normals.start[count], rows[NORM, count] = filled, norm
        w.places[SOURCE, count], w.places[PLACE, d + i] = d + i, count
        rows[LOW, count], rows[HIGH, count] = low / norm, high / norm
        for e in range(filled, end):
            normals.value[e] /= norm
        count, filled = count + 1, end
    normals.start[count] = normals.start[count + 1] = filled
    w.counts[CONSTRAINTS] = count


@inline
def _transpose(w: Tableau) -> None:
    normals, uses, count = w.normals, w.uses, w.counts[CONSTRAINTS]
    for j in range(len(uses.start)):
        uses.start[j] = 0
    for e in range(normals.start[count]):
        uses.start[normals.place[e] + 2] += 1
    for j in range(2, len(uses.start)):
        uses.start[j] += uses.start[j - 1]
    for i in range(count):
        for e in range(normals.start[i], normals.start[i + 1]):
            at = uses.start[normals.place[e] + 1]
            uses.place[at], uses.value[at] = i, normals.value[e]
            uses.start[normals.place[e] + 1] = at + 1


@shared((TABLEAU, INDEX1, INDEX1, IN1, IN1, IN1, IN1, IN1))
def load(
    w: Tableau,
    start: Array,
    index: Array,
    values: Array,
    row_lower: Array,
    row_upper: Array,
    lower: Array,
    upper: Array,
) -> None:
    _load_columns(w, lower, upper)
    _load_rows(w, start, index, values, row_lower, row_upper)
    _transpose(w)
    w.counts[STEPS] += 10 * len(index)
