"""The pieces that the tables of a summary are made of."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from skewbox._reports.digits import ball, outward
from skewbox._result.records import Range, Ranges, box_of

MOST_INLINE = 6  # variables in a line


class Table(NamedTuple):
    """Rows of cells under a title. `more` tells of the rows that are left out."""

    title: str
    rows: list[list[str]]
    more: str = ""


def more(number: int) -> str:
    return f"and {number:,} more" if number > 0 else ""


def describe(ranges: Ranges, point: bool = False) -> list[tuple[str, str, bool]]:
    """Each variable's name, its range in words, and whether it varies; those that do come first."""
    radius = 0.5 * ranges.upper - 0.5 * ranges.lower
    widest = radius.max(initial=0.0, where=np.isfinite(radius))
    negligible = np.maximum(1e-7 * box_of(ranges).mignitude, 1e-10 * widest)
    varies = np.isinf(radius) | ((radius > negligible) & (not point))
    rows = [
        (name, _running(ends) if moves else _fixed(ends), moves)
        for (name, ends), moves in zip(ranges.items(), varies.tolist())
    ]
    return sorted(rows, key=lambda row: not row[2])


def _running(ends: Range) -> str:
    return "runs from {} to {}".format(*outward(*ends))


def _fixed(ends: Range) -> str:
    center, radius = ball(*ends)
    return f"= {center}" if radius is None else f"= {center} (+/- {radius})"


def listing(items: list[str], most: int = MOST_INLINE) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest > 0 else "")
