"""What is done to the regions when no open box is left.

Every step is sound in the same way: it puts boxes that hold the solutions of some regions through
the rules again, and replaces those regions only if all of the boxes are settled.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox._engine.bisection import bisect, splittable
from skewbox._engine.retirement import merge_identical
from skewbox._engine.state import Nodes, Regions, State
from skewbox._engine.worker import Worker
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._parts.context import Context

MOST_REGIONS = 1000
SMALL = (1e-4, 0.3)  # relative extents at which a cluster may be a blurred point
FEW = 100  # regions in such a cluster
PATIENCE = 3  # bisections that do not shrink it


def reopen_stale(state: State, context: Context) -> Nodes:
    """Take back the regions that were certified against an incumbent since beaten."""
    state.prune(context.cutoff)
    regions = state.regions
    stale = regions.ceiling > context.greatest_ceiling
    state.region_parts = [regions[~stale]]
    return regions[stale].origins


def tidy(state: State, worker: Worker) -> None:
    """Shrink the clusters about flat minimisers, and make one region of a component if possible."""
    regions, problem = merge_identical(state.regions), worker.context.problem
    if 0 < len(regions) <= MOST_REGIONS:
        specks = _extent(regions.lower, regions.upper) < SMALL[1]
        groups = _groups(regions[specks], _neighbourhoods(regions[specks], problem.bounds))
        if not problem.is_linear and not worker.context.near:
            groups = [_sharpen(group, state, worker) for group in groups]
        groups = [
            _merge(g, state, worker) if len(g) > 1 and _span(g) < SMALL[1] else g for g in groups
        ]
        regions = Regions.join([regions[~specks], *groups])
    if 1 < len(regions) <= MOST_REGIONS:
        groups = _groups(regions, regions.components(problem.bounds))
        regions = Regions.join([_merge(group, state, worker) for group in groups])
    state.region_parts = [regions]


def _extent(lower: Floats, upper: Floats) -> Floats:
    return ((upper - lower) / (1 + Interval(lower, upper).mignitude)).max(axis=-1)


def _span(regions: Regions) -> float:
    return float(_extent(regions.lower.min(axis=0), regions.upper.max(axis=0)))


def _groups(regions: Regions, labels: Indices) -> list[Regions]:
    return [regions[labels == label] for label in np.unique(labels)]


def _neighbourhoods(regions: Regions, bounds: Interval) -> Indices:
    """Labels that join regions which are close for their size."""
    if len(regions) < 2:
        return np.zeros(len(regions), dtype=np.int64)
    reach = (regions.upper - regions.lower).max(axis=1, keepdims=True)
    wider = Nodes(regions.lower - reach, regions.upper + reach, regions.bound, regions.depth)
    return Regions.uncertified(wider).components(bounds)


def _sharpen(group: Regions, state: State, worker: Worker) -> Regions:
    """Bisect a small cluster while that shrinks it.

    About a flat minimiser many boxes are within tolerance and hold no solution. They would pass
    for a set of solutions, or for several.
    """
    best, waited = group, 0
    while 0 < len(group) <= FEW and SMALL[0] < _span(group) < SMALL[1] and waited < PATIENCE:
        box = Interval(group.lower, group.upper)
        if not splittable(box).any(axis=1).all():
            break
        side = box.width.argmax(axis=1)
        halves = bisect(group.origins, side, box.midpoint[np.arange(len(box)), side])
        if (finer := _settle(halves, state, worker)) is None:
            break
        group, waited = finer, waited + 1
        if not len(group) or _span(group) < 0.8 * _span(best):
            best, waited = group, 0
    return best


def _merge(group: Regions, state: State, worker: Worker) -> Regions:
    if len(group) < 2:
        return group
    hull = group.origins.hull()
    hull.depth[:] += 1
    merged = _settle(hull, state, worker)
    return group if merged is None else merged


def _settle(nodes: Nodes, state: State, worker: Worker) -> Regions | None:
    """Regions for all the solutions in some boxes, if the rules manage that with no bisection."""
    answer = State.empty(nodes.lower.shape[1])
    with worker.computing():
        left = worker.settle(nodes, answer)
    state.merge(replace(answer, stuck=nodes[:0], region_parts=[]))
    return None if len(left) or len(answer.stuck) else answer.regions
