"""Points near the corners of a polytope of many dimensions, where a random walk never comes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from skewbox._numerics.interval import Floats, Interval

REACHED = 0.02  # of a variable's range: an end that a corner comes this close to needs no other
INWARD = 1e-3  # of the way to the corners' mean
MIXED = 3  # points in a blend


def corners(
    extreme: Callable[[Floats], Floats | None],
    box: Interval,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """Up to `count` vertices, drawn a little inward, that reach for the ends of the box's sides."""
    moving = box.width > 1e-9 * box.magnitude + 1e-300
    unit = np.where(moving, 1 / np.where(moving, box.width, 1.0), 0.0)
    wanted, found = np.array([moving, moving]), []
    for left in range(count if moving.any() else 0, 0, -1):
        direction = 1e-3 * random.normal(size=len(unit)) / len(unit)
        ends = random.permutation(np.argwhere(wanted))
        for side, j in ends[: -(-len(ends) // left)]:  # so that each end gets its turn
            direction[j], wanted[side, j] = 2 * side - 1, False
        if (point := extreme(direction * unit)) is not None:
            found.append(point)
            wanted &= np.array([point - box.lower, box.upper - point]) * unit > REACHED
    points = np.reshape(found, (-1, len(unit)))
    if len(points):
        points += INWARD * (points.mean(axis=0) - points)
    return np.clip(points, box.lower, box.upper)


def blends(points: Floats, count: int, random: np.random.Generator) -> Floats:
    """Random convex combinations of a few points at a time."""
    weights = random.dirichlet(np.full(MIXED, 0.5), count)
    mixed = np.einsum(
        "ck,ckn->cn", weights, points[random.integers(len(points), size=weights.shape)]
    )
    return np.clip(mixed, points.min(axis=0), points.max(axis=0))
