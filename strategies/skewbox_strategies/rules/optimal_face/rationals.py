"""Sparse rows of FLINT's rationals, and their enclosures in doubles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpz

from skewbox.plugin import Floats, Interval, enclose_rational, rational

Row: TypeAlias = dict[int, fmpq]  # coefficients by variable, none of them zero
Bound: TypeAlias = fmpq | None  # None is infinite

ZERO, ONE = fmpq(0), fmpq(1)
_SHORT = 256  # bits of a denominator


def bound(value: Fraction | float | None) -> Bound:
    """Exactly the same bound."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return rational(value)


def enclose(values: Iterable[fmpq]) -> Interval:
    """The closest doubles around each rational."""
    return Interval(
        *np.array([enclose_rational(value) if value else (0.0, 0.0) for value in values])
        .reshape(-1, 2)
        .T.copy()
    )


def enclose_bounds(lower: Sequence[Bound], upper: Sequence[Bound]) -> Interval:
    """Pairs of bounds, rounded outward."""
    box = Interval(np.full(len(lower), -np.inf), np.full(len(upper), np.inf))
    box.lower[[end is not None for end in lower]] = enclose(_finite(lower)).lower
    box.upper[[end is not None for end in upper]] = enclose(_finite(upper)).upper
    return box


def enclose_rows(rows: Sequence[Row], columns: int) -> Interval:
    """Sparse rows as a dense matrix of intervals."""
    matrix = Interval(np.zeros((len(rows), columns)), np.zeros((len(rows), columns)))
    place = [i for i, row in enumerate(rows) for _ in row], [j for row in rows for j in row]
    matrix[place] = enclose(entry for row in rows for entry in row.values())
    return matrix


def dot(row: Row, values: Sequence[fmpq] | Mapping[int, fmpq]) -> fmpq:
    """The row's value at a point."""
    return sum([entry * value for j, entry in row.items() if (value := values[j])], ZERO)


def common_denominator(values: Iterable[fmpq]) -> fmpq:
    """A factor that makes long rationals whole, so that their sums need no long gcd; or one."""
    common, longest = fmpz(1), 0
    for value in values:
        if (bits := value.q.bit_length()) > _SHORT:
            common, longest = common.lcm(value.q), max(longest, bits)
            if common.bit_length() > 3 * longest:
                return ONE
    return fmpq(common)


def scaled(row: Row, factor: fmpq | int) -> Row:
    """The row times a factor that is not zero."""
    return {j: factor * entry for j, entry in row.items()}


def nearest(value: fmpq) -> float:
    """The closest double, or an infinity."""
    try:
        return int(value.p) / int(value.q)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def roughly(values: Sequence[Bound], missing: float = math.nan) -> Floats:
    """Doubles near the rationals, quickly. They are for advice."""
    try:
        return np.array([missing if value is None else float(value) for value in values])
    except (OverflowError, TypeError):
        return np.array([missing if value is None else nearest(value) for value in values])


def _finite(bounds: Sequence[Bound]) -> list[fmpq]:
    return [end for end in bounds if end is not None]
