"""The conformance check of a local optimiser."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context
from skewbox._settings.config import Spec
from skewbox.testing import _situations as situations
from skewbox.testing._planted import Planted, catalogue

SLACK = 1e-3


def check_local_optimizer(
    optimizer: Spec, *, seed: int = 0, boxes: int = 3, trials: int | None = None, **options: Any
) -> None:
    """Raise AssertionError if a local optimiser's answers are malformed or go uphill.

    It starts in `boxes` boxes on each model of `check_rule`, also at kinks, outside domains and in
    boxes that are unbounded or flat. It must return None or a point of the box, and leave its
    arguments alone. From a feasible start on a linear program, a point that it returns must be
    nearly feasible and no worse. The optimiser is given as in a configuration, `trials` takes a
    sample of so many models, and `options` choose the other parts.
    """
    rng = np.random.default_rng(seed)
    for planted in situations.sample(catalogue(), trials, rng):
        stage = situations.Stage("all", None)
        context = situations.context_at(planted, stage, {**options, "local": optimizer})
        bounds = context.problem.bounds
        feasible = situations.enclose(planted.runner_up).midpoint
        _descend(planted, context, feasible, bounds, improves=context.problem.is_linear)
        around = situations.boxes_around(planted.solutions, bounds, boxes, rng)
        for row in range(boxes):
            box = around[row]
            start = np.clip(feasible + 2 * rng.normal(size=len(bounds)), box.lower, box.upper)
            _descend(planted, context, start, box, improves=False)


def _descend(
    planted: Planted, context: Context, start: Floats, box: Interval, improves: bool
) -> None:
    who = f"the local optimiser {type(context.local).__name__}"
    where = f"  from {start.tolist()} in {situations.show_box(box)}\n"
    where += situations.describe(planted, context)

    def fail(fault: str) -> NoReturn:
        raise AssertionError(f"{who} {fault}\n{where}")

    given, room = start.copy(), box.copy()
    with situations.calling(where, context):
        answer = context.local.minimize(context, given, room)
    if not np.array_equal([given, room.lower, room.upper], [start, box.lower, box.upper]):
        fail("changed the start or the box that it was given")
    situations.check_incumbent(who, planted, context)
    if answer is None:
        return
    try:
        point = np.asarray(answer, dtype=np.float64)
    except (TypeError, ValueError):
        point = np.empty(0)
    if point.shape != start.shape or not np.isfinite(point).all():
        fail(f"must return None or {len(start)} finite numbers, not {answer!r}")
    if ((point < box.lower) | (point > box.upper)).any():
        fail(f"returned {point.tolist()}, which is outside the box")
    if improves:
        before, after = context.evaluator.enclose(Interval([start, point])).functions.midpoint
        limits = context.problem.limits
        if ((after < limits.lower - SLACK) | (after > limits.upper + SLACK)).any():
            fail(f"went from a feasible start to the infeasible point {point.tolist()}")
        if after[0] > before[0] + SLACK:
            fail(f"went uphill to {point.tolist()}, from an objective of {before[0]} to {after[0]}")
