"""Bounding another objective over the points that fit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Floats, Interval
from skewbox_strategies.rules.least_squares.minorants import Minorants
from skewbox_strategies.rules.least_squares.tables import Table


@dataclass(frozen=True, eq=False)
class SlopeForm:
    """On each box, the objective is in `values` and in `value + slopes @ (x - center)`."""

    values: Interval  # (B,)
    center: Floats  # (B, n)
    value: Interval  # (B,)
    slopes: Interval  # (B, n)

    @classmethod
    def of(cls, objective: Table, box: Interval) -> SlopeForm:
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

    @property
    def is_variable(self) -> bool:
        """Whether it is a multiple of one variable."""
        return not self.slopes.width.any() and len(np.flatnonzero(self.slopes.lower[0])) <= 1

    def minorants(self, squares: Minorants, box: Interval, level: float) -> Minorants:
        """Minorants of the objective at the points where the sum of squares is within a level."""
        values = self.value + (self.slopes * (Interval(squares.anchor) - self.center)).sum()
        return squares.subject_to(values[:, None], self.slopes[:, None], box, level)

    def error_shares(self, squares: Minorants, box: Interval) -> Floats:
        """Advice: the form's error `(B, n)` by variable, in the units of the sum of squares."""
        price = squares.weights(self.slopes[:, None], box)[:, -1:]
        errors = np.fmin(0.5 * self.slopes.width * box.width, 1e100)
        return errors / np.where(price > 0, price, np.inf)
