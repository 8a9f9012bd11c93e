"""One vector of intervals for each node and box: tangents, adjoints or affine forms."""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.schedule import Segments
from skewbox._numerics.interval import Indices, Interval

DENSE_PRODUCTS = 4096  # from this many products on, a matrix product may be the quicker way
DENSE_GAIN = 200  # how many times cheaper one of its products is


class Vectors:
    """Intervals `(N, K, B)`. Entries that are zero on every box cost nothing, and stay zero."""

    def __init__(self, nodes: int, size: int, boxes: int) -> None:
        self.entries = Interval(np.zeros((nodes, size, boxes)), np.zeros((nodes, size, boxes)))
        self.used = np.zeros((nodes, size), dtype=bool)

    def add(self, nodes: Indices, columns: Indices, amounts: Interval) -> None:
        """Add row i of `amounts`, which is overwritten, to entry `(nodes[i], columns[i])`."""
        size = self.used.shape[1]
        segments = Segments(nodes * size + columns)
        place = np.divmod(segments.keys, size)
        total = segments.sum(amounts)
        if self.used[place].any():
            total = doubles.add(self.entries[place], total)
        self.entries[place] = total
        self.used[place] = True

    def spread(self, sources: Indices, targets: Indices, weights: Interval) -> None:
        """Add `weights[i]`, `(B,)` or `(1,)`, times the vector of each source to its target's."""
        edges, columns = np.nonzero(self.used[sources])
        if not len(edges):
            return
        large = weights.shape[1] == 1 and len(edges) >= DENSE_PRODUCTS
        if large and self._spread_densely(sources, targets, weights, len(edges)):
            return
        products = doubles.mul(weights[edges], self.entries[sources[edges], columns])
        self.add(targets[edges], columns, products)

    def _spread_densely(
        self, sources: Indices, targets: Indices, weights: Interval, products: int
    ) -> bool:
        """Do it as one matrix product if that pays and all is bounded, and say whether it did."""
        rows, row = np.unique(targets, return_inverse=True)
        inputs, column = np.unique(sources, return_inverse=True)
        vectors = self.entries[inputs]
        wasteful = len(rows) * len(inputs) * self.used.shape[1] > DENSE_GAIN * products
        if wasteful or not doubles.is_bounded(vectors).all():
            return False
        matrix = doubles.full((len(rows), len(inputs)), 0.0)
        cells = Segments(row * len(inputs) + column)
        matrix[np.divmod(cells.keys, len(inputs))] = cells.sum(weights[:, 0].copy())
        flat = Interval(*(end.reshape(len(inputs), -1) for end in (vectors.lower, vectors.upper)))
        total = matrix @ flat
        reached = (matrix.magnitude > 0).astype(float) @ (flat.magnitude > 0) > 0
        total = doubles.where(reached, total, 0.0)
        shape = (len(rows), *vectors.shape[1:])
        place = np.nonzero(reached.reshape(shape).any(axis=2))
        total = Interval(total.lower.reshape(shape), total.upper.reshape(shape))
        self.add(rows[place[0]], place[1], total[place])
        return True

    def by_box(self, nodes: Indices | slice) -> Interval:
        """The vectors of some nodes, as `(B, nodes, K)`."""
        part = self.entries[nodes]
        return Interval(np.moveaxis(part.lower, 2, 0), np.moveaxis(part.upper, 2, 0)).copy()
