"""Whether linear inequalities, some of them alternatives, contradict one another. All is exact."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

Row = dict[int, fmpq]  # a sum that must not be negative; unknowns are positive keys
Choice = Sequence[Sequence[Row]]  # cases, of which at least one holds in all its rows

CONSTANT = 0
UPDATES, UPDATES_PER_ROW = 3000, 40  # of the tableau's entries, in one decision
ZERO = fmpq(0)


def contradictory(rows: Sequence[Row], choices: Sequence[Choice]) -> bool:
    """True is proved. False may also mean that the budget ran out."""
    rows = _essential(rows, choices)
    return _Simplex({}, [UPDATES + UPDATES_PER_ROW * len(rows)]).refutes(rows, choices)


def _essential(rows: Sequence[Row], choices: Sequence[Choice]) -> Sequence[Row]:
    """Without the rows that some unknown can satisfy at no cost to the others."""
    optional = [row for choice in choices for case in choice for row in case]
    while True:
        signs = {(j, c > 0) for row in (*rows, *optional) for j, c in row.items()}
        kept = [row for row in rows if all((j, c < 0) in signs for j, c in row.items() if j)]
        if len(kept) == len(rows):
            return kept
        rows = kept


class _Simplex:
    """The dual simplex method with Bland's rule. Each row has a slack, under a negative key."""

    def __init__(self, basic: dict[int, Row], budget: list[int]) -> None:
        self.basic = basic  # in terms of the others, which are zero at the current point
        self.budget = budget  # shared with the copies
        self.slacks = 0

    def refutes(self, rows: Sequence[Row], choices: Sequence[Choice]) -> bool:
        """Add the rows, and branch on a choice that the point then fails."""
        for row in rows:
            self.slacks += 1
            self.basic[-self.slacks] = self._reduced(row)
            self.budget[0] -= len(row)
        while leaving := self._first_violated():
            helpful = [j for j, c in self.basic[leaving].items() if j > 0 or (j < 0 < c)]
            if not helpful or self.budget[0] < 0:
                return not helpful
            self._pivot(leaving, max(helpful))
        for choice in sorted(choices, key=len) if self.budget[0] > 0 else ():
            if not any(all(self._value(row) >= 0 for row in case) for case in choice):
                others = [other for other in choices if other is not choice]
                return all(self._copy().refutes(case, others) for case in choice)
        return False

    def _first_violated(self) -> int:
        slacks = (k for k in range(-1, -self.slacks - 1, -1) if k in self.basic)
        return next((k for k in slacks if self.basic[k].get(CONSTANT, ZERO) < ZERO), 0)

    def _copy(self) -> _Simplex:
        copy = _Simplex(dict(self.basic), self.budget)
        copy.slacks = self.slacks
        return copy

    def _value(self, row: Row) -> fmpq:
        known = (c * self.basic[j].get(CONSTANT, 0) for j, c in row.items() if j in self.basic)
        return sum(known, row.get(CONSTANT, ZERO))

    def _reduced(self, row: Row) -> Row:
        for j in [j for j in row if j in self.basic]:
            row = _substituted(row, j, self.basic[j])
        return row

    def _pivot(self, leaving: int, entering: int) -> None:
        row = self.basic.pop(leaving)
        self.budget[0] -= len(row)
        solved = {j: -c / row[entering] for j, c in row.items() if j != entering}
        solved[leaving] = 1 / row[entering]
        for key, other in self.basic.items():
            if entering in other:
                self.basic[key] = _substituted(other, entering, solved)
                self.budget[0] -= len(solved)
        self.basic[entering] = solved


def _substituted(row: Row, unknown: int, formula: Row) -> Row:
    result = dict(row)
    factor = result.pop(unknown)
    for j, c in formula.items():
        if total := result.get(j, 0) + factor * c:
            result[j] = total
        else:
            result.pop(j, None)
    return result
