"""Skewed boxes on which the active conditions stay within tolerance: the paper's (5) to (9)."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask, SkewedBoxes
from skewbox_strategies.rules.epsilon_inflation import conditions
from skewbox_strategies.rules.epsilon_inflation.enclosures import mean_value_forms, reach

_ITERATIONS = 16
_AGREEMENT = np.log(1.3)  # bounding and containing widths this close are "roughly the same"
_RETREAT = 1 / 64  # of a bounding box on which the model is not Lipschitz
_LEAST = 1e-300


def radii(
    slopes: Interval, tolerances: Floats, basis: Floats, half_widths: Floats | None = None
) -> Floats:
    """The radius `(B, n)` along each direction by (7), and by (8) given a bounding box.

    `slopes`, `(B, K, n)`, are directional derivatives over the bounding box, and `tolerances`,
    `(B, K)`, are infinite for the inactive conditions. (8) is taken in the form that is necessary
    for the box to fit: each semi-axis lies within the bounding box's `half_widths`, `(B, n)`.
    """
    n = basis.shape[-1]
    with np.errstate(divide="ignore", over="ignore"):
        radius = (tolerances[:, :, None] / (n * slopes.magnitude + _LEAST)).min(axis=1)
        if half_widths is not None:
            fitting = half_widths[:, :, None] / (np.abs(basis) + _LEAST)
            radius = np.minimum(radius, fitting.min(axis=1))
    return radius


def fit_skewed_boxes(
    context: Context,
    points: Floats,
    basis: Floats,
    active: Mask,
    share: float = 1.0,
    start: float = 0.1,
) -> SkewedBoxes:
    """Boxes about `points` on which each active condition varies by `share` of its tolerance.

    The bounding box starts with radius `start` and is adjusted until it is about as wide as the
    containing box (9). The radii are then cut until (9) lies inside it, which (8) does not ensure;
    they are zero where that cannot be proved in interval arithmetic, or where (4) does not hold.
    """
    tolerances = np.where(active, share * conditions.tolerances(context), np.inf)
    farthest = 2 * reach(context, points, basis)
    blur = 64 * points.shape[1] * np.spacing(np.abs(points)) + 1e-290  # room for rounding in (9)

    def box(radius: Floats) -> SkewedBoxes:
        return SkewedBoxes(points, basis, Interval(-radius, radius))

    def spread(radius: Floats) -> Floats:
        return np.einsum("bji,bi->bj", np.abs(basis), radius) + _LEAST

    wanted = np.full(points.shape, start)
    damping, last = np.full(points.shape, 0.5), np.zeros(points.shape)
    for _ in range(_ITERATIONS):
        half_widths = wanted
        bounding = Interval(-half_widths - blur, half_widths + blur) + points
        forms = mean_value_forms(context, box(half_widths), bounding)
        valid = (forms.known | ~active).all(axis=1, keepdims=True)
        containing = spread(np.minimum(radii(forms.slopes, tolerances, basis), farthest))
        mismatch = np.log(np.where(valid, (containing + blur) / half_widths, _RETREAT))
        if (np.abs(mismatch) < _AGREEMENT).all():
            break
        damping = np.where(mismatch * last < 0, 0.6 * damping, damping)
        wanted, last = half_widths * np.exp(damping * mismatch), mismatch
    radius = np.minimum(radii(forms.slopes, tolerances, basis, half_widths), farthest)
    radius *= 0.999 * (half_widths / np.maximum(spread(radius), half_widths)).min(
        axis=1, keepdims=True
    )
    inside = box(radius).containing_box().within(bounding)
    return box(np.where(valid & inside.all(axis=1, keepdims=True), radius, 0.0))
