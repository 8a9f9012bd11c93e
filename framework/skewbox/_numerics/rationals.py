"""FLINT's rationals, sparse rows of them, and Gaussian elimination on those."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

from flint import fmpq

Row: TypeAlias = dict[int, fmpq]  # coefficients by key, none of them zero

ZERO, ONE = fmpq(0), fmpq(1)


def rational(value: Fraction | float) -> fmpq:
    """Exactly the same finite number, as FLINT's `fmpq`."""
    return fmpq(*value.as_integer_ratio()) if value else ZERO


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def add_multiple(total: Row, factor: fmpq, row: Row) -> Row:
    """Add `factor * row` to `total` in place, dropping the entries that cancel, and return it."""
    for j, entry in row.items() if factor else ():
        if j not in total:
            total[j] = factor * entry
        elif value := total[j] + factor * entry:
            total[j] = value
        else:
            del total[j]
    return total


def substitute(row: Row, forms: Mapping[int, Row]) -> Row:
    """A new row, in which each key that has a form is replaced by it."""
    total: Row = {}
    for j, entry in row.items():
        add_multiple(total, entry, forms.get(j, {j: ONE}))
    return total


class Elimination:
    """Gauss-Jordan elimination: equations `row = 0`, each solved for one key in the free keys.

    No row is changed in place, so a copy of `solved` is a system of its own.
    """

    def __init__(self, solved: Mapping[int, Row] | None = None) -> None:
        self.solved = dict(solved or {})

    def reduce(self, row: Row) -> Row:
        """The row in the free keys that equals this one wherever the equations hold."""
        return row if self.solved.keys().isdisjoint(row) else substitute(row, self.solved)

    def solve_for(self, key: int, row: Row, among: Iterable[int] | None = None) -> int:
        """Impose a reduced equation that has this key. Returns how many others that changes.

        Those are looked for `among` some of the solved keys, by default all.
        """
        factor, changed = -1 / row[key], 0
        solution = {j: factor * entry for j, entry in row.items() if j != key}
        for name in self.solved if among is None else among:
            if key in (other := self.solved[name]):
                self.solved[name] = rest = dict(other)
                add_multiple(rest, rest.pop(key), solution)
                changed += 1
        self.solved[key] = solution
        return changed
