"""The state of a search: plain arrays, which workers exchange and checkpoints store."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from skewbox._numerics.components import label_components
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes, identities, join, select
from skewbox._parts.boxes import BoxBatch, no_ancestry
from skewbox._parts.context import Incumbent
from skewbox._parts.statistics import RuleStatistics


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
class State:
    """Every solution lies in `open`, in `stuck` or in `regions`.

    A worker's task is a state and so is its answer; only the counts of an answer start from zero.
    """

    open: Nodes
    stuck: Nodes  # not worth bisecting, yet neither discarded nor certified
    region_parts: list[Regions] = field(default_factory=list)
    incumbent: Incumbent | None = None
    nodes: int = 0
    rules: dict[str, RuleStatistics] = field(default_factory=dict)
    lower_bound: float = -np.inf  # in a task: on the optimum, over the whole search
    errand: Any = None  # in a task: an `Aim` whose boxes these are, or a `Share` of ends

    @classmethod
    def empty(cls, n: int) -> State:
        none = Nodes.none(n)
        return cls(none, none)

    @classmethod
    def root(cls, bounds: Interval) -> State:
        lower, upper = bounds.lower[None].copy(), bounds.upper[None].copy()
        root = Nodes(lower, upper, np.array([-np.inf]), np.zeros(1, dtype=np.int64))
        return cls(root, root[:0])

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

    def count(self, label: str, more: RuleStatistics) -> None:
        total = self.rules.setdefault(label, RuleStatistics())
        total.boxes += more.boxes
        total.removed += more.removed
        total.seconds += more.seconds
        total.gain += more.gain
        total.work += more.work

    def merge(self, answer: State) -> None:
        """Add all of an answer but its open boxes and its incumbent."""
        if len(answer.stuck):
            self.stuck = Nodes.join([self.stuck, answer.stuck])
        for regions in answer.region_parts:
            self.add_regions(regions)
        self.nodes += answer.nodes
        for label, figures in answer.rules.items():
            self.count(label, figures)

    def prune(self, cutoff: float) -> None:
        """Drop what has a lower bound strictly above the cutoff."""
        self.open, self.stuck = self.open.within(cutoff), self.stuck.within(cutoff)
        self.region_parts = [regions.within(cutoff) for regions in self.region_parts]
