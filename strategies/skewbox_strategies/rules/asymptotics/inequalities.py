"""Whether linear inequalities, some of them alternatives, contradict one another. All is exact."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from skewbox.plugin import Elimination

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


class _Simplex(Elimination):
    """The dual simplex method with Bland's rule. Each row has a slack, under a negative key."""

    def __init__(self, basic: dict[int, Row], budget: list[int]) -> None:
        super().__init__(basic)  # in terms of the others, which are zero at the current point
        self.budget = budget  # shared with the copies
        self.slacks = 0

    def refutes(self, rows: Sequence[Row], choices: Sequence[Choice]) -> bool:
        """Add the rows, and branch on a choice that the point then fails."""
        for row in rows:
            self.slacks += 1
            self.solved[-self.slacks] = self.reduce(row)
            self.budget[0] -= len(row)
        while leaving := self._first_violated():
            helpful = [j for j, c in self.solved[leaving].items() if j > 0 or (j < 0 < c)]
            if not helpful or self.budget[0] < 0:
                return not helpful
            self._pivot(leaving, max(helpful))
        for choice in sorted(choices, key=len) if self.budget[0] > 0 else ():
            if not any(all(self._value(row) >= 0 for row in case) for case in choice):
                others = [other for other in choices if other is not choice]
                return all(self._copy().refutes(case, others) for case in choice)
        return False

    def _first_violated(self) -> int:
        slacks = (k for k in range(-1, -self.slacks - 1, -1) if k in self.solved)
        return next((k for k in slacks if self.solved[k].get(CONSTANT, ZERO) < ZERO), 0)

    def _copy(self) -> _Simplex:
        copy = _Simplex(self.solved, self.budget)
        copy.slacks = self.slacks
        return copy

    def _value(self, row: Row) -> fmpq:
        known = (c * self.solved[j].get(CONSTANT, 0) for j, c in row.items() if j in self.solved)
        return sum(known, row.get(CONSTANT, ZERO))

    def _pivot(self, leaving: int, entering: int) -> None:
        row = self.solved.pop(leaving)
        self.budget[0] -= len(row) * (1 + self.solve_for(entering, row | {leaving: fmpq(-1)}))
