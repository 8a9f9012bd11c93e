"""Exact ranges, and the doubles that stand for them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from skewbox._numerics.interval import Interval, Mask, enclose_all

Bound = Fraction | None  # None is infinite
Range = tuple[Bound, Bound]


class Limits(tuple[Range, ...]):
    """The exact range of each function, from which every other form of its limits follows."""

    @cached_property
    def rounded(self) -> tuple[Interval, Interval, Mask]:
        """The ranges rounded outward and inward, and which of them are one number."""
        equal = [lower is not None and lower == upper for lower, upper in self]
        return *round_ranges(self), np.array(equal, dtype=bool)

    def without(self, idle: Mask) -> Limits:
        """These limits, with none on some functions."""
        limits = Limits((None, None) if gone else ends for gone, ends in zip(idle.tolist(), self))
        (outer, inner, equal), kept = self.rounded, ~idle
        limits.rounded = outer.where(kept, kept), inner.where(kept, kept), equal & kept
        return limits


def round_ranges(ranges: Sequence[Range]) -> tuple[Interval, Interval]:
    """The ranges rounded outward, and rounded inward."""
    outer, inner = np.full((2, 2, len(ranges)), [[-math.inf], [math.inf]])
    for side, ends in enumerate(zip(*ranges)):
        close = enclose_all([end for end in ends if end is not None])
        finite, out_and_in = [end is not None for end in ends], (close.lower, close.upper)
        outer[side, finite], inner[side, finite] = out_and_in[side], out_and_in[1 - side]
    return Interval(*outer), Interval(*inner)


def exact_range(lower: float, upper: float) -> Range:
    """The reals between two doubles. There are none below minus infinity, or above infinity."""
    if lower == math.inf or upper == -math.inf:
        return Fraction(1), Fraction(0)
    return (
        Fraction(lower) if math.isfinite(lower) else None,
        Fraction(upper) if math.isfinite(upper) else None,
    )
