"""The arrays of the sparse simplex.

The polytope is `M z = 0` with `low <= z <= high`, where M = [A, -I] and the quantities z are the
variables and then the rows. Each pivot of the factors has a slot. An update of the basis kills one
slot and adds another at the end, so nothing that is stored ever moves.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import float64, int64, types, uint32

MOST_UPDATES = 100
UPDATES, TRIANGLES, TOIL = range(3)  # the places of `Factors.counts`


class Lists(NamedTuple):
    """Sparse vectors: the k-th has the entries `start[k]:start[k + 1]`."""

    start: Any
    place: Any
    value: Any


class Factors(NamedTuple):
    """The basis as L U, with Forrest and Tomlin's updates."""

    counts: Any
    slot: Any  # of each row
    head: Any  # the quantity in each slot
    inverse: Any  # of each slot's diagonal entry; zero if the slot is dead
    source: Any  # the slot that each column of L belongs to
    lower: Lists  # the columns of L that are not empty, then a row for each update
    across: Lists  # the rows of U, as it was before any update
    upper: Lists  # the columns of U


class Scratch(NamedTuple):
    """The part of the basis that is still to be factored."""

    table: Any  # (11, 2 m + 2) integers
    place: Any  # the pool of the rows' entries
    value: Any
    pattern: Any  # the pool of the columns' rows
    dense: Any


class Vertex(NamedTuple):
    """A basic solution, with the tables of the method."""

    quantities: Any  # (13, N)
    slots: Any  # (5, m + MOST_UPDATES)
    keys: Any  # the row SCORE of `quantities`, as integers; or any others
    moved: Any  # the slots at which the entering column is not zero


VALUE, LOW, HIGH, SLACK, COST, REDUCED, WEIGHT, REFERENCE, RATE, BEND, SCORE = range(11)
RISES, FALLS = 11, 12  # one for a nonbasic quantity that has room to, and else zero
COLUMN, SPIKE, ROW, EDGE, DUAL = range(5)

_INDEX, _REAL = uint32[::1], float64[::1]
LISTS = types.NamedTuple((_INDEX, _INDEX, _REAL), Lists)
FACTORS = types.NamedTuple(
    (int64[::1], _INDEX, _INDEX, _REAL, _INDEX, LISTS, LISTS, LISTS), Factors
)
SCRATCH = types.NamedTuple((int64[:, ::1], _INDEX, _REAL, _INDEX, _REAL), Scratch)
VERTEX = types.NamedTuple((float64[:, ::1], float64[:, ::1], int64[::1], _INDEX), Vertex)


def indices(size: int) -> Any:
    return np.zeros(size, dtype=np.uint32)


def workspace(m: int, room: int) -> tuple[Factors, Scratch]:
    """For m rows, and factors of up to `room` entries."""
    slots = m + MOST_UPDATES
    lists = (Lists(indices(slots + 1), indices(room), np.zeros(room)) for _ in range(3))
    counts, table = np.zeros(3, dtype=np.int64), np.zeros((11, 2 * m + 2), dtype=np.int64)
    return (
        Factors(counts, indices(m), indices(slots), np.zeros(slots), indices(m), *lists),
        Scratch(table, indices(room), np.zeros(room), indices(room), np.zeros(m)),
    )
