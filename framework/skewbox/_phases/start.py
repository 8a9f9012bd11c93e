"""A point that the user proposes as the first incumbent."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, cast

import numpy as np

from skewbox._base.errors import ConfigError
from skewbox._model.expression import Variable
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity
from skewbox._proof.incumbents import Incumbents

ROUNDING = 1e-6  # a smaller violation, relative to the limit, is not worth a warning


def start_point(model: Model, start: Any) -> Floats:
    """The value of each variable, or NaN where none is given."""
    if not isinstance(start, Mapping):
        raise ConfigError(
            f"start must map variables' names to values, not be {type(start).__name__}"
        )
    places = {variable.name: variable.index for variable in model.variables}
    point = np.full(len(places), np.nan)
    for key, value in start.items():
        name = key.name if isinstance(key, Variable) else key
        if name not in places:
            raise ConfigError(f"start names {name!r}, which is no variable of the model")
        if not (isinstance(value, Real) and abs(cast(float, value)) < 1e308):
            raise ConfigError(f"start must give {name} a finite number, not {value!r}")
        point[places[name]] = value
    return point


def try_start(context: Context, model: Model, given: Floats) -> str | None:
    """Prove a feasible point at or near the start. Returns a warning if it is not feasible.

    A variable with no value is put nearest to zero, and a continuous one is then optimised.
    """
    problem, best, missing = context.problem, Incumbents(context), np.isnan(given)
    bounds = problem.bounds
    point = np.where(missing, np.clip(0.0, bounds.lower, bounds.upper), given)
    inside = np.clip(np.where(problem.integer, np.rint(point), point), bounds.lower, bounds.upper)
    if (missing & ~problem.integer).any() and (held := best.assigned(inside)) is not None:
        box = held.problem.bounds.copy()
        box[~missing] = Interval(np.clip(inside, box.lower, box.upper)[~missing])
        if (found := Incumbents(held).minimize(inside, box)) is not None:
            inside[missing] = point[missing] = found[missing]
    best.adopt_best(inside[None])
    fault = _fault(context, model, point)
    return fault and f"the start is not feasible: {fault}"


def _fault(context: Context, model: Model, point: Floats) -> str | None:
    problem = context.problem
    outside = _excess(Interval(point), problem.bounds) > ROUNDING * (1 + np.abs(point))
    for j in np.flatnonzero(
        outside | problem.integer & (np.abs(point - np.rint(point)) > ROUNDING)
    ):
        why = "outside its bounds" if outside[j] else "not a whole number"
        return f"{problem.names[j]} = {point[j]:.9g} is {why}"
    values = context.evaluator.enclose(Interval(point[None]))
    if values.regularity[0] < Regularity.DEFINED and values.functions.holds_nothing()[0]:
        return "the model is undefined there"
    functions = values.functions[0]
    excess = _excess(functions, problem.limits)
    share = np.nan_to_num(excess / (1 + functions.mignitude))
    if share[row := int(share.argmax())] <= ROUNDING:
        return None
    constraint = model.constraints[row - 1]
    return f"it violates {constraint.name or repr(constraint)} by {excess[row]:.3g}"


def _excess(values: Interval, limits: Interval) -> Floats:
    return np.maximum(limits.lower - values.upper, values.lower - limits.upper)
