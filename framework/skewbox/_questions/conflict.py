"""Why a model is infeasible."""

from __future__ import annotations

import math
import time
import warnings
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._base.words import option
from skewbox._formats.source import ModelWarning
from skewbox._model.names import constraint_names
from skewbox._questions.prices import as_model, checked_options
from skewbox._solving.conflicts import Filter
from skewbox._solving.solve import Source, make_context, solve_quietly

PATIENCE = 2000  # nodes for each subset; ten times the whole model's, if that is more


def conflict(model: Source, **options: Any) -> list[str]:
    """The names of constraints that are proved not to hold together within the bounds.

    Any fewer of them are proved feasible, or else a warning says that this is open. `options` are
    those of `solve`, and `time_limit` is for the whole call.
    """
    model, config = as_model(model), checked_options(options, "conflict")
    deadline = time.monotonic() + (math.inf if config.time_limit is None else config.time_limit)
    options = {"threads": 1} | options
    subsets, everything = (
        Filter(model, solve_quietly, deadline, **options),
        range(len(model.constraints)),
    )
    context = make_context(model, **options)
    context.deadline = deadline
    with np.errstate(all="ignore"):
        places, step, nodes = subsets.linear_conflict(context), 1, 0
    if places is None:
        whole = subsets.result(everything)
        if whole.witness is not None:
            raise ModelError("there is no conflict: a point is proved to satisfy all constraints")
        if whole.status != "infeasible":
            raise ModelError(f"the constraints could not be proved to conflict: {whole.message}")
        places, step, nodes = list(everything), max(1, len(everything) // 4), whole.stats.nodes
    options = {"node_limit": max(PATIENCE, 10 * nodes)} | options
    subsets = Filter(model, solve_quietly, deadline, **options)
    places = subsets.irreducible(places, step)
    if subsets.undecided:
        limits = f"{option('node_limit')} or {option('time_limit')}"
        message = f"fewer of these constraints may conflict too; a larger {limits} may tell"
        warnings.warn(message, ModelWarning, stacklevel=2)
    names = constraint_names(model.constraints)
    return [names[k] for k in places]
