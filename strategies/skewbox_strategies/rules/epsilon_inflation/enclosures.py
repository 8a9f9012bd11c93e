"""The mean-value form in a skewed frame: the paper's (4)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask, Regularity, SkewedBoxes, matvec
from skewbox_strategies.rules.epsilon_inflation.conditions import where


@dataclass(frozen=True, eq=False)
class MeanValueForms:
    """Condition k at `center + basis @ a` lies in `values[k] + slopes[k] @ a`."""

    values: Interval  # (B, K), the whole line where nothing is known
    slopes: Interval  # (B, K, n), finite

    def __getitem__(self, rows: Any) -> MeanValueForms:
        return MeanValueForms(self.values[rows], self.slopes[rows])

    @property
    def known(self) -> Mask:
        """Which conditions `(B, K)` have a form."""
        return np.isfinite(self.values.magnitude)

    def enclose(self, alpha: Interval) -> Interval:
        """The range `(B, K)` of each condition for skewed coordinates in `alpha`, `(B, n)`."""
        return self.values + matvec(self.slopes, alpha)


def mean_value_forms(
    context: Context, boxes: SkewedBoxes, bounding: Interval | None = None
) -> MeanValueForms:
    """The forms (4) about the boxes' centres, for the points of `bounding` within the bounds.

    `bounding`, `(B, n)`, is by default the containing box (9). Derivatives are taken over its hull
    with the centre, which holds the whole segment to each point, and count only if the model is
    proved Lipschitz there.
    """
    center = Interval(boxes.center)
    bounding = boxes.containing_box() if bounding is None else bounding
    bounds = context.problem.bounds
    clipped = Interval(
        np.clip(bounding.lower, bounds.lower, bounds.upper),
        np.clip(bounding.upper, bounds.lower, bounds.upper),
    )
    around = context.evaluator.enclose(clipped | center)
    values = context.evaluator.enclose(center).functions
    slopes = context.directional(around, boxes.basis)
    known = (around.regularity >= Regularity.LIPSCHITZ)[:, None] & _finite(values)
    known &= _finite(slopes).all(axis=2)
    return MeanValueForms(
        where(known, values, Interval(-np.inf, np.inf)).append(center, axis=1),
        where(known[:, :, None], slopes, Interval(0.0)).append(Interval(boxes.basis), axis=1),
    )


def linearize(context: Context, points: Floats) -> tuple[Floats, Floats]:
    """The conditions' values `(B, K)`, NaN where unknown, and their gradients `(B, n, K)`."""
    axes = SkewedBoxes.from_boxes(Interval(np.zeros_like(points)))
    forms = mean_value_forms(context, replace(axes, center=points), Interval(points))
    values = np.where(forms.known, forms.values.midpoint, np.nan)
    return values, forms.slopes.midpoint.swapaxes(1, 2)


def reach(context: Context, center: Floats, basis: Floats) -> Floats:
    """Roughly how far `(B, n)` the search region extends along each direction, kept finite."""
    horizon = 1e4 * (1 + np.abs(center).max(axis=1, keepdims=True))
    room = np.minimum((context.problem.bounds - center).magnitude, horizon)
    return np.einsum("bj,bji->bi", room, np.abs(basis))


def _finite(values: Interval) -> Mask:
    return np.isfinite(values.lower) & np.isfinite(values.upper)
