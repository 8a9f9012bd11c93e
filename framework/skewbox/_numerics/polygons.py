"""Convex polygons in the plane, with every decision made exactly."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from skewbox._numerics.interval import Floats, Interval, enclose_rational

Point = tuple[Fraction, Fraction]


def convex_hull(points: Floats) -> Floats:
    """The vertices `(k, 2)`, anticlockwise; one or two if the points are that degenerate."""
    ordered = [(Fraction(x), Fraction(y)) for x, y in np.unique(points, axis=0).tolist()]
    vertices = _chain(ordered)[:-1] + _chain(reversed(ordered))[:-1] or ordered
    return np.array(vertices, dtype=np.float64).reshape(-1, 2)


def _chain(points: Iterable[Point]) -> list[Point]:
    chain: list[Point] = []
    for x, y in points:
        while len(chain) > 1:
            (ax, ay), (bx, by) = chain[-2:]
            if (bx - ax) * (y - ay) > (by - ay) * (x - ax):
                break
            chain.pop()
        chain.append((x, y))
    return chain


def enclose_polygon(box: Interval, normals: Floats, bounds: Floats) -> Floats:
    """Vertices of a polygon that holds the points of a finite box with `normals @ x >= bounds`."""
    (left, bottom), (right, top) = (map(Fraction, end.tolist()) for end in (box.lower, box.upper))
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    for (a, b), bound in zip(normals.tolist(), bounds.tolist()):
        if np.isfinite(bound):
            corners = _clipped(corners, Fraction(a), Fraction(b), Fraction(bound))
    around = [end for x, y in corners for end in itertools.product(*map(enclose_rational, (x, y)))]
    return convex_hull(np.reshape(around, (-1, 2)))


def _clipped(corners: list[Point], a: Fraction, b: Fraction, bound: Fraction) -> list[Point]:
    kept: list[Point] = []
    room = [a * x + b * y - bound for x, y in corners]
    for i, (x, y) in enumerate(corners):
        if room[i - 1] * room[i] < 0:
            share, (px, py) = room[i - 1] / (room[i - 1] - room[i]), corners[i - 1]
            kept.append((px + share * (x - px), py + share * (y - py)))
        if room[i] >= 0:
            kept.append((x, y))
    return kept
