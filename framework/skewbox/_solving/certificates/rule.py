"""The rule and the branching with which the engine finds a proof."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.rules import Branching, FathomingRule
from skewbox._solving.certificates.derivation import Derivation, is_notable, neighbours_of, operands
from skewbox._solving.certificates.lemmas import Lemmas
from skewbox._solving.certificates.planes import values_at
from skewbox._solving.certificates.relaxation import Aim, Relaxation, Vertex
from skewbox._solving.certificates.splits import Splits
from skewbox._solving.certificates.targets import BoundTarget, Target
from skewbox._solving.certificates.tree import Node
from skewbox_check.claim import Limit, Model
from skewbox_check.ranges import Empty
from skewbox_check.terms import Terms

KEY = "proof"
ROOT_ROUNDS, ROUNDS = 30, 4  # of planes and bound tightening
TIGHTENED = 6  # terms in one round, below the root
CROWDED = 4  # arguments of operations for each variable
LARGEST_CALL = 50_000  # ends times terms, in one call of the LP solver


class Reasons(FathomingRule):
    """Narrows the ranges of the typed model's terms, by steps that the checker can repeat.

    The set that it keeps is that of all feasible points up to `level`. It discards a box that is
    proved empty or that meets the target, so it serves the search for a proof and no other.
    """

    integers = essential = True

    def __init__(self, model: Model, terms: Terms, level: float, target: Target) -> None:
        self._model, self._terms, self._target = model, terms, target
        self.root = Node.of(ranges := Derivation(terms))
        try:
            ranges.start([*model.limits, Limit(model.objective, -math.inf, level)])
            ranges.propagate(neighbours_of(terms))
        except Empty:
            self.root.ranges = None
        self._read_terms()

    def _read_terms(self) -> None:
        terms = self._terms
        self._neighbours, self._relaxation = neighbours_of(terms), Relaxation(terms)
        self._splits = Splits(terms, terms.variables, self._relaxation.owners)
        self._curved = _curved_terms(terms)
        self._anchor = values_at(terms, None)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        n = self._terms.variables
        nodes = [self._node(boxes, row, each) for row, each in enumerate(boxes.recall(KEY))]
        box, bound = boxes.box.copy(), boxes.bound.copy()
        for row, node in enumerate(nodes):
            if node.depth != boxes.depth[row] and not context.expired:
                self._work_on(node, context)
            node.depth = boxes.depth[row]
            if node.ranges is not None:
                box[row] = Interval(
                    np.array(node.ranges.lower[:n]), np.array(node.ranges.upper[:n])
                )
                bound[row] = node.bound
        boxes.discard(np.array([node.finished or node.ranges is None for node in nodes]))
        boxes.shrink(box)
        boxes.round(context.problem.lattice)
        if isinstance(
            self._target, BoundTarget
        ):  # the bound only orders the boxes, and must drop none
            boxes.raise_bound(
                np.where(context.problem.lattice.raised(bound) < context.cutoff, bound, np.nan)
            )
        for row, node in enumerate(nodes):
            node.box = np.array([boxes.lower[row], boxes.upper[row]])
        boxes.remember(KEY, nodes)

    def _node(self, boxes: BoxBatch, row: int, parent: Node | None) -> Node:
        """The node of a box. The engine's split is read off the side in which it differs."""
        if parent is None or parent.depth == boxes.depth[row]:
            return parent or self.root
        box = np.array([boxes.lower[row], boxes.upper[row]])
        moved, j = (int(each[0]) for each in np.nonzero(box != parent.box))
        side, at = 1 - moved, float(box[moved, j])
        parent.split = parent.split or (j, at + (0.5 - side) * self._terms[j].whole)
        return parent.child(side)

    def _work_on(self, node: Node, context: Context) -> None:
        if (ranges := node.ranges) is None:
            return
        before, inherited = node.bound, node.vertex
        try:
            ranges.propagate(self._neighbours)
            if node is self.root:
                self._begin(ranges, context)
            guide = self._narrow(node, ranges, context)
            if node is self.root:
                self._splits.measure(ranges)
            if self._target.met(ranges):
                self._finish(node, ranges, context)
            elif (j := self._target.split(ranges)) is not None:
                node.choice = j, ranges.lower[j] / 2 + ranges.upper[j] / 2
            else:
                node.choice = self._splits.choose(ranges, guide)
            node.bound = ranges.lower[self._model.objective]
        except Empty:
            node.ranges, node.vertex, node.finished = None, None, True
            node.bound = ranges.upper[self._model.objective]
        finally:
            del self._terms[len(self._neighbours) :]
        if node.origin and inherited:
            j, side = node.origin
            self._splits.learn(j, side, inherited.values[j], node.bound - before)

    def _begin(self, ranges: Derivation, context: Context) -> None:
        """Add the lemmas, unless one linear program is enough without them."""
        self._anchor = values_at(self._terms, context.incumbent)
        if not self._target.met(ranges):
            self._tighten(ranges, [(self._model.objective, 1)], None, context)
        if not context.expired and not self._target.met(ranges):
            Lemmas(ranges, self._model.limits).add()
            if len(self._terms) > len(self._neighbours):
                self._read_terms()
                self._anchor = values_at(self._terms, context.incumbent)
                ranges.propagate(self._neighbours)

    def _narrow(self, node: Node, ranges: Derivation, context: Context) -> Vertex | None:
        """Rounds of linear programs, while they pay. Returns a vertex to guide the split."""
        guide, objective, at_root = None, self._model.objective, node is self.root
        for _ in range(ROOT_ROUNDS if at_root else ROUNDS):
            if self._target.met(ranges) or context.expired:
                break
            before = ranges[objective]
            found = self._tighten(ranges, [(objective, 1)], node.vertex, context)
            guide = found[0] if found and found[0].aim else None
            node.vertex = guide or node.vertex
            gained = is_notable(before, ranges[objective], 0.9 if at_root else 0.5)
            aims = [] if self._target.met(ranges) else self._aims(ranges, guide, at_root)
            old = {k: ranges[k] for k, _ in aims}
            found = self._tighten(ranges, aims, node.vertex, context)
            wanted = set(self._target.aims(ranges))
            if beyond := [each for each in found if each.aim in wanted][: 2 * TIGHTENED]:
                node.vertex = guide = max([guide or beyond[0], *beyond], key=self._total_error)
            gained |= any(is_notable(old[k], ranges[k], 0.9 if at_root else 0.6) for k in old)
            if not gained:
                break
        return guide

    def _total_error(self, vertex: Vertex) -> float:
        return sum(self._splits.errors(vertex).values())

    def _aims(self, ranges: Derivation, guide: Vertex | None, at_root: bool) -> list[Aim]:
        """The ends to tighten: at the root all that planes depend on, and later the worst."""
        terms = [k for k in self._curved if ranges.lower[k] < ranges.upper[k]]
        if at_root and terms:
            free = range(self._terms.variables)
            terms += [j for j in free if ranges.upper[j] - ranges.lower[j] == math.inf]
        elif terms:
            blame = self._splits.blame(ranges, self._splits.errors(guide) if guide else {})
            terms = [k for k in sorted(terms, key=lambda k: -blame[k])[:TIGHTENED] if blame[k]]
        ends = [(k, side) for k in terms for side in (1, -1)]
        return list(dict.fromkeys([*self._target.aims(ranges), *ends]))

    def _tighten(
        self, ranges: Derivation, aims: Sequence[Aim], last: Vertex | None, context: Context
    ) -> list[Vertex]:
        """Move the ends that linear programs move far enough. Returns the first vertices."""
        wanted, found = set(self._target.aims(ranges)), list[Vertex]()
        size = max(2, LARGEST_CALL // len(self._terms))
        for some in (aims[start : start + size] for start in range(0, len(aims), size)):
            if context.expired:
                break
            vertices = self._relaxation.solve(ranges, some, self._anchor, last, context)
            for vertex in vertices:
                if len(aims) == 1 or _moves(ranges, vertex, vertex.aim in wanted):
                    self._relaxation.combine(ranges, vertex)
                if context.expired:
                    break
            ranges.propagate(self._neighbours)
            found = found or vertices
        return found

    def _finish(self, node: Node, ranges: Derivation, context: Context) -> None:
        forms = self._target.slabs(ranges)
        node.sums = [ranges.define("sum", form) for form in forms]
        if aims := [(k, side) for k in node.sums for side in (1, -1)]:
            for vertex in self._relaxation.solve(ranges, aims, self._anchor, None, context):
                self._relaxation.combine(ranges, vertex)
        node.slabs = [(form, ranges[k]) for form, k in zip(forms, node.sums)]
        node.vertex, node.finished = None, True


def _curved_terms(terms: Terms) -> list[int]:
    """Those whose ranges shape the planes. Of many in few variables, as in a fit, the variables."""
    found = {j for term in terms for j in term.arguments}
    if len(found) <= CROWDED * terms.variables + 10:
        return sorted(found)
    for k in reversed(range(len(terms))):
        found.update(operands(terms[k]) if k in found else ())
    return sorted(j for j in found if j < terms.variables)


def _moves(ranges: Derivation, vertex: Vertex, wanted: bool) -> bool:
    if vertex.aim is None:
        return True
    (k, side), (low, high) = vertex.aim, ranges[vertex.aim[0]]
    value = float(vertex.values[k])
    new = (max(value, low), high) if side > 0 else (low, min(value, high))
    return is_notable((low, high), new, 0.999 if wanted else 0.95)


class ReasonedSplit(Branching):
    """Splits where `Reasons` found it best."""

    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        choices = [node.choice if node else (0, math.nan) for node in boxes.recall(KEY)]
        return np.array([j for j, _ in choices]), np.array([at for _, at in choices])
