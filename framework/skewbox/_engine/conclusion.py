"""What the final state of a search proves."""

from __future__ import annotations

import math

import numpy as np

from skewbox._engine.retirement import merge_identical
from skewbox._engine.state import Conclusion, State
from skewbox._numerics.kernels import down, up
from skewbox._parts.context import Context


def conclude(state: State, context: Context, reason: str | None, gave_up: bool) -> Conclusion:
    """The status and the bounds. `reason` says why the search stopped early, if it did."""
    state.incumbent = context.incumbent
    state.prune(context.cutoff)
    state.region_parts = [regions := merge_identical(state.regions)]
    upper = context.upper_bound
    if upper == -math.inf:
        nothing = State.empty(regions.lower.shape[1])
        nothing.incumbent, nothing.nodes, nothing.rules = state.incumbent, state.nodes, state.rules
        message = "the objective is proved to be unbounded"
        return Conclusion("unbounded", message, upper, upper, nothing, np.zeros(0, dtype=bool))

    tables = (state.open, state.stuck, regions)
    lower = min(float(np.min(table.bound, initial=math.inf)) for table in tables)
    if context.tolerances.goal == "value":  # what was dropped is only known to be above the cutoff
        lower = min(lower, context.cutoff)
    elif upper < math.inf and not any(map(len, tables)):
        message = "every box was discarded although the witness is feasible: a rule is unsound"
        return Conclusion("unresolved", message, -math.inf, upper, state, np.zeros(0, dtype=bool))
    lower = min(lower, upper)
    gap = context.tolerances.gap(min(max(lower, 0.0), upper))
    with np.errstate(over="ignore"):
        certified = regions.feasible & (regions.ceiling <= down(down(lower + context.near) + gap))
        bracketed = up(upper - lower) <= gap

    unfinished = len(state.open) + len(state.stuck)
    if lower == math.inf:
        status, message = "infeasible", "the constraints are proved to have no solution"
    elif not unfinished and certified.all() and bracketed:
        status, message = "solved", "the optimum is bracketed within tolerance"
        if context.tolerances.goal == "all":
            message += ", and every region is certified"
    elif reason and not gave_up:
        status, message = "limit", reason
    else:
        status, message = "unresolved", _diagnosis(state, lower, upper)
    return Conclusion(status, message, lower, upper, state, certified)


def _diagnosis(state: State, lower: float, upper: float) -> str:
    stuck = state.stuck
    if not np.isfinite(stuck.upper - stuck.lower).all() or np.any(np.abs(stuck.lower) > 1e15):
        return (
            "the search ran off to infinity: the optimum may not be attained, or the solutions "
            "may be unbounded; give every variable finite bounds"
        )
    if upper == math.inf:
        return (
            "some boxes are feasible within tolerance, but no feasible point could be proved; "
            "the equalities may be singular or redundant: try --relax-equalities 1e-8"
        )
    if lower == -math.inf or abs(upper) > 1e100:
        return (
            "the objective has no finite bound near a pole or the edge of a function's domain; "
            "keep the variables away from it with bounds"
        )
    return (
        "the remaining boxes can be neither discarded nor certified in double precision; "
        "try a larger --eps, rescale the model, or use --relax-equalities"
    )
