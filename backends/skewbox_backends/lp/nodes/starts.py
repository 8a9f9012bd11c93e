"""Where the method starts: at a given basis, in the form of `Polytopes.basis`, or at a corner."""

from __future__ import annotations

from numba import boolean, int8, int64

from skewbox_backends.lp.nodes.basis import enter, refactor, refine_duals
from skewbox_backends.lp.nodes.inverse import slot_count
from skewbox_backends.lp.nodes.layout import (
    ACTIVITY,
    CONSTRAINTS,
    COST,
    DUAL,
    HIGH,
    LENGTH,
    LOW,
    PLACE,
    SIDE,
    SOURCE,
    TABLEAU,
    WAITING,
    Tableau,
)
from skewbox_backends.lp.sparse.layout import UPDATES
from skewbox_backends.native.fused.layout import Array
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmin

HELD = 2


@shared((TABLEAU, int8[::1]))
def write_basis(w: Tableau, basis: Array) -> None:
    f = w.factors
    for source in range(len(basis)):
        basis[source] = 0
    for k in range(slot_count(w)):
        if f.inverse[k] != 0.0:
            side = int64(w.rows[SIDE, f.head[k]])
            basis[w.places[SOURCE, f.head[k]]] = side if side else HELD


@inline
def _forget_vertex(w: Tableau) -> None:
    rows = w.rows
    for i in range(w.counts[CONSTRAINTS] + 1):
        rows[WAITING, i], rows[DUAL, i], rows[ACTIVITY, i], rows[LENGTH, i] = 1.0, 0.0, 0.0, 1.0
    w.factors.counts[UPDATES] = 0


@shared(boolean(TABLEAU))
def start_cold(w: Tableau) -> bool:
    """The corner of the bounds that is best for the cost."""
    _forget_vertex(w)
    for j in range(len(w.factors.slot)):
        cost, low, high = w.columns[COST, j], w.rows[LOW, j], w.rows[HIGH, j]
        side = 1.0 if cost > 0.0 or (cost == 0.0 and -low <= high) else -1.0
        enter(w, j, 0.0 if cost == 0.0 and fmin(-low, high) > 2.0 else side)
        w.factors.head[j], w.factors.inverse[j], w.rows[DUAL, j] = j, 1.0, cost
    return refactor(w)


@shared(boolean(TABLEAU, int8[::1]))
def start_warm(w: Tableau, basis: Array) -> bool:
    """A constraint that this polytope lacks is replaced by the empty one, and so drops out."""
    rows, f, empty, count = w.rows, w.factors, w.counts[CONSTRAINTS], 0
    _forget_vertex(w)
    for source in range(len(basis)):
        i, side = int64(w.places[PLACE, source]), 1.0 * basis[source] * (basis[source] != HELD)
        usable = basis[source] != 0 and i < empty and count < len(f.slot)
        if usable and (side == 0.0 or abs(rows[LOW if side > 0.0 else HIGH, i]) < 1e3):
            enter(w, i, side)
            f.head[count] = i
            count += 1
    if not count:
        return False
    for p in range(len(f.slot)):
        f.head[p], f.inverse[p] = f.head[p] if p < count else empty, 1.0
    if not refactor(w):
        return False
    refine_duals(w)
    return True
