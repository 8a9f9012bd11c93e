"""A comparison as text."""

from __future__ import annotations

import csv
import io
from collections.abc import Sequence
from typing import Any

from skewbox._base.words import printable
from skewbox._compare.differences import differences
from skewbox._compare.run import Run, grouped
from skewbox._parts.statistics import RuleStatistics
from skewbox._reports.digits import outward
from skewbox._reports.tables import text_cell

BUDGET = {"time_limit": "{:g} s", "node_limit": "{:,} nodes", "memory_limit": "{:g} MB"}


def summarize(every: Sequence[Run], contradictions: Sequence[str], interrupted: bool) -> str:
    """What the configurations differ in; for each model its runs and rules; the verdict."""
    blocks = [_differences([runs[0] for runs in grouped(every, "config").values()])]
    for model, runs in grouped(every, "model").items():
        blocks += [f"{printable(model)}{_budget(runs[0])}", _runs(runs), _rules(runs)]
    if interrupted:
        blocks.append("Interrupted: the comparison is incomplete.")
    blocks.append(alarm(contradictions) or "No two results contradict each other.")
    return "\n\n".join(filter(None, blocks))


def alarm(contradictions: Sequence[str]) -> str:
    """The contradictions, hard to miss; empty if there are none."""
    if not contradictions:
        return ""
    lines = ["CONTRADICTION: these results cannot all be true. Some part is unsound."]
    return "\n".join(f"!!! {printable(line)}" for line in (*lines, *contradictions))


def _differences(runs: Sequence[Run]) -> str:
    """Each option, part or rule that is not the same in all the configurations."""
    if len(runs) < 2:
        return ""
    if not (rows := differences([run.result.record["configuration"] for run in runs])):
        return "The configurations do not differ."
    return _aligned([["differences", *(run.config for run in runs)], *rows], left=1 + len(runs))


def _budget(run: Run) -> str:
    config = run.result.record["configuration"]
    limits = [form.format(config[key]) for key, form in BUDGET.items() if config[key] is not None]
    return f" (each run stops at {' or '.join(limits)})" if limits else ""


def _runs(runs: Sequence[Run]) -> str:
    rows = [["config", "eps", "status", "optimum", "nodes", "regions", "components", "seconds"]]
    for run in runs:
        result = run.result
        counts = result.stats.nodes, len(result.regions), len(result.components)
        optimum = "[{}, {}]".format(*outward(*result.objective))
        rows.append(
            [
                run.config,
                f"{run.eps:g}",
                result.status,
                "-" if result.sense == "none" else optimum,
                *(f"{count:,}" for count in counts),
                f"{result.stats.seconds:.3f}",
            ]
        )
    return _aligned(rows, left=4)


def _rules(runs: Sequence[Run]) -> str:
    """For each configuration, at its tightest tolerance: what removed boxes, and at what cost."""
    tables = []
    for group in grouped(runs, "config").values():
        run = min(group, key=lambda run: run.eps)
        stats = run.result.stats
        rows = [[run.label, "discarded", "retired", "gain", "seconds"]]
        for label, rule in stats.rules.items():
            rows.append([label, *_removed(rule), f"{rule.gain:,.1f}", f"{rule.seconds:.3f}"])
        rows.append(["the engine", *_removed(stats.engine), "", ""])
        tables.append(_aligned(rows, left=1))
    return "\n\n".join(tables)


def _removed(figures: RuleStatistics) -> tuple[str, str]:
    return f"{figures.removed - figures.retired:,}", f"{figures.retired:,}"


def _aligned(rows: list[list[str]], left: int) -> str:
    """Columns, of which the first `left` are flush left and the others flush right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "".join(
            "  " + (cell.ljust(width) if place < left else cell.rjust(width))
            for place, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in rows
    )


def as_csv(rows: list[dict[str, Any]]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for cells in (list(rows[0]), *(list(row.values()) for row in rows)):
        writer.writerow(text_cell(cell) if isinstance(cell, str) else cell for cell in cells)
    return buffer.getvalue()
