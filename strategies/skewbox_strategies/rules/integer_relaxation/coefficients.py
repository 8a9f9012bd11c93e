"""Tightening the coefficients of whole variables in inequalities."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Interval, Mask, Pattern

WORTHWHILE = 1.001  # the factor by which a coefficient must shrink


def tightened(
    pattern: Pattern, entries: Interval, limits: Interval, box: Interval, whole: Mask
) -> tuple[Interval, Interval]:
    """The entries and limits of rows that the whole points of a box keep, if they keep these.

    Measure each variable, by s >= 0, from the bound at which a row is most violated, by e > 0.
    The row is then `|a| @ s >= e`. A whole s is 0 or at least 1, so its weight need not be above e.
    This is the mixed-integer rounding of the row, divided by its largest weight.
    """
    row, column = pattern.row, pattern.index
    sign = np.where(limits.lower == -np.inf, 1.0, np.where(limits.upper == np.inf, -1.0, 0.0))
    rising = sign[row] * entries.lower > 0
    corner = np.where(rising, box.upper[column], box.lower[column])
    usable = (sign != 0) & (
        pattern.row_sums((~np.isfinite(corner) | (entries.mignitude == 0))[None])[0] == 0
    )
    corner = np.where(usable[row], corner, 0.0)
    limit = np.where(usable, np.where(sign > 0, limits.upper, limits.lower), 0.0)
    excess = ((_row_sums(pattern, entries * corner) - limit) * sign).lower
    large = whole[column] & (corner % 1 == 0) & (entries.mignitude > WORTHWHILE * excess[row])
    large &= (usable & (excess > 1e-6 * (1 + np.abs(limit))))[row]
    if not large.any():
        return entries, limits
    entries, changed = entries.copy(), pattern.row_sums(large[None])[0] > 0
    entries[large] = Interval(np.copysign(excess[row], entries.lower)[large])
    new = _row_sums(pattern, entries * corner) - sign * excess
    limits = Interval(
        np.where(changed & (sign < 0), new.lower, limits.lower),
        np.where(changed & (sign > 0), new.upper, limits.upper),
    )
    return entries, limits


def _row_sums(pattern: Pattern, terms: Interval) -> Interval:
    return pattern.matvec(terms[None], Interval(np.ones((1, pattern.columns))))[0]
