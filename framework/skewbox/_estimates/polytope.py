"""Regions in floating point, for drawing them and drawing points from them. Nothing is proved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.skewed import is_implicit
from skewbox._result.cover import Cover

FAR = 1e30  # a side of a box beyond this is as good as missing
WINDOW = 10.0  # an unbounded set is followed for this many times the size of its finite part
NEGLIGIBLE = 1e-10  # of a region's distance from the origin: too near rounding error to work with
PINNED = 1e-5  # a variable with so small a share of its reach is fixed
NEWTON_STEPS = 30
SWEEPS = 12


@dataclass(frozen=True, eq=False)
class Parallelotopes:
    """B bounded sets `{origin + edges @ t : -1 <= t <= 1}`, and a box for each to stay in."""

    origin: Floats  # (B, n)
    edges: Floats  # (B, n, n); an edge of negligible length is zero
    box: Interval  # (B, n), finite
    noise: Floats  # (B, n) the negligible length in each variable

    @classmethod
    def of(cls, cover: Cover, rows: Indices) -> Parallelotopes:
        """Some regions' skewed boxes, shortened to their ranges and to a finite window."""
        skewed, box = cover.skewed[rows], windowed(cover.ranges[rows], cover.ranges)
        half, plain = box.width / 2, is_implicit(skewed.basis)
        inverse = skewed.basis if plain else np.linalg.pinv(skewed.basis, rcond=0.0)
        middle = np.einsum("bji,bi->bj", inverse, box.midpoint - skewed.center)
        reach = np.einsum("bji,bi->bj", np.abs(inverse), half)
        lower, upper = (
            np.clip(end, skewed.alpha.lower, skewed.alpha.upper)
            for end in (middle - reach, middle + reach)
        )
        size = np.einsum("bij,bi->bj", np.abs(skewed.basis), box.magnitude) + reach
        thin = skewed.alpha.width <= NEGLIGIBLE * size
        middle = np.where(thin, skewed.alpha.midpoint, (lower + upper) / 2)
        radius = np.where(thin, 0.0, (upper - lower) / 2)
        origin = skewed.center + np.einsum("bij,bj->bi", skewed.basis, middle)
        noise = NEGLIGIBLE * (box.magnitude + radius.max(axis=1, keepdims=True))
        return cls(origin, skewed.basis * radius[:, None, :], box, noise)

    def __getitem__(self, rows: Indices) -> Parallelotopes:
        return Parallelotopes(self.origin[rows], self.edges[rows], self.box[rows], self.noise[rows])


def windowed(boxes: Interval, everything: Interval) -> Interval:
    """Boxes whose infinite sides are brought in, to well past all finite sides of `everything`."""
    if (boxes.magnitude < FAR).all():
        return boxes
    ends = np.abs([everything.lower, everything.upper])
    edge = WINDOW * ends.max(initial=1.0, where=ends < FAR)
    lower = np.where(boxes.lower > -FAR, boxes.lower, np.minimum(-edge, boxes.upper))
    return Interval(lower, np.where(boxes.upper < FAR, boxes.upper, np.maximum(edge, lower)))


@dataclass(frozen=True, eq=False)
class Polytope:
    """`{origin + edges @ t : rows @ t <= room}`: one region with its cuts, less its thin axes."""

    origin: Floats  # (n,)
    edges: Floats  # (n, k)
    rows: Floats  # (m, k), of unit length
    room: Floats  # (m,)
    box: Interval

    @classmethod
    def of(cls, shapes: Parallelotopes, index: int, cuts: Any) -> Polytope:
        """A parallelotope, cut by its box and by half-spaces."""
        cuts = np.asarray(cuts)
        origin, edges, box = shapes.origin[index], shapes.edges[index], shapes.box[index]
        edges, noise = edges[:, edges.any(axis=0)], shapes.noise[index]
        reach = np.abs(edges).sum(axis=1)
        pinned = (box.width <= PINNED * reach) & (reach > noise)
        start, free = _solutions(
            edges[pinned] / reach[pinned, None], (box.midpoint - origin)[pinned] / reach[pinned]
        )
        origin, edges = origin + edges @ start, edges @ free
        sides = np.eye(len(origin))[~pinned]
        normals = np.vstack([sides, -sides, cuts[:, :-1]])
        limits = np.concatenate([box.upper[~pinned], -box.lower[~pinned], cuts[:, -1]])
        rows = np.vstack([free, -free, normals @ edges])
        room = np.concatenate([1 - start, 1 + start, limits - normals @ origin])
        least = np.concatenate([np.full(2 * len(free), PINNED), np.abs(normals) @ noise])
        length = np.linalg.norm(rows, axis=1)
        kept = (length > least) & np.isfinite(room)
        return cls(origin, edges, rows[kept] / length[kept, None], room[kept] / length[kept], box)

    def points(self, t: Floats) -> Floats:
        return np.clip(self.origin + t @ self.edges.T, self.box.lower, self.box.upper)

    @cached_property
    def interior(self) -> Floats | None:
        """Coordinates well inside (the analytic centre), or None if there seems to be no point."""
        k = self.edges.shape[1]
        if k == 0:
            return np.zeros(0)
        with_radius = np.column_stack([self.rows, np.ones(len(self.rows))])
        found = _linear_program(-np.eye(k + 1)[k], with_radius, self.room)
        if found is None or found[k] < -PINNED:
            return None
        t = found[:k]
        for _ in range(NEWTON_STEPS if self._has_room(t) else 0):
            scaled = self._scaled_rows(t)
            step = np.linalg.lstsq(scaled, np.ones(len(scaled)))[0]
            decrement = np.linalg.norm(scaled @ step)
            t = t - step / (1 + decrement)
            if decrement < 0.1:
                break
        return t

    def extreme(self, direction: Floats) -> Floats | None:
        """A point that is farthest in a direction."""
        gain = direction @ self.edges
        if not gain.any():
            return None if self.interior is None else self.points(self.interior)
        found = _linear_program(-gain / np.linalg.norm(gain), self.rows, self.room)
        return None if found is None else self.points(found)

    def walk(self, count: int, random: np.random.Generator) -> Floats:
        """Nearly uniform points, by hit-and-run along the axes of the Dikin ellipsoid.

        There are none if the polytope seems empty.
        """
        if self.interior is None:
            return np.empty((0, len(self.origin)))
        t = np.tile(self.interior, (count, 1))
        if not len(self.interior) or not self._has_room(self.interior):
            return self.points(t)
        axes = np.linalg.svd(self._scaled_rows(self.interior), full_matrices=False)[2]
        slack = self.room - t @ self.rows.T
        for axis in np.tile(axes, (SWEEPS, 1)):
            rate = self.rows @ axis
            pressure = rate / np.maximum(slack, 1e-200)
            step = random.uniform(1 / pressure.min(axis=1), 1 / pressure.max(axis=1))[:, None]
            t += step * axis
            slack -= step * rate
        return self.points(t)

    def _has_room(self, t: Floats) -> bool:
        return bool((self.room - self.rows @ t > 1e-12).all())

    def _scaled_rows(self, t: Floats) -> Floats:
        return self.rows / (self.room - self.rows @ t)[:, None]


def _solutions(matrix: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The shortest solution of a linear system, and an orthonormal basis of its null space."""
    if not len(matrix):
        return np.zeros(matrix.shape[1]), np.eye(matrix.shape[1])
    left, singular, right = np.linalg.svd(matrix)
    rank = int((singular > 10 * PINNED).sum())
    return right[:rank].T @ (values @ left[:, :rank] / singular[:rank]), right[rank:].T


def _linear_program(cost: Floats, rows: Floats, room: Floats) -> Floats | None:
    from scipy.optimize import linprog

    options: Any = {"primal_feasibility_tolerance": 1e-10}
    answer = linprog(cost, rows, room, bounds=(None, None), options=options)
    return answer.x if answer.success else None
