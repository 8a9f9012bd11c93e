"""The paper's method from start to end: a skewed box, Λ around it, and the boxes inside Λ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from skewbox.plugin import Context, Floats, Geometry, Indices, Interval, Mask, SkewedBoxes, matvec
from skewbox_strategies.rules.epsilon_inflation import conditions
from skewbox_strategies.rules.epsilon_inflation.conditions import where
from skewbox_strategies.rules.epsilon_inflation.directions import binding_set, gradient_matrix
from skewbox_strategies.rules.epsilon_inflation.enclosures import mean_value_forms
from skewbox_strategies.rules.epsilon_inflation.sizing import fit_skewed_boxes, radii
from skewbox_strategies.rules.epsilon_inflation.slivers import inflate

_SHARE = 0.25  # of each tolerance: the engine needs the rest for the gap around the incumbent
_SHORTENINGS = (0.5, 0.25)


@dataclass(frozen=True, eq=False)
class Exclusions:
    """L pairs of boxes in one frame each: the solutions in `outer`, which is Λ, lie in `inner`."""

    inner: SkewedBoxes
    outer: SkewedBoxes
    weak: Indices  # (L,)
    objective: Interval  # (L,) over `inner`

    def __len__(self) -> int:
        return len(self.weak)

    def __getitem__(self, rows: Any) -> Exclusions:
        return Exclusions(self.inner[rows], self.outer[rows], self.weak[rows], self.objective[rows])

    def __add__(self, other: Exclusions) -> Exclusions:
        center = np.concatenate([self.inner.center, other.inner.center])
        basis = np.concatenate([self.inner.basis, other.inner.basis])
        return Exclusions(
            SkewedBoxes(center, basis, self.inner.alpha.append(other.inner.alpha)),
            SkewedBoxes(center, basis, self.outer.alpha.append(other.outer.alpha)),
            np.concatenate([self.weak, other.weak]),
            self.objective.append(other.objective),
        )

    @property
    def inflated(self) -> Mask:
        """Where `(L,)` Λ has grown on every strong face."""
        return _grown(self.inner, self.outer, self.weak)

    @cached_property
    def _outlines(self) -> Interval:
        return self.outer.containing_box()

    def locate(self, boxes: Interval) -> Indices:
        """For each coordinate box `(B, n)`, the first Λ that is proved to hold it, or -1.

        The skewed coordinates come from an enclosure of the inverse basis, not its transpose.
        """
        close = np.ones((len(boxes), len(self)), dtype=bool)
        for j in range(boxes.shape[1]):
            close &= boxes[:, j, None].within(self._outlines[None, :, j])
        box, candidate = np.nonzero(close)
        used, place = np.unique(candidate, return_inverse=True)
        inverse = self.outer[used].inverse()[place]
        coordinates = matvec(inverse, boxes[box] - self.outer.center[candidate])
        inside = coordinates.within(self.outer.alpha[candidate]).all(axis=1)
        first = np.full(len(boxes), len(self))
        np.minimum.at(first, box[inside], candidate[inside])
        return np.where(first < len(self), first, -1)


def exclude(context: Context, points: Floats, active: Mask | None = None) -> Exclusions:
    """A skewed box and its Λ about each approximate minimiser `(B, n)`.

    `active` is by default the `binding_set`. On a curved set, the error of (4) along the weak
    directions can be as large as the box is thick, so that the first sliver fails; the box is then
    tried again, shorter.
    """
    active = binding_set(context, points) if active is None else active
    frames = context.frames(Geometry(gradient_matrix(context, points, active)))
    weak = frames.weak
    along = np.arange(points.shape[1]) < weak[:, None]
    full = _thin_at_ends(
        context, fit_skewed_boxes(context, points, frames.basis, active, _SHARE), along
    )
    inner, outer = full, inflate(context, full, weak)
    for factor in _SHORTENINGS:
        retry = ~_grown(inner, outer, weak) & along.any(axis=1) & ~along.all(axis=1)
        if not retry.any():
            break
        radius = np.where(along, factor, 1.0) * full.alpha.upper * retry[:, None]
        short = replace(full, alpha=Interval(-radius, radius))
        grown = inflate(context, short, weak)
        better = (retry & _grown(short, grown, weak))[:, None]
        inner = replace(inner, alpha=where(better, short.alpha, inner.alpha))
        outer = replace(outer, alpha=where(better, grown.alpha, outer.alpha))
    objective = mean_value_forms(context, inner).enclose(inner.alpha)[:, 0]
    return Exclusions(inner, outer, weak, objective)


def _thin_at_ends(context: Context, boxes: SkewedBoxes, along: Mask) -> SkewedBoxes:
    """Apply (7), across the set, to the inactive conditions that end a box too.

    The weak coordinates alone then tell, to within tolerance, where the region ends.
    """
    forms = mean_value_forms(context, boxes)
    ending = ~forms.enclose(boxes.alpha).within(conditions.limits(context))
    tolerances = np.where(ending, _SHARE * conditions.tolerances(context), np.inf)
    thin = np.where(along, np.inf, radii(forms.slopes, tolerances, boxes.basis))
    radius = np.minimum(boxes.alpha.upper, thin)
    return replace(boxes, alpha=Interval(-radius, radius))


def _grown(inner: SkewedBoxes, outer: SkewedBoxes, weak: Indices) -> Mask:
    strong = np.arange(inner.center.shape[1]) >= weak[:, None]
    moved = (outer.alpha.lower < inner.alpha.lower) & (outer.alpha.upper > inner.alpha.upper)
    return np.asarray((moved | ~strong).all(axis=1))
