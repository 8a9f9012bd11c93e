"""Approximate values and slopes of the problem's functions at a point."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity

LARGE = 60  # variables; beyond, sparse linear algebra is quicker


def is_large(context: Context) -> bool:
    return len(context.problem.names) > LARGE


class Linearization:
    """The F functions at one point, in floating point. It is advice, and proves nothing."""

    def __init__(self, context: Context, point: Floats) -> None:
        self.context = context
        self.point = point
        self.enclosure = context.evaluator.enclose(Interval(point[None]))
        functions = self.enclosure.functions
        self.values: Floats = 0.5 * functions.lower[0] + 0.5 * functions.upper[0]
        self.defined = bool(
            self.enclosure.regularity[0] >= Regularity.DEFINED and np.isfinite(self.values).all()
        )

    @property
    def differentiable(self) -> bool:
        return self.defined and bool(self.enclosure.regularity[0] >= Regularity.LIPSCHITZ)

    @cached_property
    def slopes(self) -> Floats:
        """The gradients' entries in the evaluator's pattern, with zero for an unbounded one."""
        slopes = self.context.jacobian(self.enclosure)
        middle = 0.5 * slopes.lower[0] + 0.5 * slopes.upper[0]
        return np.where(np.isfinite(middle), middle, 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        """The gradients `(F, n)`."""
        return self.context.evaluator.pattern.dense(self.slopes[None])[0]

    def variation(self, spread: Floats) -> Floats:
        """How far each function can move when each variable moves by its `spread`."""
        pattern = self.context.evaluator.pattern
        moves = np.abs(self.slopes) * spread[pattern.index]
        return np.bincount(pattern.row, moves, len(pattern)).astype(np.float64, copy=False)

    def noise(self, spread: Floats | float = 0.0) -> Floats:
        """How far each function moves by rounding, and when the point moves by `spread`."""
        moves = self.variation(EPSILON * np.abs(self.point) + spread)
        return self.enclosure.functions.width[0] + moves
