"""Whether a point lies in the cover, decided exactly."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_mat

from skewbox._base.errors import ModelError, ResultError
from skewbox._model.numbers import exact
from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.interval import Floats, Interval, enclose_all
from skewbox._numerics.rationals import fraction, rational
from skewbox._numerics.skewed import SkewedBoxes, is_coordinate
from skewbox._result.cover import Cover


def by_position(values: Any, names: tuple[str, ...], default: Any = None) -> list[Any]:
    """A value for each variable, from a sequence of them or a mapping by name or by variable."""
    if hasattr(values, "items"):
        named: Mapping[Any, Any] = {getattr(k, "name", k): v for k, v in values.items()}
        known = set(names)
        if unknown := [name for name in named if name not in known]:
            raise ResultError(f"the result has no variable named {unknown[0]!r}")
        if default is None and (missing := [name for name in names if name not in named]):
            raise ResultError(f"no value is given for the variable {missing[0]!r}")
        return [named.get(name, default) for name in names]
    items = list(values) if np.iterable(values) else [values]
    if len(items) != len(names):
        raise ResultError(f"expected {len(names)} values, one for each variable, not {len(items)}")
    return items


def contains(cover: Cover, point: Any, tolerance: float = 0.0) -> bool:
    """Whether some region holds the point, its floats read either as doubles or as decimals."""
    if not 0 <= tolerance < math.inf:
        raise ResultError(f"the tolerance must be finite and at least 0, not {tolerance!r}")
    values = by_position(point, cover.names)
    try:
        decimals = tuple(exact(value) for value in values)
    except ModelError as error:
        raise ResultError(f"a point must be made of finite numbers: {error}") from None
    doubles = tuple(
        Fraction(*value.as_integer_ratio()) if isinstance(value, float | np.floating) else decimal
        for value, decimal in zip(values, decimals)
    )
    return any(_holds(cover, reading, tolerance) for reading in {doubles, decimals})


def _holds(cover: Cover, point: Sequence[Fraction], tolerance: float) -> bool:
    box = enclose_all(point)
    ranges = _widened(cover.ranges, tolerance)
    for row in np.flatnonzero(box.within(ranges).all(axis=1)):
        region = cover.skewed[row : row + 1]
        region = SkewedBoxes(region.center, region.basis, _widened(region.alpha, tolerance))
        if _in_skewed(region, box, point) and _in_cuts(cover.cuts[row], tolerance, box, point):
            return True
    return False


def _widened(boxes: Interval, tolerance: float) -> Interval:
    return boxes + Interval(-tolerance, tolerance) if tolerance else boxes


def _in_skewed(region: SkewedBoxes, box: Interval, point: Sequence[Fraction]) -> bool:
    if is_coordinate(region)[0]:  # the box's ends are the doubles next to the point
        return bool(box.within(region.alpha[0]).all())
    alpha, coordinates = region.alpha[0], region.coordinates(box[None])[0]
    if coordinates.within(alpha).all():
        return True
    if ((coordinates.lower > alpha.upper) | (coordinates.upper < alpha.lower)).any():
        return False
    offset = [value - Fraction(origin) for value, origin in zip(point, region.center[0].tolist())]
    solved = _solve_exactly(region.basis[0], offset)
    return all(
        lo <= a <= hi for lo, a, hi in zip(alpha.lower.tolist(), solved, alpha.upper.tolist())
    )


def _in_cuts(planes: Any, tolerance: float, box: Interval, point: Sequence[Fraction]) -> bool:
    cuts = SparseCuts.of(planes)
    offsets = cuts.offsets + tolerance * np.sqrt(np.bincount(cuts.rows, cuts.values**2, len(cuts)))
    for k in np.flatnonzero(cuts.heights(box).upper > offsets).tolist():
        cut = cuts.part(k, k + 1)
        terms = (Fraction(a) * point[j] for j, a in zip(cut.index.tolist(), cut.values.tolist()))
        if sum(terms) > float(offsets[k]):
            return False
    return True


def _solve_exactly(matrix: Floats, vector: Sequence[Fraction]) -> list[Fraction]:
    n = len(vector)
    left = fmpq_mat(n, n, [rational(entry) for entry in matrix.ravel().tolist()])
    right = fmpq_mat(n, 1, [rational(entry) for entry in vector])
    try:
        return [fraction(entry) for entry in left.solve(right).entries()]
    except ZeroDivisionError:
        raise ResultError("the result is damaged: a region's basis is singular") from None
