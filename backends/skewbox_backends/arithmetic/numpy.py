"""Interval arithmetic in plain NumPy, with nothing to compile."""

from __future__ import annotations

import math
import sys

import numpy as np

from skewbox.plugin import DoubleArithmetic, Floats, Interval, Mask, Op
from skewbox_backends.arithmetic.approximations import MONOTONE, WORST_ERROR, quarter_turns, sine

UNDERFLOW = 4 * math.ulp(0.0)  # covers the absolute errors among subnormal numbers


class NumpyArithmetic(DoubleArithmetic):
    """Double endpoints in plain NumPy: nothing to compile.

    NumPy's own elementary functions come from libm or SIMD code with no proved accuracy, so they
    are not used. The proof rests on IEEE 754 and on the error bounds in `approximations`.
    """

    @np.errstate(all="ignore")
    def function(self, op: Op, x: Interval) -> Interval:
        shape = op.record
        if op in (Op.ABS, Op.COSH):
            x = Interval(x.mignitude, abs(x.magnitude))
        if op == Op.ABS:
            return x
        least, most = shape.domain
        ends = np.clip([x.lower, x.upper], least, most) + 0.0
        if op in (Op.SIN, Op.COS, Op.TAN):
            result = _periodic(op, ends)
        else:
            values = self._roots(ends) if op == Op.SQRT else _monotone(op, ends)
            first, last = (1, 0) if op == Op.ACOS else (0, 1)
            result = Interval(values.lower[first], values.upper[last])
        if not shape.closed:
            outside = (x.upper <= least) | (x.lower >= most)
        else:
            outside = (x.upper < least) | (x.lower > most)
        return Interval(
            np.where(outside, np.inf, np.maximum(result.lower, shape.range[0])),
            np.where(outside, -np.inf, np.minimum(result.upper, shape.range[1])),
        )

    def _roots(self, points: Floats) -> Interval:
        """A root is correctly rounded, so it needs a step outward unless its square shows not."""
        root = np.sqrt(points)
        square = self.mul(Interval(root), Interval(root))
        return Interval(
            np.where(square.upper <= points, root, np.nextafter(root, -np.inf)),
            np.where(square.lower >= points, root, np.nextafter(root, np.inf)),
        )


def _widened(op: Op, points: Floats, values: Floats) -> Interval:
    """Enclosures of a function at points, from its approximate values."""
    values = np.clip(values, -sys.float_info.max, sys.float_info.max)
    error = abs(values) * (WORST_ERROR[op] * 2.0**-53) + UNDERFLOW
    at, value = op.record.exact or (math.nan, math.nan)
    return Interval(
        np.where(points == at, value, np.nextafter(values - error, -np.inf)),
        np.where(points == at, value, np.nextafter(values + error, np.inf)),
    )


def _monotone(op: Op, points: Floats) -> Interval:
    """Enclosures at points, each on the right side of the function's exact value."""
    at, value = op.record.exact or (math.nan, math.nan)
    above = points < at if op == Op.ACOS else points > at
    side = Interval(np.where(above, value, -np.inf), np.where(above, np.inf, value))
    return _widened(op, points, MONOTONE[op](points)) & side


def _periodic(op: Op, ends: Floats) -> Interval:
    """The values at the ends, and at each multiple of pi / 2 between them."""
    wide = ~(ends[1] - ends[0] < 7)
    ends = np.where(wide, 0.0, ends)
    k, r = quarter_turns(ends)
    first, last = k[0] + (r[0] > 0), k[1] - (r[1] < 0)
    count = (last - first + 1) % 8  # at most 5

    def passes(turn: int) -> Mask:
        return wide | ((turn - first) % 4 < count)

    if op == Op.TAN:
        values = _widened(op, ends, sine(k, r) / sine(k + 1, r))
        pole = passes(1) | passes(3)
        return Interval(
            np.where(pole, -np.inf, values.lower[0]), np.where(pole, np.inf, values.upper[1])
        )
    shift = int(op == Op.COS)
    values = _widened(op, ends, sine(k + shift, r))
    return Interval(
        np.where(passes(3 - shift), -1.0, values.lower.min(axis=0)),
        np.where(passes(1 - shift), 1.0, values.upper.max(axis=0)),
    )
