"""A result in words. Every printed bound is rounded outward, and no more is said than is proved."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np

from skewbox._base.words import count, printable
from skewbox._estimates.dimension import Resolution, variable_scales
from skewbox._reports.digits import above, ball, nearest, outward
from skewbox._result.records import Component, Range, Ranges, box_of
from skewbox._result.result import Result

COMPONENTS_TITLE = "Components, proved disjoint"
WIDTH = 96
MOST_COMPONENTS = 8
MOST_VARIABLES = 20  # in a table
MOST_INLINE = 6  # in a line


def summarize(result: Result) -> str:
    """The verdict, then the variables, then the caveats and the cost."""
    paragraphs = [
        [headline(result), *_facts(result)],
        list(_variables(result)),
        list(_components(result)),
        [line for remark in remarks(result) for line in wrap(remark)],
        [cost(result)],
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines)


def wrap(text: str, width: int = WIDTH) -> list[str]:
    """Lines that fit a terminal, with an option kept beside its value."""
    lines = textwrap.wrap(
        printable(text).replace("--near ", "--near\0"), width, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def headline(result: Result) -> str:
    """The status, and what it means for the modeller."""
    subject = "solution" if result.sense == "none" else "optimum"
    if result.status == "infeasible":
        return "Infeasible: it is proved that no point satisfies the constraints."
    if result.status == "unbounded":
        side = "upper" if result.sense == "maximize" else "lower"
        return f"Unbounded: it is proved that the objective has no {side} bound."
    if result.status != "solved":
        opening = "Stopped at a limit" if result.status == "limit" else "Unresolved"
        return f"{opening}: the search is not finished, but the bounds given are proved."
    if result.tolerances.goal == "value":
        found = "a solution exists" if result.sense == "none" else "the optimal value is enclosed"
        return f"Solved: {found}. Whether the {subject} is unique was not asked."
    if result.tolerances.near and result.sense != "none":
        near = nearest(result.tolerances.near, 15)
        return f"Solved: the points within {near} of the optimum form {_shape(result)}."
    if result.unique:
        return f"Solved: the {subject} is unique, to within the ranges given."
    reached = subject == "solution" or result.objective.lower == result.objective.upper
    attained = "" if reached or not _endless(result.ranges) else ", if it is attained"
    return (
        f"Solved: the {subject} is not unique{attained}. "
        f"Within tolerance, the solutions form {_shape(result)}."
    )


def facts(result: Result) -> Iterator[tuple[str, str]]:
    """Labelled statements about the objective and the search."""
    if result.status in ("infeasible", "unbounded"):
        return
    if result.status != "solved" and result.message:
        yield "Reason", result.message
    if result.sense != "none":
        ends = ", ".join(outward(*result.objective, digits=6))
        yield "Maximum" if result.sense == "maximize" else "Minimum", f"in [{ends}]"
    if result.witness is None:
        yield "Feasibility", "no feasible point has been proved; there may be none"


def _facts(result: Result) -> Iterator[str]:
    return (f"{label}: {text}" for label, text in facts(result))


def shown_ranges(result: Result) -> tuple[str, Ranges] | None:
    """The table that says most about the variables, with its title."""
    if result.components:
        if result.status != "solved":
            return (
                "Every solution lies within these ranges, which may be far too wide",
                result.ranges,
            )
        return "Every solution lies within these ranges", result.ranges
    if result.witness is not None:
        return "A feasible point is proved to lie at", result.witness
    return None


def _variables(result: Result) -> Iterator[str]:
    shown = shown_ranges(result)
    if shown is None:
        return
    title, ranges = shown
    yield f"{title}:"
    rows = describe_ranges(ranges, result)
    width = max((len(name) for name, _, _ in rows[:MOST_VARIABLES]), default=0)
    for name, text, _ in rows[:MOST_VARIABLES]:
        yield f"  {name:{width}}  {text}"
    if rest := rows[MOST_VARIABLES:]:
        varying = sum(varies for _, _, varies in rest)
        yield f"  ... and {count(len(rest), 'more variable')}, of which {varying:,} vary"


def _components(result: Result) -> Iterator[str]:
    if listed := describe_components(result):
        yield f"{COMPONENTS_TITLE}:"
        yield from (f"  {label}: {text}" for label, text in listed)
        if len(result.components) > len(listed):
            yield f"  ... and {len(result.components) - len(listed):,} more"


def describe_components(result: Result) -> list[tuple[str, str]]:
    """What the first few components are, and where, if a finished search found several."""
    if len(result.components) == 1 or result.status != "solved":
        return []
    listed = []
    for number, component in enumerate(result.components[:MOST_COMPONENTS], start=1):
        rows = describe_ranges(component.ranges, result)
        where = _listing([f"{name} {text}" for name, text, _ in rows])
        listed.append((f"{number}. {_kind(component)}", where))
    return listed


def describe_ranges(ranges: Ranges, result: Result) -> list[tuple[str, str, bool]]:
    """Each variable's name, its range in words, and whether it varies; those that do come first."""
    scales = variable_scales(box_of(ranges), box_of(result.bounds))
    narrow = Resolution.of(result.tolerances).point * scales
    varies = ~(0.5 * ranges.upper - 0.5 * ranges.lower <= 0.5 * narrow)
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


def _kind(component: Component) -> str:
    """What a component looks like, as a noun without its article."""
    if component.dimension == 0:
        return "isolated point"
    endless = "unbounded " if _endless(component.ranges) else ""
    return f"{endless}{component.dimension}-dimensional set"


def _shape(result: Result) -> str:
    kinds = Counter(map(_kind, result.components))
    parts = [
        f"{number:,} {'separate ' * ('set' in noun)}{noun}s"
        if number > 1
        else f"{'an' if noun.startswith(('i', 'u', '8', '11-', '18-')) else 'a'} {noun}"
        for noun, number in kinds.items()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _endless(ranges: Ranges) -> list[str]:
    finite = np.isfinite(ranges.lower) & np.isfinite(ranges.upper)
    return [] if finite.all() else [name for name, ok in zip(ranges, finite) if not ok]


def remarks(result: Result) -> Iterator[str]:
    """What the reader should know before relying on the result."""
    if result.status == "solved" and result.components and (names := _endless(result.ranges)):
        yield f"The set is unbounded: its regions run to infinity in {_listing(names)}."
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
            f"Moving {_listing(steps)} worsens it by only about {nearest(flat.change, 3)}."
        )
    near = max(result.flat_directions[0].change, _gap(result))
    return " ".join(
        [*sentences, f"To see all that is nearly as good, add --near {above(near, 2)}."]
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


def _listing(items: list[str]) -> str:
    rest = len(items) - MOST_INLINE
    return ", ".join(items[:MOST_INLINE]) + (f" and {rest:,} more" if rest > 0 else "")
