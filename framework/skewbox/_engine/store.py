"""The open boxes, in nearly best-first order, at a cost per box that does not grow."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Mask
from skewbox._parts.faults import attributed_to
from skewbox._parts.interfaces import NodeSelection
from skewbox._parts.tables import Nodes

FRONT = 2048  # boxes that are ranked one by one
CHUNK = 512
PLUNGING = 0.25  # of a batch


class Chunk(NamedTuple):
    key: tuple[float, int, int]  # the priority and depth of its first box, and a tie-breaker
    bound: float
    nodes: Nodes


class Store:
    """The most urgent boxes form a front; the rest wait in a heap of sorted chunks.

    If a method raises, boxes may be held twice, but none is lost.
    """

    def __init__(self, selection: NodeSelection, nodes: Nodes, deep: bool = False) -> None:
        """Of two boxes with one priority the shallower goes first.

        If `deep`, the deeper does, and the children of the last batch fill a share of the next.
        """
        self._selection, self._sign = selection, -1 if deep else 1
        self._front = [nodes]
        self._chunks: list[Chunk] = []
        self._count = len(nodes)
        self._serial = itertools.count()
        self._variables = nodes.lower.shape[1]

    def __len__(self) -> int:
        return self._count

    @property
    def bytes(self) -> int:
        """The memory that one copy of the boxes takes."""
        return self._count * (16 * self._variables + 40)

    def push(self, nodes: Nodes) -> None:
        if len(nodes):
            self._front.append(nodes)
            self._count += len(nodes)

    def pop(self, count: int, cutoff: float) -> Nodes:
        """Up to `count` boxes. Those whose bound is strictly above `cutoff` are dropped."""
        old, new = len(self._front[0]), sum(map(len, self._front))
        for _ in range(min(len(self._chunks), 1 + count // CHUNK)):
            self._front.append(self._chunks[0].nodes)
            heapq.heappop(self._chunks)
        self._front = [front := Nodes.join(self._front)]
        kept = np.flatnonzero(front.bound <= cutoff)
        if len(kept) > count:
            with attributed_to("node selection", self._selection):
                key = np.asarray(self._selection.priority(front.bound[kept], front.depth[kept]))
                order = np.lexsort((self._sign * front.depth[kept], key))
            if self._sign < 0:
                order = _plunging(order, front.depth[kept], (old <= kept) & (kept < new), count)
            kept = kept[order]
            self._spill(front, kept[count + FRONT :], key[order][count + FRONT :])
        taken, rest = front[kept[:count]], front[kept[count : count + FRONT]]
        self._count -= len(front) - len(rest)
        self._front[0] = rest
        return taken

    def prune(self, cutoff: float) -> None:
        """Drop the boxes whose bound is strictly above `cutoff`, a chunk at a time."""
        self._front = [nodes.within(cutoff) for nodes in self._front]
        for place, chunk in enumerate(self._chunks):
            self._chunks[place] = chunk._replace(nodes=chunk.nodes.within(cutoff))
        self._chunks = sorted(chunk for chunk in self._chunks if len(chunk.nodes))  # still a heap
        self._count = sum(map(len, self.contents()))

    def clear(self) -> None:
        self._front, self._chunks, self._count = [Nodes.none(self._variables)], [], 0

    def lower_bound(self) -> float:
        bounds = [float(nodes.bound.min()) for nodes in self._front if len(nodes)]
        return min([math.inf, *bounds, *(chunk.bound for chunk in self._chunks)])

    def contents(self) -> list[Nodes]:
        return [*self._front, *(chunk.nodes for chunk in self._chunks)]

    def _spill(self, front: Nodes, rows: Indices, key: Floats) -> None:
        for start in range(0, len(rows), CHUNK):
            nodes = front[rows[start : start + CHUNK]]
            rank = (float(key[start]), self._sign * int(nodes.depth[0]), next(self._serial))
            heapq.heappush(self._chunks, Chunk(rank, float(nodes.bound.min()), nodes))
            self._count += len(nodes)


def _plunging(order: Indices, depth: Indices, fresh: Mask, count: int) -> Indices:
    """The order, with the deepest of the fresh boxes moved to its head."""
    places = np.flatnonzero(fresh[order])
    chosen = places[np.argsort(-depth[order[places]], kind="stable")[: int(PLUNGING * count)]]
    return np.concatenate([order[chosen], np.delete(order, chosen)])
