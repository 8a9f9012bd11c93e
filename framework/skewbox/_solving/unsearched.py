"""The result of a run whose time ran out before its search could begin."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from copy import copy

import numpy as np

from skewbox._model.expression import Expr, Variable
from skewbox._model.fingerprint import fingerprint
from skewbox._model.model import Model
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._presolve.build import build_problem
from skewbox._result.cover import Cover
from skewbox._result.deferred import later
from skewbox._result.records import Component, Range, Ranges, Statistics, Tracked, TrackedRanges
from skewbox._result.result import Result
from skewbox._settings.assembly import build_parts
from skewbox._settings.config import Config
from skewbox._settings.record import describe

ANYTHING = Range(-math.inf, math.inf)


def unsearched(model: Model, config: Config, tracked: Mapping[str, Expr], seconds: float) -> Result:
    """All that is known is that the solutions lie within the bounds: one open box."""
    bare = copy(model)
    bare.objective, bare.constraints = None, []
    problem = build_problem(bare, build_parts(config).arithmetic)
    names, count = problem.names, int(config.goal == "all")
    bounds, box = Ranges(names, problem.bounds), problem.bounds[None][:count]
    cuts, zeros = np.empty(count, dtype=object), np.zeros(count, dtype=np.int64)
    cuts.fill(np.empty((0, len(names) + 1)))
    dimension = max(int(np.count_nonzero(problem.bounds.width)), 1)
    outer = {n: bounds[e] if isinstance(e, Variable) else ANYTHING for n, e in tracked.items()}
    sense = "maximize" if model.maximizing else "minimize"
    has_equality = any(c.lower is not None and c.lower == c.upper for c in model.constraints)
    return Result(
        status="limit",
        message="the time limit was reached while the model was being built",
        variables=names,
        objective=ANYTHING,
        witness=None,
        ranges=bounds,
        regions=Cover(
            names, SkewedBoxes.from_boxes(box), cuts, box, zeros + dimension, zeros > 0, zeros
        ),
        components=(Component(dimension, bounds),) * count,
        unique=None,
        exact=False,
        attained=False,
        distinct=(),
        sense="none" if model.objective is None else sense,
        bounds=bounds,
        tolerances=config.tolerances(),
        relax_equalities=config.relax_equalities * has_equality,
        flat_directions=(),
        fingerprint=later(fingerprint, copy(model)),
        record=describe(config),
        integers=tuple(itertools.compress(names, problem.integer)),
        tracked=TrackedRanges(
            {n: Tracked(r, None, None, (False, False)) for n, r in outer.items()}
        ),
        stats=Statistics(0, seconds, 1),
    )
