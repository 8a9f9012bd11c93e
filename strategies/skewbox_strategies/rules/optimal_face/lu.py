"""Exact Gaussian elimination of sparse systems."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from flint import fmpq, fmpq_mat, nmod_mat

from skewbox.plugin import substitute
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.rationals import ZERO, Row, scaled

_DENSE = 0.25  # past this share of nonzeros, FLINT's dense method is faster
_SHORT = 6  # unknowns in an equation that is always worth eliminating sparsely
_PRIME = 2**61 - 1
_LONG = 10  # rows of a dense system whose solution has the length of an ordinary entry


class Pivot(NamedTuple):
    """One step: an equation is solved for an unknown, which leaves the other equations."""

    equation: int
    unknown: int
    entry: fmpq
    row: Row  # the rest of the equation
    column: Row  # the entry that the unknown had in each other equation


class SparseLU:
    """LU factors of any matrix, given as its rows by name, which it uses up.

    Sparse pivots are taken while they are cheap. What is left is dense, and goes to FLINT.
    """

    def __init__(self, rows: dict[int, Row], clock: Clock) -> None:
        self.equations, self._clock = list(rows), clock
        self._pivots = _eliminate_sparse(rows, clock)
        self._rest = rows
        self._unknowns = sorted({j for row in rows.values() for j in row})
        place = {j: k for k, j in enumerate(self._unknowns)}
        self._dense = fmpq_mat(len(rows), len(place))
        for i, row in enumerate(rows.values()):
            for j, entry in row.items():
                self._dense[i, place[j]] = entry

    def solve(self, sides: Row) -> Row | None:
        """The unknowns that are not zero, for a square system; None if it is singular."""
        if len(self._pivots) + len(self._unknowns) != len(self.equations):
            return None
        sides = dict(sides)
        for equation, _, entry, _, column in self._pivots:
            if column and (side := sides.get(equation)):
                self._subtract(sides, side / entry, column)
        try:
            values = _solve_dense(self._dense, sides, list(self._rest), self._unknowns)
        except (ZeroDivisionError, ValueError):
            return None
        for equation, unknown, entry, row, _ in reversed(self._pivots):
            if side := self._remainder(sides.get(equation, ZERO), row, values):
                values[unknown] = side / entry
        return values

    def solve_transposed(self, sides: Row) -> Row:
        """The weights of the equations that add up to a given row, for a regular system."""
        sides = dict(sides)
        for _, unknown, entry, row, _ in self._pivots:
            if row and (side := sides.get(unknown)):
                self._subtract(sides, side / entry, row)
        weights = _solve_dense(self._dense.transpose(), sides, self._unknowns, list(self._rest))
        for equation, unknown, entry, _, column in reversed(self._pivots):
            if side := self._remainder(sides.get(unknown, ZERO), column, weights):
                weights[equation] = side / entry
        return weights

    def reach(self, equations: Iterable[int]) -> set[int]:
        """The unknowns that may not be zero, if only these equations have a right-hand side."""
        touched = set(equations)
        for pivot in self._pivots:
            if pivot.equation in touched:
                touched.update(pivot.column)
        reached = set() if touched.isdisjoint(self._rest) else set(self._unknowns)
        for pivot in reversed(self._pivots):
            if pivot.equation in touched or not reached.isdisjoint(pivot.row):
                reached.add(pivot.unknown)
        return reached

    def rank(self) -> int:
        return len(self._pivots) + _rank(self._dense)

    def pivot_columns(self) -> list[int]:
        """As many unknowns as the rank, whose columns are independent."""
        echelon, rank = self._dense.rref()
        rows = echelon.tolist()[:rank]
        leading = (next(j for j, entry in zip(self._unknowns, row) if entry) for row in rows)
        return [*(pivot.unknown for pivot in self._pivots), *leading]

    def null_space(self, most: float = math.inf) -> dict[int, Row] | None:
        """As many unknowns as the rank, in terms of the others, where every row is zero.

        None if that takes more than `most` entries.
        """
        forms: dict[int, Row] = {}
        rank = _rank(self._dense)
        if rank**2 * (len(self._unknowns) - rank) > _LONG * most:  # entries as long as the rank
            return None
        echelon, _ = self._dense.rref()
        for entries in echelon.tolist()[:rank]:
            (unknown, _), *rest = (
                (j, -entry) for j, entry in zip(self._unknowns, entries) if entry
            )
            forms[unknown] = dict(rest)
        for _, unknown, entry, row, _ in reversed(self._pivots):
            self._clock.check()
            forms[unknown] = substitute(scaled(row, -1 / entry), forms) if row else {}
            if (most := most - len(forms[unknown])) < 0:
                return None
        return forms

    def _subtract(self, sides: Row, factor: fmpq, row: Row) -> None:
        if len(row) > _SHORT:
            self._clock.check()
        for j, entry in row.items():
            sides[j] = sides.get(j, ZERO) - factor * entry

    def _remainder(self, side: fmpq, row: Row, values: Row) -> fmpq:
        if len(row) > 1:
            self._clock.check()
        for j, entry in row.items():
            if j in values:
                side -= entry * values[j]
        return side


def _rank(matrix: fmpq_mat) -> int:
    """A matrix that has full rank modulo a prime has it over the rationals."""
    whole, full = matrix.numer_denom()[0], min(matrix.nrows(), matrix.ncols())
    return full if not full or nmod_mat(whole, _PRIME).rank() == full else int(whole.rank())


def _solve_dense(matrix: fmpq_mat, sides: Row, equations: list[int], unknowns: list[int]) -> Row:
    if not equations:
        return {}
    right = fmpq_mat(len(equations), 1, [sides.get(i, ZERO) for i in equations])
    if not right and _rank(matrix) < len(equations):  # FLINT need not notice then
        raise ZeroDivisionError
    return {j: value for j, value in zip(unknowns, matrix.solve(right).entries()) if value}


def _eliminate_sparse(rows: dict[int, Row], clock: Clock) -> list[Pivot]:
    """Pivot on an unknown of one row, or else on a short row, until the rows left are dense."""
    uses: dict[int, set[int]] = defaultdict(set)
    for i, row in rows.items():
        for j in row:
            uses[j].add(i)
    singletons = [j for j, users in uses.items() if len(users) == 1]
    queue = sorted((len(row), i) for i, row in rows.items())
    pivots: list[Pivot] = []
    while queue:
        length, i = queue[0]
        if i not in rows or length != len(rows[i]):
            heapq.heappop(queue)  # the row has changed since, and is in the queue again
            continue
        if length == 0:
            del rows[i]
            continue
        if length == 1:
            (unknown,) = rows[i]
        elif singletons:
            if len(uses[unknown := singletons.pop()]) != 1:
                continue
            (i,) = uses[unknown]
        elif length > max(_SHORT, _DENSE * (len(uses) - len(pivots))):
            break
        else:
            clock.check()
            unknown = min(rows[i], key=lambda j: len(uses[j]))
        row = rows.pop(i)
        entry, column = row.pop(unknown), {}
        uses[unknown].discard(i)
        for other in uses[unknown]:
            target = rows[other]
            column[other] = target.pop(unknown)
            if row:
                _cancel(target, column[other] / entry, row, other, uses)
            heapq.heappush(queue, (len(target), other))
        uses[unknown].clear()
        for j in row:
            uses[j].discard(i)
            if len(uses[j]) == 1:
                singletons.append(j)
        pivots.append(Pivot(i, unknown, entry, row, column))
    return pivots


def _cancel(target: Row, factor: fmpq, row: Row, name: int, uses: dict[int, set[int]]) -> None:
    """Subtract a multiple of a row from the one of that name."""
    factor = -factor
    for j, entry in row.items():
        if j not in target:
            target[j] = factor * entry
            uses[j].add(name)
        elif value := target[j] + factor * entry:
            target[j] = value
        else:
            del target[j]
            uses[j].discard(name)
