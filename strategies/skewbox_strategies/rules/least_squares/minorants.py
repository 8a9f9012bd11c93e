"""Affine functions below a sum of squares, one for each choice of multipliers.

For a residual p / q and any number y, (p / q)^2 >= 2 y p - y^2 q^2. The sum of these over the
observations is a single function, in whose Taylor form the residuals' curvatures cancel.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Floats, Interval
from skewbox_strategies.rules.least_squares.expansion import Forms


@dataclass(frozen=True, eq=False)
class Minorants:
    """On each box, a function is above `offset + s @ (x - anchor)` for some s within `slopes`."""

    anchor: Floats  # (B, n)
    offset: Floats  # (B, K)
    slopes: Interval  # (B, K, n)

    def least(self, box: Interval) -> Floats:
        """The least value `(B, K)` of each."""
        return ((self.slopes * (box - self.anchor)[:, None]).sum() + self.offset).lower

    def subject_to(
        self, values: Interval, slopes: Interval, box: Interval, level: float
    ) -> Minorants:
        """Minorants of other functions, valid where this one is within a level.

        Those are within `values + slopes @ (x - anchor)`. Adding a positive multiple of a minorant
        less the level only lowers them.
        """
        weights = self.weights(slopes, box)
        excess = Interval(self.offset, np.maximum(self.offset, 0.0)) - level
        offset = values + excess * weights
        return Minorants(self.anchor, offset.lower, slopes + self.slopes * weights[:, :, None])

    def weights(self, slopes: Interval, box: Interval) -> Floats:
        """Advice: multiples `(B, K)`, none negative, whose slopes about cancel some others."""
        reach = np.fmin(box.width, 1e100)[:, None]
        ours, theirs = self.slopes.midpoint * reach, slopes.midpoint * reach
        weights = -(ours * theirs).sum(axis=2) / (ours**2).sum(axis=2)
        return np.where((weights > 0) & (weights < 1e100), weights, 0.0)

    def apply(self, box: Interval, level: float) -> tuple[Floats, Interval]:
        """A lower bound `(B,)`, and boxes that hold the points where it is within a level."""
        lowest = (self.slopes * (box - self.anchor)[:, None]).lower
        unbounded = np.isinf(lowest)
        least = Interval(np.where(unbounded, 0.0, lowest))
        total = least.sum() + self.offset
        bound = np.where(unbounded.any(axis=2), -np.inf, total.lower).max(axis=1)
        # What is left of the level for one variable, when each of the others does its utmost.
        room = (least + (level - total)[:, :, None]).upper
        alone = unbounded.sum(axis=2, keepdims=True) == unbounded
        ends = Interval(np.where(alone, room, np.inf)) / self.slopes
        ends = ends.where(alone & (self.slopes.upper < 0), alone & (self.slopes.lower > 0))
        reach = Interval(np.fmax.reduce(ends.lower, axis=1), np.fmin.reduce(ends.upper, axis=1))
        return bound, Interval(
            (Interval(reach.lower, np.inf + self.anchor) + self.anchor).lower,
            (Interval(self.anchor - np.inf, reach.upper) + self.anchor).upper,
        )


def minorants(forms: Forms, multipliers: Floats) -> Minorants:
    """The minorants of finite multipliers `(B, K, m)`."""
    layout, anchor = forms.layout, forms.center.copy()
    linear = forms.box[:, layout.linear]
    # About its end nearest to zero, a wide variable scales its term's errors by its own size.
    nearest = np.clip(0.0, linear.lower, linear.upper)
    anchor[:, layout.linear] = np.where(linear.width > np.abs(nearest), nearest, linear.midpoint)
    factors = np.column_stack([np.ones(len(anchor)), anchor[:, layout.linear]])

    sums = (2 * multipliers) @ forms.columns.transposed()  # (B, K, columns)
    at_anchor = sums @ (factors[:, layout.term, None] * layout.of_monomial)  # by monomial
    ranges = forms.monomials[:, layout.monomial, None]
    terms = sums @ Interval(ranges.lower * layout.in_term, ranges.upper * layout.in_term)

    first, second = slice(1, 1 + len(layout.curved)), slice(1 + len(layout.curved), None)
    squares = Interval(multipliers).square()
    offset = at_anchor[:, :, 0] - (squares @ forms.scale[:, :, None])[:, :, 0]
    offset += (at_anchor[:, :, second] * forms.monomials[:, None, second]).sum()
    if forms.offset is not None:
        offset += forms.offset[:, None]
    slopes = Interval(*np.zeros((2, *offset.shape, anchor.shape[1])))
    slopes[:, :, layout.linear] = terms[:, :, 1:]
    slopes[:, :, layout.curved] = at_anchor[:, :, first]
    if forms.tilt is not None:
        slopes[:, :, layout.curved] -= squares @ forms.tilt.transposed()
    return Minorants(anchor, np.fmax(offset.lower, -np.inf), slopes)
