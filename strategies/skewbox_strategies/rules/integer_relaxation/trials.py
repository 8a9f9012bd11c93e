"""Strong branching: solving both halves of a split before it is chosen."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import BoxBatch, Floats, Indices, Interval
from skewbox_strategies.rules.integer_relaxation.solver import Solver, is_open

PIVOTS = 50  # on a half
FREE, SHARE = 2e7, 0.7  # the work that trials in a linear model may take: this, and of the rest
MOST, BATCH_WORK = 32, 4e6  # trials in one batch, and in a nonlinear model their work


def affordable_trials(solver: Solver) -> int:
    if not solver.is_linear:
        return int(np.clip(BATCH_WORK / (2 * solver.work + 1), 2, MOST))
    left = FREE + SHARE * (solver.context.meter.total - solver.trial_work) - solver.trial_work
    return int(np.clip(left / (2 * solver.work + 1), 0, 2 * MOST))


def try_splits(
    solver: Solver, boxes: BoxBatch, rows: Indices, variable: Indices, at: Floats, values: Floats
) -> Floats:
    """Solve both halves of each split, and keep their hull. Returns their rises, `(2, k)`."""
    count, below, began = len(rows), np.floor(at), solver.context.meter.total
    halves, places = boxes[np.repeat(rows, 2)], np.arange(2 * count)
    sides = halves.box.copy()
    sides.upper[places[::2], variable], sides.lower[places[1::2], variable] = below, below + 1
    halves.shrink(sides)
    found = solver.solve(halves, places, False, PIVOTS)[1]
    solver.trial_work += solver.context.meter.total - began
    rises = solver.capped(found, halves) - np.repeat(values[rows], 2)
    steps = np.column_stack([at - below, below + 1 - at]).ravel()
    solver.pseudocosts.record(places % 2, np.repeat(variable, 2), steps, rises)

    gone = ~is_open(halves, solver.context)
    halves.box[gone] = Interval(np.inf, -np.inf)
    hulls = halves.box[::2] | halves.box[1::2]
    bound = np.where(gone, np.inf, halves.bound).reshape(count, 2).min(axis=1)
    first = np.flatnonzero(np.diff(rows, prepend=-1))  # the rows come in order
    common = np.maximum.reduceat(hulls.lower, first), np.minimum.reduceat(hulls.upper, first)
    boxes.shrink(Interval(*common), rows[first])
    boxes.raise_bound(np.maximum.reduceat(bound, first), rows[first])
    return np.nan_to_num(rises, nan=0.0).reshape(count, 2).T
