"""Approximate values and slopes of the problem's functions at a point."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity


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
    def jacobian(self) -> Floats:
        """The gradients `(F, n)`, with zero for a slope that is unbounded."""
        slopes = self.context.gradients(self.enclosure)
        middle = 0.5 * slopes.lower[0] + 0.5 * slopes.upper[0]
        return np.where(np.isfinite(middle), middle, 0.0)

    def noise(self, spread: Floats | float = 0.0) -> Floats:
        """How far each function moves by rounding, and when the point moves by `spread`."""
        moves = np.abs(self.jacobian) @ (EPSILON * np.abs(self.point) + spread)
        return self.enclosure.functions.width[0] + moves
