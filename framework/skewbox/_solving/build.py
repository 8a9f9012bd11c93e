"""From what a search has proved to the result that a user sees."""

from __future__ import annotations

import itertools
import math
import time
from copy import copy
from typing import Any

import numpy as np

from skewbox._estimates.dimension import estimate_dimensions
from skewbox._estimates.flatness import flat_directions
from skewbox._model.fingerprint import fingerprint
from skewbox._model.model import Model
from skewbox._numerics.interval import Interval, hulls
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Context
from skewbox._parts.range_bounds import RangeBounds
from skewbox._parts.tolerances import Tolerances
from skewbox._phases.conclusion import Conclusion
from skewbox._phases.ranges.polygons import frame, polygons
from skewbox._problem.problem import Problem
from skewbox._result.cover import Cover
from skewbox._result.deferred import later
from skewbox._result.records import (
    Cell,
    Component,
    FlatDirection,
    Projection,
    Range,
    Ranges,
    Statistics,
    Tracked,
    TrackedRanges,
)
from skewbox._result.result import Result


def build_result(
    model: Model,
    problem: Problem,
    conclusion: Conclusion,
    tolerances: Tolerances,
    record: dict[str, Any],
    started: float,
    context: Context | None = None,
) -> Result:
    """The result of a solve that began at `started`, on the clock of `time.perf_counter`.

    With a `context`, an isolated optimum is also examined for a nearly flat direction.
    """
    incumbent, names = conclusion.incumbent, problem.names
    regions, findings = conclusion.regions, conclusion.findings
    cover, components = _group(conclusion, problem, context)
    bounds = Ranges(names, problem.bounds)
    if len(components) == 1:
        ranges = components[0].ranges
    elif components:
        ranges = Ranges(names, regions.hull())
    elif conclusion.status in ("infeasible", "unbounded"):
        ranges = Ranges((), Interval(np.empty(0)))
    else:
        ranges = bounds if conclusion.tracked is None else Ranges(names, conclusion.tracked.box)
    flat: tuple[FlatDirection, ...] = ()
    if (
        context
        and incumbent
        and findings.unique
        and problem.has_objective
        and context.minimizers_only
    ):
        inside = np.clip(incumbent.point, ranges.lower, ranges.upper)
        held = assigned(context, inside)
        flat = flat_directions(held, inside) if held and held.problem.bounds.width.any() else ()
    lower, upper = float(conclusion.lower), float(conclusion.upper)
    pair = findings.distinct
    sense = "maximize" if problem.maximizing else "minimize"
    return Result(
        status=conclusion.status,
        message=conclusion.message,
        variables=names,
        objective=Range(0.0 - upper, 0.0 - lower) if problem.maximizing else Range(lower, upper),
        witness=None if incumbent is None else Ranges(names, incumbent.witness),
        ranges=ranges,
        regions=cover,
        components=components,
        unique=findings.unique,
        exact=findings.exact,
        attained=findings.attained,
        distinct=() if pair is None else (Ranges(names, pair[0]), Ranges(names, pair[1])),
        sense=sense if problem.has_objective else "none",
        bounds=bounds,
        tolerances=tolerances,
        relax_equalities=_relaxation(problem),
        flat_directions=flat,
        fingerprint=later(fingerprint, copy(model)),
        record=record,
        integers=tuple(itertools.compress(names, problem.integer)),
        tracked=_tracked(conclusion.tracked),
        projection=_projection(conclusion.tracked) if tolerances.goal == "projection" else None,
        stats=Statistics(
            int(conclusion.counts.nodes),
            time.perf_counter() - started,
            conclusion.unfinished,
            conclusion.counts.rules,
            conclusion.counts.engine,
        ),
    )


def _group(
    conclusion: Conclusion, problem: Problem, context: Context | None
) -> tuple[Cover, tuple[Component, ...]]:
    """The cover and its components: those of highest dimension first, then from left to right."""
    names, regions, certified = problem.names, conclusion.regions, conclusion.certified
    label, single = conclusion.findings.label, conclusion.findings.single
    if not len(regions):
        return Cover(names, regions.skewed, regions.cuts, regions.box, label, certified, label), ()
    extents = hulls(regions.box, label, len(single))
    solved = context if conclusion.status == "solved" else None
    each, dimensions = estimate_dimensions(
        regions, label, extents, conclusion.findings.point, solved
    )
    order = np.lexsort([*extents.lower.T[::-1], -dimensions]) if len(single) > 1 else np.arange(1)
    components = tuple(
        Component(int(dimensions[k]), Ranges(names, extents[k]), bool(single[k])) for k in order
    )
    label = np.argsort(order)[label]
    return Cover(
        names, regions.skewed, regions.cuts, regions.box, each, certified, label
    ), components


def _tracked(known: RangeBounds | None) -> TrackedRanges:
    tracked = TrackedRanges()
    if known is None:
        return tracked
    lower, best = known.lower.tolist(), known.best.tolist()
    for q, quantity in enumerate(known.quantities):
        low, high = 2 * q, 2 * q + 1
        if not quantity.guard:
            seen, points = (
                best[low] < math.inf and best[high] < math.inf,
                known.points[low : high + 1],
            )
            tracked[quantity.name] = Tracked(
                Range(lower[low] + 0.0, 0.0 - lower[high]),
                Range(*sorted([best[low] + 0.0, 0.0 - best[high]])) if seen else None,
                np.array(list(points)) if seen and known.keeps_points else None,
                (not known.is_open(low), not known.is_open(high)),
            )
    return tracked


def _projection(known: RangeBounds | None) -> Projection | None:
    if known is None or not np.isfinite(frame(known).width).all():
        return None
    names = known.quantities[0].name, known.quantities[1].name
    if known.cells is None:
        return Projection(names, *polygons(known))
    box, reached = known.cells
    rows = zip(box.lower.tolist(), box.upper.tolist(), reached.tolist())
    cells = (Cell(Range(low[0], high[0]), Range(low[1], high[1]), hit) for low, high, hit in rows)
    return Projection(names, cells=tuple(cells))


def _relaxation(problem: Problem) -> float:
    """By how much the equalities were widened; 0 if none was."""
    if not problem.relaxed.any():
        return 0.0
    lower, upper = problem.exact_limits[int(problem.relaxed.argmax())]
    assert lower is not None and upper is not None
    return float((upper - lower) / 2)
