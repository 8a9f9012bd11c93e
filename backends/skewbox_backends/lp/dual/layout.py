"""The arrays of the dual method, and putting a basis into them.

The polytope is `M z = 0` with limits on the quantities z, as in `lp.sparse.layout`. One more
quantity, the last, has no entries; it fills a basis that is short.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from numba import boolean, float64, int8, int64, types, uint32

from skewbox_backends.lp.sparse.factoring import (
    BASIC,
    COLUMN_SLOT,
    FACTORED,
    FULL,
    ROW_SLOT,
    SINGULAR,
    factor,
)
from skewbox_backends.lp.sparse.layout import (
    FACTORS,
    LISTS,
    SCRATCH,
    TOIL,
    UPDATES,
    Factors,
    Lists,
    Scratch,
)
from skewbox_backends.native.fused.layout import Array
from skewbox_backends.native.jit import inline, shared


class Program(NamedTuple):
    """One scaled polytope, and a basic solution of it."""

    columns: Lists  # of M
    rows: Lists  # of M
    quantities: Any  # tables by quantity
    slots: Any  # vectors by the slots of the factors
    sides: Any  # of each quantity, as in `Polytopes.basis`
    factored: Any  # the sides when the factors were made
    lists: Any  # (2, quantities)
    counts: Any
    factors: Factors
    scratch: Scratch


# COST is GIVEN, perturbed. WEIGHT is the squared length of a basic quantity's row of the inverse.
VALUE, LOW, HIGH, GIVEN, COST, REDUCED, WEIGHT, RATE, UNIT = range(9)
# PIVOTS are the factors' diagonal before any update.
COLUMN, SPIKE, ROW, HALF, EDGE, DUAL, PIVOTS = range(7)
TOUCHED, CANDIDATES = range(2)
STEPS, CRAMPED, UNDOABLE = range(3)
HELD = 2
INF = math.inf

PROGRAM = types.NamedTuple(
    (
        *(LISTS, LISTS, float64[:, ::1], float64[:, ::1], int8[::1], int8[::1]),
        *(uint32[:, ::1], int64[::1], FACTORS, SCRATCH),
    ),
    Program,
)


@inline
def slot_count(p: Program) -> int:
    return int64(len(p.factors.slot) + p.factors.counts[UPDATES])


@shared(boolean(PROGRAM))
def refactor(p: Program) -> bool:
    """Factor the basis. Quantities that depend on the others give way to rows."""
    f, table, m = p.factors, p.scratch.table, len(p.factors.slot)
    status = factor(p.columns, f, p.scratch)
    if status == SINGULAR:
        for k in range(m):
            f.head[k], f.inverse[k] = table[BASIC, k], 1.0
            if table[COLUMN_SLOT, k] < 0:
                p.sides[f.head[k]] = 1
        i, first = 0, len(p.sides) - 1 - m
        for k in range(m):
            if table[COLUMN_SLOT, k] < 0:
                while table[ROW_SLOT, i] >= 0:
                    i += 1
                f.head[k], p.sides[first + i] = first + i, 0
                i += 1
        status = factor(p.columns, f, p.scratch)
    for j in range(len(p.sides)):
        p.factored[j] = p.sides[j]
    for k in range(m):
        p.slots[PIVOTS, k] = f.inverse[k]
    p.counts[CRAMPED] |= status == FULL
    p.counts[UNDOABLE] = status == FACTORED
    p.counts[STEPS] += 40 * m + 20 * f.upper.start[m]
    return bool(status == FACTORED)


@shared(boolean(PROGRAM, int8[::1]))
def start(p: Program, basis: Array) -> bool:
    """Take a basis, or that of the rows. If it is the one last factored, undo the updates."""
    f, m, size = p.factors, len(p.factors.slot), len(basis)
    changes = given = count = 0
    for j in range(size):
        given += basis[j] != 0
    for j in range(size):
        p.sides[j] = basis[j] if given else j < size - m
        changes += (p.sides[j] == 0) != (p.factored[j] == 0)
    f.counts[UPDATES] = f.counts[TOIL] = 0
    if p.counts[UNDOABLE] and not changes:
        for k in range(m):
            f.inverse[k] = p.slots[PIVOTS, k]
        return True
    for j in range(size):
        if p.sides[j] == 0 and count == m:
            p.sides[j] = 1
        elif p.sides[j] == 0:
            f.head[count] = j
            count += 1
    for k in range(m):
        f.head[k], f.inverse[k] = f.head[k] if k < count else size, 1.0
    return refactor(p)
