"""Solving with the factors of a basis and with their transpose, in place, and updating them."""

from __future__ import annotations

from typing import Any

from numba import float64, int64, void

from skewbox_backends.lp.sparse.layout import (
    FACTORS,
    MOST_UPDATES,
    TOIL,
    TRIANGLES,
    UPDATES,
    Factors,
    Lists,
)
from skewbox_backends.native.jit import inline, shared

NOISE = 1e-14  # an entry this small is dropped, or rounding error would fill every vector


@inline
def dot(lists: Lists, k: int, vector: Any) -> float:
    total = 0.0
    for e in range(lists.start[k], lists.start[k + 1]):
        total += lists.value[e] * vector[lists.place[e]]
    return total


@inline
def subtract(lists: Lists, k: int, factor: float, vector: Any) -> None:
    for e in range(lists.start[k], lists.start[k + 1]):
        vector[lists.place[e]] -= factor * lists.value[e]


@inline
def clear(vector: Any) -> None:
    for k in range(len(vector)):
        vector[k] = 0.0


@shared(void(FACTORS, float64[::1], float64[::1]))
def solve(f: Factors, vector: Any, spike: Any) -> None:
    """From a column, by its rows' slots, to its weights on the basis. `spike` is for `update`."""
    m, triangles, updates = len(f.slot), f.counts[TRIANGLES], f.counts[UPDATES]
    for t in range(triangles):
        entry = vector[f.source[t]]
        if abs(entry) > NOISE:
            subtract(f.lower, t, entry, vector)
    for t in range(updates):
        vector[m + t] = dot(f.lower, triangles + t, vector)
    for k in range(m + updates):
        spike[k] = vector[k]
    for k in range(m + updates - 1, -1, -1):
        if vector[k] != 0.0:
            entry = vector[k] * f.inverse[k]
            vector[k] = entry if abs(entry) > NOISE else 0.0
            if abs(entry) > NOISE:
                subtract(f.upper, k, entry, vector)


@shared(void(FACTORS, float64[::1]))
def begin_transposed(f: Factors, vector: Any) -> None:
    """Solve with the transpose of U."""
    m = len(f.slot)
    for k in range(m):
        if vector[k] != 0.0:
            entry = vector[k] * f.inverse[k]
            vector[k] = entry if abs(entry) > NOISE else 0.0
            if abs(entry) > NOISE:
                subtract(f.across, k, entry, vector)
    for k in range(m, m + f.counts[UPDATES]):
        if f.inverse[k] != 0.0:
            entry = (vector[k] - dot(f.upper, k, vector)) * f.inverse[k]
            vector[k] = entry if abs(entry) > NOISE else 0.0


@shared(void(FACTORS, float64[::1], int64))
def end_transposed(f: Factors, vector: Any, updates: int) -> None:
    """Solve with the transpose of so many updates, and of L."""
    m, triangles = len(f.slot), f.counts[TRIANGLES]
    for t in range(updates - 1, -1, -1):
        if vector[m + t] != 0.0:
            subtract(f.lower, triangles + t, -vector[m + t], vector)
    for t in range(triangles - 1, -1, -1):
        vector[f.source[t]] -= dot(f.lower, t, vector)


@inline
def update(f: Factors, leaving: int, entering: int, pivot: float, spike: Any, row: Any) -> None:
    """Put a quantity in a new slot. `row` is `begin_transposed` of the leaving slot's unit."""
    m, t = len(f.slot), f.counts[TRIANGLES] + f.counts[UPDATES]
    new, diagonal = m + f.counts[UPDATES], 1.0 / f.inverse[leaving]
    f.inverse[leaving] = 0.0
    end, top = int64(f.lower.start[t]), int64(f.upper.start[new])
    for k in range(leaving, new):
        if row[k] != 0.0:
            f.lower.place[end], f.lower.value[end] = k, diagonal * row[k]
            end += 1
    for k in range(new):
        if abs(spike[k]) > NOISE and f.inverse[k] != 0.0:
            f.upper.place[top], f.upper.value[top] = k, spike[k]
            top += 1
    f.lower.start[t + 1], f.upper.start[new + 1] = end, top
    f.head[new], f.inverse[new] = entering, 1.0 / (diagonal * pivot)
    f.counts[UPDATES] += 1
    f.counts[TOIL] += end - f.lower.start[f.counts[TRIANGLES]] + top - f.upper.start[m]


@inline
def is_worn(f: Factors, patience: int) -> bool:
    """Whether the updates are out of room, or have cost so many passes over the factors."""
    m, updates, triangles = len(f.slot), f.counts[UPDATES], f.counts[TRIANGLES]
    used = max(f.lower.start[triangles + updates], f.upper.start[m + updates])
    size = m + f.lower.start[triangles] + f.upper.start[m]
    full = updates == MOST_UPDATES or used + m + updates > len(f.lower.place)
    return bool(full or f.counts[TOIL] > patience * size)
