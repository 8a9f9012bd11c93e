"""A polytope's matrix as the sparse methods take it."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox.plugin import Floats, Indices
from skewbox_backends.lp.sparse.layout import Lists


def with_slacks(
    row: Indices, column: Indices, entries: Floats, m: int, n: int
) -> tuple[Lists, Lists]:
    """`[A, -I]` by columns, after which comes an empty one, and by rows."""
    column = np.concatenate([column, n + np.arange(m)])
    row, entries = np.concatenate([row, np.arange(m)]), np.concatenate([entries, -np.ones(m)])
    return _lists(column, row, entries, n + m + 1), _lists(row, column, entries, m)


def units(row: Indices, column: Indices, entries: Floats, m: int, n: int) -> Floats:
    """A power of two for each quantity, in which the entries are near 1."""
    logarithm = np.log2(np.maximum(np.abs(entries), 1e-300))
    in_row, in_column = (
        np.maximum(np.bincount(k, None, size), 1) for k, size in ((row, m), (column, n))
    )
    columns = np.zeros(n)
    for _ in range(4):
        rows = np.bincount(row, logarithm + columns[column], m) / in_row
        columns = np.bincount(column, rows[row] - logarithm, n) / in_column
    rows = np.full(m, -200.0)
    np.maximum.at(rows, row, logarithm + columns[column])
    rows[rows == -200.0] = 0.0
    return np.exp2(np.round(np.concatenate([columns, rows]).clip(-200, 200)))


def _lists(major: Indices, minor: Indices, entries: Floats, count: int) -> Lists:
    order = np.argsort(major.astype(np.min_scalar_type(count)), kind="stable")  # a radix sort
    start: Any = np.concatenate([[0], np.cumsum(np.bincount(major, None, count))])
    return Lists(start.astype(np.uint32), minor[order].astype(np.uint32), entries[order])
