"""From an LP solver's proposals to proved bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Floats, Interval, Mask, Polytopes


@dataclass(frozen=True, eq=False)
class Proved:
    """K LPs on each of B polytopes. `points` and `duals` are the solver's, and unproved."""

    empty: Mask  # (B,)
    bounds: Floats  # (B, K) below each cost on the polytope
    reduced: Interval  # (B, K, d) the reduced costs behind `bounds`
    points: Floats
    duals: Floats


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
    return Proved(empty, bounds, reduced, answer.points, answer.duals)
