"""Taylor forms as a linear model with errors.

Each monomial but 1, and each product of a monomial with a linear variable's deviation, is taken for
an unknown of its own, within its range.
"""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats
from skewbox_strategies.rules.least_squares.expansion import Forms

FARTHEST = 1e6  # an unbounded side is taken to be this many times as long as its end is large


class Linearised:
    """Numerators `constant + (mixing @ unknowns) @ matrix +- errors`, for `|unknowns| <= radii`."""

    def __init__(self, forms: Forms) -> None:
        self.forms, layout, box = forms, forms.layout, forms.box
        nearest, bounded = np.clip(0.0, box.lower, box.upper), np.isfinite(box.width)
        self.reach = np.where(bounded, 0.5 * box.width, FARTHEST * (1 + np.abs(nearest)))
        inside = np.clip(nearest, box.lower + self.reach, box.upper - self.reach)
        self.center = np.where(bounded, box.midpoint, inside)

        # For each column: the middle and the radius of its linear variable, and its monomial's size
        ones = np.ones((len(box), 1))
        factors = np.hstack([ones, self.center[:, layout.linear]])[:, layout.term]
        spreads = np.hstack([0 * ones, self.reach[:, layout.linear]])[:, layout.term]
        extents = forms.monomials.magnitude[:, layout.monomial]
        self.sizes = (np.abs(factors) + spreads) * extents
        self.widths = forms.columns.width
        self.matrix = forms.columns.lower + 0.5 * self.widths
        middles = forms.monomials.midpoint[:, layout.monomial]
        self.constant = combine(factors * middles, self.matrix)
        self.errors = combine(0.5 * self.sizes, self.widths)

        self.products = np.flatnonzero(
            layout.term
        )  # the columns that have an unknown to themselves
        own = np.eye(len(layout.term))[:, self.products] * ones[:, None]
        shared = factors[:, :, None] * layout.of_monomial[:, 1:]
        self.mixing = np.concatenate([shared, own], axis=2)
        radii = 0.5 * forms.monomials.width[:, 1:], (spreads * extents)[:, self.products]
        self.radii = np.hstack(radii)
        self.place = np.empty(box.shape[1], dtype=int)  # of each variable among the unknowns
        self.place[layout.curved] = np.arange(len(layout.curved))
        self.place[layout.linear] = shared.shape[2] + np.arange(len(layout.linear))
        self._upright = self.matrix[:, layout.plain_slopes].copy()

    def target(self, level: float) -> Floats:
        """The level, or the sum at the centre if that is less, `(B, 1)`."""
        central = (self.constant**2 / self.forms.scale).sum(axis=1, keepdims=True)
        return np.fmin(self.room(level), central) + 1e-150

    def room(self, level: float) -> Floats:
        """What the level leaves for the squares, `(B, 1)`."""
        offset = np.zeros(len(self.center)) if self.forms.offset is None else self.forms.offset
        return np.maximum(level - offset, min(level, 1e-9 * level))[:, None]

    def adjust_slopes(self, multipliers: Floats) -> None:
        """Let the slopes allow for the change of the denominators, at these multipliers."""
        if (tilt := self.forms.tilt) is not None:
            change = 0.5 * multipliers[:, None] * tilt.lower
            self.matrix = self.matrix.copy()
            self.matrix[:, self.forms.layout.plain_slopes] = self._upright - change

    def jacobian(self) -> Floats:
        """The slopes `(B, n, m)` of the residuals in the variables."""
        slopes = self.mixing[:, :, self.place].swapaxes(1, 2) @ self.matrix
        return np.clip(np.nan_to_num(slopes / np.sqrt(self.forms.scale[:, None])), -1e100, 1e100)

    def axes(self) -> Floats:
        """The Jacobian's singular vectors, weakest first, in units that suit each box."""
        longest = self.reach.max(axis=1, keepdims=True)
        units = np.exp2(np.round(np.log2(np.clip(self.reach + 1e-30 * longest, 1e-100, 1e40))))
        slopes = self.jacobian() * units[:, :, None]
        return units[:, :, None] * np.linalg.eigh(slopes @ slopes.swapaxes(1, 2))[1]

    def pulls(self, multipliers: Floats) -> Floats:
        """The slope of `multipliers @ numerators` in each unknown."""
        return combine((self.matrix @ multipliers[:, :, None])[:, :, 0], self.mixing)


def combine(weights: Floats, rows: Floats) -> Floats:
    """The sums `(B, m)` of rows `(B, k, m)` with weights `(B, k)`."""
    return (weights[:, None] @ rows)[:, 0]


def solve_all(systems: Floats, right: Floats) -> Floats:
    """Solutions of a stack of linear systems; zero for those that are singular or not finite."""
    try:
        answer = np.linalg.solve(systems, right)
    except np.linalg.LinAlgError:
        regular = np.abs(np.linalg.slogdet(systems)[0]) == 1
        answer = np.zeros(right.shape)
        answer[regular] = np.linalg.solve(systems[regular], right[regular])
    return np.where(np.isfinite(answer), answer, 0.0)
