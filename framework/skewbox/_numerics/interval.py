"""Arrays of intervals with double endpoints: the currency between all parts.

Backends evaluate the model; the linear algebra around those evaluations is done here, in doubles.
Infinite endpoints are allowed. Operands must not be empty.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skewbox._base.deadline import check_time
from skewbox._numerics.kernels import Ends, down, kernels, up

if TYPE_CHECKING:
    from flint import fmpq

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]

HUGE = sys.float_info.max


def enclose_rational(value: Fraction | fmpq) -> tuple[float, float]:
    """The closest doubles below and above a rational; they are equal when it is a double."""
    check_time()
    p, q = int(value.numerator), int(value.denominator)
    try:
        nearest = p / q
    except OverflowError:
        return (HUGE, math.inf) if p > 0 else (-math.inf, -HUGE)
    numerator, denominator = nearest.as_integer_ratio()
    excess = numerator * q - p * denominator
    return (
        math.nextafter(nearest, -math.inf) if excess > 0 else nearest,
        math.nextafter(nearest, math.inf) if excess < 0 else nearest,
    )


def enclose_all(values: Sequence[Fraction]) -> Interval:
    """The tightest intervals around rationals."""
    ratios = [value.as_integer_ratio() for value in values]
    if len(values) > 40 and max(map(abs, flat := list(chain.from_iterable(ratios)))) < 2**53:
        return _quotients(*np.array(flat, dtype=np.float64).reshape(-1, 2).T)
    known = {ratio: enclose_rational(value) for ratio, value in dict(zip(ratios, values)).items()}
    ends = np.array([known[ratio] for ratio in ratios], dtype=np.float64).reshape(-1, 2)
    return Interval(ends[:, 0].copy(), ends[:, 1].copy())


def _quotients(p: Floats, q: Floats) -> Interval:
    """For whole numbers below 2^53. Dekker's product gives the remainder of a division exactly."""
    nearest = p / q
    halves = [(high := (big := x * (2.0**27 + 1)) - (big - x), x - high) for x in (nearest, q)]
    ((a, b), (c, d)), product = halves, nearest * q
    excess = (product - p) + (((a * c - product) + a * d + b * c) + b * d)
    return Interval(
        np.where(excess > 0, down(nearest), nearest), np.where(excess < 0, up(nearest), nearest)
    )


class Interval:
    """An array of intervals `[lower, upper]`. Operators round outward and broadcast as NumPy's.

    A plain number or array as an operand stands for exactly those doubles. Where a function says
    that it may return the empty set, that is `[+inf, -inf]`.
    """

    __slots__ = ("lower", "upper")
    __array_ufunc__ = None  # so that `array * interval` comes here

    def __init__(self, lower: Any, upper: Any = None) -> None:
        self.lower: Floats = np.asarray(lower, dtype=np.float64)
        self.upper: Floats = self.lower if upper is None else np.asarray(upper, dtype=np.float64)

    def __repr__(self) -> str:
        return f"Interval({self.lower!r}, {self.upper!r})"

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.lower[index], self.upper[index])

    def __setitem__(self, index: Any, value: Interval) -> None:
        if self.upper is self.lower:
            self.lower, self.upper = self.lower.copy(), self.lower.copy()
        self.lower[index], self.upper[index] = value.lower, value.upper

    def copy(self) -> Interval:
        return Interval(self.lower.copy(), self.upper.copy())

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lower.shape

    @property
    def midpoint(self) -> Floats:
        """A finite point of each interval, near its middle."""
        middle = 0.5 * np.maximum(self.lower, -HUGE) + 0.5 * np.minimum(self.upper, HUGE)
        return np.minimum(np.maximum(middle, self.lower), self.upper)

    @property
    def width(self) -> Floats:
        """The width rounded to nearest: for heuristics, not for proofs."""
        return self.upper - self.lower

    @property
    def magnitude(self) -> Floats:
        """The largest absolute value."""
        return np.maximum(-self.lower, self.upper)

    @property
    def mignitude(self) -> Floats:
        """The smallest absolute value."""
        return np.maximum(np.maximum(self.lower, -self.upper), 0.0)

    def holds_nothing(self) -> Mask:
        """For each box along the last axis, whether some side has `lower > upper`."""
        return np.any(self.lower > self.upper, axis=-1)

    def within(self, other: Interval) -> Mask:
        """Whether each interval lies in the other."""
        return (self.lower >= other.lower) & (self.upper <= other.upper)

    def append(self, other: Interval, axis: int = 0) -> Interval:
        """These intervals and then the others, along an axis."""
        return Interval(
            np.concatenate([self.lower, other.lower], axis),
            np.concatenate([self.upper, other.upper], axis),
        )

    def where(self, lower: Any, upper: Any) -> Interval:
        """Each end where its mask is set, and an infinite end elsewhere."""
        return Interval(np.where(lower, self.lower, -np.inf), np.where(upper, self.upper, np.inf))

    def transposed(self) -> Interval:
        """The last two axes swapped."""
        return Interval(self.lower.swapaxes(-1, -2), self.upper.swapaxes(-1, -2))

    def __and__(self, other: Interval) -> Interval:
        """The intersection; where it is empty, `lower > upper`."""
        return Interval(np.fmax(self.lower, other.lower), np.fmin(self.upper, other.upper))

    def __or__(self, other: Interval) -> Interval:
        """The hull."""
        return Interval(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))

    def __neg__(self) -> Interval:
        return Interval(-self.upper, -self.lower)

    def __add__(self, other: Any) -> Interval:
        return Interval(*kernels().add((self.lower, self.upper), _ends(other)))

    __radd__ = __add__

    def __sub__(self, other: Any) -> Interval:
        return Interval(*kernels().subtract((self.lower, self.upper), _ends(other)))

    def __rsub__(self, other: Any) -> Interval:
        return Interval(*kernels().subtract(_ends(other), (self.lower, self.upper)))

    def __mul__(self, other: Any) -> Interval:
        return Interval(*kernels().multiply((self.lower, self.upper), _ends(other)))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Interval:
        """The quotient; the whole line where the divisor holds zero."""
        return Interval(*kernels().divide((self.lower, self.upper), _ends(other)))

    def __rtruediv__(self, other: Any) -> Interval:
        return Interval(*kernels().divide(_ends(other), (self.lower, self.upper)))

    def __abs__(self) -> Interval:
        return Interval(self.mignitude, self.magnitude)

    def __pow__(self, exponent: int) -> Interval:
        """The range of a power with a whole exponent that is not negative; `x ** 0` is 1."""
        if not isinstance(exponent, int | np.integer) or exponent < 0:
            raise ValueError(f"an Interval's exponent must be an integer >= 0, not {exponent!r}")
        if exponent == 0:
            return Interval(np.ones(self.shape))
        if exponent == 1:
            return self.copy()
        if exponent % 2 == 0:
            return (self ** (exponent // 2)).square()
        # An odd power rises, so each end gives its own; an infinite end gives itself.
        ends = np.array([self.lower, self.upper])
        points = Interval(np.clip(ends, -HUGE, HUGE))
        powers = points * points ** (exponent - 1)
        return Interval(powers.lower[0], powers.upper[1]).where(*np.isfinite(ends))

    def square(self) -> Interval:
        size = abs(self)
        product = size * size
        return Interval(np.maximum(product.lower, 0.0), product.upper)

    def sqrt(self) -> Interval:
        """The square root of the nonnegative part."""
        lower, upper = np.sqrt(np.maximum(self.lower, 0.0)), np.sqrt(np.maximum(self.upper, 0.0))
        return Interval(np.maximum(down(lower), 0.0), up(upper))

    def sum(self, axis: int = -1) -> Interval:
        return Interval(*kernels().sum((self.lower, self.upper), axis))

    def __matmul__(self, other: Any) -> Interval:
        """The product of (stacks of) matrices."""
        return _matmul(self, other)

    def __rmatmul__(self, other: Any) -> Interval:
        return _matmul(other, self)


def matvec(matrix: Interval | Floats, vector: Interval | Floats) -> Interval:
    """An enclosure of `matrix @ vector` for stacks `(..., m, n)` and `(..., n)`."""
    return _matmul(matrix, vector[..., None])[..., 0]


def enclose_inverse(matrix: Floats, guess: Floats) -> Interval:
    """An enclosure of the inverse of each matrix; the whole line where `guess` is too poor.

    With E = I - guess @ matrix and r = ||E|| < 1 in the row-sum norm, the inverse is
    guess + (E + E^2 + ...) @ guess, so it is within r / (1 - r) of each column's largest entry.
    """
    residual = np.eye(matrix.shape[-1]) - _matmul(guess, matrix)
    norm = Interval(residual.magnitude).sum().upper.max(axis=-1, initial=0.0)[..., None, None]
    largest = np.abs(guess).max(axis=-2, keepdims=True, initial=0.0)
    error = np.where(norm < 0.5, up(2 * np.minimum(norm, 1.0) * largest), np.inf)
    return Interval(-error, error) + np.where(norm < 0.5, guess, 0.0)


def hulls(boxes: Interval, group: Indices, count: int) -> Interval:
    """The hull `(count, n)` of the boxes in each group; empty for a group that has none."""
    if count == 1:
        return Interval(boxes.lower.min(axis=0)[None], boxes.upper.max(axis=0)[None])
    n = boxes.shape[1]
    lower, upper = np.full(count * n, np.inf), np.full(count * n, -np.inf)
    step = max(1, 2**16 // n)  # so that the indices stay in the cache
    for start in range(0, len(group), step):
        rows = slice(start, start + step)
        places = (group[rows, None] * n + np.arange(n)).ravel()
        np.minimum.at(lower, places, boxes.lower[rows].ravel())
        np.maximum.at(upper, places, boxes.upper[rows].ravel())
    return Interval(lower.reshape(count, n), upper.reshape(count, n))


def _ends(value: Any) -> Ends:
    if isinstance(value, Interval):
        return value.lower, value.upper
    point = np.asarray(value, dtype=np.float64)
    return point, point


def _matmul(left: Any, right: Any) -> Interval:
    return Interval(*kernels().matmul(_ends(left), _ends(right)))
