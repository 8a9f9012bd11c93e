"""FLINT's rationals, sparse rows of them, and their enclosures in doubles."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from flint import fmpq

from skewbox.plugin import Interval, enclose_rational

Row: TypeAlias = dict[int, fmpq]  # coefficients by variable, none of them zero
Bound: TypeAlias = fmpq | None  # None is infinite

ZERO, ONE = fmpq(0), fmpq(1)
_LONG = 1100  # bits of a denominator beyond any double's, where Python's gcd gets slow


def rational(value: Fraction | float) -> fmpq:
    """Exactly the same number."""
    return fmpq(*value.as_integer_ratio())


def bound(value: Fraction | float | None) -> Bound:
    """Exactly the same bound."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return rational(value)


def enclose(values: Iterable[fmpq]) -> Interval:
    """Doubles around each rational, at most two apart; their difference is exact."""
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
    return sum((entry * values[j] for j, entry in row.items()), ZERO)


def scaled(row: Row, factor: fmpq | int) -> Row:
    """The row times a factor that is not zero."""
    return {j: factor * entry for j, entry in row.items()}


def add_multiple(total: Row, factor: fmpq, row: Row) -> None:
    """Add `factor * row` to `total`, dropping the entries that cancel."""
    for j, entry in row.items():
        if value := total.get(j, ZERO) + factor * entry:
            total[j] = value
        else:
            total.pop(j, None)


def substitute(row: Row, forms: Mapping[int, Row]) -> Row:
    """The row with each variable that has a form replaced by it."""
    total: Row = {}
    for j, entry in row.items():
        add_multiple(total, entry, forms.get(j, {j: ONE}))
    return total


def _enclose(value: fmpq) -> tuple[float, float]:
    p, q = int(value.p), int(value.q)
    if q.bit_length() <= _LONG:
        return enclose_rational(Fraction(p, q))
    unit = Fraction(2) ** (p.bit_length() - q.bit_length() - 128)
    units = p * unit.denominator // (q * unit.numerator)
    return enclose_rational(units * unit)[0], enclose_rational((units + 1) * unit)[1]


def _finite(bounds: Sequence[Bound]) -> list[fmpq]:
    return [end for end in bounds if end is not None]
