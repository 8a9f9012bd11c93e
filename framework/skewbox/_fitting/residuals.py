"""The residuals of a fit, as a function of numbers and as a model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skewbox._base.collector import uncollected
from skewbox._base.deadline import abandoned_at
from skewbox._base.errors import ModelError
from skewbox._fitting.constraints import Constraints
from skewbox._fitting.losses import Loss
from skewbox._frontends.floats import evaluate
from skewbox._frontends.tracing import Tracer
from skewbox._model.expression import Expr, as_expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval

COMPARED = 40  # entries of a trace that are compared with the function


@dataclass(frozen=True, eq=False)
class Residuals:
    """A function of a vector of parameters. `label` is what the user calls it."""

    function: Callable[[Any], Any]
    label: str
    names: tuple[str, ...]
    bounds: Interval
    loss: Loss = field(default_factory=Loss)
    constraints: Constraints | None = None

    def at(self, point: Floats) -> Floats:
        return numbers(self.function, point)

    def model(self, box: Interval, start: Floats, deadline: float = math.inf) -> Model:
        """The least loss within a box. It has no objective if the time runs out."""
        model = Model()
        for name, lower, upper in zip(self.names, box.lower.tolist(), box.upper.tolist()):
            model.variable(name, lower, upper)
        if self.constraints is not None:
            self.constraints.add_to(model)
        with abandoned_at(deadline), uncollected():
            model.minimize(self.loss.expression(trace(self.function, self.label, model, start)))
        return model


def numbers(function: Callable[[Any], Any], point: Floats) -> Floats:
    """A function's values at a point, even if it uses such as `skewbox.exp`."""
    with np.errstate(all="ignore"):
        values = np.asarray(function(point.copy())).ravel()
    if values.dtype == object:
        return evaluate([as_expr(value) for value in values], point)
    if np.iscomplexobj(values):
        raise ModelError("the residuals must be real; return their real and imaginary parts")
    return values.astype(float)


def trace(function: Callable[[Any], Any], label: str, model: Model, start: Floats) -> list[Expr]:
    """The entries of a function of a model's variables. A sample of them is checked on numbers."""
    return Tracer(model.variables, start).trace(function, label, COMPARED)
