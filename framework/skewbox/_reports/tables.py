"""A result as CSV and as HTML. In both, a variable's name is text and never code."""

from __future__ import annotations

import csv
import html
import io
import math
from collections.abc import Mapping
from typing import Any

from skewbox._base.words import printable
from skewbox._reports import summary
from skewbox._reports.digits import ALL_DIGITS, above, below
from skewbox._reports.layout import Table
from skewbox._result.records import Range
from skewbox._result.result import Result

FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
MOST_ROWS = 200
LEFT = 'style="text-align: left"'
NO_MATH = "tex2jax_ignore mathjax_ignore"  # or a notebook typesets a name such as $x$


def to_csv(result: Result) -> str:
    """The range of each tracked quantity, or else of each variable, rounded outward."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["variable", "lower", "upper"])
    for name, (lower, upper) in _outer(result).items():
        writer.writerow([text_cell(name), below(lower, ALL_DIGITS), above(upper, ALL_DIGITS)])
    return text.getvalue()


def to_frame(result: Result, pandas: Any) -> Any:
    """See `Result.to_pandas`."""
    outer = _outer(result)
    frame = pandas.DataFrame(list(outer.values()), list(outer), ["lower", "upper"], dtype=float)
    if tracked := list(result.tracked.values()):
        frame[["inner_lower", "inner_upper"]] = [each.inner or [math.nan] * 2 for each in tracked]
        frame["done"] = [all(each.done) for each in tracked]
    return frame


def _outer(result: Result) -> Mapping[str, Range]:
    return {name: each.outer for name, each in result.tracked.items()} or result.ranges


def text_cell(name: str) -> str:
    """A name that no spreadsheet takes for a formula."""
    name = printable(name)
    return f"'{name}" if name.lstrip().startswith(FORMULA_STARTS) else name


def to_html(result: Result) -> str:
    """The summary, with tables."""
    parts = [f"<p><strong>{_escape(result.headline())}</strong></p>"]
    parts += [f"<p>{label}: {_escape(text)}</p>" for label, text in summary.facts(result)]
    parts += map(_table, summary.tables(result, MOST_ROWS))
    parts += [f"<p>{_escape(remark)}</p>" for remark in summary.remarks(result)]
    parts.append(f"<p><small>{_escape(summary.cost(result))}</small></p>")
    return f'<div class="{NO_MATH}">\n' + "\n".join(parts) + "\n</div>"


def _escape(text: str) -> str:
    return html.escape(printable(text))


def _table(table: Table) -> str:
    rows = [*table.rows, *([["...", table.more]] if table.more else [])]
    body = "".join(
        f"<tr><th {LEFT}>{_escape(label)}</th>"
        + "".join(f"<td {LEFT}>{_escape(cell)}</td>" for cell in cells)
        + "</tr>\n"
        for label, *cells in rows
    )
    return f"<p>{_escape(table.title)}:</p>\n<table>\n{body}</table>"
