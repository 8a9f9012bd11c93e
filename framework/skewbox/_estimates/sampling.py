"""Well-spread points of the certified regions."""

from __future__ import annotations

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._estimates.corners import INWARD, blends, corners
from skewbox._estimates.polytope import Parallelotopes, Polytope, windowed
from skewbox._estimates.programs import RegionProgram
from skewbox._numerics.interval import Floats, Indices, Mask
from skewbox._numerics.skewed import MOST_DENSE, is_coordinate
from skewbox._result.cover import Cover

MOST_SPREAD = 1000  # points that are chosen one by one; any more are merely random
CANDIDATES = 8  # for each of those
TRIES = 8  # at hitting a region's part of its skewed box
ENOUGH = 0.2  # the share of hits below which regions are walked instead
WALKABLE = 3  # dimensions; in more, a walk stays near the middle, so corners are sought too
MOST_CORNERS = 500


def sample(cover: Cover, count: int, random: np.random.Generator) -> Floats:
    """Draw many candidates about uniformly, then keep those that are farthest apart."""
    rows = np.flatnonzero(cover.certified)
    spread = min(count, MOST_SPREAD)
    if len(cover.names) > MOST_DENSE and is_coordinate(cover.skewed[rows]).all():
        points, owners = _draw_sparse(cover, rows, count + 2 * spread + 8, spread, random)
        return _select(points, cover.component[owners], count)
    shapes = Parallelotopes.of(cover, rows)
    weight = _measures(shapes, cover.dimension[rows])
    heaviest = np.argsort(-weight, kind="stable")
    leaders = heaviest[np.unique(cover.component[rows][heaviest], return_index=True)[1]]
    drawn = random.choice(len(rows), count + CANDIDATES * spread + 32, p=weight / weight.sum())
    owners = np.concatenate([leaders, drawn])
    points, hit = _draw(cover, rows, shapes, owners, random)
    points, owners = points[hit], rows[owners[hit]]
    if not len(points):  # rounding hides every region, so each is smaller than it can matter
        points, owners = shapes.box.midpoint, rows
    inside = _inside(cover, owners, points)
    component = cover.component[owners]
    usable = inside | ~np.isin(component, component[inside])
    return _select(points[usable], component[usable], count)


def _select(points: Floats, component: Indices, count: int) -> Floats:
    spread = min(count, MOST_SPREAD)
    firsts = np.unique(component, return_index=True)[1]
    pool = len(firsts) + CANDIDATES * spread + 32
    pool = max(pool, firsts.max() + 1)
    chosen = _farthest(points[:pool], firsts[:spread], spread)
    others = np.setdiff1d(np.arange(len(points)), chosen)
    return points[np.resize(np.concatenate([chosen, others]), count)]


def _measures(shapes: Parallelotopes, dimension: Indices) -> Floats:
    """Each region's length, area or volume, as a share of all those of its dimension."""
    lengths = -np.sort(-np.linalg.norm(shapes.edges, axis=1), axis=1)
    counted = np.arange(lengths.shape[1]) < dimension[:, None]
    logarithm = (np.log(np.maximum(lengths, 1e-300)) * counted).sum(axis=1)
    weight = np.empty(len(dimension))
    for value in np.unique(dimension):
        alike = dimension == value
        sizes = np.exp(logarithm[alike] - logarithm[alike].max())
        weight[alike] = sizes / sizes.sum() * (1.0 if value else 1e-6)
    return weight


def _draw(
    cover: Cover,
    rows: Indices,
    shapes: Parallelotopes,
    owners: Indices,
    random: np.random.Generator,
) -> tuple[Floats, Mask]:
    """A point in each owner, by rejection or else by a walk; and which were found."""
    points, hit = np.zeros((len(owners), len(cover.names))), np.zeros(len(owners), dtype=bool)
    order = np.argsort(owners, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(owners[order])) + 1)
    for group in groups:
        index = int(owners[group[0]])
        found = _reject(shapes, index, np.asarray(cover.cuts[rows[index]]), len(group), random)
        points[group[: len(found)]], hit[group[: len(found)]] = found, True
    well = hit.mean() >= ENOUGH
    represented = set(cover.component[rows[owners[hit]]].tolist())
    for group in groups:
        index, missing = int(owners[group[0]]), group[~hit[group]]
        minor = well and len(missing) < len(owners) / 50
        if len(missing) and not (minor and cover.component[rows[index]] in represented):
            polytope = Polytope.of(shapes, index, cover.cuts[rows[index]])
            found = polytope.walk(len(missing), random)
            if len(found) and polytope.edges.shape[1] > WALKABLE:
                wanted = min(len(found) // (CANDIDATES + 1), MOST_CORNERS)
                outer = corners(polytope.extreme, polytope.box, wanted, random)
                found[: len(outer)] = outer + INWARD * (found[: len(outer)] - outer)
            points[missing[: len(found)]], hit[missing[: len(found)]] = found, True
    return points, hit


def _draw_sparse(
    cover: Cover, rows: Indices, count: int, spread: int, random: np.random.Generator
) -> tuple[Floats, Indices]:
    """Points of coordinate regions in many variables, and their regions, with no dense algebra."""
    leaders = rows[np.unique(cover.component[rows], return_index=True)[1]]
    owners = np.concatenate([leaders, random.choice(rows, count)])
    boxes = windowed(cover.ranges[owners], cover.ranges)
    points = boxes.lower + random.random(boxes.shape) * (boxes.upper - boxes.lower)
    found = np.ones(len(owners), dtype=bool)
    for row in np.unique(owners).tolist():
        mine = np.flatnonzero(owners == row)
        if len(cover.cuts[row]) and cover.dimension[row]:
            box, wanted = boxes[mine[0]], min(spread * len(mine) // count + 2, MOST_CORNERS)
            outer = corners(RegionProgram(cover, row, box).extreme, box, wanted, random)
            if len(outer):
                points[mine] = np.vstack([outer, blends(outer, len(mine), random)])[: len(mine)]
            found[mine] = len(outer) > 0
    if not found.any():
        raise ResultError("no point of the regions could be found in floating point")
    return points[found], owners[found]


def _reject(
    shapes: Parallelotopes, index: int, cuts: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Up to `count` uniform points of a parallelotope that respect its box and cuts."""
    box, noise = shapes.box[index], shapes.noise[index]
    t = random.uniform(-1, 1, (TRIES * count + 32, len(noise)))
    points = shapes.origin[index] + t @ shapes.edges[index].T
    clipped = np.clip(points, box.lower, box.upper)
    good = (np.abs(points - clipped) <= noise).all(axis=1)
    good &= (clipped @ cuts[:, :-1].T <= cuts[:, -1] + np.abs(cuts[:, :-1]) @ noise).all(axis=1)
    return clipped[good][:count]


def _inside(cover: Cover, owners: Indices, points: Floats) -> Mask:
    """Which points seem to be in their regions after rounding, which can push them out."""
    inside = np.empty(len(points), dtype=bool)
    for row in np.unique(owners):
        mine, region, cuts = owners == row, cover.skewed[row], np.asarray(cover.cuts[row])
        offsets = points[mine].astype(np.longdouble) - region.center
        inverse = np.linalg.pinv(region.basis, rcond=0.0).T
        alpha = offsets @ inverse
        alpha += (offsets - alpha @ region.basis.T) @ inverse
        inside[mine] = ((region.alpha.lower <= alpha) & (alpha <= region.alpha.upper)).all(axis=1)
        heights = points[mine].astype(np.longdouble) @ cuts[:, :-1].T
        inside[mine] &= (heights <= cuts[:, -1]).all(axis=1)
    return inside


def _farthest(points: Floats, firsts: Indices, count: int) -> Indices:
    """The `firsts`, then again and again the point that is farthest from those already chosen."""
    extent = np.ptp(points, axis=0)
    scaled = (points - points[0]) / np.maximum(extent, max(1e-2 * extent.max(), 1e-300))
    distance = np.full(len(points), np.inf)
    chosen = []
    for turn in range(min(count, len(points))):
        chosen.append(firsts[turn] if turn < len(firsts) else distance.argmax())
        offsets = scaled - scaled[chosen[-1]]
        distance = np.minimum(distance, np.einsum("ij,ij->i", offsets, offsets))
        distance[chosen[-1]] = -1.0
    return np.array(chosen, dtype=np.int64)
