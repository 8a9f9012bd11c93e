"""Constraint propagation over the whole DAG: HC4, and shaving built on it.

Nothing is lost: each step intersects a node's range with an enclosure of the values that it can
take, given the ranges of its neighbours, at a point where the tape is defined.
"""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import add, div, is_empty, mul, sub, where
from skewbox._evaluation.operations import Images
from skewbox._evaluation.regularity import by_box
from skewbox._evaluation.reverse import reverse_binary, reverse_unary
from skewbox._evaluation.schedule import Group, Schedule
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._problem.tape import Op

MOST_SWEEPS = 8
PROGRESS = 0.9  # another sweep follows while some variable keeps less than this of its width
REACH = 1e3  # how far from the origin, or from its finite end, an unbounded range is sliced


class Ranges:
    """The node ranges `(N, B)` of boxes while they are narrowed.

    A box whose range would become empty is marked `dead` and keeps that range, so that no
    operation meets an empty operand.
    """

    def __init__(self, nodes: Interval, dead: Mask) -> None:
        self.nodes, self.dead = nodes, dead

    def narrow(self, index: Indices | slice, bound: Interval) -> None:
        old = self.nodes[index]
        new = old & bound
        empty = is_empty(new)
        if empty.any():
            self.dead |= empty.any(axis=0)
            new = where(empty, old, new)
        self.nodes[index] = new

    def forward(self, group: Group, image: Images) -> None:
        if group.op == Op.LINEAR:
            self.narrow(group.nodes, group.summands.sum(self._summands(group)))
        else:
            x, y = group.read(self.nodes)
            self.narrow(group.nodes, image(group.op, x, y, group.exponent))

    def backward(self, group: Group, image: Images) -> None:
        value = self.nodes[group.nodes]
        if group.op == Op.LINEAR:
            bound = self._terms(group, value)
        elif group.binary:
            x, y = group.read(self.nodes)
            bound = doubles.concatenate(reverse_binary(image, group.op, x, y, value))
        else:
            bound = reverse_unary(image, group.op, group.exponent, self.nodes[group.first], value)
        self.narrow(group.by_operand.keys, group.by_operand.intersect(bound))

    def _summands(self, group: Group) -> Interval:
        constants = doubles.full((len(group.nodes), len(self.dead)), group.constant)
        return doubles.concatenate([constants, mul(group.coefficient, self.nodes[group.operands])])

    def _terms(self, group: Group, value: Interval) -> Interval:
        """Sum pairwise and walk that tree back, so that no term is ever taken from its own sum."""
        rows = self._summands(group)
        halves = []
        for left, right in group.summands.rounds:
            halves.append((rows[left], rows[right]))
            rows[left] = add(*halves[-1])
        rows[group.summands.heads] = value
        for (left, right), (first, second) in zip(group.summands.rounds[::-1], halves[::-1]):
            total = rows[left]
            rows[left], rows[right] = sub(total, second), sub(total, first)
        return div(rows[len(group.nodes) :], group.coefficient)


def propagate(schedule: Schedule, image: Images, nodes: Interval, limits: Interval) -> Interval:
    """See `Evaluator.propagate`."""
    dead = np.any(is_empty(nodes), axis=1)
    ranges = Ranges(where(dead, 1.0, nodes.transposed()).copy(), dead)
    if len(schedule.pi):
        ranges.narrow(schedule.pi, doubles.PI)
    if not doubles.is_bounded(ranges.nodes).all():  # some ranges may never have been computed
        for group in schedule.groups:
            ranges.forward(group, image)
    ranges.narrow(schedule.by_output.keys, schedule.by_output.intersect(limits[:, None]))
    active = np.flatnonzero(~ranges.dead)
    for _ in range(MOST_SWEEPS):
        if not len(active):
            break
        part = Ranges(ranges.nodes[:, active], ranges.dead[active])
        before = part.nodes[: schedule.tape.variables].copy()
        for group in reversed(schedule.groups):
            part.backward(group, image)
        for group in schedule.groups:
            part.forward(group, image)
        ranges.nodes[:, active], ranges.dead[active] = part.nodes, part.dead
        active = active[_shrank(before, part.nodes[: len(before)]) & ~part.dead]
    return by_box(ranges.nodes, ranges.dead)


def shave(
    schedule: Schedule,
    image: Images,
    nodes: Interval,
    limits: Interval,
    order: Indices,
    slices: int,
) -> Interval:
    """`Evaluator.shave` on node ranges `(B, N)`. The slices cover the box, so none is lost."""
    nodes = propagate(schedule, image, nodes, limits)
    for variables in order.T:
        alive = np.flatnonzero(~is_empty(nodes[:, 0]))
        edges = _edges(nodes[alive, variables[alive]], slices)
        pieces = nodes[alive.repeat(slices)]
        place = (np.arange(len(pieces)), variables[alive].repeat(slices))
        pieces[place] = Interval(edges[:, :-1].ravel(), edges[:, 1:].ravel())
        pieces = propagate(schedule, image, pieces, limits)
        nodes[alive] = doubles.hull(pieces[np.arange(len(pieces)).reshape(-1, slices)], axis=1)
    return nodes[:, : schedule.tape.variables].copy()


def _shrank(before: Interval, after: Interval) -> Mask:
    bounded = (np.isfinite(after.lower) > np.isfinite(before.lower)) | (
        np.isfinite(after.upper) > np.isfinite(before.upper)
    )
    return np.any(bounded | (after.width < PROGRESS * before.width), axis=0)


def _edges(span: Interval, slices: int) -> Floats:
    """Points `(B, slices + 1)` in order from one end of each interval to the other."""
    lower = np.where(np.isinf(span.lower), np.minimum(span.upper, 0.0) - REACH, span.lower)
    upper = np.where(np.isinf(span.upper), np.maximum(span.lower, 0.0) + REACH, span.upper)
    share = np.linspace(0.0, 1.0, slices + 1)
    edges = lower[:, None] * (1 - share) + upper[:, None] * share
    edges = np.maximum.accumulate(np.clip(edges, lower[:, None], upper[:, None]), axis=1)
    edges[:, 0], edges[:, -1] = span.lower, span.upper
    return edges
