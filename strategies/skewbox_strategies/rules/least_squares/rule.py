"""The rule for sums of squares."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Incumbents, Indices
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.least_squares.advice.gauss_newton import best_descent
from skewbox_strategies.rules.least_squares.fit import Fit
from skewbox_strategies.rules.least_squares.reciprocals import Reciprocal
from skewbox_strategies.rules.least_squares.singular import Singularities
from skewbox_strategies.rules.least_squares.sweep import Sweep

RESOLVED = 1e-10  # relative: a bound this near the cutoff leaves the rest to optimality conditions
MANY, NARROW = 8, 3e-3  # so does a box this narrow in more variables, where splits gain too little


@dataclass
class LeastSquares(Rule):
    """Bound a weighted sum of squares, and shrink boxes to where it is within its limit.

    The sum, or a rising function of it, may be the objective, or a constraint with an upper limit;
    then the objective is bounded over the points that fit. Observations that share a formula are
    evaluated together, and large boxes see only a subset of them. Variables that enter linearly
    are not split. A robust loss of the squares is replaced by its chords. A box gets up to `rounds`
    rounds, while it shrinks, and as many by regular formulas if it is near 0/0. Its solutions are
    handed over in a skewed box along the Jacobian's singular vectors.

    Sound because r^2 >= 2 y r - y^2 for every y, and leaving out a square only lowers the sum.
    The multipliers y are advice; the sum of these bounds is enclosed in intervals, by Taylor forms
    where a residual is smooth and by its range elsewhere. Only feasibility and the cutoff are used.
    """

    equations = True

    rounds: int = 4

    def __post_init__(self) -> None:
        self._idle = 0  # batches since the Gauss-Newton method last found a better point

    def prepare(self, context: Context) -> Reciprocal | Singularities | None:
        fit = Fit.of(context)
        return None if fit is None else Reciprocal.of(fit, context) or Singularities(fit)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if (prepared := context.prepared(self)) is None:
            return
        fit = prepared.fit
        sweep = Sweep(fit, boxes, context)
        prepared.run(sweep, self.rounds)
        if fit.alone and not fit.has_ridge:
            ready = boxes.bound >= context.least_bound
            if not context.problem.has_integers:  # a skewed box cannot hold one at its value
                sweep.hand_over()
                ready &= np.isclose(boxes.bound, context.cutoff, RESOLVED, 0.0)
            if context.minimizers_only and not fit.squares.function and len(boxes.lower.T) > MANY:
                ready |= (boxes.box.width < NARROW * boxes.box.mignitude).all(axis=1)
            boxes.hints.claimed |= sweep.scored & ~ready
        if (fit.alone or not fit.squares.function) and sweep.open.any():
            self._propose(fit, boxes, np.flatnonzero(sweep.open), context)

    def _propose(self, fit: Fit, boxes: BoxBatch, rows: Indices, context: Context) -> None:
        """Descend from the boxes' best points, ever more rarely while that finds nothing."""
        self._idle += 1
        if math.isqrt(self._idle) ** 2 == self._idle:
            row, point, value = best_descent(fit, boxes.hints.point[rows], context)
            boxes.hints.point[rows[row]] = point
            if value + context.tolerances.gap(value) < context.upper_bound:
                self._idle = 0
            if context.problem.tape.has_equations and value < context.upper_bound:
                Incumbents(context).probe(point[None])  # since few boxes' points are probed
