"""The rule's work on one batch of boxes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Indices, Interval, Mask
from skewbox_strategies.advice.measures import shares, widths
from skewbox_strategies.rules.least_squares.advice.errors import error_shares, scores
from skewbox_strategies.rules.least_squares.advice.linearised import Linearised, combine
from skewbox_strategies.rules.least_squares.advice.multipliers import advise, advise_cost
from skewbox_strategies.rules.least_squares.expansion import Forms, weighted
from skewbox_strategies.rules.least_squares.fit import Fit
from skewbox_strategies.rules.least_squares.losses import Chords
from skewbox_strategies.rules.least_squares.minorants import minorants
from skewbox_strategies.rules.least_squares.objective import SlopeForm
from skewbox_strategies.rules.least_squares.wrapping import wrap

ENTRIES = 300_000  # boxes x columns x observations at a time
PROPAGATED = 8  # observations
SUBSET = 40  # the fewest observations that stand in for all
ERROR_LEVELS = 30.0  # more are taken once the forms' squared errors are below this many levels,
SHARP = 1e-5  # or below this share of the residuals' squared widths
AGAIN = 0.1  # a box gets another round if no more than this share of its volume is left
WORK = 30  # interval operations for each column, box and observation


class Sweep:
    """A batch, and the level that the sum is within at its solutions."""

    def __init__(self, fit: Fit, boxes: BoxBatch, context: Context) -> None:
        self.fit, self.boxes, self.context = fit, boxes, context
        self.level = fit.level(context)
        self.scored = np.zeros(len(boxes), dtype=bool)  # the scores say how to go on
        self.errors = np.full(len(boxes), np.inf)  # advice: the latest forms' squared errors
        self.sharp = np.zeros(len(boxes), dtype=bool)  # the forms' errors are small

    @property
    def open(self) -> Mask:
        return self.boxes.alive & (self.boxes.bound <= self.context.cutoff)

    def run(self, rounds: int) -> None:
        """Shrink the boxes and raise their bounds; again, while they shrink much."""
        boxes, linear = self.boxes, self.fit.expansion.layout.linear
        self.discard_undefined()
        self._propagate()
        rows = np.flatnonzero(self.open)
        for _ in range(rounds):
            before = widths(boxes.box[rows])
            self._round(rows)
            left = (widths(boxes.box[rows]) + 1e-300) / (before + 1e-300)
            left[:, linear] **= 0.5  # they bear less on the forms' errors
            rows = rows[self.open[rows] & (left.prod(axis=1) <= AGAIN)]

    def discard_undefined(self) -> None:
        if self.fit.has_domain_nodes:
            values = self.context.evaluator.enclose(self.boxes.box)
            self.boxes.discard(values.functions.holds_nothing())

    def hand_over(self) -> None:
        """Wrap the solutions of boxes with good bounds and forms. Any side may be split next."""
        boxes, expansion = self.boxes, self.fit.expansion
        ready = self.open & self.sharp & (boxes.bound >= self.context.least_bound)
        rows = np.flatnonzero(ready & np.isfinite(boxes.box.width).all(axis=1))
        for part in self._parts(rows, 1) if self.level < np.inf else ():
            box = boxes.box[part]
            residuals, ranges = expansion.ranges(box, 1)
            model = Linearised(self._forms(box, ranges, 1, self._chords(residuals)))
            smear = np.abs(model.jacobian()).sum(axis=2) * widths(box)
            boxes.hints.scores[part] = shares(boxes.hints.scores[part] + shares(smear))
            skewed = wrap(model, self.level)
            boxes.discard(empty := skewed.alpha.holds_nothing(), part)
            usable = ~empty & np.isfinite(skewed.alpha.width).all(axis=1)
            boxes.hand_over(skewed[usable], part[usable])

    def _round(self, rows: Indices) -> None:
        """Try ever more observations on the boxes that they may settle."""
        expansion = self.fit.expansion
        stride = expansion.stride_for(SUBSET)
        while len(rows) and stride:
            parts = self._parts(rows, stride)
            rows = np.concatenate([rows[:0], *(self._try(part, stride) for part in parts)])
            stride = max(stride // 4, 1) if stride > 1 else 0

    def _propagate(self) -> None:
        """No residual is larger than the root of the level. This helps at poles and far out."""
        if self.level < np.inf and self.fit.squares.loss is None:
            expansion, most = self.fit.expansion, Interval([self.level]).sqrt().upper
            stride = expansion.stride_for(PROPAGATED)
            narrowed = expansion.residuals.narrow(self.boxes.box, Interval(-most, most), stride)
            self.boxes.shrink(narrowed)

    def _parts(self, rows: Indices, stride: int) -> Iterator[Indices]:
        """So many rows at a time that their forms stay in the cache, until time runs out."""
        expansion = self.fit.expansion
        size = max(1, ENTRIES * stride // (expansion.count * len(expansion.layout.term)))
        for start in range(0, len(rows), size):
            if not self.context.expired:
                yield rows[start : start + size]

    def _try(self, rows: Indices, stride: int) -> Indices:
        """Use every so many observations. Returns the rows for which more would be better."""
        boxes, expansion = self.boxes, self.fit.expansion
        residuals, ranges = expansion.ranges(boxes.box[rows], stride)
        boxes.discard(residuals.holds_nothing(), rows)
        chords, sizes = self._chords(residuals), Interval(np.minimum(residuals.mignitude, 1e150))
        self._record(sizes.square().sum().lower if chords is None else chords.floor, rows)
        kept = self.open[rows]
        if not kept.any():
            return rows[kept]
        rows, spread = rows[kept], (residuals[kept].width ** 2).sum(axis=1)
        chords = chords and Chords(*(column[kept] for column in vars(chords).values()))
        model = Linearised(self._forms(boxes.box[rows], ranges[:, kept], stride, chords))
        sums = self._contract(model, rows, chords)
        error = (model.errors**2 / model.forms.scale).sum(axis=1)
        self.errors[rows] = stride * error + 1e100 * model.forms.omitted.mean(axis=1)
        hopeful = (sums * stride > self.level) | (error * stride < ERROR_LEVELS * self.level)
        self.sharp[rows] = error <= np.maximum(SHARP * spread, self.level)
        return rows[(hopeful | self.sharp[rows]) & self.open[rows]]

    def _chords(self, residuals: Interval) -> Chords | None:
        loss = self.fit.squares.loss
        return None if loss is None else loss.chords(residuals)

    def _forms(self, box: Interval, ranges: Interval, stride: int, chords: Chords | None) -> Forms:
        forms = self.fit.expansion.forms(box, ranges, stride)
        return forms if chords is None else weighted(forms, chords.slopes, chords.offset)

    def _contract(self, model: Linearised, rows: Indices, chords: Chords | None) -> Floats:
        """One choice of multipliers. Returns the bounds on the sum."""
        boxes, fit, level, box = self.boxes, self.fit, self.level, model.forms.box
        count, n = box.shape
        self.context.spend(WORK * (model.matrix.size + 10_000))
        advice = advise(model, level, np.broadcast_to(np.eye(n), (count, n, n)))
        below = minorants(model.forms, advice.multipliers)
        sums, narrowed = below.apply(box, level)
        self._record(sums, rows)
        boxes.shrink(narrowed, rows)
        multipliers, own = advice.multipliers[:, 0], np.zeros(box.shape)
        if fit.objective is not None:
            form = SlopeForm.of(fit.objective, box)
            if not form.is_variable:  # whose ends have their multipliers already
                found = advise_cost(model, level, form.slopes.midpoint)
                below, multipliers = minorants(model.forms, found), found[:, -1]
                own = form.error_shares(below, box)
            bound, narrowed = form.minorants(below, box, level).apply(box, self.context.cutoff)
            boxes.raise_bound(np.fmax(bound, form.values.lower), rows)
            boxes.shrink(narrowed, rows)
        after, lost = boxes.box[rows], error_shares(model, multipliers, fit.expansion, level) + own
        if chords is not None:  # each chord's gap is due to the variables that move its residual
            moves = (np.abs(model.jacobian()) * widths(box)[:, :, None]).swapaxes(1, 2)
            moves += (
                2 * (model.errors / np.sqrt(model.forms.scale))[:, :, None] * shares(lost)[:, None]
            )
            lost += combine(chords.gaps, shares(moves))
        lost *= widths(after) / (box.width + 1e-300)
        merits = scores(lost, level - np.maximum(sums, 0.0), after, self.context.problem)
        boxes.hints.point[rows], boxes.hints.scores[rows] = advice.point, merits
        self.scored[rows] = np.isfinite(after.width).all(axis=1) & merits.any(axis=1)
        return sums

    def _record(self, sums: Floats, rows: Indices) -> None:
        self.boxes.discard(sums > self.level, rows)
        if not self.fit.squares.function:
            self.boxes.raise_bound(self.fit.floor(sums), rows)
