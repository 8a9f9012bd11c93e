"""Residuals that solve differential equations, evaluated from their trace.

The user's own call of SciPy is far slower, and at its default tolerances too rough for the
differences from which a fit's rank is judged.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from skewbox._evaluation.evaluator import Evaluator
from skewbox._fitting.residuals import Residuals, trace
from skewbox._frontends.floats import evaluate
from skewbox._frontends.rates import plain_tape
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._model.solutions import has_equations
from skewbox._numerics.interval import Floats, Interval
from skewbox._solving.solve import make_context

MOST_OBSERVATIONS = 5000  # beyond, the further trace that this takes is not tried


@dataclass(eq=False)
class Traced:
    """The entries at a point: by the integrator, or by SciPy if only that succeeds at the start."""

    model: Model  # of the variables alone
    entries: list[Expr]
    parts: dict[str, Any]
    compiled: bool = True
    _evaluator: Evaluator | None = None

    def __call__(self, point: Floats) -> Floats:
        if not self.compiled:
            return evaluate(self.entries, point)
        if self._evaluator is None:
            tape = plain_tape(self.entries, len(point))
            self._evaluator = make_context(self.model, **self.parts).evaluator_of(tape)
        values = self._evaluator.enclose(Interval(point[None])).functions[0]
        with np.errstate(all="ignore"):
            return np.where(np.isfinite(values.width), values.midpoint, np.nan)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_evaluator": None}


@dataclass(frozen=True, eq=False)
class Integrated(Residuals):
    """Residuals whose function is called only on expressions."""

    traced: Callable[[Floats], Floats] = field(kw_only=True)

    def at(self, point: Floats) -> Floats:
        return self.traced(point)


def with_integrator(residuals: Residuals, start: Floats, options: Mapping[str, Any]) -> Residuals:
    """`Integrated` residuals if these solve an equation, and otherwise the same ones."""
    if isinstance(residuals, Integrated):
        return residuals
    count = 0
    with contextlib.suppress(Exception):  # the fit itself will tell of that
        count = len(residuals.at(start))
    # A function that has solved an equation on numbers has imported this.
    if not 0 < count <= MOST_OBSERVATIONS or "scipy.integrate" not in sys.modules:
        return residuals
    model = Model()
    for name, lower, upper in zip(residuals.names, residuals.bounds.lower, residuals.bounds.upper):
        model.variable(name, lower, upper)
    entries = trace(residuals.function, residuals.label, model, start)
    if not has_equations(entries):
        return residuals
    parts = {key: options[key] for key in ("arithmetic", "integrator") if key in options}
    traced = Traced(model, entries, parts)
    if np.isnan(traced(start)).any():
        traced.compiled = not np.isfinite(evaluate(entries, start)).all()
    own = {each.name: getattr(residuals, each.name) for each in fields(residuals)}
    return Integrated(**own, traced=traced)
