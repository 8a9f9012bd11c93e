"""The rejection of slivers, and their inflation into the box Λ: the paper's section 3."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skewbox.plugin import Context, Floats, Indices, Interval, Mask, Polytopes, SkewedBoxes
from skewbox_strategies.rules.epsilon_inflation import conditions
from skewbox_strategies.rules.epsilon_inflation.enclosures import (
    MeanValueForms,
    mean_value_forms,
    reach,
)

_GROWTH = 4.0  # of a face's distance from the centre, with each sliver
_ROUNDS = 4  # slivers on each face that are tested in one batch
_ENTRIES = 2**19  # slopes that are held at once


def rejected(context: Context, slivers: SkewedBoxes, *, combine: bool = True) -> Mask:
    """Which skewed boxes `(B,)` are proved to hold no feasible point up to the cutoff.

    The paper's test is that the form (4) of one condition misses its limits. With `combine`, an LP
    also proposes a weighted sum of the conditions, which is tested likewise: whatever the weights,
    the sum at a solution lies in the same sum of the limits.
    """
    forms = mean_value_forms(context, slivers)
    limits = conditions.limits(context)
    proved = np.asarray(_disjoint(forms.enclose(slivers.alpha), limits).any(axis=1))
    rest = np.flatnonzero(~proved)
    if combine and len(rest):
        forms, alpha = forms[rest], slivers.alpha[rest]
        weights = _propose_weights(context, forms, alpha, limits)
        total = MeanValueForms(
            (forms.values * weights).sum()[:, None], weights[:, None, :] @ forms.slopes
        )
        proved[rest] = _disjoint(total.enclose(alpha)[:, 0], (limits[None] * weights).sum())
    return proved


def inflate(
    context: Context,
    boxes: SkewedBoxes,
    weak: Indices,
    *,
    combine: bool = True,
    limit: float = np.inf,
) -> SkewedBoxes:
    """Λ: each box, grown on its strong faces so that it gains no feasible point up to the cutoff.

    The faces take turns, and each sliver spans the box as grown by all the slivers before it, so
    the corners are covered too. Several turns are planned and tested at once, and a face keeps its
    slivers up to the first that fails. That is sound, because a point of Λ outside the first box
    entered the plan with a sliver of some face, which that face must have kept to reach the point.

    A face stops once it is past the search region, or `limit` from the centre.
    """
    count, n = boxes.center.shape
    extent = np.concatenate([-boxes.alpha.lower, boxes.alpha.upper], axis=1)  # of the 2n faces
    goal = np.tile(np.minimum(reach(context, boxes.center, boxes.basis), limit), 2)
    growing = np.tile(np.arange(n) >= np.asarray(weak)[:, None], 2) & (extent > 0)
    while (growing := growing & (extent < goal)).any() and not context.expired:
        turns, faces, owners, slivers = map(np.concatenate, zip(*_plan(extent, growing, goal)))
        proved = _test(context, boxes, owners, _as_interval(slivers), combine)
        failed = np.zeros((count, _ROUNDS, 2 * n), dtype=bool)
        failed[owners, turns, faces] = ~proved
        kept = ~np.logical_or.accumulate(failed, axis=1)[owners, turns, faces]
        np.maximum.at(extent, (owners[kept], faces[kept]), slivers[kept, faces[kept]])
        # Later failures may be due to growth that was planned and not kept, so they get a new try.
        growing &= ~failed[np.arange(count), failed.any(axis=2).argmax(axis=1)]
    return replace(boxes, alpha=_as_interval(extent))


def _plan(
    extent: Floats, growing: Mask, goal: Floats
) -> Iterator[tuple[Indices, Indices, Indices, Floats]]:
    """The next slivers, were all to be rejected: their turns, faces, boxes and extents."""
    planned = extent.copy()
    faces = extent.shape[1]
    for turn in range(_ROUNDS):
        for face in np.flatnonzero(growing.any(axis=0)):
            owners = np.flatnonzero(growing[:, face] & (planned[:, face] < goal[:, face]))
            inner = planned[owners, face]
            planned[owners, face] = _GROWTH * inner
            slivers = planned[owners]
            slivers[:, (face + faces // 2) % faces] = -inner
            yield np.full_like(owners, turn), np.full_like(owners, face), owners, slivers


def _as_interval(extent: Floats) -> Interval:
    backward, forward = np.split(extent, 2, axis=1)
    return Interval(-backward, forward)


def _test(
    context: Context, frames: SkewedBoxes, owners: Indices, alpha: Interval, combine: bool
) -> Mask:
    """`rejected` for many slivers in a few frames, a bounded number at a time."""
    n = alpha.shape[1]
    step = max(_ENTRIES // (n * (n + len(context.problem.tape))), 1)
    proved = np.zeros(len(owners), dtype=bool)
    for first in range(0, len(owners), step):
        if not context.expired:
            part = slice(first, first + step)
            slivers = replace(frames[owners[part]], alpha=alpha[part])
            proved[part] = rejected(context, slivers, combine=combine)
    return proved


def _disjoint(first: Interval, second: Interval) -> Mask:
    return (first.lower > second.upper) | (first.upper < second.lower)


def _propose_weights(
    context: Context, forms: MeanValueForms, alpha: Interval, limits: Interval
) -> Floats:
    """A Farkas ray `(B, K)` of the forms' linear relaxation, or zeros; in floating point."""
    count, k, n = forms.slopes.shape
    slopes = forms.slopes.midpoint
    with np.errstate(all="ignore"):
        middle = forms.values.midpoint + np.einsum("bki,bi->bk", slopes, alpha.midpoint)
        error = forms.values.width + np.einsum("bki,bi->bk", forms.slopes.width, alpha.magnitude)
        matrix = slopes * (alpha.width / 2)[:, None, :]  # in coordinates from -1 to 1
        scale = 1 / np.abs(matrix).max(axis=2)
        scale = np.where(np.isfinite(scale * (middle + error)), scale, 0.0)
        rows = Interval(
            np.where(scale > 0, scale * (limits.lower - middle - error / 2), -np.inf),
            np.where(scale > 0, scale * (limits.upper - middle + error / 2), np.inf),
        )
        matrix = np.nan_to_num(matrix * scale[:, :, None])
    ones = np.ones((count, n))
    relaxation = Polytopes(
        n * np.arange(k + 1),
        np.tile(np.arange(n), k),
        matrix.reshape(count, k * n),
        np.zeros(k * n),
        rows,
        Interval(-ones, ones),
    )
    found = context.solve_lps(relaxation, ones[:, None, :])
    with np.errstate(all="ignore"):
        weights = found.duals[:, 0] * scale
    needed = np.where(weights > 0, rows.lower, rows.upper)
    return np.where(found.infeasible[:, None] & np.isfinite(weights + needed), weights, 0.0)
