"""Checks that the parts of a result agree with each other. They need no model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ConfigError
from skewbox._numerics.components import label_components
from skewbox._numerics.interval import Interval, hulls
from skewbox._result.records import box_of
from skewbox._result.result import Result
from skewbox._result.seal import checksum, seal
from skewbox._settings.config import make_config

ASKED = (
    *("goal", "near", "eps", "rel_eps", "eps_objective", "eps_equality", "eps_inequality"),
    *("relax_equalities", "rel_near", "range_eps", "track"),
)
ROUNDING = 1e-9  # by which another machine's containing box may differ, relatively


def inconsistencies(result: Result) -> Iterator[str]:
    """Each way in which the result contradicts itself."""
    stored = (result._checksum, checksum), (result._seal, seal)
    if any(digest and digest != compute(result) for digest, compute in stored):
        yield "the checksum does not match: the result was changed after it was saved"
    yield from _tolerances(result)
    yield from _status(result)
    yield from _verdict(result)
    yield from _tracked(result)
    with np.errstate(all="ignore"):
        yield from _cover(result)


def objective_tolerance(result: Result) -> Fraction:
    """`max(E, R * |f*|)`, for the smallest `|f*|` that the enclosure allows."""
    least = float(Interval(*result.objective).mignitude)
    relative = Fraction(result.tolerances.relative) * Fraction(least if least < math.inf else 0)
    return max(Fraction(result.tolerances.objective), relative)


def some_regions(where: Any) -> str:
    """The start of a sentence about the first of the regions in a mask."""
    others = int(where.sum()) - 1
    return f"region {where.argmax()}" + (f" (and at least {others:,} more)" if others else "")


def _tolerances(result: Result) -> Iterator[str]:
    recorded = result.record.get("configuration")
    if not isinstance(recorded, dict):
        yield "the result does not record its configuration"
        return
    try:
        config = make_config(None, **{key: recorded[key] for key in ASKED if key in recorded})
    except ConfigError as error:
        yield f"the recorded configuration is not valid: {error}"
        return
    if config.tolerances() != result.tolerances:
        yield "the goal and tolerances are not those of the recorded configuration"
    if result.relax_equalities not in (0, config.relax_equalities):
        yield "the relaxation of equalities is not that of the recorded configuration"


def _status(result: Result) -> Iterator[str]:
    (lower, upper), cover = result.objective, result.regions
    worst, best = (-lower, -upper) if result.sense == "maximize" else (upper, lower)
    if lower > upper:
        yield "the objective's lower end is above its upper end"
    if math.isfinite(worst) and result.witness is None:
        yield "the objective's bound rests on no witness"
    if (result.status == "unbounded") != (worst == -math.inf):
        yield f"the objective's range does not go with the status {result.status}"
    if result.status == "infeasible" and (result.witness is not None or worst < math.inf):
        yield "the status is infeasible, but a feasible point is claimed"
    if result.status in ("infeasible", "unbounded"):
        if cover or result.ranges:
            yield f"the status is {result.status}, but there are regions or ranges"
        return
    if result.tolerances.goal == "all" and not cover:
        yield "there are no regions to hold the solutions"
    if result.status != "solved":
        return
    finite = math.isfinite(best) and math.isfinite(worst)
    if not finite or Fraction(upper) - Fraction(lower) > objective_tolerance(result):
        yield "the status is solved, but the objective's range is wider than its tolerance"
    if not cover.certified.all():
        yield f"the status is solved, but {some_regions(~cover.certified)} is not certified"


def _verdict(result: Result) -> Iterator[str]:
    components = result.components
    if result.exact and result.unique is None:
        yield "the verdict is marked exact, but there is none"
    if result.unique and (result.status != "solved" or len(components) != 1):
        yield "the solution is said to be unique, but the cover is not one solved component"
    elif result.unique and result.exact and not (components[0].single and result.attained):
        yield "uniqueness is said to be proved, but the component is not single"
    if (
        result.distinct
        and not (box_of(result.distinct[0]) & box_of(result.distinct[1])).holds_nothing()
    ):
        yield "the two distinct points may be one"


def _tracked(result: Result) -> Iterator[str]:
    for name, each in result.tracked.items():
        if each.outer.lower > each.outer.upper or (
            result.status == "solved" and not all(each.done)
        ):
            yield f"the range of {name} is empty, or is not done though the status is solved"
            return


def _cover(result: Result) -> Iterator[str]:
    cover, count = result.regions, len(result.components)
    if not cover:
        if count or (result.ranges and result.ranges != result.bounds and not result.tracked):
            yield "there are components or ranges, but no regions"
        return
    regular = cover.skewed.are_regular()
    if not regular.all():
        yield f"{some_regions(~regular)} has a basis that is not nearly orthogonal"
    outer = cover.skewed.containing_box()
    slack = ROUNDING * np.where(np.isfinite(outer.magnitude), outer.magnitude, 0.0)
    outer = (outer + Interval(-slack, slack)) & box_of(result.bounds)
    stray = ((cover.ranges.lower < outer.lower) | (cover.ranges.upper > outer.upper)).any(axis=1)
    if stray.any():
        yield f"{some_regions(stray)} does not reach as far as its ranges"
    everything = hulls(cover.ranges, np.zeros(len(cover), dtype=np.int64), 1)[0]
    if not _equal(everything, box_of(result.ranges)):
        yield "the ranges are not those of the regions"
    extents = hulls(cover.ranges, cover.component, count)
    if not all(_equal(extents[i], box_of(c.ranges)) for i, c in enumerate(result.components)):
        yield "the ranges of a component are not those of its regions"
    if count > 1:
        label = label_components(cover.skewed, cover.cuts, box_of(result.bounds))
        split = cover.component != cover.component[np.unique(label, return_index=True)[1]][label]
        if split.any():
            yield f"{some_regions(split)} is not proved disjoint from the other components"


def _equal(first: Interval, second: Interval) -> bool:
    return np.array_equal(first.lower, second.lower) and np.array_equal(first.upper, second.upper)
