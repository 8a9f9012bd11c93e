"""Truncated polynomials in time, from 0 to 1, and in variables of size at most 1.

`Work` holds them: the coefficients `[slot, power of time, monomial]`, the facts about each, and the
sums of the sizes of its coefficients by degree in the variables and by power of time. `Table` has
where each monomial's pairs start; the pairs and their products; and where each degree starts.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from numba import float64, int64, types, uint32, uint64, void

from skewbox_backends.integration.layout import (
    CENTER,
    DRIFT,
    ERROR,
    KINKED,
    LATE,
    NOT_ANALYTIC,
    RADIUS,
    REMAINDER,
    SAFE,
    SLACK,
    SPREAD,
    TINY,
    TOTAL,
    VAST,
    WIDTH,
)
from skewbox_backends.native.jit import inline, readonly, shared

Array: TypeAlias = Any
Work: TypeAlias = Any
Table: TypeAlias = Any
Program: TypeAlias = Any
Row = tuple[int, int]  # a slot and a power of time
VECTOR, MATRIX, STACK = float64[::1], float64[:, ::1], float64[:, :, ::1]
INDICES = int64[::1]
WORK = types.Tuple((STACK, MATRIX, MATRIX, MATRIX))
TABLE = types.Tuple((uint64[::1], uint32[:, ::1], uint64[::1]))
PROGRAM = types.Tuple((int64[:, ::1], INDICES, MATRIX, MATRIX))
PACKED = readonly(float64, 3)


@inline
def add_multiple(c: Array, table: Table, out: Row, factor: float, m: int, y: Row) -> None:
    """Add `factor` times monomial m times the polynomial of a row."""
    starts, pairs, _ = table
    if factor:
        to, k, slot, power = uint64(out[0]), uint64(out[1]), uint64(y[0]), uint64(y[1])
        for pair in range(starts[m], starts[m + 1]):
            c[to, k, pairs[pair, 2]] += factor * c[slot, power, pairs[pair, 1]]


@shared(void(STACK, TABLE, int64, int64, int64, int64, int64))
def add_products(c: Array, table: Table, out: int, x: int, y: int, k: int, least: int) -> None:
    """Add power k of the product of x and y, from the powers of x that are at `least` this."""
    _, pairs, _ = table
    to, left, right, power = uint64(out), uint64(x), uint64(y), uint64(k)
    for i in range(uint64(least), uint64(k + 1)):
        for pair in range(uint64(len(pairs))):
            term = c[left, i, pairs[pair, 0]] * c[right, power - i, pairs[pair, 1]]
            c[to, power, pairs[pair, 2]] += term


@shared(void(WORK, TABLE, int64, int64))
def measure(work: Work, table: Table, slot: int, powers: int) -> None:
    """Find the sizes of a polynomial."""
    (c, facts, by_degree, by_power), (_, _, degrees) = work, table
    rise = drift = 0.0
    for k in range(powers):
        by_power[slot, k] = abs(c[slot, k, 0])
        if k:
            rise += c[slot, k, 0]
            drift += abs(c[slot, k, 0])
    by_degree[slot, 0] = abs(c[slot, 0, 0]) + drift
    width, spread = 0.0 if by_degree[slot, 0] == 0.0 else 1.0, drift
    for g in range(1, by_degree.shape[1]):
        total = 0.0
        for k in range(powers):
            size = 0.0
            for m in range(degrees[g], degrees[g + 1]):
                size += abs(c[slot, k, m])
            by_power[slot, k] += size
            total += size
        by_degree[slot, g] = total
        spread += total
        if total != 0.0:
            width = float(degrees[g + 1])
    facts[slot, TOTAL], facts[slot, SPREAD] = abs(c[slot, 0, 0]) + spread, spread
    facts[slot, CENTER], facts[slot, DRIFT] = c[slot, 0, 0] + 0.5 * rise, 0.5 * drift
    facts[slot, WIDTH] = width


@shared(void(MATRIX, int64, float64))
def set_error(facts: Array, slot: int, error: float) -> None:
    """Record the error of a polynomial that has been measured."""
    error = SAFE * error + TINY if error + facts[slot, TOTAL] < VAST else math.inf
    facts[slot, ERROR] = error
    radius = facts[slot, SPREAD] - facts[slot, DRIFT]
    facts[slot, RADIUS] = SAFE * (radius + error + SLACK * facts[slot, TOTAL])


@shared(types.UniTuple(float64, 2)(WORK, int64, int64, int64))
def dropped(work: Work, x: int, y: int, powers: int) -> tuple[float, float]:
    """The size of the terms of a product that are beyond the degree, and beyond the powers."""
    _, _, by_degree, by_power = work
    degrees, high, late, tail = by_degree.shape[1], 0.0, 0.0, 0.0
    for g in range(1, degrees):
        tail += by_degree[y, degrees - g]
        high += by_degree[x, g] * tail
    tail = 0.0
    for k in range(1, powers):
        tail += by_power[y, powers - k]
        late += by_power[x, k] * tail
    return high, late


@shared(void(WORK, TABLE, int64, PACKED, int64, int64))
def load(work: Work, table: Table, slot: int, models: Array, box: int, entry: int) -> None:
    """Put a packed Taylor model in a slot. It does not vary with time."""
    c, facts, _, by_power = work
    for m in range(c.shape[2]):
        c[slot, 0, m] = models[box, entry, m]
    for k in range(1, c.shape[1]):
        by_power[slot, k] = 0.0
    measure(work, table, slot, 1)
    set_error(facts, slot, models[box, entry, REMAINDER])
    facts[slot, KINKED], facts[slot, LATE] = models[box, entry, NOT_ANALYTIC], 0.0


@shared(void(WORK, int64, STACK, int64, int64))
def store(work: Work, slot: int, models: Array, box: int, entry: int) -> None:
    """Pack the Taylor model in a slot."""
    c, facts, _, _ = work
    for m in range(c.shape[2]):
        models[box, entry, m] = c[slot, 0, m] if facts[slot, TOTAL] < VAST else 0.0
    models[box, entry, REMAINDER] = facts[slot, ERROR]
    models[box, entry, NOT_ANALYTIC] = facts[slot, KINKED]


@shared(types.boolean(STACK, int64, int64, MATRIX))
def is_outside(models: Array, box: int, entry: int, limits: Array) -> bool:
    """Whether a packed model is clearly outside its limits. It is advice."""
    radius = models[box, entry, REMAINDER]
    for m in range(1, models.shape[2] + REMAINDER):
        radius += abs(models[box, entry, m])
    center = models[box, entry, 0]
    radius = 1.01 * radius + 1e-9 * abs(center)
    return center - radius > limits[entry, 1] or center + radius < limits[entry, 0]
