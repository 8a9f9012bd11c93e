"""Planes around the operations of a model, in floating point, named as a certificate names them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb

from skewbox._numerics.interval import Floats, Indices
from skewbox._parts.context import Incumbent
from skewbox_check.functions import SQUARE, Function
from skewbox_check.operations import PRODUCT, Operation
from skewbox_check.terms import CONSTANT, Term

TANGENTS = 5  # at the ends of the range, in its middle, at the incumbent and at the last vertex
STEEPEST = 1e12
NAN = math.nan


class Plane(NamedTuple):
    """`slopes @ arguments - term` lies between `lower` and `upper`."""

    first: float  # a slope
    second: float  # the other slope, or the point of tangency
    lower: float
    upper: float


SPARE = Plane(0.0, 0.0, -math.inf, math.inf)


class Planes:
    """Each operation has a fixed number of planes, so that all relaxations have one shape."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms = terms
        operations = [k for k, term in enumerate(terms) if term.operation is not None]
        self._products = [k for k in operations if terms[k].operation is PRODUCT]
        self._squares = [k for k in operations if terms[k].operation is SQUARE]
        self._others = [k for k in operations if terms[k].operation not in (PRODUCT, SQUARE)]
        groups = ((self._products, 4), (self._squares, TANGENTS + 1), (self._others, TANGENTS + 2))
        self.owners = [k for group, count in groups for k in group for _ in range(count)]
        self._x, self._y = self._argument(self._products, 0), self._argument(self._products, 1)
        self._bases = self._argument(self._squares, 0)
        self._of_function = lru_cache(4 * len(self._others))(_of_function)

    def _argument(self, group: list[int], place: int) -> Indices:
        return np.array([self._terms[k].arguments[place] for k in group], dtype=np.int64)

    def __call__(self, lower: Floats, upper: Floats, anchor: Floats, last: Floats) -> Floats:
        """A `Plane` in each row, given the ranges of the terms and two points, which may be NaN."""
        points = np.clip([lower, upper, (lower + upper) / 2, anchor, last], lower, upper)
        if (endless := ~np.isfinite(points[2])).any():
            points[:, endless] = _straddling(points[:, endless])
        parts = [self._of_products(lower, upper), self._of_squares(points[:, self._bases])]
        others = []
        for k in self._others:
            operation, arguments = self._terms[k].operation, self._terms[k].arguments
            box = [(float(lower[j]), float(upper[j])) for j in arguments]
            if isinstance(operation, Function):
                near = [p if p == p else None for p in points[:, arguments[0]].tolist()]
                others += self._of_function(operation, box[0], tuple(near))
            elif operation is not None:
                others += [_mean_value(operation, box), *[SPARE] * (TANGENTS + 1)]
        planes = np.concatenate([*parts, np.reshape(others, (-1, 4))])
        usable = (np.abs(planes[:, :2]) < STEEPEST).all(axis=1) & (planes[:, 2] <= planes[:, 3])
        usable &= np.abs(planes[:, 2:]).min(axis=1) < STEEPEST**2
        planes[~usable] = SPARE
        return planes

    def _of_products(self, lower: Floats, upper: Floats) -> Floats:
        """McCormick's: two below, and two above."""
        planes = np.empty((len(self._products), 4, 4))
        planes[:, 0::2, 0], planes[:, 1::2, 0] = lower[self._y, None], upper[self._y, None]
        planes[:, 0::3, 1], planes[:, 1:3, 1] = lower[self._x, None], upper[self._x, None]
        corner = planes[:, :, 0] * planes[:, :, 1]
        planes[:, :2, 2], planes[:, :2, 3] = -np.inf, corner[:, :2]
        planes[:, 2:, 2], planes[:, 2:, 3] = corner[:, 2:], np.inf
        return planes.reshape(-1, 4)

    def _of_squares(self, points: Floats) -> Floats:
        planes = np.zeros((len(self._squares), TANGENTS + 1, 4))
        planes[:, :-1, 0], planes[:, :-1, 2], planes[:, :-1, 3] = 2 * points.T, -np.inf, points.T**2
        planes[:, -1, 0], planes[:, -1, 2] = points[0] + points[1], points[0] * points[1]
        planes[:, -1, 3] = np.inf
        return planes.reshape(-1, 4)


def _straddling(points: Floats) -> Floats:
    """On an infinite range, tangents on both sides of a point: their weights can cancel exactly."""
    lower, upper, _, anchor, last = points
    center = np.where(np.isfinite(anchor), anchor, np.clip(0.0, lower + 1, upper - 1))
    moved = center + np.outer([-10, 10, -1e-5, 1e-5], 1 + np.abs(center))
    moved[:2] = np.where(np.isfinite(points[:2]), points[:2], moved[:2])
    return np.clip([*moved, np.where(last == anchor, np.nan, last)], lower, upper)


def value_at(operation: Operation, arguments: Sequence[float]) -> float:
    """In floating point; NaN where it is undefined."""
    if operation is PRODUCT or operation is SQUARE:
        return arguments[0] * arguments[-1]
    if not all(map(math.isfinite, arguments)):
        return NAN
    if isinstance(operation, Function):
        return float(operation.value(arb(arguments[0])))
    return sum(operation.image([(x, x) for x in arguments]) or [NAN]) / 2


def values_at(terms: Sequence[Term], incumbent: Incumbent | None) -> Floats:
    """Of every term at the incumbent, where tangents are exact."""
    if incumbent is None:
        return np.full(len(terms), np.nan)
    values = incumbent.point.tolist()
    for term in terms[len(values) :]:
        if term.operation is None:
            values.append(sum(c if j == CONSTANT else c * values[j] for j, c in term.nearest))
        else:
            values.append(value_at(term.operation, [values[j] for j in term.arguments]))
    return np.array(values)


def _of_function(
    f: Function, x: tuple[float, float], points: Sequence[float | None]
) -> list[Plane]:
    """Tangents, and planes parallel to the chord. Where f bends both ways, the checker is asked."""
    pieces = list(f.pieces(x))
    bends = {_sign(f.bend(arb(_within(part)))) if plain else None for part, plain in pieces}
    if len(pieces) > 1 and not (f.defined([x]) and len(pieces) == 2):
        bends = {None}
    bend = bends.pop() if len(bends) == 1 else None
    planes, inner = [], [p for p in points if p is not None and math.isfinite(p)]
    for point in dict.fromkeys(inner):
        slope = float(f.slope(arb(point)))
        if not abs(slope) < STEEPEST and x[0] < x[1]:  # at the edge of the domain
            point += 1e-3 * (_within(x) - point)
            slope = float(f.slope(arb(point)))
        if abs(slope) < STEEPEST and (side := bend or _sign(f.bend(arb(point)))):
            gap = value_at(f, [point]) - slope * point
            planes.append(_one_side(side, slope, point, side * gap if bend else None, f, x))
    first, last = value_at(f, x[:1]), value_at(f, x[1:])
    if bend and not math.isfinite(first) and (image := f.image([(x[0], _within(x))])):
        first = image[bend > 0]  # a limit, as of x log x at 0
    slope = (last - first) / (x[1] - x[0]) if x[0] < x[1] else NAN
    if abs(slope) < STEEPEST and bend:
        planes.append(_one_side(-bend, slope, x[1], -bend * (last - slope * x[1]), f, x))
    elif abs(slope) < STEEPEST:
        gaps = {p: value_at(f, [p]) - slope * p for p in np.linspace(*x, 9).tolist()}
        for side in (1, -1):
            point = min(gaps, key=lambda p: side * gaps[p])
            planes.append(_one_side(side, slope, point, None, f, x))
    return planes + [SPARE] * (TANGENTS + 2 - len(planes))


def _one_side(
    side: int, slope: float, point: float, least: float | None, f: Function, x: tuple[float, float]
) -> Plane:
    least = f.least(side, (slope, point), [x]) if least is None else least
    return Plane(slope, point, *((-math.inf, -least) if side > 0 else (least, math.inf)))


def _mean_value(operation: Operation, box: Sequence[tuple[float, float]]) -> Plane:
    middle = [(_within(x),) * 2 for x in box]
    first, second = (sum(ends) / 2 for ends in operation.gradient(middle))  # type: ignore[arg-type]
    if not math.isfinite(first + second):
        return SPARE
    below, above = (operation.least(side, (first, second), box) for side in (1, -1))
    return Plane(first, second, above, -below)


def _within(x: tuple[float, float]) -> float:
    middle = x[0] / 2 + x[1] / 2
    return middle if math.isfinite(middle) else min(max(0.0, x[0] + 1), x[1] - 1)


def _sign(x: arb) -> int | None:
    return 1 if x > 0 else -1 if x < 0 else None
