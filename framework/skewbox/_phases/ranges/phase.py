"""The last phase of a solve that tracks quantities: from the optimum to their ranges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skewbox._base.words import option
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.run import Run
from skewbox._heuristics.polish import polish
from skewbox._heuristics.spread import noise
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Context
from skewbox._parts.ends import PointChecker
from skewbox._parts.range_bounds import RangeBounds
from skewbox._phases.conclusion import Conclusion
from skewbox._phases.ranges.cells import tile
from skewbox._phases.ranges.ends import Ranges
from skewbox._phases.ranges.polygons import frame, outline
from skewbox._phases.ranges.saved import SavedEnds
from skewbox._problem.quantities import Quantity
from skewbox._proof.witness import prove_near
from skewbox._settings.config import Config

MOST_KEPT = 500_000  # numbers in the points behind the ranges, when no quantity was named
MARGIN = 1e3  # rounding errors above an optimum, so that the set has points to show


def find_ranges(
    run: Run,
    conclusion: Conclusion,
    quantities: Sequence[Quantity],
    config: Config,
    checkpoint: Checkpoint | None,
) -> Conclusion:
    """The conclusion with the ranges, and with a status that counts them too."""
    if conclusion.status in ("infeasible", "unbounded"):
        return conclusion
    context, limits = run.context, run.limits
    with run.worker.computing():
        known = _start(conclusion, quantities, config, context)
        projects = config.goal == "projection" and is_flat(known, context)
        checker = PointChecker(known, context, projects)
        ranges = Ranges(run, checker, SavedEnds(checkpoint, checker, config.tolerances()))
        ranges.enclose()
        if context.incumbent is not None:
            checker.propose(context.incumbent.point[None])
        trouble = None
        if conclusion.status != "limit" and (
            known.level < math.inf or not context.problem.has_objective
        ):
            ranges.settle(range(len(known.lower)))
            trouble = _trouble(known)
        if config.goal == "projection":
            trouble = _project(ranges) or trouble
    if conclusion.status != "solved":
        return replace(conclusion, tracked=known)
    if trouble is None:
        message = f"{conclusion.message}, and the ranges are as close as was asked"
        return replace(conclusion, tracked=known, message=message)
    status = "limit" if limits.reached else "unresolved"
    return replace(conclusion, tracked=known, status=status, message=limits.reached or trouble)


def is_flat(known: RangeBounds, context: Context) -> bool:
    """Whether the projection is that of a polyhedron."""
    return context.problem.is_linear and all(q.linear is not None for q in known.quantities[:2])


def _start(
    conclusion: Conclusion, quantities: Sequence[Quantity], config: Config, context: Context
) -> RangeBounds:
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
    box = conclusion.regions.hull() if len(conclusion.regions) else problem.bounds.copy()
    keeps = config.track is not None or 2 * len(quantities) * len(box) <= MOST_KEPT
    minimizers = asked.adds_nothing(conclusion.lower, conclusion.upper)
    return RangeBounds(
        quantities, level, box, asked.range_eps, np.array(rounding), keeps, minimizers
    )


def _trouble(known: RangeBounds) -> str | None:
    names = dict.fromkeys(known.terms(end)[0][1].name for end in known.open_ends())
    if not names:
        return None
    return (
        f"the range of {', '.join(list(names)[:3])} could not be narrowed as far as was asked; "
        f"try a larger {option('range_eps')}, or finite bounds on the variables"
    )


def _project(ranges: Ranges) -> str | None:
    if not np.isfinite(frame(ranges.known).width).all():
        return "the projection has no picture, since a range is not known to be finite"
    if (outline if ranges.checker.projects else tile)(ranges):
        return None
    return f"the projection could not be drawn as closely as was asked; raise {option('range_eps')}"
