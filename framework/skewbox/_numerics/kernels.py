"""The operations behind `Interval`, on arrays of ends, and the choice of who performs them.

Each result is rounded to nearest and then moved outward past its rounding error. Infinite ends are
allowed; operands must not be empty. An exact zero stays exact, so that it cancels an infinite end.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np

from skewbox._numerics.elimination import TARGET, eliminate

Ends: TypeAlias = tuple[Any, Any]  # arrays of lower and upper ends; one object twice for points

EPSILON = 2.0**-52
TINY = 2.0**-1000  # covers the underflow of any sum of products that fits in memory


def down(x: Any) -> Any:
    """A lower bound on the exact result of the one operation that was rounded to `x`."""
    return np.nextafter(x, -np.inf)


def up(x: Any) -> Any:
    """An upper bound on the exact result of the one operation that was rounded to `x`."""
    return np.nextafter(x, np.inf)


class IntervalKernels:
    """The operations in plain NumPy. An arithmetic may offer a subclass with faster ones."""

    def add(self, a: Ends, b: Ends) -> Ends:
        return _sums(a[0] + b[0], a[1] + b[1])

    def subtract(self, a: Ends, b: Ends) -> Ends:
        return _sums(a[0] - b[1], a[1] - b[0])

    def multiply(self, a: Ends, b: Ends) -> Ends:
        with np.errstate(all="ignore"):
            products = np.array([x * y for x in a for y in (b[:1] if b[0] is b[1] else b)])
        if (undefined := np.isnan(products)).any():
            products[undefined] = 0.0  # zero times an unbounded end
            numbers = (a[0] <= a[1]) & (b[0] <= b[1])  # a NaN operand stands for the whole line
            products[0] = np.where(numbers, products[0], -np.inf)
            products[-1] = np.where(numbers, products[-1], np.inf)
        return _outward(products.min(axis=0), products.max(axis=0), _is_zero(a) | _is_zero(b))

    def divide(self, a: Ends, b: Ends) -> Ends:
        """The quotients; the whole line where the divisor holds zero."""
        pole = (b[0] <= 0) & (b[1] >= 0)
        with np.errstate(all="ignore"):
            lower, upper = self.multiply(a, (down(np.divide(1.0, b[1])), up(np.divide(1.0, b[0]))))
        return np.where(pole, -np.inf, lower), np.where(pole, np.inf, upper)

    def sum(self, a: Ends, axis: int) -> Ends:
        """By the a priori error bound of summation in any order."""
        factor = (a[0].shape[axis] + 1) * EPSILON
        with np.errstate(all="ignore"):
            sizes = np.abs(a[0]).sum(axis), np.abs(a[1]).sum(axis)
            lower = np.fmax(a[0].sum(axis) - up(factor * sizes[0]), -np.inf)
            upper = np.fmin(a[1].sum(axis) + up(factor * sizes[1]), np.inf)
        return _outward(lower, upper, _is_zero(sizes))

    def matmul(self, left: Ends, right: Ends) -> Ends:
        """Stacks of matrices, by midpoints and radii (Rump, 1999), in any order of summation."""
        with np.errstate(all="ignore"):
            (a, a_radius), (b, b_radius) = _ball(left), _ball(right)
            factor = (a.shape[-1] + 4) * EPSILON
            size, other_size = np.abs(a), np.abs(b)
            spread = factor * other_size + (other_size > 0) * 2.0**-1074
            radius = size @ (spread if b_radius is None else spread + b_radius)
            if a_radius is not None:
                radius += a_radius @ (other_size if b_radius is None else other_size + b_radius)
            radius = radius * (1 + 2 * factor) + TINY
            middle = a @ b
            lower, upper = middle - radius, middle + radius
            if np.isfinite(upper - lower).all():
                zero = radius == TINY
                if zero.any():  # or else every product underflowed
                    zero &= (~_is_zero(left)).astype(float) @ ~_is_zero(right) == 0
                return _outward(lower, upper, zero)
        terms = self.multiply(  # something is unbounded: term by term
            (left[0][..., None], left[1][..., None]),
            (right[0][..., None, :, :], right[1][..., None, :, :]),
        )
        return self.sum(terms, -2)

    def eliminate(
        self, start: Any, index: Any, matrix: Ends, target: Ends, within: Ends, weights: Any
    ) -> tuple[Ends, Any]:
        """Gaussian elimination on sparse rows in their order, then substitution within a box.

        Its cost grows with the fill, and so linearly on a band. Wide intervals do well if the
        matrix is nearly triangular or diagonally dominant.
        """
        box, pivots = np.stack(within, axis=-1), np.empty(target[0].shape, dtype=np.int64)
        entries, sides = np.stack(matrix, axis=-1).tolist(), np.stack(target, axis=-1).tolist()
        spans = [slice(*span) for span in itertools.pairwise(start.tolist())]
        for b, narrowed in enumerate(box.tolist()):
            rows = [
                {TARGET: side, **dict(zip(index[span].tolist(), entries[b][span]))}
                for span, side in zip(spans, sides[b])
            ]
            pivots[b] = eliminate(rows, narrowed, weights[b].tolist())
            box[b] = narrowed
        return (box[..., 0], box[..., 1]), pivots


def _is_zero(ends: Ends) -> Any:
    return np.equal(ends[0], 0) & np.equal(ends[1], 0)


def _outward(lower: Any, upper: Any, zero: Any) -> Ends:
    """Rounded results moved outward, but for those known to be exactly `zero`."""
    return np.where(zero, 0.0, down(lower)), np.where(zero, 0.0, up(upper))


def _sums(lower: Any, upper: Any) -> Ends:
    """A sum that is rounded to zero is exact."""
    return np.where(lower == 0, 0.0, down(lower)), np.where(upper == 0, 0.0, up(upper))


def _ball(ends: Ends) -> tuple[Any, Any]:
    """Midpoint and radius; the radius is short by at most one rounding, and None for a point."""
    lower, upper = ends
    if lower is upper:
        return lower, None
    middle = 0.5 * lower + 0.5 * upper
    return middle, np.maximum(upper - middle, middle - lower)


_PLAIN = IntervalKernels()
_CURRENT: ContextVar[IntervalKernels] = ContextVar("interval_kernels", default=_PLAIN)
kernels = _CURRENT.get


@contextmanager
def using(chosen: IntervalKernels) -> Iterator[None]:
    """Let `Interval` use these kernels, in this thread and for this block."""
    token = _CURRENT.set(chosen)
    try:
        yield
    finally:
        _CURRENT.reset(token)
