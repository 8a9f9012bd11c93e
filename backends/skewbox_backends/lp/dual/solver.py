"""The dual method from Python: scaling, memory, and looking at the clock."""

from __future__ import annotations

import time

import numpy as np

from skewbox.plugin import Floats, Indices, LPSolutions, Polytopes
from skewbox_backends.lp.dual import batch, layout, pivots
from skewbox_backends.lp.dual.layout import Program
from skewbox_backends.lp.sparse.layout import MOST_UPDATES, workspace
from skewbox_backends.lp.sparse.matrices import units, with_slacks

STEPS = 1e8  # between two looks at the clock, roughly
PIVOTS_PER_QUANTITY = 10  # a solve that stalls gives up
NOISE = 1e-13  # of a row's largest entry: a smaller one is left out


def program_of(start: Indices, index: Indices, values: Floats, d: int) -> Program:
    """For a matrix by rows, with d columns."""
    m = len(start) - 1
    keys = np.repeat(np.arange(m), np.diff(start)) * d + index
    if (np.diff(keys) <= 0).any():
        keys, place = np.unique(keys, return_inverse=True)
        values = np.asarray(np.bincount(place, values), dtype=np.float64)
    largest = np.zeros(m)
    np.maximum.at(largest, keys // d, np.abs(values))
    kept = np.abs(values) > NOISE * largest[keys // d]
    (row, column), values = np.divmod(keys[kept], d), values[kept]
    table = np.zeros((layout.UNIT + 1, d + m + 1))
    table[layout.UNIT, :-1] = unit = units(row, column, values, m, d)
    return Program(
        *with_slacks(row, column, values * unit[column] / unit[d + row], m, d),
        table,
        np.zeros((layout.PIVOTS + 1, m + MOST_UPDATES)),
        np.zeros(d + m + 1, dtype=np.int8),
        np.zeros(d + m + 1, dtype=np.int8),
        np.zeros((2, d + m + 2), dtype=np.uint32),
        np.zeros(layout.UNDOABLE + 1, dtype=np.int64),
        *workspace(m, 4 * len(values) + 30 * (m + MOST_UPDATES)),
    )


class DualSimplex:
    """Keeps the last matrix that it was given, with its factors."""

    def __init__(self) -> None:
        self._kept: tuple[Indices, Indices, Floats, Program] | None = None

    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        """Minimise one cost `(B, 1, d)` over each of polytopes that share their matrix."""
        (count, _, d), rows, columns = costs.shape, polytopes.rows, polytopes.columns
        m, entries = rows.shape[1], len(polytopes.index)
        program, steps = self._program(polytopes)
        points, duals = np.full((count, d), np.nan), np.zeros((count, m))
        bases, status = np.zeros((count, d + m), dtype=np.int8), np.zeros(count, dtype=np.int64)
        if polytopes.basis is not None:
            bases[:] = polytopes.basis
        left = np.full(count, min(polytopes.pivots, 100 + PIVOTS_PER_QUANTITY * (d + m)), np.int64)
        warm = np.asarray(bases.any(axis=1))
        ends = rows.lower, rows.upper, columns.lower, columns.upper
        while (going := (status == pivots.UNFINISHED) & (left > 0)).any():
            allowed = going * np.minimum(left, 500 + int(STEPS) // (20 * m + entries + 1))
            unused, program.counts[layout.STEPS] = allowed[:, None].copy(), 0
            batch.solve_all(
                *(program, *ends, costs[:, 0], polytopes.cutoff, int(STEPS)),
                *(bases, unused, points, duals, status),
            )
            left -= allowed - unused[:, 0]
            steps += program.counts[layout.STEPS]
            if program.counts[layout.CRAMPED]:
                program = self._grown(program)
                status[status == pivots.FAILED] = pivots.UNFINISHED
            elif (failed := (status == pivots.FAILED) & warm).any():  # start afresh, once
                status[failed], bases[failed], warm[failed] = pivots.UNFINISHED, 0, False
            if time.monotonic() > polytopes.deadline:
                break
        infeasible = status == pivots.INFEASIBLE
        return LPSolutions(points[:, None], duals[:, None], infeasible, steps / 10, bases)

    def _program(self, polytopes: Polytopes) -> tuple[Program, int]:
        """Also the steps that it took to make."""
        matrix, kept = (polytopes.start, polytopes.index, polytopes.values[0]), self._kept
        d = polytopes.columns.shape[1]
        if (
            kept
            and len(kept[3].sides) == d + len(matrix[0])
            and all(np.array_equal(matrix[k], kept[k]) for k in (0, 1, 2))
        ):
            return kept[3], 100_000
        program = program_of(*matrix, d)
        self._kept = matrix[0].copy(), matrix[1].copy(), matrix[2].copy(), program
        return program, 500_000 + 300 * len(matrix[1])

    def _grown(self, program: Program) -> Program:
        assert self._kept is not None
        factors, scratch = workspace(len(program.factors.slot), 3 * len(program.scratch.place))
        program = program._replace(factors=factors, scratch=scratch, counts=0 * program.counts)
        self._kept = *self._kept[:3], program
        return program
