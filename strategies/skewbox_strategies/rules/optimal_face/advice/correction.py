"""HiGHS's guess at the least change that moves a point into a polyhedron. It is not trusted."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from skewbox.plugin import Highs, Interval
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import roughly
from skewbox_strategies.rules.optimal_face.simplex import Basis

_FAR = 1e9  # times the largest violation, beyond which a limit is left out


def correcting_basis(polyhedron: Polyhedron, values: list[fmpq], clock: Clock) -> Basis | None:
    """A basis whose nonbasic quantities are at a limit, or are variables that keep their values.

    Each variable has a column for a step up and one for a step down, and their sum is minimised.
    """
    clock.check()
    n, limits = polyhedron.variables, polyhedron.limits
    lower, upper = (
        roughly([None if end is None else end - at for end, at in zip(ends, values)], missing)
        for ends, missing in zip(zip(*limits), (-np.inf, np.inf))
    )
    worst = max(lower.max(), -upper.min(), 1e-290)
    lower, upper = lower / worst, upper / worst
    lower[lower < -_FAR], upper[upper > _FAR] = -np.inf, np.inf
    (start, index), entries = polyhedron.pattern, polyhedron.rough_entries
    steps = np.maximum([[lower[:n], upper[:n]], [-upper[:n], -lower[:n]]], 0.0)
    highs = Highs(1e-9)
    highs.set(presolve="off")
    highs.load(
        2 * start,
        np.column_stack([index, index + n]).ravel(),
        np.column_stack([entries, -entries]).ravel(),
        Interval(lower[n:], upper[n:]),
        Interval(steps[:, 0].ravel(), steps[:, 1].ravel()),
    )
    if highs.minimize(np.ones(2 * n), clock.deadline) != "kOptimal" or not len(entries):
        return None
    status, basic = highs.getBasicVariables()
    if status.name == "kError":
        return None
    columns, rows, _ = highs.solution()
    moved = np.append(columns[:n] - columns[n:], rows)
    idle = np.ones(len(limits), dtype=bool)
    idle[np.where(basic < 0, n - 1 - basic, basic % n)] = False
    high, stays = (np.abs(upper - moved) < np.abs(moved - lower)).tolist(), (moved == 0).tolist()
    basis = {}
    for q in np.flatnonzero(idle).tolist():
        end = limits[q][high[q]]
        basis[q] = values[q] if end is None or (q < n and stays[q]) else end
    return basis
