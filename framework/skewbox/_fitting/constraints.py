"""The constraints among a fit's parameters, for a model and in floating point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._frontends.floats import evaluate, nearest_double
from skewbox._model.constraint import Constraint
from skewbox._model.model import Model
from skewbox._model.vector import Vector
from skewbox._numerics.interval import Floats, Mask

SLACK = 1e-8  # relative to a constraint's terms, by which a local fit may miss it


@dataclass(frozen=True, eq=False)
class Constraints:
    """`function` takes the vector of the parameters, and returns comparisons."""

    function: Callable[[Any], Any]
    names: tuple[str, ...]

    def add_to(self, model: Model) -> None:
        try:
            model.subject_to(self.function(Vector(model.variables)))
        except (ModelError, TypeError) as error:
            raise ModelError(
                "constraints must be a function of the parameters that returns comparisons, as "
                f"lambda a, b: [a >= b] does: {error}"
            ) from error

    @cached_property
    def _constraints(self) -> list[Constraint]:
        model = Model()
        for name in self.names:
            model.variable(name)
        self.add_to(model)
        return model.constraints

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        lower, upper = (
            np.array([far if end is None else nearest_double(end) for end in ends])
            for far, ends in (
                (-np.inf, [each.lower for each in self._constraints]),
                (np.inf, [each.upper for each in self._constraints]),
            )
        )
        return lower, upper

    @property
    def equalities(self) -> Mask:
        return self.limits[0] == self.limits[1]

    def at(self, points: Floats) -> Floats:
        return evaluate([each.body for each in self._constraints], points)

    def slopes(self, point: Floats) -> Floats:
        """`(constraints, n)`, by central differences."""
        steps = 1e-6 * np.where(point == 0, 1.0, np.abs(point))
        changes = self.at(point + np.diag(steps)) - self.at(point - np.diag(steps))
        return np.nan_to_num(changes.T / (2 * steps))

    def sizes(self, point: Floats) -> Floats:
        """Of each constraint's terms."""
        sizes = np.abs(self.slopes(point) * point).sum(axis=1)
        return np.where(sizes > 0, sizes, 1.0)

    def hold_at(self, point: Floats) -> bool:
        values, slack = self.at(point), SLACK * self.sizes(point)
        return bool(((self.limits[0] - slack <= values) & (values <= self.limits[1] + slack)).all())
