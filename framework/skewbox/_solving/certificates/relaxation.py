"""The linear relaxation of the terms, whose duals are the weights of a step "combine"."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq_mat

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.linear_programs import Polytopes
from skewbox._parts.context import Context
from skewbox._solving.certificates.derivation import Derivation, operands
from skewbox._solving.certificates.planes import Planes
from skewbox_check.combinations import exact_total, inequalities
from skewbox_check.intervals import round_down
from skewbox_check.reading import Refusal, rational
from skewbox_check.terms import CONSTANT, ZERO, Term

FAR = 1e18  # an end beyond this is left out of the linear program
NEGLIGIBLE = 1e-13  # a weight, as a share of the largest
MOST_REPAIRED = 100_000  # entries of the exact system that cancels unbounded terms

Aim = tuple[int, int]  # a term, and 1 for its lower end or -1 for its upper end


@dataclass(frozen=True, eq=False)
class Vertex:
    """What the LP solver proposes for one aim. Without an aim, it is a proof of infeasibility."""

    aim: Aim | None
    values: Floats  # of every term
    weights: Floats  # of the rows
    planes: Floats
    basis: Any = None  # for the next program to start from


class Relaxation:
    """Its rows are the sums and then the planes. A sum that nothing uses needs no column."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms, self._planes, self._count = terms, Planes(terms), len(terms)
        used = {j for term in terms for j in operands(term)}
        self._sums = [k for k, term in enumerate(terms) if term.form is not None]
        self.owners = np.array([*self._sums, *self._planes.owners], dtype=np.int64)
        self._columns = [k for k, term in enumerate(terms) if term.form is None or k in used]
        self._column = {k: place for place, k in enumerate(self._columns)}
        self._own = np.array([k in used for k in self._sums], dtype=bool)
        rows = [[*operands(terms[k]), *[k] * (k in self._column)] for k in self.owners.tolist()]
        self._start = np.cumsum([0, *map(len, rows)])
        self._index = np.array([self._column[j] for row in rows for j in row], dtype=np.int64)
        self._row = np.repeat(np.arange(len(rows)), np.diff(self._start))
        self._values = np.full(len(self._index), -1.0)
        self._offsets = np.zeros(len(self._sums))
        for row, k in enumerate(self._sums):
            self._offsets[row], coefficients = _in_doubles(terms[k])
            self._values[self._start[row] :][: len(coefficients)] = coefficients
        self._slopes = self._start[len(self._sums) : -1]
        self._binary = np.diff(self._start)[len(self._sums) :] == 3

    def solve(
        self,
        ranges: Derivation,
        aims: Sequence[Aim],
        anchor: Floats,
        last: Vertex | None,
        context: Context,
    ) -> list[Vertex]:
        """A vertex for each aim that has one, with tangents at two points."""
        lower, upper = np.array([ranges.lower[: self._count], ranges.upper[: self._count]])
        planes = self._planes(lower, upper, anchor, anchor if last is None else last.values)
        lower[lower < -FAR], upper[upper > FAR] = -np.inf, np.inf
        if len(aims) == 1 and aims[0][0] not in self._column and aims[0][0] < self._count:
            (lower if aims[0][1] > 0 else upper)[aims[0][0]] = -aims[0][1] * np.inf  # or it hides
        values = self._values.copy()
        values[self._slopes] = planes[:, 0]
        values[self._slopes[self._binary] + 1] = planes[self._binary, 1]
        low, high = (
            np.concatenate([np.where(self._own, 0.0, ends[self._sums]) - self._offsets, limits])
            for ends, limits in ((lower, planes[:, 2]), (upper, planes[:, 3]))
        )
        rows = Interval(low[None], high[None])
        columns = Interval(lower[None, self._columns], upper[None, self._columns])
        # The matrix of an integer linear program is the same at every node, and this says so.
        shared = context.problem.has_integers and not len(planes)
        matrix = np.broadcast_to(values, (1, len(values))) if shared else np.array([values])
        shape = self._start, self._index, matrix, np.zeros(len(values))
        polytope = Polytopes(*shape, rows, columns, context.deadline, last and last.basis)
        found = context.solve_lps(polytope, np.array([list(map(self._cost, aims))]))
        duals = found.duals[0]
        duals = np.where(np.isfinite(np.where(duals > 0, low, high) * duals), duals, 0.0)
        if found.infeasible[0]:
            return [Vertex(None, np.full(self._count, np.nan), -duals[0], planes)]
        return [
            Vertex(aim, self._all_terms(point, values), -dual, planes, found.basis)
            for aim, point, dual in zip(aims, found.points[0], duals)
            if np.isfinite(point).all()
        ]

    def _cost(self, aim: Aim) -> Floats:
        (k, side), cost = aim, np.zeros(len(self._columns))
        if k in self._column:
            cost[self._column[k]] = side
        else:
            term = self._terms[k]
            cost[[self._column[j] for j in operands(term)]] = side * _in_doubles(term)[1]
        return cost

    def _all_terms(self, point: Floats, matrix: Floats) -> Floats:
        values = np.empty(self._count)
        rows = np.bincount(self._row, matrix * point[self._index], len(self.owners))
        values[self._sums] = rows[: len(self._sums)] + self._offsets
        values[self._columns] = point
        return values

    def combine(self, ranges: Derivation, vertex: Vertex) -> None:
        """Make the step that a vertex suggests."""
        size, first = np.abs(vertex.weights), len(self._sums)
        rows = np.flatnonzero(size > NEGLIGIBLE * min(size.max(initial=0.0), 1.0))
        rows = rows[np.argsort(-size[rows])]
        entries: list[list[Any]] = [
            [k, weight] if row < first else [k, weight, *vertex.planes[row - first, :2].tolist()]
            for row, k, weight in zip(
                rows.tolist(), self.owners[rows].tolist(), vertex.weights[rows].tolist()
            )
        ]
        aim, fixed = -1, []
        if vertex.aim is not None:
            aim, side = vertex.aim
            fixed = [] if aim in self._column else [[aim, side]]
        with suppress(Refusal):  # of numbers that grow too long, before any range has changed
            if any(ranges.upper[k] - ranges.lower[k] == np.inf for k in self._in(rows) - {aim}):
                _cancel_unbounded(ranges, entries, fixed, aim)
            ranges.take("combine", entries + fixed)

    def _in(self, rows: Indices) -> set[int]:
        """The terms that have a column in some rows."""
        chosen = np.zeros(len(self.owners), dtype=bool)
        chosen[rows] = True
        return {
            self._columns[place] for place in np.unique(self._index[chosen[self._row]]).tolist()
        }


def _in_doubles(term: Term) -> tuple[float, Floats]:
    row, _, offset = term.rows
    coefficients = np.array([low / 2 + high / 2 for _, low, high in row])
    return float(np.clip(offset[0], -1e300, 1e300)), np.clip(coefficients, -1e300, 1e300)


def _cancel_unbounded(ranges: Derivation, entries: list[Any], fixed: list[Any], aim: int) -> None:
    """Correct the weights exactly, where a rounding error would multiply an infinite range."""
    parts = inequalities(ranges, entries + fixed) or []
    form = exact_total(ranges, parts)
    errors = {
        k: round_down(c)
        for k, c in form.items()
        if k not in (CONSTANT, aim) and ranges.upper[k] - ranges.lower[k] == np.inf
    }
    spoiled = {k for k, c in errors.items() if c and np.isinf(ranges[k][c < 0])}
    if not spoiled or not entries:
        return
    own = {
        entry[0] for entry in entries if len(entry) == 2 and entry[1] == -errors.get(entry[0], 0)
    }
    small = 1e-9 * abs(entries[0][1])
    terms = [k for k, c in errors.items() if k in spoiled or (abs(c) < small and k not in own)]
    if len(terms) * len(entries) > MOST_REPAIRED:
        return
    rows = [exact_total(ranges, [(k, 1, doubles)]) for k, _, doubles in parts[: len(entries)]]
    system = fmpq_mat([[*(row.get(k, ZERO) for row in rows), -form[k]] for k in terms])
    reduced, rank = system.rref()
    place = 0
    for row in range(rank):
        while not reduced[row, place]:
            place += 1
        if place < len(entries):
            change = reduced[row, len(entries)]
            entries[place][1] = str(rational(entries[place][1]) + change)
