"""What a summary says of the integer variables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from skewbox._numerics.interval import Floats, hulls
from skewbox._reports.layout import MOST_INLINE, Table, inline, listing, more
from skewbox._result.records import Ranges
from skewbox._result.result import Result

MOST_COLUMNS = 12
MOST_SHARED = 24
FIRST = 10  # assignments that are listed of a long list


class Assignments:
    """The values that the certified regions give to the integer variables."""

    def __init__(self, result: Result) -> None:
        self.result, self.integer = result, np.isin(result.variables, result.integers)
        self.values, self.label = result.regions.assignments(np.flatnonzero(self.integer))
        self.differ = (self.values != self.values[:1]).any(axis=0)

    def facts(self) -> Iterator[tuple[str, str]]:
        result, number = self.result, len(self.values)
        asked, solved = result.tolerances, result.status == "solved"
        kind = "Near-optimal" if asked.near or asked.rel_near else "Optimal"
        label = f"{'Feasible' if result.sense == 'none' else kind} assignments, within tolerance"
        if number:
            yield label, f"{number:,}" if solved else f"{number:,} found so far"
        if solved and number > 1:
            pairs = zip(result.integers, self.values[0].tolist(), self.differ)
            same = [f"{name} = {value:.0f}" for name, value, differs in pairs if not differs]
            yield "The same in all", listing(same, MOST_SHARED) or "no integer variable"

    def table(self, most: int) -> Table:
        """A row for each of the first assignments, in the variables that tell them apart."""
        result, number = self.result, len(self.values)
        names = np.array(result.integers)[self.differ].tolist()
        shown = self.values[: min(most, number if number <= 2 * FIRST else FIRST), self.differ]
        title = "Assignments"
        if len(names) <= MOST_COLUMNS:
            rows = [["", *names], *([f"{k + 1}.", *_wholes(row)] for k, row in enumerate(shown))]
        else:
            binary = bool(np.isin(self.values[:, self.differ], (0, 1)).all())
            title += ", by the variables that are 1" if binary else ", without the zeros"
            rows = [[f"{k + 1}.", _nonzeros(names, row, binary)] for k, row in enumerate(shown)]
        if not self.integer.all():
            rows[0] += ["with"] * (len(rows) > len(shown))
            for row, rest in zip(rows[len(rows) - len(shown) :], self._rest(len(shown))):
                row.append(rest)
        return Table(title, rows, more(number - len(shown)))

    def _rest(self, number: int) -> list[str]:
        """What the continuous variables do in each of the first assignments."""
        cover = self.result.regions
        names = tuple(np.array(self.result.variables)[~self.integer].tolist())
        ranges = hulls(cover.ranges[cover.certified], self.label, len(self.values))
        several = [Ranges(names, ranges[row, ~self.integer]) for row in range(number)]
        return inline(several, MOST_INLINE // 2)


def _wholes(values: Floats) -> list[str]:
    return [f"{value:.0f}" for value in values.tolist()]


def _nonzeros(names: list[str], values: Floats, binary: bool) -> str:
    pairs = [(name, text) for name, text in zip(names, _wholes(values)) if text != "0"]
    cells = [name if binary else f"{name} = {text}" for name, text in pairs]
    return listing(cells, MOST_COLUMNS if binary else MOST_INLINE) or "none"
