"""Kearfott and Roy's eliminator, as a fathoming rule."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices, Interval
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.epsilon_inflation.advice.centers import nearby_minimizers
from skewbox_strategies.rules.epsilon_inflation.exclusion import Exclusions, exclude

_BOXES_PER_SEED = 128  # the least ration: one new Λ for so many boxes seen
_REWARD = 2  # further seeds, for each Λ that takes a box
_SEEDS_PER_BATCH = 128
_FIT = 0.8  # a box seeds a Λ once its radius is this share of the last ones' least extent


@dataclass(eq=False)
class _Memory:
    """The Λs of one solve, and the ration of new ones."""

    context: Context
    known: Exclusions | None = None
    batches: int = 0
    probed: float = np.inf  # the last incumbent that served as a centre
    size: float = 0.0
    credit: float = 4.0


@dataclass
class EpsilonInflation(Rule):
    """Replace the boxes that lie inside a box Λ by the thin skewed box at its core.

    Sound because Λ is that skewed box plus slivers that are proved to hold no feasible point up to
    the cutoff, which only falls; so the solutions in a box inside Λ all lie in the skewed box. It
    uses only feasibility and the cutoff, so it holds with integers.

    It works under the goal "all", on up to `max_variables`, and remembers `capacity` Λs.
    """

    equations = True

    capacity: int = 4096
    max_variables: int = 100

    def __post_init__(self) -> None:
        if self.capacity < 1:
            raise ValueError(f"capacity must be at least 1, not {self.capacity}")

    def prepare(self, context: Context) -> _Memory:
        return _Memory(context)

    def work_per_box(self, context: Context) -> float:
        return 100 * context.problem.tape.jacobian_work

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if context.tolerances.goal != "all" or not np.isfinite(context.cutoff):
            return
        if not 0 < boxes.lower.shape[1] <= self.max_variables:
            return
        memory: _Memory = context.prepared(self)
        memory.batches += 1
        memory.credit += len(boxes) / _BOXES_PER_SEED
        rows = np.flatnonzero(boxes.alive & np.isfinite(boxes.box.magnitude).all(axis=1))
        known = memory.known
        if known is not None:
            if not (current := known.objective.lower <= context.cutoff).all():
                known = memory.known = known[current]
            rows = rows[_retire(boxes, rows, known) < 0]
        if len(rows) and len(centers := _centers(boxes[rows], memory)):
            new = exclude(context, centers)
            new = new[np.isfinite(new.objective.magnitude) & (new.inner.alpha.width > 0).all(1)]
            taken = _retire(boxes, rows, new)
            memory.credit += _REWARD * len(np.unique(taken[taken >= 0]))
            if new.inflated.any():
                extents = np.minimum(-new.outer.alpha.lower, new.outer.alpha.upper)
                memory.size = float(np.median(extents[new.inflated].min(axis=1)))
            memory.known = (new if known is None else known + new)[-self.capacity :]


def _retire(boxes: BoxBatch, rows: Indices, exclusions: Exclusions) -> Indices:
    """Hand over the rows that lie inside a Λ, and return each row's Λ, or -1."""
    found = exclusions.locate(boxes.box[rows])
    inside, holder = rows[found >= 0], found[found >= 0]
    if len(inside):
        boxes.raise_bound(exclusions.objective.lower[holder], inside)
        boxes.hand_over(exclusions.inner[holder], inside)
    return found


def _centers(boxes: BoxBatch, memory: _Memory) -> Floats:
    """Approximate minimisers about which to build Λs.

    At ever longer intervals, the incumbent or the best box shows how large a Λ gets. Boxes that
    are small enough to fit in one then get their own, as far as the credit goes.
    """
    context = memory.context
    seeds = _spread_out(boxes.box, memory.size, int(min(memory.credit, _SEEDS_PER_BATCH)))
    memory.credit -= len(seeds)
    if not seeds and memory.batches.bit_count() == 1:
        if context.incumbent is not None and context.upper_bound < memory.probed:
            memory.probed = context.upper_bound
            return context.incumbent.point[None]
        seeds = [int(boxes.bound.argmin())]
    return nearby_minimizers(context, boxes.box[seeds]) if seeds else boxes.lower[:0]


def _spread_out(boxes: Interval, size: float, most: int) -> list[int]:
    """Some of the boxes that would fit in a Λ of this size, none in that of another."""
    with np.errstate(over="ignore"):
        radius = np.linalg.norm(boxes.width, axis=1) / 2
    middle = boxes.midpoint
    left = np.flatnonzero(radius < _FIT * size)
    chosen: list[int] = []
    while len(left) and len(chosen) < most:
        chosen.append(int(left[0]))
        left = left[np.linalg.norm(middle[left] - middle[left[0]], axis=1) + radius[left] > size]
    return chosen
