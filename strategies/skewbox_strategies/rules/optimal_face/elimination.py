"""Exact Gaussian elimination of sparse systems."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable

from flint import fmpq_mat

from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.rationals import Row, add_multiple, scaled, substitute

CONSTANT = -1  # the key of a row's constant term
_DENSE = 0.25  # past this share of nonzeros, FLINT's dense method is faster
_SHORT = 6  # unknowns in an equation that is always worth eliminating sparsely


def eliminate(equations: Iterable[Row], clock: Clock) -> dict[int, Row]:
    """Solve `row @ x + row[CONSTANT] = 0` for as many unknowns as the rank allows.

    Returns each of them as a row in the other unknowns and `CONSTANT`. If the equations contradict
    each other, the result is meaningless and holds fewer unknowns than there are equations.
    """
    rows = dict(enumerate(map(dict, equations)))
    pivots = _eliminate_sparse(rows, clock)
    forms = _eliminate_dense(list(rows.values()))
    for unknown, form in reversed(pivots):
        clock.check()
        forms[unknown] = substitute(form, forms)
    return forms


def _length(row: Row) -> int:
    return len(row) - (CONSTANT in row)


def _eliminate_sparse(rows: dict[int, Row], clock: Clock) -> list[tuple[int, Row]]:
    """Pivot on the shortest row's rarest unknown, removing rows until the rest are dense."""
    uses: dict[int, set[int]] = defaultdict(set)
    for i, row in rows.items():
        for j in row:
            uses[j].add(i)
    queue = sorted((_length(row), i) for i, row in rows.items())
    pivots: list[tuple[int, Row]] = []
    while queue:
        length, i = heapq.heappop(queue)
        if i not in rows or length != _length(rows[i]):
            continue  # the row has changed since, and is in the queue again
        if length > max(_SHORT, _DENSE * (len(uses) - len(pivots))):
            break
        clock.check()
        form = rows.pop(i)
        for j in form:
            uses[j].discard(i)
        if length == 0:
            continue
        unknown = min((j for j in form if j != CONSTANT), key=lambda j: len(uses[j]))
        form = scaled(form, -1 / form[unknown])
        del form[unknown]
        pivots.append((unknown, form))
        for other in uses[unknown]:
            row = rows[other]
            add_multiple(row, row.pop(unknown), form)
            for j in form:
                (uses[j].add if j in row else uses[j].discard)(other)
            heapq.heappush(queue, (_length(row), other))
    return pivots


def _eliminate_dense(rows: list[Row]) -> dict[int, Row]:
    if not rows:
        return {}
    unknowns = [*sorted({j for row in rows for j in row} - {CONSTANT}), CONSTANT]
    column = {j: place for place, j in enumerate(unknowns)}
    matrix = fmpq_mat(len(rows), len(unknowns))
    for i, row in enumerate(rows):
        for j, entry in row.items():
            matrix[i, column[j]] = entry
    echelon, rank = matrix.rref()
    forms = {}
    for entries in echelon.tolist()[:rank]:
        (unknown, _), *rest = ((j, -entry) for j, entry in zip(unknowns, entries) if entry)
        if unknown != CONSTANT:
            forms[unknown] = dict(rest)
    return forms
