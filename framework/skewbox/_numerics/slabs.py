"""A region as sparse rows between limits, and the bounds that their duals prove."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._numerics.cuts import SparseCuts, group_sums
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.skewed import SkewedBoxes, is_coordinate


@dataclass(frozen=True, eq=False)
class Slabs:
    """`{z in box : A z in limits}`, where z is the variables and then any skewed coordinates."""

    start: Indices  # (m + 1,)
    index: Indices
    values: Floats
    limits: Interval  # (m,)
    box: Interval

    @classmethod
    def of(cls, region: SkewedBoxes, cuts: SparseCuts, box: Interval) -> Slabs:
        """Exactly the points of one skewed box within its cuts and a box. Opposite cuts pair up."""
        places: dict[bytes, int] = {}
        rows: list[tuple[Indices, Floats]] = []
        limits: list[list[float]] = []
        for k, offset in enumerate(cuts.offsets.tolist()):
            span = slice(cuts.start[k], cuts.start[k + 1])
            index, values = cuts.index[span], cuts.values[span]
            sign = -1.0 if len(values) and values[0] < 0 else 1.0
            place = places.setdefault(index.tobytes() + (sign * values).tobytes(), len(rows))
            if place == len(rows):
                rows.append((index, sign * values))
                limits.append([-np.inf, np.inf])
            limits[place][sign > 0] = sign * min(offset, sign * limits[place][sign > 0])
        alpha, n = region.alpha[0], len(box)
        if is_coordinate(region)[0]:
            box = box & alpha
        else:
            box = box.append(alpha)
            for i, (axes, center) in enumerate(zip(region.basis[0], region.center[0].tolist())):
                used = np.flatnonzero(axes)
                rows.append((np.append(i, n + used), np.append(1.0, -axes[used])))
                limits.append([center, center])
        return cls(
            np.cumsum([0, *(len(index) for index, _ in rows)]),
            np.concatenate([np.zeros(0, dtype=np.int64), *(index for index, _ in rows)]),
            np.concatenate([np.zeros(0), *(values for _, values in rows)]),
            Interval(*np.array(limits).reshape(-1, 2).T.copy()),
            box,
        )

    @property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.limits)), np.diff(self.start))

    def bound(self, cost: Interval, duals: Floats) -> float:
        """A lower bound on `cost @ x` from any duals, as in `dual_bounds`."""
        leaned_on = np.where(duals > 0, self.limits.lower, self.limits.upper)
        duals = np.where(np.isfinite(duals) & np.isfinite(leaned_on), duals, 0.0)
        reduced = -group_sums(Interval(self.values) * duals[self.rows], self.index, len(self.box))
        reduced[: len(cost)] += cost
        return float(((self.limits * duals).sum() + (reduced * self.box).sum()).lower)
