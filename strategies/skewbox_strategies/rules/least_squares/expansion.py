"""Taylor forms of all the residuals at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from skewbox.plugin import Arithmetic, Floats, Interval, Mask
from skewbox_strategies.rules.least_squares.formulas import ONE
from skewbox_strategies.rules.least_squares.layout import Layout
from skewbox_strategies.rules.least_squares.structure import Family
from skewbox_strategies.rules.least_squares.tables import Table

VAST = 1e100  # an observation with a larger coefficient is left out
TAYLOR_GAIN = 0.7  # a Taylor form replaces a term's range if its error is below this share of it
AFFINE_GAIN = 0.9  # likewise an affine form, which is tried if a term's variables occur
REPEATS = 3  # more than this many times on average, since ranges of its derivatives are then loose
CURVATURE = 0.25  # the share of a Taylor form's higher terms that counts as error in that choice


@dataclass(frozen=True, eq=False)
class Forms:
    """On B boxes, wherever the model is defined, m residuals `numerator / denominator` have

    numerator in sum(columns * their terms' linear variables * their monomials), and
    denominator^2 <= scale + tilt @ the deviations of the curved variables.
    """

    offset: Floats | None = field(default=None, kw_only=True)  # (B,) added to the sum
    layout: Layout
    box: Interval  # (B, n)
    center: Floats  # (B, n)
    monomials: Interval  # (B, monomials), finite; zero where unbounded, as their columns are
    columns: Interval  # (B, columns, m), finite
    scale: Floats  # (B, m)
    tilt: Interval | None  # (B, curved, m)
    omitted: Mask  # (B, m) the observations that are left out, as if their residuals were zero
    causes: Floats | None = None  # advice: `(B, terms, n)`, each variable's share in the errors


def weighted(forms: Forms, weights: Floats, offset: Floats) -> Forms:
    """The forms of `offset + sum(weights * residuals^2)`, for weights `(B, m)`, none negative."""
    scale = (Interval(forms.scale) / np.where(weights > 0, weights, 1.0)).upper
    kept = (weights > 0) & (scale < VAST)
    columns = Interval(*np.where(kept[:, None], (forms.columns.lower, forms.columns.upper), 0.0))
    tilt = forms.tilt
    if tilt is not None:
        tilt = tilt / np.where(kept, weights, 1.0)[:, None]
        tilt = Interval(*np.where(kept[:, None], (tilt.lower, tilt.upper), 0.0))
    scale, omitted = np.where(kept, scale, 1.0), forms.omitted | ~kept
    return replace(forms, columns=columns, scale=scale, tilt=tilt, omitted=omitted, offset=offset)


class Expansion:
    """Evaluates the residuals of some families."""

    def __init__(self, families: Sequence[Family], layout: Layout, arithmetic: Arithmetic[Any]):
        self.layout, self.count = layout, sum(family.count for family in families)
        terms, n = layout.terms, families[0].formulas.variables

        def table(outputs: Any) -> Table:
            parts = zip(families, layout.formulas)
            return Table(
                arithmetic, [(f.formulas, f.count, [*outputs(f, c)], c[:terms]) for f, c in parts]
            )

        def with_slopes(family: Family, k: int, variables: Any) -> list[int]:
            return [k, *(family.formulas.slope(k, int(j)) for j in variables)]

        self._ranges = table(lambda f, columns: [f.residual, *columns[:terms]])
        repeats = any(
            f.formulas.occurrences(k) > REPEATS * max(count, 1)
            for f, columns in zip(families, layout.formulas)
            for k, count in zip(columns, layout.mentions.sum(axis=1))
        )
        self._terms = table(lambda _, columns: columns[:terms]) if repeats else None
        self.residuals = table(lambda f, _: [f.residual])
        self._at_center = table(lambda _, columns: compress(columns, ~layout.last))
        self._derivatives = table(lambda _, columns: compress(columns, layout.last))
        self.jacobian = table(lambda f, _: with_slopes(f, f.residual, range(n)))
        self._denominators = None
        if any(family.denominator != ONE for family in families):
            parts = [
                (f.formulas, f.count, with_slopes(f, f.denominator, layout.curved), ())
                for f in families
            ]
            self._denominators = Table(arithmetic, parts)

    def stride_for(self, count: int) -> int:
        """The step between the observations of a subset with at least so many, if there are."""
        return max(1, self.count // count) if self.count >= 3 * count else 1

    def ranges(self, box: Interval, stride: int) -> tuple[Interval, Interval]:
        """The natural ranges `(B, m)` of the residuals, and `(terms, B, m)` of the terms."""
        values = self._ranges(box, stride)[0]
        return values[0], values[1:]

    def forms(self, box: Interval, ranges: Interval, stride: int) -> Forms:
        """Lagrange's form of each term where it is smooth and that helps; elsewhere its range."""
        layout, center = self.layout, box.midpoint
        monomials = layout.monomials(box - center)
        near, _ = self._at_center(Interval(center), stride)
        over, smooth = self._derivatives(box, stride)
        lower, upper = np.empty((2, len(layout.term), *smooth.shape))
        lower[~layout.last], upper[~layout.last] = near.lower, near.upper
        lower[layout.last], upper[layout.last] = over.lower, over.upper
        reach = monomials.magnitude.T[layout.monomial, :, None]
        errors = np.abs(upper - lower) * reach
        for term, own in enumerate(layout.in_term.T):
            rough = ~(smooth & (errors[own].sum(axis=0) < TAYLOR_GAIN * ranges[term].width))
            for ends, natural in ((lower, ranges.lower), (upper, ranges.upper)):
                for column in np.flatnonzero(own):
                    np.copyto(ends[column], natural[term] if column == term else 0.0, where=rough)
        if self._terms is not None and np.isfinite(box.width[:, layout.curved]).all():
            self._use_affine(
                *self._terms.affine(box, center, stride), Interval(lower, upper), reach
            )
        scale, tilt = self._squared_denominators(box, center, stride, smooth.shape)
        bounded = monomials.magnitude < VAST
        omitted = ~(np.maximum(upper.max(axis=0), -lower.min(axis=0)) < VAST) | ~(scale < VAST)
        for column, row in zip(*np.nonzero(~bounded.T[layout.monomial])):
            omitted[row] |= (lower[column, row] != 0) | (upper[column, row] != 0)
        if tilt is not None:
            omitted |= ~(tilt.magnitude < VAST).all(axis=0)
            tilt = _by_box(Interval(*np.where(omitted, 0.0, (tilt.lower, tilt.upper))))
        if omitted.any():  # a residual of zero is never larger than the true one
            lower[:, omitted], upper[:, omitted], scale[omitted] = 0.0, 0.0, 1.0
        monomials = Interval(*np.where(bounded, (monomials.lower, monomials.upper), 0.0))
        columns = _by_box(Interval(lower, upper))
        return Forms(layout, box, center, monomials, columns, scale, tilt, omitted)

    def _use_affine(
        self, values: Interval, slopes: Floats, columns: Interval, reach: Floats
    ) -> None:
        """Put the terms' affine forms in the `columns`, wherever they are more accurate."""
        layout = self.layout
        degrees = layout.exponents.sum(axis=1)[layout.monomial]
        curved = CURVATURE * (degrees > 1)[:, None, None] * np.abs(columns.upper + columns.lower)
        errors = (columns.width + curved) * reach
        for term, own in enumerate(layout.in_term.T):
            first = np.flatnonzero(own & (degrees == 1))
            variables = layout.exponents[layout.monomial[first]].argmax(axis=1)
            width = values[term].width
            better = (width >= 0) & (width < AFFINE_GAIN * errors[own].sum(axis=0))
            better &= ~np.delete(slopes[:, term], variables, axis=0).any(axis=0)
            for ends, value in ((columns.lower, values.lower), (columns.upper, values.upper)):
                for column in np.flatnonzero(own):
                    np.copyto(ends[column], value[term] if column == term else 0.0, where=better)
                for column, j in zip(first, variables):
                    np.copyto(ends[column], slopes[j, term], where=better)

    def _squared_denominators(
        self, box: Interval, center: Floats, stride: int, shape: tuple[int, ...]
    ) -> tuple[Floats, Interval | None]:
        """(q + s @ d)^2 is at most q^2 + 2 q s @ d plus the largest (s @ d)^2."""
        if self._denominators is None:
            return np.ones(shape), None
        values, _ = self._denominators(Interval(center), stride)
        middle, slopes = values[0], values[1:]
        deviations = (box - center)[:, None, self.layout.curved]
        scale = middle.square() + (deviations @ _by_box(slopes))[:, 0].square()
        return np.maximum(scale.upper, 1 / VAST), (middle + middle) * slopes


def _by_box(values: Interval) -> Interval:
    return Interval(values.lower.swapaxes(0, 1), values.upper.swapaxes(0, 1))
