"""NumPy's `interp`, where the abscissa, the knots or the values are expressions."""

from __future__ import annotations

import bisect
import functools
import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.algebra import objects
from skewbox._model.conditions import greater, less, where
from skewbox._model.expression import Expr, apply, as_expr, total
from skewbox._model.extents import Extents
from skewbox._model.function import Function
from skewbox._model.switches import flat


def interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Any:
    knots, values = ([as_expr(each) for each in objects(given).ravel()] for given in (xp, fp))
    if period is not None:
        raise ModelError("interp with a period cannot be part of a model; repeat the table")
    if not knots or len(knots) != len(values):
        raise ModelError(f"interp got {len(knots)} knots and {len(values)} values")
    extents = Extents()
    if not all(extents(after - before)[0] > 0 for before, after in pairwise(knots)):
        raise ModelError("the knots of interp must rise; keep free knots apart by their bounds")
    places, heights = (tuple(each.value for each in given) for given in (knots, values))
    table = None if None in places + heights or len(knots) < 2 else _record(places, heights)

    def at(given: Any) -> Any:
        point = as_expr(given)
        if point.value is not None and None not in places:
            value = _between(point.value, places, values)
        else:
            value = _by_segments(point, knots, values) if table is None else table(point)
        value = value if left is None else where(less(point, knots[0]), left, value)
        return value if right is None else where(greater(point, knots[-1]), right, value)

    return np.frompyfunc(at, 1, 1)(objects(x))


def _between(x: Fraction, knots: tuple[Fraction, ...], values: Any) -> Any:
    k = bisect.bisect_left(knots, x)
    if k in (0, len(knots)):
        return values[min(k, len(knots) - 1)]
    share = (x - knots[k - 1]) / (knots[k] - knots[k - 1])
    return values[k - 1] * (1 - share) + values[k] * share


def _by_segments(x: Expr, knots: list[Expr], values: list[Expr]) -> Expr:
    rises = [
        (after - before) * apply("min", apply("max", (x - start) / (stop - start), 0), 1)
        for (start, stop), (before, after) in zip(pairwise(knots), pairwise(values))
    ]
    return total([values[0], *rises])


@dataclass(frozen=True)
class _Table:
    """A broken line through rational points, which is constant beyond them."""

    knots: tuple[Fraction, ...]
    values: tuple[Fraction, ...]

    @functools.cached_property
    def slopes(self) -> list[Fraction]:
        """Up to each knot, and beyond the last."""
        steps = zip(pairwise(self.knots), pairwise(self.values))
        return [Fraction(0), *((d - c) / (b - a) for (a, b), (c, d) in steps), Fraction(0)]

    def enclose(self, x: Any) -> Any:
        ends = _ends(x)
        first, last = (bisect.bisect_left(self.knots, end) for end in ends)
        at_ends = [_between(end, self.knots, self.values) for end in ends]
        return _hull([*at_ends, *self.values[first:last]])

    def enclose_slope(self, x: Any) -> Any:
        first, last = (bisect.bisect_left(self.knots, end) for end in _ends(x))
        return _hull(self.slopes[first : last + 1])


@dataclass(frozen=True)
class _Derivative:
    slope: Function

    def __call__(self, x: Expr, y: Expr) -> Any:
        return self.slope(x)


@functools.cache
def _record(knots: tuple[Fraction, ...], values: tuple[Fraction, ...]) -> Function:
    """Each knot is declared by the doubles around it: an interval that holds it holds those."""
    table = _Table(knots, values)
    name = f"interp_{hashlib.sha256(repr(table).encode()).hexdigest()[:12]}"
    kinks = tuple(sorted({end for knot in knots for end in _around([knot])}))
    slope = Function(f"{name}_slope", table.enclose_slope, flat, kinks=kinks, jumps=True)
    least, most = _around(values)
    extent = (least, most) if least < most else (-math.inf, math.inf)
    return Function(name, table.enclose, _Derivative(slope), kinks=kinks, range=extent)


def table_of(function: Function | None) -> _Table | None:
    """The broken line that a record stands for, if it is one."""
    if function is None or not isinstance(function.derivative, _Derivative):
        return None
    return function.enclosure.__self__  # type: ignore[attr-defined]


def _around(numbers: Any) -> tuple[float, float]:
    from skewbox._numerics.interval import enclose_rational

    return enclose_rational(min(numbers))[0], enclose_rational(max(numbers))[1]


def _ends(ball: Any) -> list[Any]:
    if not ball.is_finite():
        return [-math.inf, math.inf]
    ends = (end.man_exp() for end in (ball.lower(), ball.upper()))
    return [int(m) * Fraction(2) ** int(e) for m, e in ends]


def _hull(numbers: list[Fraction]) -> Any:
    from flint import arb, fmpq

    least, most = (arb(fmpq(x.numerator, x.denominator)) for x in (min(numbers), max(numbers)))
    return least.union(most)
