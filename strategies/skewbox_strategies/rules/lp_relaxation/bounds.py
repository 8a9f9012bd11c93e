"""From an LP solver's proposals to proved bounds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox.plugin import Context, Floats, Indices, Interval, Mask, Polytopes


@dataclass(frozen=True, eq=False)
class Proved:
    """K LPs on each of B polytopes. The last three are the solver's, and unproved."""

    empty: Mask  # (B,)
    bounds: Floats  # (B, K) below each cost on the polytope
    reduced: Interval  # (B, K, d) the reduced costs behind `bounds`
    points: Floats
    duals: Floats
    basis: Any


def minimize(context: Context, polytopes: Polytopes, costs: Floats) -> Proved:
    """A Farkas ray proves a polytope empty by bounding the zero cost above zero."""
    answer = context.solve_lps(polytopes, costs)
    context.spend(costs.size + answer.duals.size / 4)
    doubtful = answer.infeasible
    if doubtful.any():
        costs = costs.copy()
        costs[doubtful, 0] = 0.0
    bounds, reduced = context.evaluator.dual_bounds(polytopes, costs, answer.duals)
    empty = doubtful & (bounds[:, 0] > 0)
    bounds[doubtful, 0] = -np.inf
    return Proved(empty, bounds, reduced, answer.points, answer.duals, answer.basis)


def by_reduced_costs(proved: Proved, columns: Interval, context: Context) -> Interval:
    """Bounds on the columns from the first cost, which is the objective.

    The objective's bound counts each column at its better end, so a solution cannot be further
    from that end than the room below the cutoff, divided by the reduced cost.
    """
    reduced = proved.reduced[:, 0]
    room = context.cutoff - Interval(proved.bounds[:, :1])
    reach: Floats = (room / reduced.mignitude).upper
    ends = Interval(columns.upper, columns.lower) + Interval(-reach, reach)
    return ends.where(reduced.upper < 0, reduced.lower > 0)


def bounding_costs(bounds: Indices, objective: int, columns: int) -> Floats:
    """The objective, and then column j for each bound 2 j and its negative for each 2 j + 1."""
    costs = np.zeros((1 + len(bounds), columns))
    costs[0, objective] = 1.0
    costs[1 + np.arange(len(bounds)), bounds // 2] = 1 - 2 * (bounds % 2)
    return costs


def by_own_costs(proved: Proved, bounds: Indices) -> Interval:
    """The bounds on the columns that the LPs of `bounding_costs` prove."""
    count, _, columns = proved.points.shape
    ends = np.full((count, 2 * columns), -np.inf)
    ends[:, bounds] = proved.bounds[:, 1:]
    return Interval(ends[:, ::2], -ends[:, 1::2])
