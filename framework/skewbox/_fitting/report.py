"""What a fit and its intervals say, in plain text. Bounds are rounded outward."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence

import numpy as np

from skewbox._base.words import count, printable
from skewbox._fitting.estimates import Estimate
from skewbox._fitting.search import Answer
from skewbox._numerics.interval import Floats
from skewbox._reports.digits import nearest, outward
from skewbox._result.result import Result

WIDTH = 88
SHOWN = 6  # separate best fits
LOCATION = "minimum located in (proved)"


def span(lower: float, upper: float) -> str:
    return "[{}, {}]".format(*outward(lower, upper))


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def paragraphs(*texts: str) -> str:
    """No line breaks within a range."""
    held = (re.sub(r"\[\S+, ", lambda m: m[0][:-1] + "\0", text) for text in texts if text)
    return "\n".join(textwrap.fill(t, WIDTH, break_on_hyphens=False) for t in held).replace(
        "\0", " "
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "  ".join(["", *(printable(cell).ljust(w) for cell, w in zip(row, widths))]).rstrip()
        for row in rows
    )


def scope(answer: Answer) -> str:
    """The box that the claims are about, if it is not the user's."""
    if (box := answer.box) is None:
        return ""
    sides = zip(answer.result.variables, box.lower.tolist(), box.upper.tolist())
    return (
        "These claims are only about the box "
        + ", ".join(f"{name} in [{lower:.15g}, {upper:.15g}]" for name, lower, upper in sides)
        + ". It was put around a local fit for want of finite bounds."
    )


def unfinished(result: Result) -> str:
    return (
        ""
        if result.status == "solved"
        else f"The search did not finish: {result.message.rstrip('.')}."
    )


def verdict(answer: Answer, estimate: Estimate) -> list[str]:
    """The sentences that come before the table of a fit."""
    result = answer.result
    if result.status == "infeasible":
        failure = "" if estimate.residuals.constraints is None else ", or a constraint fails,"
        return [
            scope(answer),
            f"Proved: the model is undefined{failure} at every value of the parameters within "
            "their bounds.",
        ]
    least = f"Proved: the least {estimate.residuals.loss.noun} is in {span(*answer.squares)}."
    return [scope(answer), unfinished(result), least, _uniqueness(answer), _trade_offs(estimate)]


def fit_summary(
    answer: Answer, estimate: Estimate, fits: Sequence[tuple[int | None, Floats]], absolute: bool
) -> str:
    """`fits` are the separate best fits, each with the number of its component."""
    result = answer.result
    words = paragraphs(*verdict(answer, estimate))
    if result.status == "infeasible":
        return words
    apart = answer.finished and 1 < len(fits) == len(result.components)
    tables, located = [], result.tolerances.goal != "value"
    for k, (component, point) in enumerate(fits[: SHOWN if apart else 1], start=1):
        near = Estimate(estimate.residuals, point) if k > 1 else estimate
        errors = np.sqrt(near.covariance(absolute).diagonal()).tolist()
        ranges = result.components[component or 0].ranges if apart else result.ranges
        columns = {
            f"fit {k}" if apart else "parameter": result.variables,
            "best fit" if answer.finished else "best found": [
                nearest(x, 7) for x in point.tolist()
            ],
            "standard error": [nearest(x, 3) if math.isfinite(x) else "none" for x in errors],
        }
        if not any(map(math.isfinite, errors)):
            del columns["standard error"]
        if located:
            columns[LOCATION] = [span(*ends) for ends in ranges.values()]
        elif answer.twin is not None:
            columns["as good a fit"] = [nearest(x, 7) for x in answer.twin.tolist()]
        tables.append(table([list(columns), *zip(*columns.values())]))
    note = paragraphs(
        f"The other {len(fits) - SHOWN} are in `alternatives`." * (apart and len(fits) > SHOWN),
        "Standard errors are estimates, by linearisation. The last column is no error bar: it "
        "says how closely the search has located the exact minimum. For the uncertainty of the "
        "parameters, call intervals()." * located,
    )
    return "\n\n".join(filter(None, [words, *tables, note]))


def _uniqueness(answer: Answer) -> str:
    result = answer.result
    if answer.unique is None:
        return "Whether the best fit is unique is not known."
    words = "the best fit is unique" if answer.unique else "the best fit is not unique"
    words = f"{'Proved' if result.exact else 'Within tolerance'}: {words}."
    if not answer.unique and len(result.components) > 1 and answer.finished:
        groups = count(len(result.components), "separate group")
        words += f" There are {groups} of fits that are best within tolerance, and no others."
    return words


def _trade_offs(estimate: Estimate) -> str:
    parts = [
        f"{listed(group)} trade off" if len(group) > 1 else f"{group[0]} has no effect"
        for group in estimate.trade_offs()
    ]
    return f"By the slopes at this fit, {'; '.join(parts)}." if parts else ""
