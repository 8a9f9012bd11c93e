"""The second half of a solve that tracks quantities: from the optimum to their ranges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.conclusion import Conclusion
from skewbox._engine.executor import Shared
from skewbox._engine.limits import Limits
from skewbox._engine.progress import Reporter
from skewbox._engine.projection import frame, outline, tile
from skewbox._engine.ranges import Ranges
from skewbox._engine.saved_ends import SavedEnds
from skewbox._engine.worker import Worker
from skewbox._engine.zoom import hull_of
from skewbox._heuristics.polish import polish
from skewbox._heuristics.spread import noise
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Context
from skewbox._parts.ends import Gauge
from skewbox._parts.reach import Reach
from skewbox._problem.quantities import Quantity
from skewbox._proof.witness import prove_near
from skewbox._settings.config import Config

MOST_KEPT = 500_000  # numbers in the points behind the ranges, when no quantity was named
MARGIN = 1e3  # rounding errors above an optimum, so that the set has points to show


def find_reach(
    conclusion: Conclusion,
    quantities: Sequence[Quantity],
    config: Config,
    worker: Worker,
    executor: Shared,
    limits: Limits,
    reporter: Reporter,
    checkpoint: Checkpoint | None,
) -> Conclusion:
    """The conclusion with the ranges, and with a status that counts them too."""
    if conclusion.status in ("infeasible", "unbounded"):
        return conclusion
    context = worker.context
    with worker.computing():
        reach = _start(conclusion, quantities, config, context)
        gauge = Gauge(reach, context)
        gauge.casts_shadow = config.goal == "projection" and is_flat(reach, context)
        saved = SavedEnds(checkpoint, reach)
        ranges = Ranges(worker, gauge, executor, limits, reporter, conclusion.state, saved)
        ranges.enclose()
        if context.incumbent is not None:
            gauge.propose(context.incumbent.point[None])
        trouble = None
        if conclusion.status != "limit" and (
            reach.level < math.inf or not context.problem.has_objective
        ):
            ranges.settle(range(len(reach.lower)))
            trouble = _trouble(reach)
        if config.goal == "projection":
            trouble = _project(ranges) or trouble
    if conclusion.status != "solved":
        return replace(conclusion, reach=reach)
    if trouble is None:
        message = f"{conclusion.message}, and the ranges are as close as was asked"
        return replace(conclusion, reach=reach, message=message)
    status = "limit" if limits.reached else "unresolved"
    return replace(conclusion, reach=reach, status=status, message=limits.reached or trouble)


def is_flat(reach: Reach, context: Context) -> bool:
    """Whether the projection is that of a polyhedron."""
    return context.problem.is_linear and all(q.linear is not None for q in reach.quantities[:2])


def _start(
    conclusion: Conclusion, quantities: Sequence[Quantity], config: Config, context: Context
) -> Reach:
    problem, asked, best = context.problem, config.tolerances(), context.incumbent
    level = asked.level(conclusion.lower, conclusion.upper) if problem.has_objective else math.inf
    rounding = [1e-7, 1e-7] if problem.is_linear else [1e-9, 1e-12]
    if best is not None and not problem.is_linear:
        most = max(0.5 * asked.gap(best.value), 1e-10 * abs(best.value))
        error = min(MARGIN * noise(context, best.witness)[0], most)
        if not problem.has_objective or level <= best.value + error:  # the set may be a point
            rounding = [1e-6, 1e-6]
        if level <= best.value + error:
            point = polish(assigned(context, best.point) or context, best.point)
            finer = prove_near(context, point, best.value) or best
            context.improve(finer)
            level = max(asked.level(conclusion.lower, finer.value), finer.value + error)
    elif best is not None and problem.has_objective:  # rounded points of the face must pass
        error = MARGIN * noise(context, best.witness)[0]
        level = max(level, best.value + max(error, asked.gap(best.value) / MARGIN**2))
    box = hull_of(conclusion.regions) if len(conclusion.regions) else problem.bounds.copy()
    keeps = config.track is not None or 2 * len(quantities) * len(box) <= MOST_KEPT
    near = asked.near or (asked.rel_near and not conclusion.lower == conclusion.upper == 0)
    return Reach(quantities, level, box, asked.range_eps, np.array(rounding), keeps, not near)


def _trouble(reach: Reach) -> str | None:
    names = dict.fromkeys(reach.terms(end)[0][1].name for end in reach.open_ends())
    if not names:
        return None
    return (
        f"the range of {', '.join(list(names)[:3])} could not be narrowed as far as was asked; "
        "try a larger --range-eps, or finite bounds on the variables"
    )


def _project(ranges: Ranges) -> str | None:
    if not np.isfinite(frame(ranges.reach).width).all():
        return "the projection has no picture, since a range is not known to be finite"
    if (outline if ranges.gauge.casts_shadow else tile)(ranges):
        return None
    return "the projection could not be drawn as closely as was asked; try a larger --range-eps"
