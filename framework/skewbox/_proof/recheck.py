"""Proving again that stored regions, with the cuts that they have, are within tolerance."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox._numerics.cuts import SparseCuts, clipping_box, padded_cuts, support
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes, is_implicit
from skewbox._problem.tape import Regularity
from skewbox._proof.certify import Certifier
from skewbox._proof.linear import outside_cuts
from skewbox._proof.planes import Planes
from skewbox._proof.taylor import second_order_range

MOST_HALVINGS = 10
MOST_PIECES = 256
FAR = 1e100


def unproved(certifier: Certifier, boxes: SkewedBoxes, cuts: Any, allowed: Interval) -> Mask:
    """Which functions `(B, F)` could not be shown to stay within `allowed` on each region.

    Another arithmetic's enclosures differ a little from those that certified a region, so one that
    fails whole is tried in halves, which together hold all of it.
    """
    failed = np.ones((len(boxes), len(allowed)), dtype=bool)
    if (context := certifier.context).problem.is_linear_once_fixed:
        whole = boxes.containing_box() & context.problem.bounds
        for row in np.flatnonzero(~whole.holds_nothing()).tolist():
            failed[row] = outside_cuts(context, whole[row], SparseCuts.of(cuts[row]), allowed)
        if not failed.any() or is_implicit(boxes.basis):
            return failed
    owner, pending = np.arange(len(boxes)), failed.copy()
    for _ in range(MOST_HALVINGS + 1):
        pending = _outside(certifier, boxes, cuts[owner], allowed, pending)
        failed[:] = False
        np.logical_or.at(failed, owner, pending)
        again = np.flatnonzero(pending.any(axis=1))
        if not 0 < 2 * len(again) <= MOST_PIECES:
            break
        twice = np.tile(again, 2)
        owner, pending, boxes = owner[twice], pending[twice], _halves(boxes[again])
    return failed


def _outside(
    certifier: Certifier, boxes: SkewedBoxes, cuts: Any, allowed: Interval, pending: Mask
) -> Mask:
    """Those of the `pending` functions whose enclosures are not within what is allowed."""
    within, forms = certifier.enclose(boxes, clipping_box(cuts))
    empty = within.holds_nothing()
    within[empty] = Interval(within.lower[empty])
    values, halfspaces = forms.enclosure.functions.copy(), padded_cuts(cuts)
    if halfspaces.shape[1]:
        heights = support(halfspaces[..., :-1], boxes, within)
        empty |= (heights.lower > halfspaces[..., -1]).any(axis=1)
        if inner := certifier.inner_nodes:
            own = inner.planes(boxes, within, inner.evaluator.affine(boxes, within))
            cut = certifier.enclose_with(boxes, within, _range(own, boxes, within, halfspaces))
            values &= cut.enclosure.functions
            planes = certifier.functions.planes(boxes, within, cut)
            values &= _range(planes, boxes, within, halfspaces)
        values &= _range(
            certifier.functions.planes(boxes, within, forms), boxes, within, halfspaces
        )

    def exceeding() -> Mask:
        return pending & ~values.within(allowed) & ~empty[:, None]

    smooth = forms.enclosure.regularity == Regularity.SMOOTH
    for function in np.flatnonzero(exceeding().any(axis=0)).tolist():
        rows = np.flatnonzero(exceeding()[:, function] & smooth)
        if len(rows) and certifier.guarded.problem.linear[function] is None:
            values[rows, function] &= second_order_range(
                certifier.guarded, boxes[rows], forms.enclosure[rows], function, within[rows]
            )
    return exceeding()


def _range(planes: Planes, boxes: SkewedBoxes, within: Interval, halfspaces: Floats) -> Interval:
    lower = -_highest(-planes.normals, boxes, within, halfspaces)
    return planes.range(Interval(lower, _highest(planes.normals, boxes, within, halfspaces)))


def _highest(normals: Floats, boxes: SkewedBoxes, within: Interval, halfspaces: Floats) -> Floats:
    """An upper bound `(B, F)` on `normals @ x` over each region, by the cut that helps most.

    For any s >= 0, a cut `a @ x <= b` gives `normal @ x <= s b + (normal - s a) @ x`. Floating
    point only chooses the cut and s.
    """
    a, b = halfspaces[:, None, :, :-1], halfspaces[:, None, :, -1]
    wanted = normals[:, :, None, :]
    same = (wanted == a).all(axis=-1)
    moving = a * (within.width.clip(0.0, 1e30) ** 2)[:, None, None]  # so that units do not matter
    fitted = (wanted * moving).sum(axis=-1) / (a * moving).sum(axis=-1)
    weight = np.where(same, 1.0, np.where(np.isfinite(fitted) & (fitted > 0), fitted, 0.0))
    rest = wanted - weight[..., None] * a
    slopes, alpha = rest @ boxes.basis[:, None], boxes.alpha[:, None, None]
    ends = np.where(slopes > 0, alpha.upper, alpha.lower).clip(-FAR, FAR)
    guess = weight * b + (slopes * ends + rest * boxes.center[:, None, None]).sum(axis=-1)
    cut = np.where(guess == guess, guess, np.inf).argmin(axis=-1)

    rows, functions = np.ogrid[: len(boxes), : normals.shape[1]]
    chosen, s = halfspaces[rows, cut], weight[rows, functions, cut]
    residual = normals - Interval(chosen[..., :-1]) * s[..., None]
    bound = (Interval(chosen[..., -1]) * s + support(residual, boxes, within)).upper
    return np.fmin(bound, np.where(same, b, np.inf).min(axis=-1))  # even out to infinity


def _halves(boxes: SkewedBoxes) -> SkewedBoxes:
    width = boxes.alpha.width
    return boxes.halves(np.where(np.isfinite(width), width, -1.0).argmax(axis=1))
