"""Bounding another objective over the points that fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Floats, Interval
from skewbox_strategies.rules.least_squares.minorants import Minorants
from skewbox_strategies.rules.least_squares.tables import Table


@dataclass(frozen=True, eq=False)
class MeanValueForm:
    """On each box, the objective is in `values` and in `value + slopes @ (x - center)`."""

    values: Interval  # (B,)
    center: Floats  # (B, n)
    value: Interval  # (B,)
    slopes: Interval  # (B, n)

    @classmethod
    def of(cls, objective: Table, box: Interval) -> MeanValueForm:
        """`objective` gives the value and the gradient. A form is flat unless it is smooth."""
        center = box.midpoint
        over, smooth = objective(box)
        near = objective(Interval(center))[0][0, :, 0]
        values, slopes = over[0, :, 0], over[1:, :, 0].transposed()
        defined = values.lower <= values.upper
        values = values.where(defined, defined)
        flat = ~(smooth[:, 0] & np.isfinite(slopes.width).all(axis=1))
        near[flat], slopes[flat] = values[flat], Interval(0.0)
        return cls(values, center, near, slopes)

    def minorants(self, squares: Minorants, box: Interval, level: float) -> Minorants:
        """Minorants of the objective at the points where the sum of squares is within a level.

        There, adding a positive multiple of a minorant of the sum less the level only lowers it.
        """
        base = self.value + (self.slopes * (Interval(squares.anchor) - self.center)).sum()
        # Floating point chooses the multiples that cancel most of the slopes.
        reach = np.fmin(box.width, 1e100)[:, None]
        theirs, ours = squares.slopes.midpoint * reach, self.slopes.midpoint[:, None] * reach
        weights = -(ours * theirs).sum(axis=2) / (theirs**2).sum(axis=2)
        weights = np.where((weights > 0) & (weights < 1e100), weights, 0.0)
        weights[:, 0] = 0.0
        excess = Interval(squares.offset, np.maximum(squares.offset, 0.0)) - level
        offset = base[:, None] + excess * weights
        slopes = self.slopes[:, None] + squares.slopes * weights[:, :, None]
        return Minorants(squares.anchor, offset.lower, slopes)
