"""Which groups of regions are proved to hold a single solution."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skewbox._numerics.interval import Indices, Interval, Mask, hulls
from skewbox._parts.context import Context
from skewbox._parts.tables import Regions
from skewbox._proof.feasibility import proved_values
from skewbox._proof.uniqueness import at_most_one, enclose_roots
from skewbox._proof.witness import prove_near

FEW = 64  # regions; a group of more is no point
CHUNK = 1024
AFTER_THE_END = 8  # groups that are still tried one by one when time is up


class Single(NamedTuple):
    """A box holds at most one solution. In a system, that can only be the one in `root`."""

    root: Interval | None = None


class Singles:
    """Proves groups single, and remembers each by its hull."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._known: dict[bytes, Single | None] = {}

    def of(self, regions: Regions, label: Indices, wanted: Mask) -> list[Single | None]:
        """The proof, if one is found, for each group that is `wanted`."""
        hull, sizes = hulls(regions.box, label, len(wanted)), np.bincount(label)
        found: list[Single | None] = [None] * len(wanted)
        ruled = np.zeros(len(wanted), dtype=bool)
        for row in np.flatnonzero(regions.exact & (sizes == 1)[label]).tolist():
            ruled[label[row]] = True
            found[label[row]] = None if regions.dimension[row] else Single(regions.box[row])
        speck = (hull.width <= 1e-9 * hull.magnitude.max(axis=1, keepdims=True)).all(axis=1)
        for group, proof in self._points(hull, wanted & ~ruled):
            ruled[group], found[group] = True, proof
        groups = np.flatnonzero(wanted & ~ruled & ((sizes <= FEW) | speck)).tolist()
        keys = {g: hull.lower[g].tobytes() + hull.upper[g].tobytes() for g in groups}
        if new := [group for group in groups if keys[group] not in self._known]:
            self._known.update(zip(map(keys.get, new), self._prove(hull[new])))  # type: ignore[arg-type]
        for group, key in keys.items():
            found[group] = self._known[key]
        return found

    def _points(self, hull: Interval, wanted: Mask) -> Iterator[tuple[int, Single]]:
        """The groups that are one point, which integers leave in great numbers."""
        context, groups = self.context, np.flatnonzero(wanted & ~hull.width.any(axis=1))
        if context.problem.has_objective:
            yield from zip(groups.tolist(), itertools.repeat(Single()))
            return
        for start in range(0, len(groups), CHUNK):
            boxes = hull[some := groups[start : start + CHUNK]]
            feasible = proved_values(context, boxes, context.evaluator.enclose(boxes)) < np.inf
            yield from ((group, Single(hull[group])) for group in some[feasible].tolist())

    def _prove(self, boxes: Interval) -> list[Single | None]:
        context, late = self.context, 0
        system = not context.problem.has_objective
        proved, roots = enclose_roots(context, boxes if system else boxes[:0])
        found: list[Single | None] = []
        for row in range(len(boxes)):
            if system and proved[row]:
                found.append(Single(roots[row]))
            elif (late := late + context.expired) > AFTER_THE_END:
                found.append(None)
            else:
                found.append(self._prove_one(boxes[row]))
        return found

    def _prove_one(self, box: Interval) -> Single | None:
        context = self.context
        if not at_most_one(context, box):
            return None
        if context.problem.has_objective:
            return Single()
        witness = prove_near(context, box.midpoint)
        if witness is None or not at_most_one(context, box | witness.witness):
            return None
        return Single(witness.witness)


def owns_its_root(regions: Regions, label: Indices, group: int, root: Interval) -> bool:
    """Every root is in some region, so one that meets no other group's is in this group's."""
    rows = np.flatnonzero(
        (regions.lower[:, 0] <= root.upper[0]) & (regions.upper[:, 0] >= root.lower[0])
    )
    met = rows[~(regions.box[rows] & root).holds_nothing()]
    return bool(len(met) and (label[met] == group).all())
