"""Estimating the dimension of the solution set from the shape of its cover. Nothing is proved.

Lengths are relative to the component's own extent, so units do not matter. Where a few regions
cover a component, its dimension is their number of long axes. Where many do, one region says little
(it may be a cube on a curve), so the principal axes of its neighbourhood are counted, at several
radii: thickness inflates the count at small radii and curvature at large ones, so the smallest
count is taken.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._estimates.probes import (
    feasible_dimension,
    local_rank,
    moving_variables,
    solid_dimension,
)
from skewbox._heuristics.spread import window
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import is_implicit
from skewbox._parts.context import Context
from skewbox._parts.tables import Regions
from skewbox._phases.verdict.resolution import is_narrow

FAR = 1e30  # stands for infinity, and leaves room for powers
RAZOR = 1e-7  # the thickness of a flat piece
FIXED = 1e-12  # bounds this close, relatively, are one number rounded outward
POINT = 1e-3  # any shorter axis is no direction of the set
THICK = 0.04  # the tolerances alone can make a curve this thick
FEW = 6  # regions in a component
MOST_SURVEYS = 32  # components whose neighbourhoods are looked at, the most populous first
PROBES = 7
RADII = (1.2, 2.5, 5.0, 10.0, 20.0)  # in lengths of the probed region
SPANNING = 0.3  # an axis this long runs through the whole component
PRINCIPAL = 0.27  # of the longest principal axis, for another to count


def variable_scales(ranges: Interval, bounds: Interval) -> Floats:
    """The size of each variable: its magnitude or 1, unless its bounds are closer than that."""
    ends = np.abs([ranges.lower, ranges.upper])
    magnitude = np.where(ends < FAR, ends, 0.0).max(axis=0)
    room = np.minimum(bounds.upper, FAR) - np.maximum(bounds.lower, -FAR)
    size = np.maximum(magnitude, 1.0)
    return np.where(room > FIXED * magnitude, np.minimum(room, size), size)


def estimate_dimensions(
    regions: Regions, component: Indices, hulls: Interval, point: Mask, context: Context | None
) -> tuple[Indices, Indices]:
    """The dimension of each region, and of each component, whose ranges are `hulls`.

    A component has dimension 0 only if it is known to be a `point`. Elsewhere a dimension that a
    rule gave is kept. With the `context` of a solved problem, local solves refine the estimate.
    """
    given = regions.dimension.copy()
    if context is not None and not context.slack:  # a thin solid set looks like a curve
        doubtful = np.flatnonzero(~point & (np.bincount(component, ~regions.exact) > 0))
        for label in doubtful[:MOST_SURVEYS].tolist():
            if solid := solid_dimension(context, regions[component == label], hulls[label]):
                given[component == label] = solid
    if point.all() or (len(given) == 1 and given[0] > 0):
        return np.where(point[component], 0, given), np.where(point, 0, given[0])
    counts, extent = np.bincount(component), window(hulls).width
    moving = ~is_narrow(hulls) & ~point[:, None]
    unknown = np.flatnonzero(~point & (np.bincount(component, given <= 0) > 0))
    surveyed = unknown[np.argsort(-counts[unknown])[:MOST_SURVEYS]].tolist()
    body = None if context is None or not context.slack else feasible_dimension(context)
    probed = [] if context is None or body is not None else surveyed
    if context is None:  # a side that is thin for its variable's size is the cover's thickness
        relative = extent / variable_scales(hulls, Interval(-np.inf, np.inf))
        moving &= relative >= 2 * THICK * relative.max(axis=1, keepdims=True)
    for label in probed:
        assert context is not None
        moving[label] &= moving_variables(context, regions[component == label], hulls[label])
    shapes = _Shapes.of(regions, np.where(moving, extent, np.inf)[component])
    own = shapes.long_axes()
    weight = np.maximum(shapes.lengths.max(axis=1), 1e-60) ** 3
    for label in surveyed:
        rows = np.flatnonzero(component == label)
        if len(rows) > FEW:
            own[rows] = shapes[rows].survey(weight[rows])
        elif context is not None and label in probed and own[rows].max() > 1:
            own[rows] = np.minimum(own[rows], local_rank(context, hulls[label], moving[label]))
    own = np.minimum(own if body is None else body, moving.sum(axis=1)[component])
    each = np.where(point[component], 0, np.where(given > 0, given, np.maximum(own, 1)))
    votes = np.zeros((len(hulls), each.max() + 1))
    np.add.at(votes, (component, each), weight)
    return each, votes.argmax(axis=1)


@dataclass(frozen=True, eq=False)
class _Shapes:
    """Regions as centres and edges, in units of the variables' scales."""

    centers: Floats  # (R, n)
    edges: Floats  # (R, n, n), [region, variable, axis]
    lengths: Floats  # (R, n) of the edges

    @classmethod
    def of(cls, regions: Regions, units: Floats) -> _Shapes:
        boxes = window(Interval(regions.lower, regions.upper))
        alpha = np.clip(regions.alpha_upper, -FAR, FAR) - np.clip(regions.alpha_lower, -FAR, FAR)
        centers = np.clip(boxes.midpoint / units, -FAR, FAR)
        if len(regions) <= FEW and is_implicit(regions.basis):  # too few for a survey of edges
            lengths = np.minimum(alpha, boxes.width) / units
            return cls(centers, lengths[:, :, None], lengths)
        across = np.einsum("rij,ri->rj", np.abs(regions.basis), boxes.width)
        edges = regions.basis * np.minimum(alpha, across)[:, None, :] / units[:, :, None]
        return cls(centers, edges, np.sqrt(np.einsum("rij,rij->rj", edges, edges)))

    def __getitem__(self, rows: Indices) -> _Shapes:
        return _Shapes(self.centers[rows], self.edges[rows], self.lengths[rows])

    def long_axes(self) -> Indices:
        """The number of each region's axes that are too long to be its thickness."""
        flat = self.lengths.min(axis=1, keepdims=True) <= RAZOR
        longest = self.lengths.max(axis=1, keepdims=True)
        thickness = np.where(
            flat, np.minimum(4 * POINT, longest / 200), np.minimum(THICK, longest / 8)
        )
        return (self.lengths > np.maximum(thickness, POINT / 2)).sum(axis=1)

    def survey(self, weight: Floats) -> int:
        """The median of the local dimensions about a few regions, chosen by weight."""
        total = np.cumsum(weight)
        probes = np.searchsorted(total, (np.arange(PROBES) + 0.5) / PROBES * total[-1])
        found = {probe: self._local_dimension(probe) for probe in set(probes.tolist())}
        return sorted(found[probe] for probe in probes.tolist())[PROBES // 2]

    def _local_dimension(self, probe: int) -> int:
        """Axes that span the component count as they are; the rest is judged across them."""
        lengths = self.lengths[probe]
        spanning = lengths > SPANNING
        surely = int((lengths > max(THICK, SPANNING / 4)).sum())
        offsets = self.centers - self.centers[probe]
        across = np.eye(len(lengths))
        abreast: Mask = np.ones(len(offsets), dtype=bool)
        if spanning.any():
            edges = self.edges[probe][:, spanning]
            coordinates = np.linalg.pinv(edges)
            abreast = (np.abs(offsets @ coordinates.T) < 0.4).all(axis=1)
            across -= edges @ coordinates
            offsets = offsets @ across
        distance = np.where(abreast, np.einsum("ri,ri->r", offsets, offsets), np.inf)
        size = lengths[~spanning].max(initial=0.0)
        counts = []
        for radius in RADII:
            near = np.flatnonzero(distance <= (radius * size) ** 2)
            if len(near) >= 3 and (not spanning.any() or distance[near].max() > size**2):
                counts.append(self._principal_axes(near, across))
        if not counts:
            return int(self[np.array([probe])].long_axes()[0])
        return max(surely, int(spanning.sum()) + min(counts))

    def _principal_axes(self, rows: Indices, projection: Floats) -> int:
        """The number of directions in which some regions, together, spread."""
        spread = self.centers[rows] - self.centers[rows].mean(axis=0)
        edges = self.edges[rows].swapaxes(1, 2).reshape(-1, len(projection))
        covariance = projection @ (spread.T @ spread + edges.T @ edges / 12) @ projection
        variances = np.linalg.eigvalsh(covariance)
        return int((variances > PRINCIPAL**2 * variances[-1]).sum())
