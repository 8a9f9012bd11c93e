"""Mixed-integer rounding cuts, made safe as by Cook, Dash, Fukasawa and Goycoolea (2009).

Every cut is of this one kind. The quantities q of a polytope are its columns z and then its rows
r = A z, and any multipliers w give the identity `w @ A @ z - w @ r = 0`. Measuring each quantity
from one of its limits, by a slack s >= 0, turns that into `g @ s <= b`. With f = b - floor(b),

    h @ s <= floor(b),  h = floor(g) + max(g - floor(g) - f, 0) / (1 - f)  where s is whole,
                        h = min(g, 0) / (1 - f)                            elsewhere

(Nemhauser and Wolsey). Since s >= 0, each g and h may be rounded down, and b up.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.kernels import EPSILON, TINY
from skewbox._numerics.linear_programs import Polytopes
from skewbox._numerics.sparse import Pattern

LARGEST = 1e9  # right-hand side that is rounded
THIN = 1e-13  # the relative width of limits that are all but equal
NEGLIGIBLE = 1e-7  # of a cut's largest weight: a smaller one moves into its limit


@dataclass(frozen=True, eq=False)
class Roundings:
    """The derivations of k cuts. Whatever they are, the cuts hold."""

    multipliers: Floats  # (k, m) of the rows
    from_upper: Mask  # (k, d + m) the quantities that are measured from their upper limit

    def __len__(self) -> int:
        return len(self.multipliers)

    def __getitem__(self, which: Any) -> Roundings:
        return Roundings(self.multipliers[which], self.from_upper[which])


class Separation:
    """A `point` to cut off from the first of some polytopes, of which some columns are `whole`.

    `limits`, `values` and `whole` are by quantity. A row is whole if its entries and columns are.
    `basis` is that of the LP solver at the point, or None.
    """

    def __init__(self, polytope: Polytopes, point: Floats, whole: Mask, basis: Any = None) -> None:
        d, m = len(point), polytope.rows.shape[1]
        values, radius = polytope.values[0], polytope.radius
        entries = _exact_unless(radius > 0, Interval(-radius, radius) + values, values)
        keys = np.repeat(np.arange(m), np.diff(polytope.start)) * d + polytope.index
        kept = entries.magnitude > 0
        keys, first, place = np.unique(keys[kept], return_index=True, return_inverse=True)
        entries = entries[kept]
        repeated = np.bincount(place, minlength=len(keys)) > 1
        self.entries = entries[first]
        self.entries[repeated] = _sums(entries, place, len(keys))[repeated]
        self.pattern = pattern = Pattern(np.searchsorted(keys, d * np.arange(m + 1)), keys % d, d)
        self.matrix, self.basis = self.entries.midpoint, basis
        self.values = np.append(point, pattern.row_sums(self.matrix[None] * point[pattern.index]))
        broken = (self.entries.width > 0) | (self.entries.lower % 1 != 0) | ~whole[pattern.index]
        self.whole = np.append(whole, pattern.row_sums(broken[None]) == 0)
        limits = polytope.columns[0].append(polytope.rows[0])
        self.limits = Interval(
            np.where(self.whole, np.ceil(limits.lower), limits.lower),
            np.where(self.whole, np.floor(limits.upper), limits.upper),
        )

    def cuts(self, roundings: Roundings) -> tuple[Floats, Floats]:
        """Rows `(k, d)` and ceilings `(k,)`, with `rows @ z <= ceilings` at every whole point.

        A derivation that needs an infinite limit has an infinite ceiling.
        """
        count, d = len(roundings), self.pattern.columns
        cut, row = np.nonzero(roundings.multipliers)
        weights = roundings.multipliers[cut, row]
        of_columns, column, sums = self._combined(cut, row, weights, count)
        cut, quantity = np.append(of_columns, cut), np.append(column, d + row)
        terms, limits = sums.append(Interval(-weights)), self.limits[quantity]
        upper = roundings.from_upper[cut, quantity]
        origin = np.where(upper, limits.upper, limits.lower)
        failed = np.bincount(cut, ~np.isfinite(origin + terms.width), count) > 0
        origin[failed[cut]] = 0.0
        side = (-_sums(terms * origin, cut, count)).upper
        failed |= ~(np.abs(side) < LARGEST)
        side[failed] = 0.0

        slopes = np.where(upper, -terms.upper, terms.lower)
        slopes = _rounded(slopes, side[cut], self.whole[quantity])
        failed |= np.bincount(cut, ~np.isfinite(slopes), count) > 0
        slopes = np.where(failed[cut], 0.0, np.where(upper, -slopes, slopes))
        thin = limits.width < THIN * (1 + limits.mignitude)  # such a term moves into the ceiling
        offsets = Interval(origin).copy()
        offsets[thin] = offsets[thin] - limits[thin]
        ceilings, kept = _sums(offsets * slopes, cut, count) + np.floor(side), ~thin & (slopes != 0)
        rows, errors = self._in_columns(cut[kept], quantity[kept], slopes[kept], count)
        ceiling = (ceilings + errors).upper
        return rows, np.where(failed | np.isnan(ceiling), np.inf, ceiling)

    def _combined(
        self, cut: Indices, quantity: Indices, weights: Floats, count: int, first: int = 0
    ) -> tuple[Indices, Indices, Interval]:
        """The entries of weighted sums of quantities, among which the rows begin at `first`."""
        d, own = self.pattern.columns, quantity < first
        rows, entries = self.pattern.select(quantity[~own] - first)
        terms = (self.entries[entries] * weights[~own][rows.row]).append(Interval(weights[own]))
        keys = np.append(cut[~own][rows.row] * d + rows.index, cut[own] * d + quantity[own])
        used = np.zeros(count * d, dtype=bool)
        used[keys] = True
        distinct, place = np.flatnonzero(used), np.empty(count * d, dtype=np.int64)
        place[distinct] = np.arange(len(distinct))
        return distinct // d, distinct % d, _sums(terms, place[keys], len(distinct))

    def _in_columns(
        self, cut: Indices, quantity: Indices, weights: Floats, count: int
    ) -> tuple[Floats, Interval]:
        """Weighted sums of quantities as rows of doubles, and by how much those may exceed them."""
        d = self.pattern.columns
        cut, column, exact = self._combined(cut, quantity, weights, count, d)
        chosen, limits, rows = exact.midpoint, self.limits[column], np.zeros((count, d))
        rows[cut, column] = np.abs(chosen) * (limits.lower < limits.upper)
        small = rows[cut, column] <= NEGLIGIBLE * rows.max(axis=1, initial=0.0)[cut]
        chosen = np.where(np.abs(chosen - np.rint(chosen)) < 1e-11, np.rint(chosen), chosen)
        chosen[small] = 0.0
        chosen = np.where(limits.upper == np.inf, np.minimum(chosen, exact.lower), chosen)
        chosen = np.where(limits.lower == -np.inf, np.maximum(chosen, exact.upper), chosen)
        rows[cut, column] = chosen
        return rows, _sums((chosen - exact) * limits, cut, count)


def _rounded(slopes: Floats, side: Floats, whole: Mask) -> Floats:
    """Lower bounds on the h of each g and its b."""
    share, floors = Interval(side) - np.floor(side), np.floor(slopes)
    excess = np.where(whole, (Interval(slopes) - floors - share).lower, slopes)
    excess = np.where(whole, np.maximum(excess, 0.0), np.minimum(excess, 0.0))
    floors = np.where(whole, floors, 0.0)
    return np.where(excess == 0, floors, (Interval(excess) / (1 - share) + floors).lower)


def _exact_unless(inexact: Mask, enclosure: Interval, values: Floats) -> Interval:
    return Interval(*(np.where(inexact, end, values) for end in (enclosure.lower, enclosure.upper)))


def _sums(terms: Interval, group: Indices, count: int) -> Interval:
    """Encloses the sum of each group, by the error bound of summation in any order."""
    factor, ends = (np.bincount(group, minlength=count) + 1) * (2 * EPSILON), []
    for end, sign in ((terms.lower, -1.0), (terms.upper, 1.0)):
        size = np.bincount(group, np.abs(end), count)
        total = np.bincount(group, end, count) + sign * (factor * size + TINY * (size > 0))
        ends.append(np.where(np.isnan(total), sign * np.inf, total))
    return Interval(*ends)
