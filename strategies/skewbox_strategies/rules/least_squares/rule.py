"""The rule for sums of squares."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import (
    BoxBatch,
    Context,
    FathomingRule,
    Floats,
    Indices,
    Interval,
    Mask,
    Problem,
)
from skewbox_strategies.advice.measures import shares, widths
from skewbox_strategies.rules.least_squares.advice.blame import blame
from skewbox_strategies.rules.least_squares.advice.gauss_newton import best_descent
from skewbox_strategies.rules.least_squares.advice.linearised import Linearised
from skewbox_strategies.rules.least_squares.advice.multipliers import advise
from skewbox_strategies.rules.least_squares.expansion import Forms
from skewbox_strategies.rules.least_squares.fit import Fit
from skewbox_strategies.rules.least_squares.minorants import minorants
from skewbox_strategies.rules.least_squares.objective import MeanValueForm

ENTRIES = 300_000  # boxes x columns x observations at a time
SUBSET = 40  # the fewest observations that stand in for all
BLUR = 4.0  # more observations are taken once the forms' errors are below this many levels
NEW_FORMS = 0.1  # a box gets another round if this share of its curved variables' volume is left,
NEW_MULTIPLIERS = 0.5  # and new multipliers for the same forms if this share of the others' is
WORK = 30  # interval operations for each column, box and observation


@dataclass
class LeastSquares(FathomingRule):
    """Bound a weighted sum of squares, and shrink boxes to where it is within its limit.

    The sum, or its square root, may be the objective, or a constraint with an upper limit; then
    the objective is bounded over the points that fit. Observations that share a formula are
    evaluated together, and large boxes see only a subset of them. Variables that enter linearly
    are not split. A box gets up to `rounds` rounds, while it shrinks.

    Sound because r^2 >= 2 y r - y^2 for every y, and leaving out a square only lowers the sum.
    The multipliers y are advice; the sum of these bounds is enclosed in intervals, by Taylor forms
    where a residual is smooth and by its range elsewhere. Only feasibility and the cutoff are used.
    """

    rounds: int = 4

    def __post_init__(self) -> None:
        self._known: tuple[Problem | None, Fit | None] = None, None
        self._idle = 0  # batches since the Gauss-Newton method last found a better point

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem, fit = self._known
        if problem is not context.problem:
            fit = Fit.of(context)
            self._known = context.problem, fit
        if fit is None:
            return
        if fit.strays:
            boxes.discard(context.evaluator.enclose(boxes.box).functions.holds_nothing())
        sweep = _Sweep(fit, boxes, context)
        rows = np.flatnonzero(boxes.alive)
        for _ in range(self.rounds):
            before = boxes.box[rows].copy()
            sweep.run(rows)
            after = boxes.box[rows]
            curved = fit.expansion.layout.curved
            rows = rows[sweep.open[rows] & _shrank(before[:, curved], after[:, curved], NEW_FORMS)]
            if not len(rows):
                break
        if fit.alone:
            boxes.hints.claimed |= sweep.understood & (boxes.bound < context.least_bound)
        if not fit.squares.function and sweep.open.any():
            self._propose(fit, boxes, np.flatnonzero(sweep.open), context)

    def _propose(self, fit: Fit, boxes: BoxBatch, rows: Indices, context: Context) -> None:
        """Descend from the boxes' best points, ever more rarely while that finds nothing."""
        self._idle += 1
        if math.isqrt(self._idle) ** 2 == self._idle:
            row, point, total = best_descent(fit.expansion, boxes.hints.point[rows], context)
            boxes.hints.point[rows[row]] = point
            if fit.floor(np.array([1.001 * total]))[0] < context.upper_bound:
                self._idle = 0


class _Sweep:
    """The work on one batch."""

    def __init__(self, fit: Fit, boxes: BoxBatch, context: Context) -> None:
        self.fit, self.boxes, self.context = fit, boxes, context
        self.level = fit.level(context)
        self.understood = np.zeros(len(boxes), dtype=bool)  # the scores say how to go on

    @property
    def open(self) -> Mask:
        return self.boxes.alive & (self.boxes.bound <= self.context.cutoff)

    def run(self, rows: Indices) -> None:
        """Try ever more observations on the boxes that they may settle."""
        expansion = self.fit.expansion
        stride = expansion.stride_for(SUBSET)
        while len(rows) and stride:
            size = max(1, ENTRIES * stride // (expansion.count * len(expansion.layout.term)))
            parts = np.split(rows, range(size, len(rows), size))
            rows = np.concatenate([self._try(part, stride) for part in parts])
            stride = max(stride // 4, 1) if stride > 1 else 0

    def _try(self, rows: Indices, stride: int) -> Indices:
        """Use every so many observations. Returns the rows for which more would be better."""
        boxes, expansion = self.boxes, self.fit.expansion
        if self.context.expired:
            return rows[:0]
        residuals, ranges = expansion.ranges(boxes.box[rows], stride)
        boxes.discard(residuals.holds_nothing(), rows)
        self._record(Interval(np.minimum(residuals.mignitude, 1e150)).square().sum().lower, rows)
        rows, ranges = rows[kept := self.open[rows]], ranges[:, kept]
        if not len(rows):
            return rows
        forms = expansion.forms(boxes.box[rows], ranges, stride)
        hopeful = np.zeros(len(boxes), dtype=bool)
        linear, every = expansion.layout.linear, rows
        for _ in range(2):
            hopeful[rows] = self._contract(forms, rows, stride)
            again = self.open[rows] & _shrank(
                forms.box[:, linear], boxes.box[rows][:, linear], NEW_MULTIPLIERS
            )
            if not again.any():
                break
            rows = rows[again]
            forms = forms.part(again, boxes.box[rows])
        return every[(hopeful & self.open)[every]]

    def _contract(self, forms: Forms, rows: Indices, stride: int) -> Mask:
        """One choice of multipliers. Returns where more observations would be better."""
        boxes, fit, level, box = self.boxes, self.fit, self.level, forms.box
        count, n = box.shape
        self.context.spend(WORK * (forms.columns.lower.size + 10_000))
        directions = np.broadcast_to(np.eye(n), (count, n, n))
        other = None if fit.objective is None else MeanValueForm.of(fit.objective, box)
        if other is not None:
            directions = np.concatenate([directions, other.slopes.midpoint[:, None]], axis=1)
        model = Linearised(forms)
        advice = advise(model, level, directions)
        below = minorants(forms, advice.multipliers)
        sums, narrowed = below.apply(box, level)
        self._record(sums, rows)
        boxes.shrink(narrowed, rows)
        boxes.hints.point[rows] = advice.point
        blamed = blame(model, advice.multipliers[:, 0], fit.expansion, level)
        if other is not None:
            box = boxes.box[rows]
            lowest = other.minorants(below, box, level)
            bound, narrowed = lowest.apply(box, self.context.cutoff)
            boxes.raise_bound(np.fmax(bound, other.values.lower), rows)
            boxes.shrink(narrowed, rows)
        blamed *= widths(boxes.box[rows]) / (forms.box.width + 1e-300)
        boxes.hints.scores[rows] = scores = shares(blamed)
        self.understood[rows] = np.isfinite(boxes.box[rows].width).all(axis=1) & scores.any(axis=1)
        blur = (model.errors**2 / forms.scale).sum(axis=1)
        return (sums * stride > level) | (blur * stride < BLUR * level)

    def _record(self, sums: Floats, rows: Indices) -> None:
        self.boxes.discard(sums > self.level, rows)
        if not self.fit.squares.function:
            self.boxes.raise_bound(self.fit.floor(sums), rows)


def _shrank(before: Interval, after: Interval, share: float) -> Mask:
    """Whether at most this share is left of each box's volume."""
    return ((widths(after) + 1e-300) / (widths(before) + 1e-300)).prod(axis=1) <= share
