"""The best assignments of a model's integer variables, in order."""

from __future__ import annotations

import copy
import time
import warnings
from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral
from typing import Any

from skewbox._base.errors import ConfigError, ModelError
from skewbox._formats import read
from skewbox._formats.source import ModelWarning
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, total
from skewbox._model.model import Model
from skewbox._result.records import Range
from skewbox._settings.config import make_config
from skewbox._solving.solve import Settings, Source, solve

SHOWN = 6  # differences from the best, in a line of the summary


@dataclass(frozen=True)
class Assignment:
    """Values of the integer variables, with the best that the other variables can do for them."""

    objective: Range  # holds that optimum; no later assignment is better than this range
    point: dict[str, float] = field(repr=False)  # the middle of the witness, for every variable
    integers: dict[str, int]


class Ranking(list[Assignment]):
    """Assignments, best first. It prints as a table of costs and differences from the best."""

    def __repr__(self) -> str:
        lines = []
        for place, each in enumerate(self, 1):
            best = self[0].integers
            changes = [f"{name} = {v}" for name, v in each.integers.items() if v != best[name]]
            if len(changes) > SHOWN:
                changes[SHOWN:] = [f"and {len(changes) - SHOWN} more"]
            middle = each.objective.lower / 2 + each.objective.upper / 2
            lines.append(f"{place:>3}  about {middle:<13.7g} {', '.join(changes) or 'the best'}")
        return "\n".join(lines) or "no assignment"


def best_assignments(model: Source, k: int, config: Settings = None, **options: Any) -> Ranking:
    """The k best assignments of the integer variables, best first, proved so to the tolerance.

    Each is the optimum of the model without those before it. There are fewer if the model has no
    more, or, with a warning, if a solve stops early. The options are those of `solve`; the time
    limit is for all the solves together.
    """
    if not isinstance(k, Integral) or isinstance(k, bool) or k < 1:
        raise ConfigError(f"k must be a whole number, at least 1, not {k!r}")
    start, callback = options.pop("start", None), options.pop("callback", None)
    settings = make_config(config, **{"goal": "value", **options})
    if settings.goal != "value" or settings.checkpoint is not None:
        raise ConfigError("best_assignments takes neither a goal nor a checkpoint")
    rest = copy.copy(model) if isinstance(model, Model) else read(model)
    if not (integers := [variable for variable in rest.variables if variable.integer]):
        raise ModelError("the model has no integer variable, so it has no assignments to rank")
    ranking, began, limit = Ranking(), time.monotonic(), settings.time_limit
    while len(ranking) < k:
        left = None if limit is None else max(limit - (time.monotonic() - began), 0.0)
        result = solve(rest, settings, callback=callback, start=start, time_limit=left)
        if result.status != "solved" or result.witness is None:
            if result.status != "infeasible":
                message = f"only {len(ranking)} of {k} assignments are ranked: {result.message}"
                warnings.warn(message, ModelWarning, stacklevel=2)
            break
        middle = result.witness.lower / 2 + result.witness.upper / 2
        point, start = dict(zip(result.variables, middle.tolist())), None
        values = {variable.name: int(point[variable.name]) for variable in integers}
        ranking.append(Assignment(result.objective, point, values))
        distance = total(_distance(variable, values[variable.name]) for variable in integers)
        rest.subject_to(Constraint(distance, 1, None, f"not assignment {len(ranking)}"))
    return ranking


def _distance(variable: Variable, value: int) -> Expr:
    """From a value, for a whole variable. It is linear if the value is its first or its last."""
    if isinstance(variable.lower, Fraction) and value - 1 < variable.lower:
        return variable - value
    if isinstance(variable.upper, Fraction) and value + 1 > variable.upper:
        return value - variable
    return abs(variable - value)
