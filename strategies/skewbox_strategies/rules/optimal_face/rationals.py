"""FLINT's rationals, sparse rows of them, and their enclosures in doubles."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import fmpq, fmpz

from skewbox.plugin import Floats, Interval

Row: TypeAlias = dict[int, fmpq]  # coefficients by variable, none of them zero
Bound: TypeAlias = fmpq | None  # None is infinite

ZERO, ONE = fmpq(0), fmpq(1)
_SHORT = 256  # bits of a denominator


def rational(value: Fraction | float) -> fmpq:
    """Exactly the same number."""
    return fmpq(*value.as_integer_ratio()) if value else ZERO


def bound(value: Fraction | float | None) -> Bound:
    """Exactly the same bound."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return rational(value)


def enclose(values: Iterable[fmpq]) -> Interval:
    """The closest doubles around each rational."""
    return Interval(*np.array([_enclose(value) for value in values]).reshape(-1, 2).T.copy())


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


def add_multiple(total: Row, factor: fmpq, row: Row) -> None:
    """Add `factor * row` to `total`, dropping the entries that cancel. The factor is not zero."""
    for j, entry in row.items():
        if j not in total:
            total[j] = factor * entry
        elif value := total[j] + factor * entry:
            total[j] = value
        else:
            del total[j]


def substitute(row: Row, forms: Mapping[int, Row]) -> Row:
    """The row with each variable that has a form replaced by it."""
    total: Row = {}
    for j, entry in row.items():
        add_multiple(total, entry, forms.get(j, {j: ONE}))
    return total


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


def _enclose(value: fmpq) -> tuple[float, float]:
    if not value:
        return 0.0, 0.0
    p, q = int(value.p), int(value.q)
    try:
        close = p / q
    except OverflowError:
        return (sys.float_info.max, math.inf) if p > 0 else (-math.inf, -sys.float_info.max)
    numerator, denominator = close.as_integer_ratio()
    excess = numerator * q - p * denominator
    return (
        math.nextafter(close, -math.inf) if excess > 0 else close,
        math.nextafter(close, math.inf) if excess < 0 else close,
    )


def _finite(bounds: Sequence[Bound]) -> list[fmpq]:
    return [end for end in bounds if end is not None]
