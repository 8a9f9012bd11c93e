"""A balanced k-d tree over the centres of boxes, built a whole level at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval

FAR = 1e150  # stands for infinity, and leaves room to subtract
SPREAD_SAMPLE = 32  # points of a node that choose its axis


def centers(boxes: Interval) -> Floats:
    """Twice the centre of each box, finite even where the box is not."""
    return np.clip(boxes.lower, -FAR, FAR) + np.clip(boxes.upper, -FAR, FAR)


@dataclass(frozen=True, eq=False)
class KDTree:
    """Node i of a level has the children 2i and 2i + 1 on the next."""

    order: Indices  # the points, leaf by leaf; a few are repeated to make the leaves equal
    axes: list[Indices]  # for each level, along which each node is split
    medians: list[Floats]

    @classmethod
    def build(cls, points: Floats, depth: int) -> KDTree:
        """A tree with `2**depth` leaves."""
        size = -(-len(points) // 2**depth) * 2**depth
        order = np.arange(size) * len(points) // size
        axes, medians = [], []
        for level in range(depth):
            nodes = order.reshape(2**level, -1)
            half = nodes.shape[1] // 2
            sample = points[nodes[:, :: max(1, 2 * half // SPREAD_SAMPLE)].T]
            axes.append((sample.max(axis=0) - sample.min(axis=0)).argmax(axis=1))
            keys = points[nodes, axes[-1][:, None]]
            ranks = np.argpartition(keys, half, axis=1)
            medians.append(keys[np.arange(len(keys)), ranks[:, half]])
            order = np.take_along_axis(nodes, ranks, axis=1).ravel()
        return cls(order, axes, medians)

    def leaves(self, points: Floats) -> Indices:
        """The leaf into which each point falls."""
        node = np.zeros(len(points), dtype=np.int64)
        starts, flat = np.arange(len(points)) * points.shape[1], points.ravel()
        for axis, median in zip(self.axes, self.medians):
            node += node + (flat.take(starts + axis.take(node)) >= median.take(node))
        return node
