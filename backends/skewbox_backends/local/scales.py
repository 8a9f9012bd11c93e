"""Units in which the variables and functions of a sparse model are of size one."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Interval, Pattern

WIDEST = 1e4  # times a variable's size, beyond which its range says nothing of its scale


def scales(pattern: Pattern, jacobian: Floats, at: Floats, box: Interval) -> tuple[Floats, Floats]:
    """The size of each variable, and the largest slope of each function in those units.

    A variable with no bounds, such as a slack, is large enough to matter in one of its constraints.
    """
    entries = np.abs(np.nan_to_num(jacobian, posinf=0.0, neginf=0.0))
    bounded = np.isfinite(box.width)
    reach = np.minimum(box.width, WIDEST * np.maximum(np.abs(at), 1.0))
    sizes = np.maximum(np.abs(at), np.where(bounded & (reach > 0), reach, 1.0))

    used, telling = (pattern.row > 0) & (entries > 0), np.full(len(at), np.inf)
    ratios = _slopes(pattern, entries, sizes)[pattern.row[used]] / entries[used]
    np.minimum.at(telling, pattern.index[used], ratios)
    sizes = np.where(bounded | (telling == np.inf), sizes, np.maximum(sizes, telling))
    sizes = np.clip(sizes, 1e-100, 1e100)
    return sizes, _slopes(pattern, entries, sizes)


def _slopes(pattern: Pattern, entries: Floats, sizes: Floats) -> Floats:
    slopes = np.zeros(len(pattern))
    np.maximum.at(slopes, pattern.row, entries * sizes[pattern.index])
    return np.where((slopes > 1e-8) & (slopes < 1e200), slopes, 1.0)
