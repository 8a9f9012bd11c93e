"""What a tree sets out to prove: a bound on the objective, regions, or tracked ranges."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._result.records import box_of
from skewbox._result.result import Result
from skewbox._solving.certificates.derivation import Derivation, encode, written
from skewbox._solving.certificates.relaxation import Aim
from skewbox._solving.certificates.statement import compactly
from skewbox._solving.certificates.tree import Node
from skewbox_check.reading import rational
from skewbox_check.terms import Form

AROUND_COMPONENT, AROUND_REGION = 2e-3, 1.0  # of their widths: how far a leaf may stick out
NEARLY = 20  # times the width of a region: a narrower case is split for its shape alone
MOST_SKEWED = 40  # variables; in more, a region has no slabs
MOST_OPEN = 200  # unfinished leaves that get a region each; more share one


class Target:
    """When a case that is not proved empty needs no more work."""

    def aims(self, ranges: Derivation) -> list[Aim]:
        """The ends of ranges that keep a case from being finished."""
        return []

    def met(self, ranges: Derivation) -> bool:
        return False

    def slabs(self, ranges: Derivation) -> list[Form]:
        """Forms to bound in a finished case."""
        return []

    def split(self, ranges: Derivation) -> int | None:
        """The variable to split, where no planes could finish the case."""
        return None


class BoundTarget(Target):
    """To prove the tree's level a lower bound on the objective."""

    def __init__(self, objective: int, level: float) -> None:
        self._objective, self._level = objective, level

    def met(self, ranges: Derivation) -> bool:
        return ranges.lower[self._objective] >= self._level


class TrackedTarget(Target):
    """To keep some terms within given ranges."""

    def __init__(self, wanted: Sequence[tuple[int, float, float]]) -> None:
        self._wanted = wanted

    def aims(self, ranges: Derivation) -> list[Aim]:
        below = [(k, 1) for k, low, _ in self._wanted if ranges.lower[k] < low]
        return below + [(k, -1) for k, _, high in self._wanted if ranges.upper[k] > high]

    def met(self, ranges: Derivation) -> bool:
        return not self.aims(ranges)


class RegionTarget(Target):
    """To leave only cases that lie close around a region of the result.

    After `patience` splits, one that lies close around a whole component will do. After twice as
    many, so will one in which the `objective` is proved to be at least `floor`.
    """

    def __init__(self, result: Result, patience: int, objective: int, floor: float) -> None:
        self._objective, self._floor, self.splits = objective, floor, 0
        self._cover, self._n, self._patience = result.regions, len(result.variables), patience
        boxes, hulls = self._cover.ranges, [box_of(each.ranges) for each in result.components]
        ends = [[each.lower for each in hulls], [each.upper for each in hulls]]
        hull = Interval(*np.reshape(ends, (2, -1, self._n)))
        size = np.where(np.isfinite(hull.magnitude), hull.magnitude, 0.0)
        margin = AROUND_COMPONENT * hull.width + 1e-5 * np.maximum(size, 1.0)
        margin[:, np.isin(result.variables, result.integers)] = 0.0
        self._components = Interval(hull.lower - margin, hull.upper + margin)
        own = self._components[self._cover.component]
        share = np.nan_to_num(boxes.width / own.width).max(axis=1, keepdims=True)
        margin = AROUND_REGION * share * own.width + margin[self._cover.component]
        self._regions = Interval(boxes.lower - margin, boxes.upper + margin) & own

    def _box(self, ranges: Derivation) -> tuple[Floats, Floats]:
        return np.array(ranges.lower[: self._n]), np.array(ranges.upper[: self._n])

    def _around(self, ranges: Derivation, boxes: Interval) -> Any:
        lower, upper = self._box(ranges)
        return np.flatnonzero(((boxes.lower <= lower) & (upper <= boxes.upper)).all(axis=1))

    def _touching(self, ranges: Derivation) -> Interval:
        (lower, upper), boxes = self._box(ranges), self._regions
        return boxes[((boxes.lower <= upper) & (lower <= boxes.upper)).all(axis=1)]

    def aims(self, ranges: Derivation) -> list[Aim]:
        lower, upper = self._box(ranges)
        return [(j, side) for j in np.flatnonzero(lower < upper).tolist() for side in (1, -1)]

    def is_close(self, ranges: Derivation) -> bool:
        boxes = self._regions if self.splits < self._patience else self._components
        return len(self._around(ranges, boxes)) > 0

    def met(self, ranges: Derivation) -> bool:
        late = self.splits >= 2 * self._patience
        return self.is_close(ranges) or (late and ranges.lower[self._objective] >= self._floor)

    def split(self, ranges: Derivation) -> int | None:
        self.splits += 1
        lower, upper = self._box(ranges)
        if not len(touching := self._touching(ranges)):
            return None
        excess = np.nan_to_num((upper - lower) / touching.width.mean(axis=0).clip(1e-9))
        return int(excess.argmax()) if excess.max() < NEARLY else None

    def slabs(self, ranges: Derivation) -> list[Form]:
        """The coordinates of the result's region, if it is a skewed piece of a continuum."""
        around = self._around(ranges, self._regions)
        if not len(around) or self._n > MOST_SKEWED or not self._cover.dimension[around[0]]:
            return []
        rows = np.linalg.pinv(self._cover[int(around[0])].basis).tolist()
        forms = [{j: rational(c) for j, c in enumerate(row) if abs(c) > 1e-14} for row in rows]
        return [form for form in forms if len(form) > 1]


def regions_of(root: Node, n: int) -> list[dict[str, Any]]:
    """The claim's regions. Each leaf gets the step that names its own."""
    leaves = root.leaves()
    unfinished = [leaf for leaf in leaves if not leaf.finished]
    groups = [[leaf] for leaf in leaves if leaf.finished or len(unfinished) <= MOST_OPEN]
    regions: list[dict[str, Any]] = []
    for group in groups + [unfinished] * (len(unfinished) > MOST_OPEN):
        box = hull_of(group, range(n))
        slabs = [[written(form), compactly(ends)] for form, ends in group[0].slabs]
        for leaf in group:
            leaf.steps.append(encode(["region", len(regions), leaf.sums]))
        regions.append({"box": list(map(compactly, box)), "slabs": slabs})
    return regions


def hull_of(leaves: Sequence[Node], terms: Sequence[int]) -> list[tuple[float, float]]:
    """The range of some terms over some leaves."""
    each = [leaf.ranges for leaf in leaves if leaf.ranges is not None]
    return [
        (
            min((ranges.lower[k] for ranges in each), default=math.inf),
            max((ranges.upper[k] for ranges in each), default=-math.inf),
        )
        for k in terms
    ]
