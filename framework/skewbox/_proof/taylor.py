"""Second-order Taylor forms in a skewed frame."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Interval, matvec
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity


def second_order_range(
    context: Context,
    boxes: SkewedBoxes,
    values: Enclosure,
    function: int,
    within: Interval | None = None,
) -> Interval:
    """The range `(B,)` of one function on skewed boxes cut by `within`, or else by the bounds.

    `values` must be a smooth enclosure on those sets. They are convex, so Taylor's theorem holds
    about any of their points; where the middle of a box is not in the set, the enclosure is
    widened to hold it.
    """
    middle = boxes.alpha.midpoint
    anchor = matvec(boxes.basis, middle) + boxes.center
    within = context.problem.bounds if within is None else within
    if ((anchor.lower < within.lower) | (anchor.upper > within.upper)).any():
        values = context.evaluator.affine(boxes, within | anchor).enclosure
    at_anchor = context.evaluator.enclose(anchor)
    smooth = np.minimum(values.regularity, at_anchor.regularity) == Regularity.SMOOTH
    weights = np.zeros(values.functions.shape)
    weights[:, function] = 1.0
    slope = context.directional(at_anchor, boxes.basis)[:, function]
    curvature = context.hessians(values, weights, boxes.basis)
    step = boxes.alpha - middle
    products = step[:, :, None] * step[:, None, :]
    diagonal = np.arange(middle.shape[1])
    products[:, diagonal, diagonal] = step.square()
    total = at_anchor.functions[:, function] + (slope * step).sum()
    total = total + (curvature * products).sum().sum() * 0.5
    return total.where(smooth, smooth)
