"""One multiplier for each constraint and bound, where other solvers put theirs."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.multipliers import multipliers_at
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats
from skewbox._result.result import Result
from skewbox._settings.config import Config
from skewbox._solving.solve import make_context


def marginals(model: Model, config: Config, result: Result) -> tuple[Floats, Floats] | None:
    """Estimates of the change of the optimum for one more unit of each constraint's limit, and of
    each variable's bound. None without an optimal witness, or with integer variables.
    """
    lower, upper = result.objective
    closed = upper - lower <= result.tolerances.gap(max(abs(lower), abs(upper)))
    if result.witness is None or result.integers or not (closed or result.status == "solved"):
        return None
    with np.errstate(all="ignore"):
        found = multipliers_at(make_context(model, config), result.witness.midpoint)
    return (0.0 - found[0], 0.0 - found[1]) if found and result.sense == "maximize" else found
