"""The pieces that the tables of a summary are made of."""

from __future__ import annotations

from collections.abc import Collection, Sequence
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


def describe(
    ranges: Ranges, point: bool = False, integers: Collection[str] = ()
) -> list[tuple[str, str, bool]]:
    """Each variable's name, its range in words, and whether it varies."""
    radius = 0.5 * ranges.upper - 0.5 * ranges.lower
    widest = radius.max(initial=0.0, where=np.isfinite(radius))
    negligible = np.maximum(1e-7 * box_of(ranges).mignitude, 1e-10 * widest)
    varies = np.isinf(radius) | ((radius > negligible) & (not point))
    varies |= (radius > 0) & np.isin(list(ranges), list(integers))
    return [
        (name, _running(ends) if moves else _fixed(ends), moves)
        for (name, ends), moves in zip(ranges.items(), varies.tolist())
    ]


def varying_first(rows: list[tuple[str, str, bool]]) -> list[tuple[str, str, bool]]:
    return sorted(rows, key=lambda row: not row[2])


def inline(several: Sequence[Ranges], most: int = MOST_INLINE) -> list[str]:
    """A line for each box, all in one order: first the variables that vary in any of them."""
    described = [describe(ranges) for ranges in several]
    varies = np.any([[row[2] for row in rows] for rows in described], axis=0)
    order = np.argsort(~varies, kind="stable").tolist() if described else []
    return [listing([" ".join(rows[j][:2]) for j in order], most) for rows in described]


def _running(ends: Range) -> str:
    return "runs from {} to {}".format(*outward(*ends))


def _fixed(ends: Range) -> str:
    center, radius = ball(*ends)
    return f"= {center}" if radius is None else f"= {center} (+/- {radius})"


def listing(items: list[str], most: int = MOST_INLINE) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest > 0 else "")
