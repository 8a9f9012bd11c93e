"""The tree of a proof, as the engine's search grows it, and its steps in the order of the file."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from skewbox._numerics.interval import Floats
from skewbox._solving.certificates.derivation import Derivation, encode
from skewbox._solving.certificates.relaxation import Vertex
from skewbox_check.intervals import Interval
from skewbox_check.ranges import Empty
from skewbox_check.terms import Form


@dataclass(eq=False)
class Node:
    """One case of the proof. A case that the engine never comes to is a leaf like any other."""

    ranges: Derivation | None  # None once it is proved empty, or has handed them to both children
    steps: list[str] = field(default_factory=list)
    finished: bool = False  # it needs no split
    split: tuple[int, float] | None = None
    children: list[Node | None] = field(default_factory=lambda: [None, None])
    slabs: list[tuple[Form, Interval]] = field(default_factory=list)  # of its region
    sums: list[int] = field(default_factory=list)  # the term of each slab

    # What the search knows of it.
    depth: int = -1  # once the rule has come to it
    origin: tuple[int, int] | None = None  # the variable that was split, and the side
    box: Floats | None = None  # (2, n) as the engine has it
    vertex: Vertex | None = None  # the last that was found here, or above
    bound: float = -math.inf
    choice: tuple[int, float] = (0, math.nan)

    @classmethod
    def of(cls, ranges: Derivation) -> Node:
        return cls(ranges, ranges.steps)

    def child(self, side: int) -> Node:
        """The case on one side of the split: 0 below it, and 1 above."""
        assert self.split and self.ranges is not None and self.children[side] is None
        (k, at), ranges = self.split, self.ranges.copy()
        child = self.children[side] = Node.of(ranges)
        child.origin, child.vertex, child.bound = (k, side), self.vertex, self.bound
        try:
            ranges.narrow(k, (at, math.inf) if side else (-math.inf, at))
        except Empty:
            child.ranges, child.finished = None, True
        if all(self.children):
            self.ranges = self.vertex = None
        return child

    def walk(self) -> Iterator[Node | str]:
        """Depth first: each node, and between them the steps that begin and end a case."""
        waiting: list[Node | str] = [self]
        while waiting:
            yield (item := waiting.pop())
            if isinstance(item, Node) and item.split:
                first, second = (
                    each or item.child(side) for side, each in enumerate(item.children)
                )
                waiting += ['["join"]', second, '["else"]', first, encode(["split", *item.split])]

    def leaves(self) -> list[Node]:
        """Those that are not proved empty."""
        nodes = (item for item in self.walk() if isinstance(item, Node))
        return [node for node in nodes if not node.split and node.ranges is not None]

    def lines(self) -> Iterator[str]:
        for item in self.walk():
            yield from item.steps if isinstance(item, Node) else [item]
