"""One round of skewed contraction."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Floats, Indices, Interval, Polytopes, SkewedBoxes, matvec
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.lp_relaxation.bounds import minimize
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation
from skewbox_strategies.rules.second_order.confine import confine, confine_by_flat_constraints
from skewbox_strategies.rules.skewed_contraction.advice.frames import (
    is_point,
    principal_axes,
    sizes,
)

SLICES = 16
SHAVED_AXES = 4  # the strongest
MOST_KINKS = 500  # whose operands get LPs of their own


class Wrapping:
    """For each box of a batch, a skewed box and node ranges that hold all its solutions."""

    def __init__(self, boxes: BoxBatch, relaxation: Relaxation) -> None:
        self.boxes, self.relaxation, self.context = boxes, relaxation, relaxation.context
        start = SkewedBoxes.from_boxes(boxes.box.copy())
        self.cells = SkewedBoxes(start.center, start.basis.copy(), start.alpha)
        self.nodes = self.context.propagate(boxes.box)
        self._kinks = relaxation.tape.kink_operands()[:MOST_KINKS]

    def slabs(self, rows: Indices) -> list[SkewedBoxes]:
        """More skewed boxes around the solutions, from the second-order forms that narrow some."""
        boxes, context, cells = self.boxes, self.context, self.cells[rows]
        found = confine_by_flat_constraints(context, cells, boxes.box[rows])
        if context.problem.has_objective:
            found.append(confine(context, cells, boxes.box[rows], steps=3))
            boxes.raise_bound(found[-1].bound, rows)
        for each in found:
            boxes.shrink(each.box, rows)
        return [each.slabs for each in found if each.narrowed.any()]

    def round(
        self, rows: Indices, frames: Floats, slabs: list[SkewedBoxes], first: bool, realign: bool
    ) -> tuple[Indices, Floats]:
        """Contract in these frames. Returns the rows worth another round, and their frames.

        Those are the rows where an axis shrank by much, or a better frame is seen.
        """
        boxes, cells = self.boxes, self.cells
        before = sizes(cells.alpha[rows].width, boxes.box[rows])
        tape = self.relaxation.tape
        affine = tape.size * len(tape) / 8 + 30 * tape.variables**2
        self.context.spend(100_000 + len(rows) * affine)
        loose = boxes.bound[rows] < self.context.least_bound
        if loose.any():
            self.context.spend(loose.sum() * SLICES * SHAVED_AXES * affine / 4)
            self._shave(rows[loose], frames[loose])
        kept, polytopes = self._relax(rows, slabs)
        rows, frames, before = rows[kept], frames[kept], before[kept]
        cell, vertices = self._bound_axes(rows, frames, polytopes)
        box = boxes.box[rows]
        after = sizes(cell.alpha.width, box)
        better = after.sum(axis=1) < before.sum(axis=1) + 0.1
        cells.assign(rows[better], cell[better])
        again = (before - after).max(axis=1) > np.log(1.5 if first else 3.0)
        if realign:
            axes, extents = principal_axes(vertices)
            turned = sizes(extents, box).sum(axis=1) < after.sum(axis=1) - 0.7
            turned &= first | (after.sum(axis=1) < before.sum(axis=1) - 0.7)
            frames, again = np.where(turned[:, None, None], axes, frames), again | turned
        again &= boxes.alive[rows] & (boxes.bound[rows] <= self.context.cutoff)
        again &= ~is_point(self.context, box)
        return rows[again], frames[again]

    def _shave(self, rows: Indices, frames: Floats) -> None:
        """Slice the skewed boxes along each axis of the frames; drop the refuted outer slices."""
        boxes, context, box, old = self.boxes, self.context, self.boxes.box[rows], self.cells[rows]
        count, n = box.shape
        center = box.midpoint
        alpha = SkewedBoxes(center, frames, box).enclose(old, box)
        alpha = Interval(alpha.lower, np.maximum(alpha.lower, alpha.upper))
        each, limits = np.repeat(np.arange(count), SLICES), context.limits
        for axis in reversed(range(max(0, n - SHAVED_AXES), n)):
            ends = np.linspace(alpha.lower[:, axis], alpha.upper[:, axis], SLICES + 1, axis=1)
            ends = np.clip(ends, alpha.lower[:, axis, None], alpha.upper[:, axis, None])
            slices = SkewedBoxes(center, frames, alpha)[each]
            slices.alpha[:, axis] = Interval(ends[:, :-1].ravel(), ends[:, 1:].ravel())
            values = context.evaluator.affine(slices, box[each]).enclosure.functions & limits
            left = ~values.holds_nothing().reshape(count, SLICES)
            boxes.discard(~np.any(left, axis=1), rows)
            first, last = left.argmax(axis=1), SLICES - left[:, ::-1].argmax(axis=1)
            alpha[:, axis] = Interval(ends[np.arange(count), first], ends[np.arange(count), last])
        self.cells.assign(rows, SkewedBoxes(center, frames, alpha))

    def _relax(self, rows: Indices, slabs: list[SkewedBoxes]) -> tuple[Indices, Polytopes]:
        """Which of the rows survive, and a polytope around the solutions of each survivor."""
        evaluator, cells = self.context.evaluator, self.cells[rows]
        nodes = evaluator.affine(cells, self.boxes.box[rows]).enclosure.nodes & self.nodes[rows]
        self.nodes[rows] = nodes = evaluator.propagate(nodes, self.context.limits)
        apply_nodes(self.boxes, self.context, nodes, rows)
        kept = np.flatnonzero(self.boxes.alive[rows])
        polytopes = self.relaxation.polytopes(nodes[kept])
        for each in (cells, *slabs):
            polytopes = _cut_by(polytopes, each[kept])
        return kept, polytopes

    def _bound_axes(
        self, rows: Indices, frames: Floats, polytopes: Polytopes
    ) -> tuple[SkewedBoxes, Floats]:
        """A skewed box around each polytope, and the vertices that the LPs found."""
        boxes, relaxation, box = self.boxes, self.relaxation, self.boxes.box[rows]
        n, axes = box.shape[1], frames.swapaxes(1, 2)
        own = relaxation.column_of[self._kinks]
        count = n + len(own)
        costs = np.zeros((len(rows), 2 * count + 1, polytopes.columns.shape[1]))
        costs[:, :n, :n], costs[:, np.arange(n, count), own] = axes, 1.0
        costs[:, count:-1], costs[:, -1, relaxation.objective] = -costs[:, :count], 1.0
        proved = minimize(self.context, polytopes, costs)
        ranges = Interval(proved.bounds[:, :count], -proved.bounds[:, count:-1])
        boxes.raise_bound(proved.bounds[:, -1], rows)
        self.nodes[rows[:, None], self._kinks] &= ranges[:, n:]

        center = box.midpoint
        inverse, step = SkewedBoxes(center, frames, box).inverse(), box - center
        alpha = ranges[:, :n] - matvec(axes, center) + matvec(inverse - axes, step)
        alpha &= matvec(inverse, step)
        empty = proved.empty | alpha.holds_nothing()
        boxes.discard(empty | ranges.holds_nothing(), rows)
        alpha[empty] = Interval(0.0)
        cells = SkewedBoxes(center, frames, alpha)
        boxes.shrink(cells.containing_box(), rows)
        return cells, proved.points[:, :, :n]


def _cut_by(polytopes: Polytopes, cells: SkewedBoxes) -> Polytopes:
    """Add rows `W x in W center + (W basis) alpha`, for a W near the inverse basis."""
    normals = cells.approximate_inverse()
    limits = matvec(normals, cells.center) + matvec(Interval(normals) @ cells.basis, cells.alpha)
    return polytopes.with_rows(normals, limits)
