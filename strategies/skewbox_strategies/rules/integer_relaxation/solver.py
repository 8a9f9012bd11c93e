"""The relaxation of one problem, with all that has been learnt of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices, Interval, Mask, Polytopes, Separation
from skewbox_strategies.rules.integer_relaxation.advice.pseudocosts import Pseudocosts
from skewbox_strategies.rules.integer_relaxation.pool import Pool
from skewbox_strategies.rules.integer_relaxation.relaxations import programs_of
from skewbox_strategies.rules.lp_relaxation.advice.bases import Bases
from skewbox_strategies.rules.lp_relaxation.bounds import Proved, by_reduced_costs, minimize

SEPARATED = 3  # boxes of a batch whose solutions make tangents
CUT_ROUNDS, STALLS = 60, 3
IDLE = 3  # rounds for which a cut may be slack
# A round has stalled if it gains less than this share of what the earlier rounds gained, or, once
# there are cuts or in a nonlinear model, than twice this share of the gap.
PROGRESS = 0.01
WIDEST = 400  # columns of a nonlinear model, beyond which it gets no cuts


def is_open(boxes: BoxBatch, context: Context) -> Mask:
    return boxes.alive & (boxes.bound <= context.cutoff)


class Solver:
    """Its `root` holds every feasible point up to the cutoff, and its cuts hold at those."""

    def __init__(self, context: Context) -> None:
        self.context, self.programs = context, programs_of(context)
        self.pool, self.pseudocosts = Pool(self.width), Pseudocosts(len(context.problem.names))
        self.root = BoxBatch.of(context.problem.bounds[None], len(context.limits))
        self.work = 0.0  # of one box, lately
        self.trial_work, self._was_cut = 0.0, False
        self._bases = Bases("integer-relaxation", self.width + self.programs.rows)
        self._numbers, self._root_cutoff = self.pool.numbers, np.inf
        self._last: tuple[Polytopes, Proved] | None = None

    @property
    def width(self) -> int:
        return len(self.programs.cost)

    @property
    def is_linear(self) -> bool:
        return self.programs.tangents is None

    def solve(
        self, boxes: BoxBatch, rows: Indices, thorough: bool = True, pivots: float = np.inf
    ) -> tuple[Floats, Floats]:
        """Bound and shrink some boxes. Returns each one's solution, or NaN, and its value."""
        context, programs, began = self.context, self.programs, self.context.meter.total
        points, values = np.full((len(rows), self.width), np.nan), np.full(len(rows), np.inf)
        left, polytopes = programs.polytopes(boxes, rows, thorough)
        if not len(left):
            return points, values
        alive, cuts = boxes.alive[rows], self._cut_numbers()
        polytopes = self._bases.started(self.pool.added_to(polytopes), boxes, left, cuts)
        cutoff = context.cutoff - programs.offset + 1e-9 * abs(context.cutoff)
        polytopes = replace(polytopes, cutoff=cutoff, pivots=pivots)
        proved = minimize(
            context, polytopes, np.broadcast_to(programs.cost, (len(left), 1, self.width))
        )
        if programs.offset:
            proved = replace(proved, bounds=(Interval(proved.bounds) + programs.offset).lower)
        self._last = polytopes, proved
        self._bases.keep(proved.basis, boxes, left, cuts)
        used = np.asarray(proved.duals[:, 0].any(axis=0))
        if proved.basis is not None:
            used |= proved.basis[:, self.width :].any(axis=0)
        self.pool.note_use(used)
        if programs.tangents:
            programs.tangents.note_use(used)
        boxes.discard(proved.empty, left)
        boxes.raise_bound(proved.bounds[:, 0], left)
        if context.cutoff < np.inf:
            columns = by_reduced_costs(proved, polytopes.columns, context)
            boxes.shrink(columns[:, : boxes.lower.shape[1]], left)
        boxes.round(context.problem.lattice)
        points[alive] = found = proved.points[:, 0]
        values[alive] = np.fmax(found @ programs.cost + programs.offset, proved.bounds[:, 0])
        context.spend(30_000)
        self.work = (context.meter.total - began) / len(rows)
        return points, values

    def _cut_numbers(self) -> Indices:
        """Of the rows that follow the programs' own. It is the same array while they are."""
        tangents, numbers = self.programs.tangents, self.pool.numbers
        numbers = np.append(tangents.numbers, numbers) if tangents else numbers
        if not np.array_equal(numbers, self._numbers):
            self._numbers = numbers
        return self._numbers

    def with_tangents(
        self, boxes: BoxBatch, rounds: int, thorough: bool = True
    ) -> tuple[Floats, Floats]:
        """`solve` all the boxes, and again those that get new tangents, while that pays."""
        context, rows, tangents = self.context, np.arange(len(boxes)), self.programs.tangents
        points, values = self.solve(boxes, rows, thorough)
        for _ in range(rounds if tangents else 0):
            assert tangents is not None
            rows = rows[is_open(boxes, context)[rows] & ~np.isnan(points[rows, 0])]
            rows = rows[np.argsort(values[rows], kind="stable")[:SEPARATED]]
            rows = rows[[tangents.separate(points[row]) for row in rows]] if len(rows) else rows
            if not len(rows) or context.expired:
                break
            before = values[rows]
            points[rows], values[rows] = self.solve(boxes, rows)
            gap = np.minimum(context.cutoff - before, np.abs(before) + 1e-9)
            rows = rows[~(values[rows] - before < 1e-3 * gap) | (boxes.depth[rows] == 0)]
        return points, values

    @property
    def free_integers(self) -> int:
        return int((self.root.box.width[0] > 0)[self.context.problem.integer].sum())

    def follow_cutoff(self) -> None:
        """Tighten the root by propagation and reduced costs, if the cutoff has fallen."""
        if self.context.cutoff < self._root_cutoff:
            self._root_cutoff = self.context.cutoff
            self.solve(self.root, np.arange(1))

    def confine(self, boxes: BoxBatch) -> None:
        """Cut the boxes to the root."""
        root, first = self.root, np.zeros(len(boxes), dtype=np.int64)
        boxes.discard(~root.alive[first])
        boxes.shrink(root.box[first])
        boxes.raise_bound(root.bound[first])

    def at_the_root(self) -> float:
        return float(self.with_tangents(self.root, STALLS)[1][0])

    def cut_the_root(self) -> None:
        """Rounds of cuts on the whole problem, for as long as they raise its bound."""
        context, root, tangents = self.context, self.root, self.programs.tangents
        stalls, history = 0, []
        for turn in range(CUT_ROUNDS + 1 if self.is_linear or self.width <= WIDEST else 0):
            self.programs.tighten(root.box[0])
            [point], [value] = self.solve(root, np.arange(1))
            if np.isnan(point[0]) or self._last is None or not is_open(root, context)[0]:
                break
            history.append(value)
            gap = min(context.cutoff - value, abs(value) + 1e-9)
            first = self.is_linear and not self._was_cut
            enough = PROGRESS * (value - history[0] if first else 2 * gap) + 1e-6 * gap
            stalls = 0 if turn == 0 or value - history[-2] > enough else stalls + 1
            if stalls >= STALLS - self._was_cut or turn == CUT_ROUNDS or context.expired:
                break
            polytope, proved = self._last
            basis = None if proved.basis is None else proved.basis[0]
            numbers = np.append(np.arange(self.programs.rows) - self.programs.rows, self._numbers)
            separation = Separation(polytope, point, self.programs.whole, basis)
            new = self.pool.separate(separation, numbers, context)
            self.pool.drop_idle(IDLE)
            if not new | bool(tangents and tangents.separate(point)):
                break
        self.pool.drop_idle(1)
        self._was_cut = True

    def capped(self, values: Floats, boxes: BoxBatch) -> Floats:
        """A box that is gone counts as having reached the cutoff."""
        return np.minimum(np.where(boxes.alive, values, np.inf), self.context.cutoff)
