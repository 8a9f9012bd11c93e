"""The deepest rounding of one sum of rows: which bounds to measure from, and what to divide by.

After Marchand and Wolsey, "Aggregation and mixed integer rounding to solve MIPs" (2001).
"""

from __future__ import annotations

import math

from numba import boolean, float64, int64

from skewbox_backends.cuts.layout import (
    ABOVE,
    BELOW,
    CUT,
    HIGH,
    LOW,
    NORM,
    SEARCH,
    STEPS,
    SUM,
    TERMS,
    TIGHT,
    TRIAL,
    VALUE,
    WHOLE,
    Search,
)
from skewbox_backends.native.jit import inline, shared
from skewbox_backends.native.primitives import fmax, fmin

# The terms of `WEIGHT @ SLACK = side`. UPPER is one for a slack below an upper limit.
WEIGHT, SLACK, RANGE, INTEGRAL, LENGTH, UPPER, ROUNDED = range(7)
AWAY = 1e-3  # from a whole number, for a right-hand side to be worth rounding
SHALLOWEST = 1e-5
LONGEST = 0.1, 100  # entries of a cut: a share of the columns, and a few more
DIVISORS, FLIPS = 8, 12  # that are tried


@inline
def _add(s: Search, which: int, j: int, amount: float) -> None:
    """Add to SUM, TRIAL or CUT. A member's weight is never exactly zero."""
    old = s.quantities[which, j]
    s.members[which, s.counts[which]] = j
    s.counts[which] += old == 0.0
    s.quantities[which, j] = old + amount if abs(old + amount) > 1e-12 * abs(old) else 1e-150


@shared((SEARCH, int64, int64, float64))
def add_row(s: Search, which: int, i: int, weight: float) -> None:
    for e in range(s.rows.start[i], s.rows.start[i + 1]):
        _add(s, which, int64(s.rows.place[e]), weight * s.rows.value[e])
    s.counts[STEPS] += 4 * (s.rows.start[i + 1] - s.rows.start[i])


@inline
def reset(s: Search, which: int) -> None:
    for at in range(s.counts[which]):
        s.quantities[which, s.members[which, at]] = 0.0
    s.counts[STEPS] += 10 * s.counts[which]
    s.counts[which] = 0


@inline
def _substitute(s: Search, sign: float, variable_bounds: bool) -> bool:
    """Make TRIAL of `sign` times SUM. Returns whether the sign decided between two bounds."""
    q, tied = s.quantities, False
    reset(s, TRIAL)
    for at in range(s.counts[SUM]):
        j = s.members[TRIAL, at] = s.members[SUM, at]
        q[TRIAL, j] = sign * q[SUM, j]
    s.counts[TRIAL] = s.counts[SUM]
    for at in range(s.counts[SUM] if variable_bounds else 0):
        j = s.members[SUM, at]
        if j < s.bounding.shape[1] and not q[WHOLE, j] and abs(q[TRIAL, j]) > 1e-100:
            tie = abs(q[BELOW, j] - q[ABOVE, j]) < TIGHT and q[LOW, j] < q[HIGH, j]
            i = s.bounding[int64(q[TRIAL, j] < 0.0 if tie else q[ABOVE, j] < q[BELOW, j]), j]
            tied |= tie
            for e in range(s.columns.start[j], s.columns.start[j + 1] * (i >= 0)):
                if s.columns.place[e] == i:
                    add_row(s, TRIAL, i, -q[TRIAL, j] / s.columns.value[e])
    return tied


@inline
def _measure(s: Search) -> tuple[float, int]:
    """Make the terms of TRIAL, from the nearer limits. The fractional whole ones come first.

    Returns the right-hand side, and how many those are.
    """
    q, t, side, count, fractional = s.quantities, s.terms, 0.0, 0, 0
    for turn in range(2):
        for at in range(s.counts[TRIAL]):
            j = s.members[TRIAL, at]
            below, above = q[VALUE, j] - q[LOW, j], q[HIGH, j] - q[VALUE, j]
            weight, inside = q[TRIAL, j], q[WHOLE, j] != 0.0 and fmin(below, above) > TIGHT
            if abs(weight) > 1e-100 and inside != turn:
                upper = above < below
                side -= weight * q[HIGH if upper else LOW, j]
                t[WEIGHT, count], t[SLACK, count] = -weight if upper else weight, fmin(below, above)
                t[RANGE, count], t[INTEGRAL, count] = below + above, q[WHOLE, j]
                t[LENGTH, count], t[UPPER, count], s.members[TERMS, count] = q[NORM, j], upper, j
                count += q[LOW, j] < q[HIGH, j]
        fractional = fractional if turn else count
        if not fractional:
            break
    s.counts[TERMS] = count
    return side, fractional


@inline
def _rounded(g: float, share: float) -> float:
    floor = 1.0 * math.floor(fmin(fmax(g, -1e15), 1e15))
    return floor * (1.0 - share) + fmax(g - floor - share, 0.0)


@shared(float64(SEARCH, float64, float64))
def _depth(s: Search, side: float, divisor: float) -> float:
    """About the distance by which a rounding cuts the point off.

    The cut has two forms, which differ by the equation; the shorter one counts.
    """
    t, scale = s.terms, 1.0 / divisor
    share = side * scale - math.floor(fmin(fmax(side * scale, -1e7), 1e7))
    if not AWAY < share < 1.0 - AWAY:
        return 0.0
    excess, one, other = (1.0 - share) * (share - side * scale), 1e-12, 1e-12
    for k in range(s.counts[TERMS]):
        g = t[WEIGHT, k] * scale
        h = t[ROUNDED, k] = _rounded(g, share) if t[INTEGRAL, k] else fmin(g, 0.0)
        excess += h * t[SLACK, k]
        one, other = one + (h * t[LENGTH, k]) ** 2, other + ((h - g) * t[LENGTH, k]) ** 2
    s.counts[STEPS] += 5 * s.counts[TERMS]
    s.violation[0] = excess
    return excess / math.sqrt(fmin(one, other)) if excess > 1e-6 else 0.0


@inline
def _flip(s: Search, k: int, side: float) -> float:
    """Measure a term from its other limit. Returns the new right-hand side."""
    t = s.terms
    t[WEIGHT, k], t[SLACK, k] = -t[WEIGHT, k], t[RANGE, k] - t[SLACK, k]
    t[UPPER, k] = 1.0 - t[UPPER, k]
    return float(side + t[WEIGHT, k] * t[RANGE, k])


@inline
def _cover(s: Search, side: float, fractional: int) -> tuple[float, float]:
    """Put the fullest items of the knapsack in a cover, whose terms then have negative weights.

    Returns the right-hand side and the largest weight in the cover.
    """
    t, largest = s.terms, 0.0
    for k in range(fractional):
        if t[WEIGHT, k] < 0.0 and t[RANGE, k] < 1e6:
            side = _flip(s, k, side)
    for _ in range(fractional):
        chosen, fullest = -1, 0.0
        for k in range(fractional):
            if t[WEIGHT, k] > 0.0 and t[RANGE, k] < 1e6 and t[SLACK, k] > fullest * t[RANGE, k]:
                chosen, fullest = k, t[SLACK, k] / t[RANGE, k]
        if chosen < 0 or side < -TIGHT:
            break
        side = _flip(s, chosen, side)
    for k in range(s.counts[TERMS]):
        largest = fmax(largest, -t[WEIGHT, k] * t[INTEGRAL, k])
    return side, largest


@inline
def _best_divisor(s: Search, side: float, fractional: int, first: float) -> tuple[float, float]:
    t, best, deepest = s.terms, first, _depth(s, side, first)
    last, tried = first, 0
    for k in range(fractional):
        divisor = abs(t[WEIGHT, k])
        if tried < DIVISORS and divisor != last and divisor != best and divisor > 1e-6 * first:
            depth, last, tried = _depth(s, side, divisor), divisor, tried + 1
            if depth > deepest:
                best, deepest = divisor, depth
    for divisor in (best / 2, best / 4, best / 8):
        depth = _depth(s, side, divisor) if deepest else 0.0
        if depth > deepest * 1.001:
            best, deepest = divisor, depth
    return best, deepest


@inline
def _merit(s: Search) -> float:
    """Of the last rounding, written in the columns: its true depth, and less if it is long."""
    q, t, d = s.quantities, s.terms, s.bounding.shape[1]
    reset(s, CUT)
    for k in range(s.counts[TERMS]):
        j, weight = s.members[TERMS, k], t[ROUNDED, k] * (1.0 - 2.0 * t[UPPER, k])
        if weight != 0.0 and j >= d:
            add_row(s, CUT, j - d, weight)
        elif weight != 0.0:
            _add(s, CUT, j, weight)
    length, entries = 1e-30, 0
    for at in range(s.counts[CUT]):
        j = s.members[CUT, at]
        if j < d and q[LOW, j] < q[HIGH, j] and abs(q[CUT, j]) > 1e-10:
            length, entries = length + q[CUT, j] ** 2, entries + 1
    depth = s.violation[0] / math.sqrt(length)
    usable = depth > SHALLOWEST and entries <= LONGEST[0] * d + LONGEST[1]
    return depth / math.sqrt(math.sqrt(entries + 10.0)) if usable else 0.0


@inline
def _record(s: Search, divisor: float, merit: float) -> None:
    """Keep the rounding in place of the worst, unless it is worse or already there."""
    q, d, place, mark = s.quantities, s.bounding.shape[1], 0, 0.0
    for k in range(s.counts[TERMS]):
        mark += s.members[TERMS, k] ** 2 * (s.terms[SLACK, k] > TIGHT)
    for k in range(s.merits.shape[1]):
        if s.merits[1, k] == mark and abs(s.merits[0, k] - merit) < 1e-9 * merit:
            return
        place = k if s.merits[0, k] < s.merits[0, place] else place
    if merit <= s.merits[0, place]:
        return
    s.merits[0, place], s.merits[1, place] = merit, mark
    for i in range(s.multipliers.shape[1]):
        s.multipliers[place, i] = 0.0
    for at in range(s.counts[TRIAL]):
        j = s.members[TRIAL, at]
        s.from_upper[place, j] = q[HIGH, j] - q[VALUE, j] < q[VALUE, j] - q[LOW, j]
        if j >= d and abs(q[TRIAL, j]) > 1e-100:
            s.multipliers[place, j - d] = -q[TRIAL, j] / divisor
    for k in range(s.counts[TERMS]):
        s.from_upper[place, s.members[TERMS, k]] = s.terms[UPPER, k] != 0.0


@shared(float64(SEARCH, boolean, boolean, float64))
def round_sum(s: Search, variable_bounds: bool, cover: bool, best: float) -> float:
    """Record the best rounding of SUM, if its merit is above `best`. Returns the greater."""
    t = s.terms
    for sign in (1.0, -1.0):
        tied = _substitute(s, sign, variable_bounds)
        side, fractional = _measure(s)
        if fractional and abs(side) < math.inf:
            largest = 0.0
            if cover:
                side, largest = _cover(s, side, fractional)
            for k in range(0 if largest else s.counts[TERMS]):
                largest = fmax(largest, abs(t[WEIGHT, k]) * t[INTEGRAL, k])
            divisor, depth = _best_divisor(s, side, fractional, largest)
            for k in range(min(fractional, FLIPS) if depth else 0):
                if t[RANGE, k] < 1e6:
                    flipped = _flip(s, k, side)
                    deeper = _depth(s, flipped, divisor)
                    if deeper > depth * 1.001:
                        side, depth = flipped, deeper
                    else:
                        _flip(s, k, flipped)
            merit = _merit(s) if depth and _depth(s, side, divisor) else 0.0
            if merit > best:
                best = merit
                _record(s, divisor, merit)
        if not (tied or cover):
            break
    return best
