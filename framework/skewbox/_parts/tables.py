"""The boxes and regions of a search: plain arrays, which workers exchange and checkpoints store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from skewbox._numerics.components import label_components
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes, identities, join, select
from skewbox._parts.boxes import BoxBatch, no_ancestry
from skewbox._problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Table:
    """Boxes, as arrays that share their first axis."""

    lower: Floats  # (B, n)
    upper: Floats
    bound: Floats  # (B,) on the objective of the solutions inside
    depth: Indices

    def __len__(self) -> int:
        return len(self.bound)

    def within(self, cutoff: float) -> Self:
        """The rows whose bound is not above the cutoff."""
        kept = self.bound <= cutoff
        return self if kept.all() else self[kept]

    def columns(self) -> dict[str, Any]:
        return vars(self)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(select(column, rows) for column in self.columns().values()))

    @classmethod
    def join(cls, tables: Sequence[Self]) -> Self:
        if len(tables) == 1:
            return tables[0]
        return cls(*map(join, zip(*(table.columns().values() for table in tables))))


@dataclass(frozen=True, eq=False)
class Nodes(Table):
    """Boxes that are still to be searched."""

    lineage: Any = None  # these two as in `BoxBatch`; None for boxes that no split made
    payload: Any = None

    def __post_init__(self) -> None:
        if self.lineage is None:
            vars(self).update(zip(("lineage", "payload"), no_ancestry(len(self))))

    @classmethod
    def of(cls, boxes: BoxBatch) -> Nodes:
        return cls(boxes.lower, boxes.upper, boxes.bound, boxes.depth, boxes.lineage, boxes.payload)

    def __getitem__(self, rows: Any) -> Nodes:
        return Nodes(*[column[rows] for column in vars(self).values()])

    def batch(self, functions: int) -> BoxBatch:
        """A copy for the rules to work on, in a problem with so many functions."""
        boxes = BoxBatch.of(Interval(self.lower, self.upper), functions, self.bound, self.depth)
        boxes.lineage[:], boxes.payload[:] = self.lineage, self.payload
        return boxes

    def hull(self) -> Nodes:
        """One box that stands for all."""
        return Nodes(
            self.lower.min(axis=0, keepdims=True),
            self.upper.max(axis=0, keepdims=True),
            self.bound.min(keepdims=True),
            self.depth.max(keepdims=True),
        )

    @classmethod
    def none(cls, n: int) -> Nodes:
        return cls(np.empty((0, n)), np.empty((0, n)), np.empty(0), np.empty(0, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Regions(Table):
    """Skewed boxes with cuts, each standing for the solutions in the box `[lower, upper]`."""

    center: Floats  # (R, n)
    basis: Floats  # (R, n, n)
    alpha_lower: Floats  # (R, n)
    alpha_upper: Floats
    cuts: Any  # (R,) of objects: arrays (k, n + 1) whose rows [a, b] mean a @ x <= b
    ceiling: Floats  # (R,) on the objective over the whole region
    feasible: Mask  # (R,) every constraint is within its tolerance on the whole region
    dimension: Indices  # (R,) given by the rule that made the region, or -1
    exact: Mask  # (R,) that rule proved whether the dimension is 0

    @property
    def skewed(self) -> SkewedBoxes:
        return SkewedBoxes(self.center, self.basis, Interval(self.alpha_lower, self.alpha_upper))

    @property
    def origins(self) -> Nodes:
        return Nodes(self.lower, self.upper, self.bound, self.depth)

    @property
    def box(self) -> Interval:
        return Interval(self.lower, self.upper)

    def hull(self) -> Interval:
        return Interval(self.lower.min(axis=0), self.upper.max(axis=0))

    def components(self, bounds: Interval | None = None) -> Indices:
        """A label for each region, such that regions with different labels are disjoint."""
        return label_components(self.skewed, self.cuts, bounds)

    @classmethod
    def uncertified(cls, nodes: Nodes) -> Regions:
        """Open boxes as regions; the arrays that are the same for all take no memory."""
        count, n = nodes.lower.shape
        cuts = np.empty(count, dtype=object)
        cuts.fill(np.empty((0, n + 1)))
        return cls(
            nodes.lower,
            nodes.upper,
            nodes.bound,
            nodes.depth,
            np.broadcast_to(0.0, (count, n)),
            identities(count, n),
            nodes.lower,
            nodes.upper,
            cuts,
            np.full(count, np.inf),
            np.zeros(count, dtype=bool),
            np.full(count, -1),
            np.zeros(count, dtype=bool),
        )


@dataclass(eq=False)
class Leaves:
    """The leaves of a search tree: every solution lies in `open`, in `stuck` or in `regions`."""

    open: Nodes
    stuck: Nodes  # not worth bisecting, yet neither discarded nor certified
    region_parts: list[Regions] = field(default_factory=list)

    @classmethod
    def of(cls, nodes: Nodes) -> Leaves:
        return cls(nodes, nodes[:0])

    @classmethod
    def root(cls, problem: Problem) -> Leaves:
        """A search begins with its problem's bounds, since rules argue from points within them.

        To search a smaller box, make it the bounds of a problem with `Problem.within`.
        """
        box = problem.bounds[None].copy()
        return cls.of(Nodes(box.lower, box.upper, np.array([-np.inf]), np.zeros(1, dtype=np.int64)))

    @property
    def regions(self) -> Regions:
        self.region_parts = [
            Regions.join(self.region_parts or [Regions.uncertified(self.open[:0])])
        ]
        return self.region_parts[0]

    def add_regions(self, regions: Regions | None) -> None:
        if regions is None or not len(regions):
            return
        parts = [*self.region_parts, regions]
        while len(parts) > 1 and len(parts[-2]) <= len(parts[-1]):  # few parts, and few copies
            parts[-2:] = [Regions.join(parts[-2:])]
        self.region_parts = parts

    def give_up(self, boxes: BoxBatch) -> None:
        self.stuck = Nodes.join([self.stuck, Nodes.of(boxes)])

    def merge(self, other: Leaves) -> None:
        """Add the stuck boxes and the regions of others."""
        if len(other.stuck):
            self.stuck = Nodes.join([self.stuck, other.stuck])
        for regions in other.region_parts:
            self.add_regions(regions)

    @property
    def region_count(self) -> int:
        return sum(map(len, self.region_parts))

    def prune(self, cutoff: float) -> None:
        """Drop what has a lower bound strictly above the cutoff."""
        self.open, self.stuck = self.open.within(cutoff), self.stuck.within(cutoff)
        self.region_parts = [regions.within(cutoff) for regions in self.region_parts]
