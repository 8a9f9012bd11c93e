"""From what a search has proved to the result that a user sees."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from skewbox._engine.merging import merge_if_many
from skewbox._engine.state import Conclusion, Nodes, Regions
from skewbox._estimates.dimension import estimate_dimensions
from skewbox._estimates.flatness import flat_directions
from skewbox._model.fingerprint import fingerprint
from skewbox._model.model import Model
from skewbox._numerics.interval import Interval, Mask, hulls
from skewbox._parts.context import Context
from skewbox._parts.tolerances import Tolerances
from skewbox._problem.problem import Problem
from skewbox._result.cover import Cover
from skewbox._result.records import Component, FlatDirection, Range, Ranges, Statistics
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
    state, names = conclusion.state, problem.names
    regions, certified, note = _gather(conclusion, tolerances)
    cover, components = _group(regions, certified, problem, tolerances, _body(context))
    bounds = Ranges(names, problem.bounds)
    if len(components) == 1:
        ranges = components[0].ranges
    elif components:
        ranges = Ranges(names, Interval(regions.lower.min(axis=0), regions.upper.max(axis=0)))
    elif conclusion.status in ("infeasible", "unbounded"):
        ranges = Ranges((), Interval(np.empty(0)))
    else:
        ranges = bounds
    flat: tuple[FlatDirection, ...] = ()
    isolated = conclusion.status == "solved" and [c.dimension for c in components] == [0]
    if context and state.incumbent and isolated and problem.has_objective and not tolerances.near:
        inside = np.clip(state.incumbent.point, ranges.lower, ranges.upper)
        flat = flat_directions(context, inside)
    lower, upper = float(conclusion.lower), float(conclusion.upper)
    sense = "maximize" if problem.maximizing else "minimize"
    return Result(
        status=conclusion.status,
        message=f"{conclusion.message.rstrip('.')}. {note}" if note else conclusion.message,
        variables=names,
        objective=Range(0.0 - upper, 0.0 - lower) if problem.maximizing else Range(lower, upper),
        witness=None if state.incumbent is None else Ranges(names, state.incumbent.witness),
        ranges=ranges,
        regions=cover,
        components=components,
        sense=sense if problem.has_objective else "none",
        bounds=bounds,
        tolerances=tolerances,
        relax_equalities=_relaxation(problem),
        flat_directions=flat,
        fingerprint=fingerprint(model),
        record=record,
        stats=Statistics(
            int(state.nodes),
            time.perf_counter() - started,
            len(state.open) + len(state.stuck),
            state.rules,
        ),
    )


def _gather(conclusion: Conclusion, tolerances: Tolerances) -> tuple[Regions, Mask, str]:
    """All that may hold a solution, which of it is certified, and a remark for the message."""
    state = conclusion.state
    if tolerances.goal == "value" or conclusion.status in ("infeasible", "unbounded"):
        return state.regions[:0], np.zeros(0, dtype=bool), ""
    unfinished = [nodes for nodes in (state.open, state.stuck) if len(nodes)]
    if not unfinished:
        return state.regions, conclusion.certified, ""
    boxes = merge_if_many(Nodes.join([merge_if_many(nodes) for nodes in unfinished]))
    count = sum(map(len, unfinished))
    note = f"The {count:,} open boxes were merged into {len(boxes):,} larger ones."
    return (
        Regions.join([state.regions, Regions.uncertified(boxes)]),
        np.concatenate([conclusion.certified, np.zeros(len(boxes), dtype=bool)]),
        note if len(boxes) < count else "",
    )


def _body(context: Context | None) -> int | None:
    """For a near-optimal set: the variables less the rank of the equalities at the incumbent."""
    if context is None or context.incumbent is None or not context.near:
        return None
    problem = context.problem
    gradients = context.gradients(
        context.evaluator.enclose(Interval(context.incumbent.point[None]))
    )
    normals = gradients[0, problem.equality | problem.relaxed].midpoint
    normals = normals[:, problem.bounds.width > 1e-12 * problem.bounds.mignitude]
    normals /= np.abs(normals).max(axis=1, keepdims=True, initial=1e-300)
    return normals.shape[1] - (int(np.linalg.matrix_rank(normals, 1e-9)) if normals.size else 0)


def _group(
    regions: Regions, certified: Mask, problem: Problem, tolerances: Tolerances, body: int | None
) -> tuple[Cover, tuple[Component, ...]]:
    """The cover and its components: those of highest dimension first, then from left to right."""
    names, boxes = problem.names, Interval(regions.lower, regions.upper)
    label = regions.components(problem.bounds)
    if not len(regions):
        return Cover(names, regions.skewed, regions.cuts, boxes, label, certified, label), ()
    extents = hulls(boxes, label, int(label.max()) + 1)
    each, dimensions = estimate_dimensions(
        regions, label, extents, problem.bounds, tolerances, problem.is_linear, body
    )
    if len(extents) > 1:
        order = np.lexsort([*extents.lower.T[::-1], -dimensions])
        label, extents, dimensions = np.argsort(order)[label], extents[order], dimensions[order]
    components = tuple(
        Component(dimension, Ranges(names, extents[index]))
        for index, dimension in enumerate(dimensions.tolist())
    )
    return Cover(names, regions.skewed, regions.cuts, boxes, each, certified, label), components


def _relaxation(problem: Problem) -> float:
    """By how much the equalities were widened; 0 if none was."""
    if not problem.relaxed.any():
        return 0.0
    lower, upper = problem.exact_limits[int(problem.relaxed.argmax())]
    assert lower is not None and upper is not None
    return float((upper - lower) / 2)
