"""Grouping regions into components that are proved disjoint."""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox._numerics.interval import Indices, Interval
from skewbox._numerics.kdtree import KDTree, centers
from skewbox._numerics.separation import Separator, overlap
from skewbox._numerics.skewed import SkewedBoxes

FEW = 24  # regions, of which every pair is tried
CHUNK_PAIRS = 2**15
TURN_PAIRS = 2**11
MIXED = -1


def label_components(skewed: SkewedBoxes, cuts: Any, bounds: Interval | None = None) -> Indices:
    """The component of each region, numbered from 0 in order of first appearance.

    Two regions are joined unless a plane between them is proved, so regions of different
    components have no point in common (within the variables' `bounds`, if these are given).
    """
    count = len(skewed)
    if count <= 1:
        return np.zeros(count, dtype=np.int64)
    groups = _Groups(Separator(skewed, cuts, bounds))
    if count <= FEW:
        groups.join_touching(*np.nonzero(groups.root[:, None] < groups.root))
    else:
        _join_by_tree(groups)
    return (np.cumsum(groups.root == np.arange(count)) - 1)[groups.root]


class _Groups:
    """Union-find on arrays: `root` is the first region of each region's group."""

    def __init__(self, separator: Separator) -> None:
        self.separator = separator
        self.root = np.arange(len(separator.boxes))

    def join_touching(self, first: Indices, second: Indices) -> bool:
        """Join the pairs that are not proved disjoint, and say whether any group grew."""
        apart = self.root[first] != self.root[second]
        first, second = first[apart], second[apart]
        touching = self.separator.may_touch(first, second)
        first, second = first[touching], second[touching]
        while len(first):
            first, second = self.root[first], self.root[second]
            np.minimum.at(self.root, np.maximum(first, second), np.minimum(first, second))
            while ((higher := self.root[self.root]) != self.root).any():
                self.root = higher
            apart = self.root[first] != self.root[second]
            first, second = first[apart], second[apart]
        return bool(touching.any())


def _join_by_tree(groups: _Groups) -> None:
    """Descend pairs of nodes of a tree of bounding boxes.

    A pair is dropped when its boxes are disjoint, or when all its regions are in one group
    already, which keeps a cloud of boxes that all overlap from costing a test for every pair.
    """
    boxes = groups.separator.boxes
    depth = (len(boxes) - 1).bit_length()
    order = KDTree.build(centers(boxes), depth).order
    levels = [boxes[order]]
    for _ in range(depth):
        levels.insert(0, levels[0][0::2] | levels[0][1::2])
    groups.join_touching(order[:-1], order[1:])
    shared = _shared_groups(groups.root[order])
    siblings = [np.arange(0, 2**level, 2) for level in range(1, depth + 1)]
    pending = [(level, left, left + 1) for level, left in enumerate(siblings, start=1)]
    while pending:
        level, first, second = pending.pop()
        if len(first) > CHUNK_PAIRS:
            pending.append((level, first[CHUNK_PAIRS:], second[CHUNK_PAIRS:]))
            first, second = first[:CHUNK_PAIRS], second[:CHUNK_PAIRS]
        group = shared[level]
        undecided = (group[first] == MIXED) | (group[first] != group[second])
        first, second = first[undecided], second[undecided]
        close = overlap(levels[level], first, second)
        first, second = first[close], second[close]
        if not len(first):
            continue
        if level < depth:
            left, right = 2 * first[:, None] + [0, 0, 1, 1], 2 * second[:, None] + [0, 1, 0, 1]
            pending.append((level + 1, left.ravel(), right.ravel()))
            continue
        turns = 1 + len(first) // TURN_PAIRS  # each turn's joins spare tests in the next
        pairs = ((order[first[turn::turns]], order[second[turn::turns]]) for turn in range(turns))
        if sum(groups.join_touching(*pair) for pair in pairs):
            shared = _shared_groups(groups.root[order])


def _shared_groups(leaves: Indices) -> list[Indices]:
    """For each level of the tree, the one group of each node's regions, or MIXED."""
    levels = [leaves]
    while len(levels[0]) > 1:
        left, right = levels[0][0::2], levels[0][1::2]
        levels.insert(0, np.where(left == right, left, MIXED))
    return levels
