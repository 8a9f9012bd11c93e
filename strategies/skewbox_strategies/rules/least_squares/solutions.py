"""Forms of residuals that hold solutions of differential equations, from their Taylor models."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox.plugin import (
    Context,
    EquationEvaluator,
    Floats,
    Interval,
    Mask,
    Monomials,
    Regularity,
    TapeBuilder,
    TaylorModels,
)
from skewbox_strategies.advice.measures import shares
from skewbox_strategies.rules.least_squares.expansion import TAYLOR_GAIN, VAST, Forms
from skewbox_strategies.rules.least_squares.layout import Layout
from skewbox_strategies.rules.least_squares.structure import Squares

ORDERS = {1: 4, 2: 3, 3: 2, 4: 2, 5: 2, 6: 2}  # of the columns; 1 for more variables
STEP = 1e-7  # relative, the radius of a box whose model gives the slopes at its centre
UNEXPLAINED = 0.1  # of the errors, what is put down to the variables' relative widths


class Solutions:
    """It stands in for an `Expansion`. Integration stops at the first observation out of reach."""

    def __init__(self, squares: Squares, context: Context) -> None:
        assert isinstance(context.evaluator, EquationEvaluator)
        self._context, self._evaluator = context, context.evaluator
        self._nodes, self._scales = squares.residuals, squares.weights.sqrt()
        n = context.problem.tape.variables
        self.layout, self.count = Layout.dense(Monomials.of(n, ORDERS.get(n, 1))), len(self._nodes)
        self._limits: tuple[float, Interval | None] = np.nan, None  # at a cutoff

    @property
    def residuals(self) -> Solutions:
        return self

    def stride_for(self, count: int) -> int:
        return 1

    def narrow(self, box: Interval, limits: Interval, stride: int) -> Interval:
        """The boxes after propagation. Only variables outside the equations can gain."""
        return self._context.narrow(self._expand(box)[2])[:, : box.shape[1]]

    def ranges(self, box: Interval, stride: int) -> tuple[Interval, Interval]:
        """The ranges `(B, m)` of the residuals, and the same as those of the only term."""
        ranges = self._expand(box)[2][:, self._nodes]
        filled = ranges.lower <= ranges.upper
        scaled = ranges.where(filled, filled) * self._scales
        scaled[~filled] = Interval(np.inf, -np.inf)
        return scaled, scaled[None]

    def forms(self, box: Interval, ranges: Interval, stride: int) -> Forms:
        """The low terms of each Taylor model where that helps; elsewhere the residual's range."""
        (models, radius, _), (count, n) = self._expand(box), box.shape
        center, size = box.midpoint, len(self.layout.term)
        terms = np.zeros((count, size, self.count))
        terms[:, : len(models.monomials)] = models.coefficients[:, :, :size].swapaxes(1, 2)
        columns = Interval(terms).copy()
        columns[:, 0] += models.rest(size)
        columns[:, 1 : n + 1] /= np.where((radius > 0) & (radius < VAST), radius, 1.0)[:, :, None]
        columns = columns * self._scales
        rough = ~(columns.width[:, 0] < TAYLOR_GAIN * ranges.width[0])
        rough |= ~(columns.magnitude < VAST).all(axis=1)
        ends = np.where(rough[:, None], 0.0, (columns.lower, columns.upper))
        ends[:, :, 0] = np.where(rough, (ranges.lower[0], ranges.upper[0]), ends[:, :, 0])
        omitted = np.asarray(~(np.abs(ends[:, :, 0]) < VAST).all(axis=0))
        ends[:, :, 0][:, omitted] = 0.0  # a residual of zero is never larger than the true one

        lower = np.where((self.layout.exponents % 2).any(axis=1), -1.0, 0.0) * np.ones((count, 1))
        monomials = Interval(lower, np.ones(lower.shape))
        monomials[:, 0] = Interval(1.0)
        reach = np.where(radius < VAST, radius, 0.0)  # or else its column is zero
        monomials[:, 1 : n + 1] = Interval(-reach, reach)
        forms = Forms(
            self.layout,
            box,
            center,
            monomials,
            Interval(*ends),
            np.ones(omitted.shape),
            None,
            omitted,
        )
        return replace(forms, causes=self._causes(models, box, omitted)[:, None])

    def jacobian(self, points: Interval, stride: int) -> tuple[Interval, Mask]:
        """Advice: the residuals and their slopes `(1 + n, B, m)`, at points."""
        bounds, n = self._context.problem.bounds, points.shape[1]
        reach = STEP * np.maximum(points.magnitude, 1e-4 * np.clip(bounds.width, 1e-100, 1.0))
        box = Interval(points.lower - reach, points.lower + reach)
        models, radius, _ = self._evaluator.taylor_models(box, self._nodes, order=1)
        columns = np.zeros((*models.shape, n + 1))
        columns[:, :, : len(models.monomials)] = models.coefficients
        columns[:, :, 1:] /= radius[:, None]
        known = np.isfinite(models.remainder)
        columns[~known] = np.inf
        return Interval(columns.transpose(2, 0, 1) * self._scales.lower), known

    def _expand(self, box: Interval) -> tuple[TaylorModels, Floats, Interval]:
        """The residuals' models, their radii, and the ranges of all the nodes."""
        context = self._context
        if self._limits[0] != context.cutoff:
            self._limits = context.cutoff, context.propagate(context.problem.bounds[None])[0]
        models, radius, values = self._evaluator.taylor_models(box, self._nodes, self._limits[1])
        values.nodes[:, self._nodes] &= models.ranges()
        return models, radius, values.nodes

    def _causes(self, models: TaylorModels, box: Interval, omitted: Mask) -> Floats:
        """Advice: each variable's share `(B, n)` in the residuals' terms of high degree."""
        monomials = models.monomials
        sizes = np.abs(models.coefficients) * (monomials.degrees >= min(monomials.order, 3))
        weights = np.minimum(sizes.sum(axis=2), 1e50) ** 0.5 + omitted
        by_monomial = (shares(sizes) * weights[:, :, None]).sum(axis=1)
        bounds = self._context.problem.bounds
        root = np.fmin(bounds.width, 1e6 * (1 + box.mignitude)) + 1 / VAST
        relative = np.fmin(box.width / (box.magnitude + 1 / VAST), 2.0) * np.fmin(
            box.width / root, 1
        )
        return shares(shares(by_monomial @ monomials.exponents) + UNEXPLAINED * shares(relative))


class Objective:
    """It stands in for the `Table` of another objective and its gradient."""

    def __init__(self, context: Context) -> None:
        tape = context.problem.tape
        builder = TapeBuilder(tape.variables, tape.nodes())
        self._evaluator = context.evaluator_of(builder.tape(tape.outputs[:1].tolist()))

    def __call__(self, box: Interval) -> tuple[Interval, Mask]:
        values = self._evaluator.enclose(box)
        both = values.functions.append(self._evaluator.adjoints(values)[:, 0], axis=1)
        return both.transposed()[:, :, None], values.regularity[:, None] == Regularity.SMOOTH
