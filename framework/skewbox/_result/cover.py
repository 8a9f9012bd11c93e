"""The regions of a result, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._result.deferred import later
from skewbox._result.records import Ranges, Region


@dataclass(frozen=True, eq=False, repr=False)
class Cover(Sequence[Region]):
    """A sequence of regions, each made when it is asked for."""

    names: tuple[str, ...]
    skewed: SkewedBoxes
    cuts: Any  # (R,) of arrays (k, n + 1), or of `SparseCuts`
    ranges: Interval  # (R, n)
    dimension: Indices
    certified: Mask
    component: Indices

    def __len__(self) -> int:
        return len(self.certified)

    def __repr__(self) -> str:
        return f"<{len(self)} regions, {self.certified.sum()} certified>"

    def assignments(self, columns: Indices) -> tuple[Floats, Indices]:
        """The distinct values of these variables in the certified regions, and each region's."""
        values = self.ranges.lower[self.certified][:, columns] + 0.0
        return np.unique(values, axis=0, return_inverse=True)

    @overload
    def __getitem__(self, index: int) -> Region: ...

    @overload
    def __getitem__(self, index: slice) -> list[Region]: ...

    def __getitem__(self, index: int | slice) -> Region | list[Region]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        box = self.skewed[index]
        return Region(
            box.center.copy(),
            later(np.array, box.basis),
            np.column_stack([box.alpha.lower, box.alpha.upper]),
            later(np.array, self.cuts[index]),
            int(self.dimension[index]),
            bool(self.certified[index]),
            int(self.component[index]),
            Ranges(self.names, self.ranges[index].copy()),
        )
