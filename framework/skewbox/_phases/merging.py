"""Merging the open boxes of a stopped search, so that its result is quick to build and store."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Interval, hulls
from skewbox._numerics.kdtree import KDTree, centers
from skewbox._parts.tables import Nodes

MOST_BOXES = 20_000
MOST_NUMBERS = 2_000_000  # in the stored form of the open boxes, each with its n x n basis
MOST_HULLS = 4096
POINTS_PER_LEAF = 4
CHUNK_NUMBERS = 2**17


def merge_if_many(nodes: Nodes) -> Nodes:
    """The same boxes if they are few; otherwise hulls of neighbours, which hold all of them."""
    count, n = nodes.lower.shape
    most = max(1, min(MOST_BOXES, MOST_NUMBERS // (n * n + 20 * n + 1)))
    if count <= most:
        return nodes
    boxes = Interval(nodes.lower, nodes.upper)
    depth = min(most, MOST_HULLS).bit_length() - 1
    sample = np.random.default_rng(0).integers(count, size=POINTS_PER_LEAF * 2**depth)
    tree = KDTree.build(centers(boxes[sample]), depth)
    step = max(1, CHUNK_NUMBERS // n)
    leaf = np.concatenate(
        [tree.leaves(centers(boxes[start : start + step])) for start in range(0, count, step)]
    )
    bound = np.full(2**depth, np.inf)
    np.minimum.at(bound, leaf, nodes.bound)
    merged = hulls(boxes, leaf, 2**depth)
    used = np.bincount(leaf, minlength=2**depth) > 0
    return Nodes(merged.lower, merged.upper, bound, np.zeros(2**depth, dtype=np.int64))[used]
