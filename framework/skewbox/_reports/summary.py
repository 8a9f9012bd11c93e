"""A result in words. Every printed bound is rounded outward, and no more is said than is proved."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import numpy as np

from skewbox._base.words import CONFLICT, count, option, printable
from skewbox._numerics.interval import Interval
from skewbox._reports.assignments import Assignments
from skewbox._reports.digits import above, nearest, outward, proved_digits
from skewbox._reports.headline import endless, headline, kind
from skewbox._reports.layout import MOST_INLINE, Table, describe, inline, listing, more, varying
from skewbox._result.records import Component, Ranges, box_of
from skewbox._result.result import Result

WIDTH = 96
MANY = 100  # assignments
ROWS = 20  # of a table, unless another number is asked for


def summarize(result: Result, rows: int | None = None) -> str:
    """The verdict, then the tables, then the caveats and the cost."""
    paragraphs = [
        [headline(result), *(f"{label}: {text}" for label, text in facts(result))],
        *(list(_lines(table)) for table in tables(result, ROWS if rows is None else rows)),
        [line for remark in remarks(result) for line in wrap(remark)],
        [cost(result)],
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines)


def _lines(table: Table) -> Iterator[str]:
    yield f"{table.title}:"
    widths = [max(map(len, column)) for column in zip(*table.rows)]
    for row in table.rows:
        yield "".join(f"  {cell:{width}}" for cell, width in zip(row, widths)).rstrip()
    if table.more:
        yield f"  ... {table.more}"


def wrap(text: str, width: int = WIDTH) -> list[str]:
    """Lines that fit a terminal, with an option kept beside its value."""
    lines = textwrap.wrap(
        printable(text).replace("--near ", "--near\0"), width, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def facts(result: Result) -> Iterator[tuple[str, str]]:
    """Labelled statements about the objective and the search."""
    if result.status in ("infeasible", "unbounded"):
        claim, _, caveat = result.message.partition(", but ")
        if names := claim.partition(CONFLICT)[2]:
            yield "Conflict", f"the bounds and {names}"
        if caveat:
            yield "But", caveat
        return
    if result.status != "solved" and result.message:
        yield "Reason", result.message
    if result.sense != "none":
        ends = ", ".join(outward(*result.objective, digits=6))
        yield "Maximum" if result.sense == "maximize" else "Minimum", f"in [{ends}]"
    if result.witness is None:
        yield "Feasibility", "no feasible point has been proved; there may be none"
    if result.integers:
        yield from Assignments(result).facts()


def tables(result: Result, most: int) -> Iterator[Table]:
    """What is known of the variables, in tables of at most so many rows."""
    components, solved = result.components, result.status == "solved"
    if result.tracked:
        yield _tracked(result, most)
        if not components:
            return
    if result.integers and len((assignments := Assignments(result)).values) > 1:
        yield assignments.table(most)
        if solved and not (assignments.integer.all() and box_of(result.ranges).width.max() <= 1):
            yield _ranges(result, "Every solution lies within these ranges", result.ranges, most)
        if result.witness is not None and not solved and result.sense != "none":
            yield _ranges(
                result, "The best point found is proved to lie at", result.witness, most, True
            )
        return
    points = [c for c in components if (c.dimension == 0 if solved else c.single)]
    if solved and len(components) == 1:
        yield _ranges(
            result, "Every solution lies within these ranges", result.ranges, most, bool(points)
        )
        return
    if solved and len(points) < len(components):
        yield _ranges(result, "Every solution lies within these ranges", result.ranges, most)
        yield _sets(result, [c for c in components if c.dimension], most)
    if points and (solved or result.sense == "none"):
        yield _points(result, points, most)
    elif result.witness is not None and not (solved and components):
        title = "A feasible point" if solved or result.sense == "none" else "The best point found"
        yield _ranges(result, f"{title} is proved to lie at", result.witness, most, point=True)
    if components and not solved:
        title = "Every solution lies within these ranges, which may be far too wide"
        yield _ranges(result, title, result.ranges, most)


def _ranges(result: Result, title: str, ranges: Ranges, most: int, point: bool = False) -> Table:
    varies, left = varying(ranges, point, result.integers), ""
    if len(ranges) > most:
        rest = count(len(ranges) - most, "more variable")
        left = f"and {rest}, of which {max(varies.sum() - most, 0):,} vary"
    return Table(title, [list(row) for row in describe(ranges, varies, varies, most)], left)


def _tracked(result: Result, most: int) -> Table:
    """Those that vary come first. An end that is not done shows how far points are known to go."""
    each = result.tracked
    outer = Interval(*np.array([tracked.outer for tracked in each.values()]).T)
    rows = []
    varies = varying(ranges := Ranges(tuple(each), outer), integers=result.integers)
    for name, text in describe(ranges, varies, varies, most):
        inner, sides = each[name].inner, zip(("lower", "upper"), each[name].done)
        unfinished = " and ".join(side for side, done in sides if not done)
        seen = "" if inner is None else f"; points reach {nearest(inner[0])} to {nearest(inner[1])}"
        rows.append([name, text, f"({unfinished} end not finished{seen})" if unfinished else ""])
    unseen = max(varies.sum() - most, 0)
    left = more(len(each) - most) and f"{more(len(each) - most)}, of which {unseen:,} vary"
    return Table("Each quantity is proved to lie in its range", rows, left)


def _sets(result: Result, components: list[Component], most: int) -> Table:
    lines = inline([c.ranges for c in components[:most]])
    rows = [
        [f"{k + 1}. {kind(components[k], result.ranges)}:", line] for k, line in enumerate(lines)
    ]
    return Table(
        "Sets, proved disjoint (their dimensions are estimates)", rows, more(len(components) - most)
    )


def _points(result: Result, points: list[Component], most: int) -> Table:
    """A row for each point, and a column for each of the first variables in which they differ."""
    lower = np.array([point.ranges.lower for point in points])
    upper = np.array([point.ranges.upper for point in points])
    differing = lower.max(axis=0) > upper.min(axis=0)
    shown = sorted(np.argsort(~differing, kind="stable")[:MOST_INLINE].tolist())
    claim = "one root" if result.sense == "none" else "at most one"
    rows = [["", *(result.variables[j] for j in shown), "proved"]]
    for row, point in enumerate(points[:most]):
        cells = [proved_digits(lower[row, j], upper[row, j]) for j in shown]
        rows.append([f"{row + 1}.", *cells, claim if point.single else "no"])
    title = "Isolated points" if all(point.single for point in points) else "Apparent points"
    title = title if result.status == "solved" else "Roots found so far"
    if len(shown) < len(result.variables):
        title += f", in {len(shown)} of the {len(result.variables):,} variables"
    return Table(title, rows, more(len(points) - most))


def remarks(result: Result) -> Iterator[str]:
    """What the reader should know before relying on the result."""
    if result.status == "solved" and result.components and (names := endless(result.ranges)):
        yield f"The set seems unbounded: its regions run to infinity in {listing(names)}."
    if result.status == "solved" and (caveat := result.message.partition(", but ")[2]):
        yield f"But {caveat}."
    many = result.integers and result.regions.certified.sum() > MANY
    if many and result.status == "limit":
        ranges = option("goal", "'ranges'")
        yield f"To see what the assignments share without listing them, use {ranges}."
    if result.flat_directions:
        yield _flatness(result)
    if result.relax_equalities:
        yield (
            f"Equalities were relaxed to |c(x)| <= {nearest(result.relax_equalities, 15)}: "
            "all of this is about the relaxed problem."
        )


def _flatness(result: Result) -> str:
    sentences = ["The optimum is nearly flat (an estimate)."]
    for flat in result.flat_directions:
        moves = sorted(flat.step.items(), key=lambda move: -abs(move[1]))
        steps = [f"{name} by {'+' * (step > 0)}{nearest(step, 4)}" for name, step in moves]
        sentences.append(
            f"Moving {listing(steps)} worsens it by only about {nearest(flat.change, 3)}."
        )
    near = max(result.flat_directions[0].change, _gap(result))
    return " ".join(
        [*sentences, f"To see all that is nearly as good, add {option('near', above(near, 2))}."]
    )


def _gap(result: Result) -> float:
    return result.tolerances.gap(min(map(abs, result.objective)))


def cost(result: Result) -> str:
    """The size of the cover and the work done."""
    stats, regions = result.stats, result.regions
    parts = [count(stats.nodes, "node"), f"{nearest(stats.seconds, 2)} s"]
    if regions:
        certified = int(regions.certified.sum())
        share = "all" if certified == len(regions) else f"{certified:,}"
        cover = "1 certified region" if certified == len(regions) == 1 else ""
        parts.insert(0, cover or f"{count(len(regions), 'region')} ({share} certified)")
    return ", ".join([*parts, f"tolerance {nearest(_gap(result), 2)}."])
