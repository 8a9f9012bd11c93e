"""Searching small components again, ever more finely, when no open box is left.

A point shrinks in every direction, a set does not, and close solutions fall apart. Only ratios of
widths are judged, so units do not matter. Every step is sound in the same way: it puts boxes that
hold the solutions of some regions through the rules again, and replaces those regions only if all
of the boxes are settled.
"""

from __future__ import annotations

import operator
from dataclasses import replace

import numpy as np

from skewbox._engine.run import Run
from skewbox._engine.tasks import Answer
from skewbox._heuristics.spread import window
from skewbox._numerics.interval import Indices, Interval, Mask, hulls
from skewbox._parts.bisection import bisect, splittable
from skewbox._parts.tables import Leaves, Nodes, Regions
from skewbox._phases.verdict.resolution import are_specks, is_blurred, is_narrow, is_sharp
from skewbox._phases.verdict.singles import FEW, Singles
from skewbox._proof.domains import is_closed
from skewbox._proof.retirement import as_they_are, retire

MOST_MERGED = 500  # components that are each tried as one region
PATIENCE = 3  # bisections that may pass without a gain, at first
TOGETHER = 8  # boxes that cost the rules little more than one
SHRUNK = 1e-6  # of its first width: a side that gets there is taken to shrink for ever


class Zoom:
    """Refines the regions of a finished search, within a budget of nodes."""

    def __init__(self, run: Run, singles: Singles, nodes: float) -> None:
        self.context, self._worker, self._counts = run.context, run.worker, run.counts
        self._singles, self._last = singles, run.counts.nodes + nodes
        self.vanishing: list[Interval] = []  # hulls that were still shrinking when left

    @property
    def nodes_left(self) -> float:
        return 0 if self.context.expired else self._last - self._counts.nodes

    def merge(self, regions: Regions, label: Indices) -> Regions:
        """One region for each component that the rules can settle as a whole."""
        crowded = np.bincount(label) > 1
        if not 0 < crowded.sum() <= MOST_MERGED:
            return regions
        groups = _groups(regions[crowded[label]], label[crowded[label]])
        return self._replaced(regions, ~crowded[label], groups, list(map(self._merged, groups)))

    def refine(self, regions: Regions, label: Indices, thorough: bool) -> Regions:
        """Zoom in on the unexplained components; if `thorough`, on large ones too."""
        chosen = self._unexplained(regions, label, alone=label.max() == 0)
        chosen &= thorough | (np.bincount(label) <= FEW)
        if not chosen.any():
            return regions
        kept, done = ~chosen[label], list[Regions]()
        clusters = self._clusters(regions[~kept], label[~kept])
        queue = [(cluster, window(cluster.hull()).width) for cluster in clusters]
        while queue:
            cluster, first = queue.pop(0)
            hull = cluster.hull()
            if vanishing := ((hull.width <= SHRUNK * first) | is_narrow(hull)).all():
                self.vanishing.append(hull)
            at_a_pole = vanishing and not is_closed(self.context, hull[None])[0]
            parts = None if at_a_pole else self._closer(cluster, hull, thorough)
            if parts is None:
                done.append(self._tidied(cluster, hull, any(cluster is c for c in clusters)))
                continue
            alone = not (queue or done or kept.any()) and len(parts) == 1
            for part in parts:
                if self._unexplained(part, np.zeros(len(part), dtype=np.int64), alone)[0]:
                    queue.append((part, first))
                else:
                    done.append(self._merged(part))
        return self._replaced(regions, kept, clusters, done)

    def _replaced(
        self, regions: Regions, kept: Mask, old: list[Regions], new: list[Regions]
    ) -> Regions:
        """The same object if nothing has changed, so that its components need no new labels."""
        if len(old) == len(new) and all(map(operator.is_, old, new)):
            return regions
        return Regions.join([regions[kept], *new]).within(self.context.cutoff)

    def _unexplained(self, regions: Regions, label: Indices, alone: bool) -> Mask:
        """The groups that are neither single, nor specks, nor the work of an exact rule.

        A single one may still be a worse minimiser than another, unless it is `alone`.
        """
        count = int(label.max()) + 1
        proofs = self._singles.of(regions, label, np.ones(count, dtype=bool))
        settled = np.array([proof is not None for proof in proofs])
        if self.context.problem.has_objective and not alone:
            settled[label[regions.bound < self.context.upper_bound]] = False
        rows = np.flatnonzero(~settled & (np.bincount(label, ~regions.exact) > 0))
        unexplained = np.zeros(count, dtype=bool)
        if len(rows):
            unexplained[rows] = ~are_specks(self.context, hulls(regions.box, label, count)[rows])
        return unexplained

    def _clusters(self, regions: Regions, label: Indices) -> list[Regions]:
        """The components, joined where they are close for their size and not proved single."""
        labels, label = np.unique(label, return_inverse=True)
        if not 1 < len(labels) <= MOST_MERGED:
            return _groups(regions, label)
        hull = hulls(regions.box, label, len(labels))
        width = window(regions.hull()).width
        reach = (window(hull).width / (width + 1e-300)).max(axis=1, keepdims=True) * width
        reach = np.where(integer := self.context.problem.integer, 0.0, reach)
        wider = Nodes(hull.lower - reach, hull.upper + reach, np.zeros(len(hull)), labels)
        proofs = self._singles.of(regions, label, np.ones(len(labels), dtype=bool))
        unproved = np.array([proof is None for proof in proofs])
        whole = regions.hull()
        if (
            unproved.any()
            and not whole.width[integer].any()
            and is_blurred(self.context, whole).all()
        ):
            return [regions]
        near = Regions.uncertified(wider).components()
        joined = np.bincount(near, unproved)[near] > 0
        return _groups(regions, np.where(joined, near, len(near) + np.arange(len(near)))[label])

    def _closer(self, cluster: Regions, hull: Interval, thorough: bool) -> list[Regions] | None:
        """Finer clusters, as soon as bisection halves a side of the cluster or breaks it up."""
        pending, level = cluster.origins, 0
        wide = ~is_narrow(hull) & np.isfinite(hull.width)
        most = self.nodes_left if thorough else 2 * max(len(cluster), FEW // 2)
        while (thorough or level < PATIENCE) and 0 < 2 * len(pending) <= min(most, self.nodes_left):
            halves = pending
            while halves is pending or 2 * len(halves) <= min(TOGETHER, self.nodes_left):
                if (finest := _halved(halves, hull, wide)) is None:
                    break
                halves, level = finest, level + 1
            if halves is pending:
                break
            left = self._settle(halves)
            finer = left.regions.within(self.context.cutoff)
            pending = Nodes.join([finer.origins, left.open, left.stuck])
            if len(pending) == len(finer):
                finer = self._as_boxes(finer)
                parts = self._clusters(finer, finer.components(self.context.problem.bounds))
                if len(parts) != 1 or (wide & (finer.hull().width <= 0.6 * hull.width)).any():
                    return parts
        return None

    def _tidied(self, cluster: Regions, hull: Interval, untouched: bool) -> Regions:
        """One region for a blurred point, and for each component of a set that zooming cut up."""
        if len(cluster) > 1 and is_blurred(self.context, hull).all():
            return self._merged(cluster)
        if untouched:
            return cluster
        return self.merge(cluster, cluster.components(self.context.problem.bounds))

    def _merged(self, group: Regions) -> Regions:
        if len(group) < 2 or self.nodes_left < 1 - FEW or group.exact.any():
            return group
        hull = group.origins.hull()
        hull.depth[:] += 1
        left = self._settle(hull)
        return group if len(left.open) or len(left.stuck) else left.regions

    def _as_boxes(self, regions: Regions) -> Regions:
        """The coordinate boxes that the regions stand for, if all of these can be certified."""
        boxes = regions.origins.batch(len(self.context.limits))
        offer = as_they_are(boxes, self.context)
        plain = offer and retire(boxes, offer, self._worker.certifier, cuts=False)
        return plain if plain and len(plain) == len(regions) else regions

    def _settle(self, nodes: Nodes) -> Leaves:
        """What one turn of the loop makes of some boxes."""
        answer, size = Answer(Leaves.of(nodes[:0])), self._worker.batch_size
        left = [
            Nodes.of(self._worker.settle(nodes[start : start + size], answer))
            for start in range(0, len(nodes), size)
        ]
        self._counts.add(answer.counts)
        return replace(answer.leaves, open=Nodes.join(left))

    def is_hollow(self, hull: Interval) -> bool:
        """Whether the rules discard the middle third of a side, and neither of its ends."""
        if self.context.expired or is_narrow(hull).all():
            return False
        for side in np.flatnonzero(is_sharp(self.context, hull) & np.isfinite(hull.width)):
            thirds = hull[None][[0, 0, 0]]
            cuts = np.linspace(hull.lower[side], hull.upper[side], 4)
            thirds[:, side] = Interval(cuts[:-1], cuts[1:])
            if not self.survives(thirds[1:2]) and self.survives(thirds[::2]):
                return True
        return False

    def survives(self, boxes: Interval) -> bool:
        """Whether the rules fail to discard each of the boxes."""
        for row in range(len(boxes)):
            one = boxes[row : row + 1]
            left = self._settle(
                Nodes(one.lower, one.upper, np.full(1, -np.inf), np.ones(1, dtype=np.int64))
            )
            if not (len(left.open) or len(left.stuck) or left.region_count):
                return False
        return True


def _halved(nodes: Nodes, hull: Interval, wide: Mask) -> Nodes | None:
    """Each box cut across the `wide` side that is longest for the hull; None if none can be."""
    box = Interval(nodes.lower, nodes.upper)
    share = np.where(splittable(box) & wide, box.width / hull.width, 0.0)
    if not len(rows := np.flatnonzero(share.any(axis=1))):
        return None
    side = share[rows].argmax(axis=1)
    halves = bisect(nodes[rows], side, box.midpoint[rows, side])
    return Nodes.join([halves, nodes[~share.any(axis=1)]])


def _groups(regions: Regions, labels: Indices) -> list[Regions]:
    return [regions[labels == label] for label in np.unique(labels)]
