"""Truncated polynomials in time, from 0 to 1, and in variables of size at most 1.

`Work` holds them: the coefficients `[slot, monomial, power of time]`, the facts about each, and the
sums of the sizes of its coefficients by degree in the variables and by power of time. `Table`
lists, for each monomial, the pairs whose product it is, by their first member; and the degrees.
"""

from __future__ import annotations

import math
from typing import Any

from numba import float64, int64, types, uint64, void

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

Array = Work = Table = Program = Any
VECTOR, MATRIX, STACK = float64[::1], float64[:, ::1], float64[:, :, ::1]
INDICES = int64[::1]
WORK = types.Tuple((STACK, MATRIX, MATRIX, MATRIX))
TABLE = types.Tuple((uint64[::1], uint64[:, ::1], INDICES))
PROGRAM = types.Tuple((int64[:, ::1], INDICES, MATRIX, MATRIX))
PACKED = readonly(float64, 3)


@inline
def convolution(c: Array, table: Table, x: int, y: int, m: int, k: int, within: Any) -> float:
    """Coefficient (m, k) of a product. x has only the monomials and powers below `within`."""
    starts, pairs, _ = table
    left, right, total = uint64(x), uint64(y), 0.0
    for pair in range(starts[m], starts[m + 1]):
        a, b, part = pairs[pair, 0], pairs[pair, 1], 0.0
        if a >= uint64(within[0]):
            break
        for i in range(uint64(within[1])):
            part += c[left, a, i] * c[right, b, uint64(k) - i]
        total += part
    return total


@shared(void(WORK, TABLE, int64, int64))
def measure(work: Work, table: Table, slot: int, powers: int) -> None:
    """Find the sizes of a polynomial."""
    (c, facts, by_degree, by_power), (_, _, degree) = work, table
    for g in range(by_degree.shape[1]):
        by_degree[slot, g] = 0.0
    rise = drift = 0.0
    by_power[slot, 0] = abs(c[slot, 0, 0])
    for k in range(1, powers):
        by_power[slot, k] = abs(c[slot, 0, k])
        rise += c[slot, 0, k]
        drift += abs(c[slot, 0, k])
    by_degree[slot, 0] = by_power[slot, 0] + drift
    width, spread = 0 if by_degree[slot, 0] == 0.0 else 1, drift
    for m in range(1, c.shape[1]):
        size = 0.0
        for k in range(powers):
            size += abs(c[slot, m, k])
            by_power[slot, k] += abs(c[slot, m, k])
        by_degree[slot, degree[m]] += size
        spread += size
        if size != 0.0:
            width = m + 1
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
    for m in range(c.shape[1]):
        c[slot, m, 0] = models[box, entry, m]
    for k in range(1, c.shape[2]):
        by_power[slot, k] = 0.0
    measure(work, table, slot, 1)
    set_error(facts, slot, models[box, entry, REMAINDER])
    facts[slot, KINKED], facts[slot, LATE] = models[box, entry, NOT_ANALYTIC], 0.0


@shared(void(WORK, int64, STACK, int64, int64))
def store(work: Work, slot: int, models: Array, box: int, entry: int) -> None:
    """Pack the Taylor model in a slot."""
    c, facts, _, _ = work
    for m in range(c.shape[1]):
        models[box, entry, m] = c[slot, m, 0] if facts[slot, TOTAL] < VAST else 0.0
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
