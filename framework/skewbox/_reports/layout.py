"""The pieces that the tables of a summary are made of."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from skewbox._numerics.interval import Mask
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


def varying(ranges: Ranges, point: bool = False, integers: Collection[str] = ()) -> Mask:
    """The ranges that are more than one value and its rounding. Those of a `point` are not."""
    radius = 0.5 * ranges.upper - 0.5 * ranges.lower
    widest = radius.max(initial=0.0, where=np.isfinite(radius))
    negligible = np.maximum(1e-7 * box_of(ranges).mignitude, 1e-10 * widest)
    varies: Mask = np.isinf(radius) | ((radius > negligible) & (not point))
    return varies | (radius > 0) & np.isin(list(ranges), list(integers))


def describe(ranges: Ranges, varies: Mask, first: Mask, most: int) -> list[tuple[str, str]]:
    """The names and ranges in words of at most so many variables, beginning with the `first`."""
    names = list(ranges)
    return [
        (names[j], (_running if varies[j] else _fixed)(ranges[names[j]]))
        for j in np.argsort(~first, kind="stable")[:most].tolist()
    ]


def inline(several: Sequence[Ranges], most: int = MOST_INLINE) -> list[str]:
    """A line for each box, all in one order: first the variables that vary in any of them."""
    varies = [varying(ranges) for ranges in several]
    first, lines = np.logical_or.reduce(varies), []
    for ranges, own in zip(several, varies):
        shown = ", ".join(map(" ".join, describe(ranges, own, first, most)))
        lines.append(f"{shown} {more(len(ranges) - most)}".rstrip())
    return lines


def _running(ends: Range) -> str:
    return "runs from {} to {}".format(*outward(*ends))


def _fixed(ends: Range) -> str:
    center, radius = ball(*ends)
    return f"= {center}" if radius is None else f"= {center} (+/- {radius})"


def listing(items: list[str], most: int = MOST_INLINE) -> str:
    rest = len(items) - most
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest > 0 else "")
