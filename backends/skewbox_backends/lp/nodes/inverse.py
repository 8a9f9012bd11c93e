"""Solving with the normals of a basis: by their sparse factors, or by a dense inverse if small.

A vector over the columns is ordered by `factors.slot`, and one over the active constraints by
`factors.head`. Row p of the dense inverse is the edge of slot p.
"""

from __future__ import annotations

from numba import int64, uint64

from skewbox_backends.lp.nodes.layout import (
    ALPHA,
    BEND,
    EDGE,
    HALF,
    LENGTH,
    MOVED,
    MOVING,
    SPARE,
    SPIKE,
    STEPS,
    TABLEAU,
    Tableau,
)
from skewbox_backends.lp.sparse.layout import TRIANGLES, UPDATES
from skewbox_backends.lp.sparse.solves import (
    begin_transposed,
    clear,
    end_transposed,
    is_worn,
    solve,
    update,
)
from skewbox_backends.native.fused.layout import Array
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fma, fmax

PATIENCE = 25  # the updates may cost so many passes over the factors before these are made anew


@inline
def slot_count(w: Tableau) -> int:
    return int64(len(w.factors.slot) + w.factors.counts[UPDATES])


@inline
def sweep(w: Tableau) -> int:
    """Roughly the steps of one solve with the factors."""
    f = w.factors
    entries = f.lower.start[f.counts[TRIANGLES] + f.counts[UPDATES]] + f.upper.start[slot_count(w)]
    return int64(60 + 4 * len(f.slot) + entries)


@shared((TABLEAU,))
def invert(w: Tableau) -> None:
    """Make the dense inverse, if there is one, from fresh factors."""
    for p in range(len(w.edges)):
        clear(w.edges[p])
        w.edges[p, p], w.rows[LENGTH, w.factors.head[p]] = 1.0, 0.0
        begin_transposed(w.factors, w.edges[p])
        end_transposed(w.factors, w.edges[p], 0)
    w.counts[STEPS] += len(w.edges) * sweep(w) // 2


@inline
def to_weights(w: Tableau) -> None:
    """Turn ALPHA from a vector over the columns into its weights on the active normals."""
    alpha, spike, edges = w.slots[ALPHA], w.slots[SPIKE], w.edges
    if not len(edges):
        solve(w.factors, alpha, spike)
    for j in range(len(edges)):
        spike[j], alpha[j] = alpha[j], 0.0
    for j in range(len(edges)):
        if spike[j] != 0.0:
            entry = spike[j]
            for p in range(len(edges)):
                alpha[p] = fma(entry, edges[p, j], alpha[p])


@inline
def to_direction(w: Tableau) -> None:
    """Turn EDGE from changes of the active constraints into the direction that makes them."""
    edge, half, edges = w.slots[EDGE], w.slots[HALF], w.edges
    if not len(edges):
        begin_transposed(w.factors, edge)
        for k in range(len(edge)):
            half[k] = edge[k]
        end_transposed(w.factors, edge, w.factors.counts[UPDATES])
    for p in range(len(edges)):
        half[p], edge[p] = edge[p], 0.0
    for p in range(len(edges)):
        if half[p] != 0.0:
            entry = half[p]
            for j in range(len(edges)):
                edge[j] = fma(entry, edges[p, j], edge[j])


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
def edge_length(w: Tableau, p: int) -> float:
    """The squared length of an edge. A dense one is measured only when it is wanted."""
    i = w.factors.head[p]
    if w.rows[LENGTH, i] == 0.0:
        w.rows[LENGTH, i] = _squared_length(w.edges[p])
        w.counts[STEPS] += len(w.edges) // 2
    return float(w.rows[LENGTH, i])


@inline
def update_lengths(w: Tableau, p: int, entering: int) -> None:
    """Goldfarb and Reid's update, for sparse factors. The edge of slot p is measured afresh."""
    f, alpha, bend, lengths = w.factors, w.slots[ALPHA], w.slots[BEND], w.rows[LENGTH]
    if len(w.edges):
        return
    for k in range(len(f.slot)):
        bend[k] = w.slots[EDGE, k]
    solve(f, bend, w.slots[SPARE])
    own = fmax(bend[p], 1.0)
    for at in range(w.counts[MOVING]):
        k = w.places[MOVED, at]
        ratio, i = alpha[k] / alpha[p], f.head[k]
        lengths[i] = fmax(lengths[i] + ratio * (ratio * own - 2.0 * bend[k]), 1.0)
    lengths[entering] = fmax(own / (alpha[p] * alpha[p]), 1.0)
    w.counts[STEPS] += 2 * sweep(w)


@inline
def exchange(w: Tableau, p: int, entering: int) -> bool:
    """Follow a pivot, from its ALPHA and EDGE. Returns whether the factors are fit for more."""
    f, alpha, edge, edges = w.factors, w.slots[ALPHA], w.slots[EDGE], w.edges
    if not len(edges):
        update(f, p, entering, alpha[p], w.slots[SPIKE], w.slots[HALF])
        w.counts[STEPS] += 2 * sweep(w)
        return not is_worn(f, PATIENCE)
    inverse, f.head[p] = 1.0 / alpha[p], entering
    for at in range(w.counts[MOVING]):
        q = w.places[MOVED, at]
        factor, w.rows[LENGTH, f.head[q]] = -alpha[q] * inverse, 0.0
        for j in range(len(edges)):
            edges[q, j] = fma(factor, edge[j], edges[q, j])
    for j in range(len(edges)):
        edges[p, j] = edge[j] * inverse
    w.counts[STEPS] += (30 + w.counts[MOVING]) * len(edges) // 3
    return True
