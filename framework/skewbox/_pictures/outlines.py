"""The outlines of regions, projected on a plane."""

from __future__ import annotations

import numpy as np

from skewbox._estimates.polytope import Parallelotopes, Polytope
from skewbox._estimates.programs import RegionProgram
from skewbox._numerics.cuts import count_cuts
from skewbox._numerics.interval import Floats, Indices
from skewbox._numerics.skewed import is_coordinate, is_implicit
from skewbox._result.cover import Cover

MOST_TRACED = 16  # regions whose exact outline is worth some linear programs
MOST_CORNERS = 40
VISIBLE = 0.03  # of the picture: the size from which cuts in other variables could be seen


def outlines(cover: Cover, shapes: Parallelotopes, plane: Floats) -> list[Floats]:
    """A polygon `(k, 2)` for each region under `x -> plane @ x`; it may be a segment or empty.

    Each row of `plane` is zero, or of unit length and orthogonal to the other.
    A small region is cut only by the half-spaces that lie in the plane, so its polygon may be a
    little too large. A large one is traced exactly.
    """
    polygons = _zonogons(shapes.origin @ plane.T, plane @ shapes.edges)
    extent = np.ptp(polygons.reshape(-1, 2), axis=0)
    extent[extent < 1e-300] = 1.0  # any unit serves where nothing varies
    size = (np.ptp(polygons, axis=1) / extent).max(axis=1)
    result = list(polygons)
    rows = np.flatnonzero(~is_coordinate(cover.skewed) | (count_cuts(cover.cuts) > 0))
    sparse = is_implicit(cover.skewed.basis)
    for row in () if sparse else rows.tolist():
        result[row] = _clip(polygons[row], *_half_planes(cover, shapes, row, plane))
    if len(cover.names) > 2:
        large: Indices = rows[size[rows] > VISIBLE]
        for row in large[np.argsort(-size[large])[:MOST_TRACED]]:
            if sparse:
                traced = _trace(RegionProgram(cover, row, shapes.box[row]), plane, extent)
            else:
                traced = _trace(Polytope.of(shapes, row, cover.cuts[row]), plane, extent)
            result[row] = result[row] if traced is None else traced
    return result


def _zonogons(centers: Floats, edges: Floats) -> Floats:
    """The corners `(B, 2k, 2)` of sums of segments `(B, 2, k)`, taken in order of their angle."""
    edges = edges[:, :, edges.any(axis=(0, 1))] if edges.any() else edges[:, :, :1]
    downward = (edges[:, 1] < 0) | ((edges[:, 1] == 0) & (edges[:, 0] < 0))
    edges = (np.where(downward[:, None], -edges, edges) + 0.0).swapaxes(1, 2)
    order = np.argsort(np.arctan2(edges[..., 1], edges[..., 0]), axis=1)
    edges = np.take_along_axis(edges, order[..., None], axis=1)
    side = 2 * edges.cumsum(axis=1) - edges.sum(axis=1, keepdims=True)
    return centers[:, None] + np.concatenate([side, -side], axis=1)


def _half_planes(
    cover: Cover, shapes: Parallelotopes, row: int, plane: Floats
) -> tuple[Floats, Floats]:
    """Those of a region's cuts and sides that depend on the projected point alone."""
    cuts, box, sides = np.asarray(cover.cuts[row]), shapes.box[row], np.eye(plane.shape[1])
    normals = np.vstack([cuts[:, :-1], sides, -sides])
    limits = np.concatenate([cuts[:, -1], box.upper, -box.lower])
    flat = normals @ plane.T
    error = np.abs(flat @ plane - normals).sum(axis=1)
    kept = error <= 1e-12 * np.abs(normals).sum(axis=1)
    return flat[kept], (limits + np.abs(normals) @ shapes.noise[row])[kept]


def _clip(polygon: Floats, normals: Floats, limits: Floats) -> Floats:
    """The part of a convex polygon inside half-planes (Sutherland and Hodgman)."""
    binding = (polygon @ normals.T > limits).any(axis=0)
    for normal, limit in zip(normals[binding], limits[binding]):
        corners, excess = [], (polygon @ normal - limit).tolist()
        for i in range(len(polygon)):
            if (excess[i - 1] > 0) != (excess[i] > 0):
                share = excess[i - 1] / (excess[i - 1] - excess[i])
                corners.append(polygon[i - 1] + share * (polygon[i] - polygon[i - 1]))
            if excess[i] <= 0:
                corners.append(polygon[i])
        polygon = np.reshape(corners, (-1, 2))
    return polygon


def _trace(polytope: Polytope | RegionProgram, plane: Floats, extent: Floats) -> Floats | None:
    """The projection's corners: each side is pushed out until nothing lies beyond it."""
    unit = plane / extent[:, None]

    def corner(direction: Floats) -> Floats | None:
        point = polytope.extreme(direction @ unit)
        return None if point is None else unit @ point

    starts = [corner(direction) for direction in np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])]
    corners = [start for start in starts if start is not None]
    if len(corners) < len(starts):
        return None
    sides = [(corners[i - 1], corners[i]) for i in range(len(corners))]
    while sides and len(corners) < MOST_CORNERS:
        start, end = sides.pop(0)
        length = np.linalg.norm(end - start)
        if length > 1e-3:
            outward = np.array([end[1] - start[1], start[0] - end[0]]) / length
            found = corner(outward)
            if found is not None and (found - start) @ outward > 1e-3:
                corners.append(found)
                sides += [(start, found), (found, end)]
    offsets = corners - np.mean(corners, axis=0)
    return np.array(corners)[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))] * extent
