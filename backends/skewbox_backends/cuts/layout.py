"""The arrays in which cuts are searched for. Quantities are as in `Separation`."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, float64, int64, types

from skewbox.plugin import Floats, Roundings, Separation
from skewbox_backends.lp.sparse.layout import LISTS, Lists
from skewbox_backends.lp.sparse.matrices import with_slacks


class Search(NamedTuple):
    """A sum of the rows of `[A, -I]`, and the best roundings so far."""

    columns: Lists
    rows: Lists
    quantities: Any  # tables by quantity
    bounding: Any  # (2, d) the row that is a column's nearest variable bound below, above; or -1
    members: Any  # (4, d + m) the quantities in SUM, TRIAL, CUT and the terms
    counts: Any  # of those, and the steps
    terms: Any  # tables by term
    multipliers: Any  # these two as in `Roundings`
    from_upper: Any
    merits: Any  # (2, k) of each rounding, and a number that tells equal ones
    violation: Any  # one number, of the last rounding


# SUM, TRIAL and CUT are weights; TRIAL has variable bounds substituted. BELOW and ABOVE are a
# column's distances to its nearest bounds, simple or variable.
SUM, TRIAL, CUT, VALUE, LOW, HIGH, WHOLE, NORM, BELOW, ABOVE = range(10)
TERMS, STEPS = 3, 4
SEARCH = types.NamedTuple(
    (
        *(LISTS, LISTS, float64[:, ::1], int64[:, ::1], int64[:, ::1], int64[::1]),
        *(float64[:, ::1], float64[:, ::1], boolean[:, ::1], float64[:, ::1], float64[::1]),
    ),
    Search,
)
TIGHT = 1e-6
ROOM = 1_000_000  # roundings times quantities


def search_of(separation: Separation, most: int) -> Search:
    """With room for the `most` best roundings."""
    pattern, limits, values = separation.pattern, separation.limits, separation.values
    d, m = pattern.columns, len(pattern)
    table = np.zeros((ABOVE + 1, d + m))
    table[VALUE], table[LOW], table[HIGH] = values, limits.lower, limits.upper
    table[BELOW], table[ABOVE] = values - limits.lower, limits.upper - values
    table[WHOLE] = separation.whole
    free = separation.matrix * (limits.lower < limits.upper)[pattern.index]
    table[NORM, :d], table[NORM, d:] = 1.0, np.sqrt(pattern.row_sums(free[None] ** 2)[0])
    bounding, most = _variable_bounds(separation, free, table), min(most, 5 + ROOM // (d + m))
    return Search(
        *with_slacks(pattern.row, pattern.index, separation.matrix, m, d),
        table,
        bounding,
        np.zeros((TERMS + 1, d + m + 1), dtype=np.int64),
        np.zeros(STEPS + 1, dtype=np.int64),
        np.zeros((7, d + m)),
        np.zeros((most, m)),
        np.zeros((most, d + m), dtype=bool),
        np.zeros((2, most)),
        np.zeros(1),
    )


def found(search: Search) -> Roundings:
    return Roundings(search.multipliers, search.from_upper)[search.merits[0] > 0]


def _variable_bounds(separation: Separation, free: Floats, table: Floats) -> Any:
    """Rows in one continuous column and one whole one, where no other bound is nearer."""
    pattern, d = separation.pattern, separation.pattern.columns
    whole, bounding = separation.whole[pattern.index], np.full((2, d), -1)
    kinds = pattern.row_sums(np.array([whole, ~whole]) & (free != 0))
    entries = np.flatnonzero((kinds == 1).all(axis=0)[pattern.row] & ~whole & (free != 0))
    row, column, entry = pattern.row[entries], pattern.index[entries], free[entries]
    table[NORM, d + row] = np.abs(entry)
    for side in range(2):
        distance = table[BELOW + (side ^ (entry < 0)), d + row] / np.abs(entry)
        near = np.flatnonzero(distance < table[BELOW + side, column] + TIGHT)
        near = near[np.argsort(-distance[near], kind="stable")]  # so the nearest is written last
        bounding[side, column[near]] = row[near]
        table[BELOW + side, column[near]] = distance[near]
    return bounding
