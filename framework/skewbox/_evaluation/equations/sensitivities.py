"""The derivatives of the results of equations, from their Taylor models on a somewhat larger box.

Each choice of that box gives a sound enclosure. Its margin is adjusted until the results vary by
an amount that rounding does not drown and that the order can follow.
"""

from __future__ import annotations

import numpy as np

from skewbox._evaluation.equations.expander import Expander
from skewbox._numerics.interval import Floats, Interval, Mask

TRIES = 4
NOISE = 1e-14  # relative, of an integration
SMALL, SMALL_ORDER = 1e-4, 3  # boxes of this relative size need no higher order
SHARE = 0.4  # of a side's radius, the least margin


def disc(boxes: Interval) -> tuple[Floats, Floats]:
    """The midpoints of boxes, and radii that reach their ends."""
    center = boxes.midpoint
    return center, np.where(boxes.lower == boxes.upper, 0.0, (boxes - center).magnitude)


def sensitivities(
    expand: Expander, boxes: Interval, count: int, hopeful: Mask
) -> tuple[Interval, Interval]:
    """Gradients `(B, K, d)` and Hessians `(B, K, d, d)` of K nodes, on the `hopeful` boxes."""
    own, d = expand.variables, len(expand.variables)
    first, second = (
        Interval(np.full(shape, -np.inf), np.full(shape, np.inf))
        for shape in ((len(boxes), count, d), (len(boxes), count, d, d))
    )
    center, inner = disc(boxes)
    small = (inner <= SMALL * np.abs(center)).all()
    order = min(expand.order, SMALL_ORDER) if small else expand.order
    wanted = 0.5 * NOISE ** (1 / (order + 1))
    largest = np.maximum(np.abs(center), 1.0)
    margin = wanted * np.where(np.abs(center) > 1e-12, np.abs(center), 1.0)
    rows = np.flatnonzero(hopeful & bool(d))
    for _ in range(TRIES):
        if not len(rows):
            break
        least = SHARE * inner[rows]
        outer = inner[rows] + np.maximum(margin[rows], least)
        models, _ = expand(expand.coordinates(center[rows], outer, order))
        radius = outer[:, own]
        slopes, curvatures = models.derivatives((Interval(inner[rows][:, own]) / radius).upper)
        first[rows] &= slopes / radius[:, None]
        second[rows] &= curvatures / radius[:, None, :, None] / radius[:, None, None]

        sizes = np.abs(models.coefficients).max(axis=1)
        effect = sizes[:, 1 : d + 1] / (sizes[:, : d + 1].max(axis=1, keepdims=True) + 1e-300)
        change = np.clip(wanted / (effect + 1e-300), 1e-3, 1e5)
        change[~(np.isfinite(models.remainder) & models.analytic).all(axis=1)] = 0.01
        before = radius - inner[rows][:, own]
        after = np.maximum(np.minimum(change * before, largest[rows][:, own]), least[:, own])
        after = np.where(effect > 0, after, np.minimum(after, before))
        margin[rows[:, None], own] = after
        rows = rows[((after > 300 * before) | (after < before / 10)).any(axis=1)]
    return first, second
