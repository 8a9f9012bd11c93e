"""Where the method starts: at the optimal basis of the most similar polytope that it remembers.

In a search, that is the same box a round earlier, or its parent.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, float32, int32, int64, types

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
    ORIGIN,
    PLACE,
    SCALE,
    SIDE,
    SOURCE,
    SOURCES,
    STEPS,
    TABLEAU,
    WAITING,
    Tableau,
)
from skewbox_backends.lp.sparse.layout import UPDATES
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmin

LONGEST = 512  # polytopes that are remembered
MOST_ENTRIES = 2**20


class Memory(NamedTuple):
    """The last polytopes of one shape."""

    sides: Any  # (2, d, k) the middle and the radius of each column
    bases: Any  # (k, d) the source of each active constraint, times four, plus its side plus one
    distance: Any  # (k,)
    seen: Any  # one number


MEMORY = types.NamedTuple((float32[:, :, ::1], int32[:, ::1], float32[::1], int64[::1]), Memory)


def memory(d: int) -> Memory:
    """Short for a small LP, which is solved sooner than a long one is searched."""
    k = max(1, min(2 * d, LONGEST, MOST_ENTRIES // (d + 1)))
    return Memory(
        np.empty((2, d, k), dtype=np.float32),
        np.empty((k, d), dtype=np.int32),
        np.empty(k, dtype=np.float32),
        np.zeros(1, dtype=np.int64),
    )


@shared((TABLEAU, MEMORY))
def remember(w: Tableau, past: Memory) -> None:
    f, place, j = w.factors, past.seen[0] % len(past.bases), 0
    for k in range(slot_count(w)):
        if f.inverse[k] != 0.0:
            i = f.head[k]
            past.bases[place, j] = 4 * w.places[SOURCE, i] + int64(w.rows[SIDE, i]) + 1
            past.sides[0, j, place] = w.columns[ORIGIN, j]
            past.sides[1, j, place] = w.columns[SCALE, j]
            j += 1
    past.seen[0] += 1


@inline
def _nearest(w: Tableau, past: Memory) -> int:
    """Each column counts by how far its ends have moved, up to about its width."""
    count, distance = min(past.seen[0], len(past.bases)), past.distance
    for k in range(count):
        distance[k] = 0.0
    for j in range(len(w.factors.slot)):
        middle, radius = float32(w.columns[ORIGIN, j]), float32(w.columns[SCALE, j])
        middles, radii = past.sides[0, j], past.sides[1, j]
        for k in range(count):
            moved = abs(middles[k] - middle) + abs(radii[k] - radius)
            distance[k] += moved / (moved + radius + float32(1e-30))
    w.counts[STEPS] += count * len(w.factors.slot) // 2
    best = (past.seen[0] - 1) % len(past.bases)
    for k in range(count):
        best = k if distance[k] < distance[best] else best
    return int64(best)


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


@shared(boolean(TABLEAU, MEMORY))
def start_warm(w: Tableau, past: Memory) -> bool:
    """A constraint that this polytope lacks is replaced by the empty one, and so drops out."""
    if not past.seen[0]:
        return False
    basis, rows, empty = past.bases[_nearest(w, past)], w.rows, w.counts[CONSTRAINTS]
    _forget_vertex(w)
    for p in range(len(basis)):
        source, side = basis[p] >> 2, (basis[p] & 3) - 1.0
        i = min(int64(w.places[PLACE, source]), empty) if source < w.counts[SOURCES] else empty
        if side != 0.0 and not abs(rows[LOW if side > 0.0 else HIGH, i]) < 1e3:
            i = empty
        enter(w, i, side)
        w.factors.head[p], w.factors.inverse[p] = i, 1.0
    if not refactor(w):
        return False
    refine_duals(w)
    return True
