"""Estimating the dimension of the solution set from the shape of its cover. Nothing is proved.

Lengths are relative to each variable's scale. Where a few regions cover a component, its
dimension is their number of long axes. Where many do, one region says little (it may be a cube on
a curve), so the principal axes of its neighbourhood are counted, at several radii: thickness
inflates the count at small radii and curvature at large ones, so the smallest count is taken.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skewbox._engine.state import Regions
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._parts.tolerances import Tolerances

FAR = 1e30  # stands for infinity, and leaves room for powers
RAZOR = 1e-7  # the thickness of a flat piece
FIXED = 1e-12  # bounds this close, relatively, are one number rounded outward
FEW = 6  # regions in a component
MOST_SURVEYS = 32  # components whose neighbourhoods are looked at, the most populous first
PROBES = 7
RADII = (1.2, 2.5, 5.0, 10.0, 20.0)  # in lengths of the probed region
SPANNING = 0.3  # an axis this long runs through the whole component
PRINCIPAL = 0.27  # of the longest principal axis, for another to count


@dataclass(frozen=True)
class Resolution:
    """The relative lengths that a solve at some tolerances can tell from zero."""

    point: float  # anything smaller is a point
    blur: float  # the tolerances alone can make a point or a curve this thick

    @classmethod
    def of(cls, tolerances: Tolerances) -> Resolution:
        root = math.sqrt(max(tolerances.objective, tolerances.equality, tolerances.inequality))
        point = min(1e-3, max(10 * root, RAZOR))
        return cls(point, max(point, min(0.06, 4 * root)))


def variable_scales(ranges: Interval, bounds: Interval) -> Floats:
    """The size of each variable: its magnitude or 1, unless its bounds are closer than that."""
    ends = np.abs([ranges.lower, ranges.upper])
    magnitude = np.where(ends < FAR, ends, 0.0).max(axis=0)
    room = np.minimum(bounds.upper, FAR) - np.maximum(bounds.lower, -FAR)
    size = np.maximum(magnitude, 1.0)
    return np.where(room > FIXED * magnitude, np.minimum(room, size), size)


def estimate_dimensions(
    regions: Regions,
    component: Indices,
    hulls: Interval,
    bounds: Interval,
    tolerances: Tolerances,
    linear: bool,
    body: int | None = None,
) -> tuple[Indices, Indices]:
    """The dimension of each region, and of each component, whose ranges are `hulls`.

    A dimension that a rule gave is kept, but in a component that is no more than a point; in a
    `linear` problem, where rules can know it, it is kept even there. A near-optimal set has
    the dimension `body` of the feasible set, however flat the regions along its wall are.
    """
    given, n = regions.dimension, hulls.shape[1]
    if linear and len(given) == 1 and given[0] >= 0:
        return given, given
    resolution = Resolution.of(tolerances)
    scales = variable_scales(hulls, bounds)
    extent = _finite(hulls).width / scales
    moving = (extent > resolution.point).sum(axis=1)
    if not moving.any() and not linear:
        return np.zeros_like(given), moving
    shapes = _Shapes.of(regions, (scales * np.maximum(extent, 1.0))[component])
    own = shapes.long_axes(resolution)
    weight = np.maximum(shapes.lengths.max(axis=1), 1e-60) ** 3
    counts = np.bincount(component)
    unknown = np.bincount(component, weight * (given < 0)) > np.bincount(component, weight) / 4
    crowded = np.flatnonzero(unknown & (counts > FEW) & (moving > 0))
    for label in crowded[np.argsort(-counts[crowded])[:MOST_SURVEYS]]:
        rows = np.flatnonzero(component == label)
        own[rows] = shapes[rows].survey(weight[rows], resolution)
    own = np.minimum(np.maximum(own, 1) if body is None else body, moving[component])
    if not tolerances.near:  # a small ball is what the tolerances make of an isolated minimiser
        cluster = (extent.max(axis=1) <= resolution.blur) & ((counts > 1) | (moving == n))
        own[cluster[component] & (own == moving[component])] = 0
    each = np.where((given >= 0) & (linear | (moving > 0)[component]), given, own)
    votes = np.zeros((len(hulls), each.max() + 1))
    np.add.at(votes, (component, each), weight)
    return each, votes.argmax(axis=1)


def _finite(boxes: Interval) -> Interval:
    """Boxes in which an unbounded range is as long as its finite end is large, or 1."""
    anchor = np.clip(0.0, boxes.lower, boxes.upper).clip(-FAR, FAR)
    reach = np.maximum(np.abs(anchor), 1.0)
    return Interval(
        np.where(np.abs(boxes.lower) < FAR, boxes.lower, anchor - reach),
        np.where(np.abs(boxes.upper) < FAR, boxes.upper, anchor + reach),
    )


@dataclass(frozen=True, eq=False)
class _Shapes:
    """Regions as centres and edges, in units of the variables' scales."""

    centers: Floats  # (R, n)
    edges: Floats  # (R, n, n), [region, variable, axis]
    lengths: Floats  # (R, n) of the edges

    @classmethod
    def of(cls, regions: Regions, units: Floats) -> _Shapes:
        boxes = _finite(Interval(regions.lower, regions.upper))
        across = np.einsum("rij,ri->rj", np.abs(regions.basis), boxes.width)
        alpha = np.clip(regions.alpha_upper, -FAR, FAR) - np.clip(regions.alpha_lower, -FAR, FAR)
        edges = regions.basis * np.minimum(alpha, across)[:, None, :] / units[:, :, None]
        return cls(boxes.midpoint / units, edges, np.sqrt(np.einsum("rij,rij->rj", edges, edges)))

    def __getitem__(self, rows: Indices) -> _Shapes:
        return _Shapes(self.centers[rows], self.edges[rows], self.lengths[rows])

    def long_axes(self, resolution: Resolution) -> Indices:
        """The number of each region's axes that are too long to be its thickness."""
        flat = self.lengths.min(axis=1, keepdims=True) <= RAZOR
        longest = self.lengths.max(axis=1, keepdims=True)
        thickness = np.where(
            flat,
            np.minimum(4 * resolution.point, longest / 200),
            np.minimum(resolution.blur, longest / 8),
        )
        return (self.lengths > np.maximum(thickness, resolution.point / 2)).sum(axis=1)

    def survey(self, weight: Floats, resolution: Resolution) -> int:
        """The median of the local dimensions about a few regions, chosen by weight."""
        total = np.cumsum(weight)
        probes = np.searchsorted(total, (np.arange(PROBES) + 0.5) / PROBES * total[-1])
        found = {probe: self._local_dimension(probe, resolution) for probe in set(probes.tolist())}
        return sorted(found[probe] for probe in probes.tolist())[PROBES // 2]

    def _local_dimension(self, probe: int, resolution: Resolution) -> int:
        """Axes that span the component count as they are; the rest is judged across them."""
        lengths = self.lengths[probe]
        spanning = lengths > SPANNING
        surely = int((lengths > max(resolution.blur, SPANNING / 4)).sum())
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
            return int(self[np.array([probe])].long_axes(resolution)[0])
        return max(surely, int(spanning.sum()) + min(counts))

    def _principal_axes(self, rows: Indices, projection: Floats) -> int:
        """The number of directions in which some regions, together, spread."""
        spread = self.centers[rows] - self.centers[rows].mean(axis=0)
        edges = self.edges[rows].swapaxes(1, 2).reshape(-1, len(projection))
        covariance = projection @ (spread.T @ spread + edges.T @ edges / 12) @ projection
        variances = np.linalg.eigvalsh(covariance)
        return int((variances > PRINCIPAL**2 * variances[-1]).sum())
