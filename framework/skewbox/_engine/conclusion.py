"""What the final state of a search proves."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from skewbox._engine.clusters import gather, specks
from skewbox._engine.diagnosis import diagnose
from skewbox._engine.merging import merge_if_many
from skewbox._engine.retirement import merge_identical
from skewbox._engine.state import Nodes, Regions, State
from skewbox._engine.verdict import Examiner, Findings
from skewbox._numerics.interval import Mask
from skewbox._numerics.kernels import down, up
from skewbox._parts.context import Context
from skewbox._parts.reach import Reach


@dataclass(frozen=True, eq=False)
class Conclusion:
    """What a finished or stopped search has proved, for the minimised objective."""

    status: str
    message: str
    lower: float
    upper: float
    state: State
    regions: Regions  # all that may hold a solution, open boxes included
    certified: Mask
    findings: Findings
    reach: Reach | None = None  # of the tracked quantities


def conclude(state: State, examiner: Examiner, reason: str | None, gave_up: bool) -> Conclusion:
    """The status, the bounds and the verdict. `reason` says why the search stopped early."""
    context = examiner.context
    state.incumbent = context.incumbent
    state.prune(context.cutoff)
    state.region_parts = [merge_identical(state.regions)]
    if gave_up or not reason:
        gather(state, context.problem.bounds)
    status, message, lower, certified = _status(state, context, reason, gave_up)
    regions = state.regions
    if context.tolerances.goal == "value" or status in ("infeasible", "unbounded"):
        regions, certified = regions[:0], certified[:0]
    elif unfinished := [nodes for nodes in (state.open, state.stuck) if len(nodes)]:
        boxes = merge_if_many(Nodes.join([merge_if_many(nodes) for nodes in unfinished]))
        regions = Regions.join([regions, Regions.uncertified(boxes)])
        certified = np.pad(certified, (0, len(boxes)))
        if len(boxes) < (count := sum(map(len, unfinished))):
            note = f"The {count:,} open boxes were merged into {len(boxes):,} larger ones."
            message = f"{message.rstrip('.')}. {note}"
    if len(regions):
        findings = examiner.findings(regions, certified, lower, status == "solved")
        if status == "unresolved":
            point = findings.point | specks(regions, findings.label, context.problem.bounds)
            findings = replace(findings, point=point)
    else:
        findings = Findings(np.zeros(0, dtype=np.int64), certified, certified)
    return Conclusion(
        status, message, lower, context.upper_bound, state, regions, certified, findings
    )


def _status(
    state: State, context: Context, reason: str | None, gave_up: bool
) -> tuple[str, str, float, Mask]:
    """The status and its message, the lower bound, and which regions are certified."""
    regions, upper = state.regions, context.upper_bound
    nothing = np.zeros(len(regions), dtype=bool)
    if upper == -math.inf:
        state.open = state.stuck = state.open[:0]
        return "unbounded", "the objective is proved to be unbounded", upper, nothing
    tables = (state.open, state.stuck, regions)
    lower = min(float(np.min(table.bound, initial=math.inf)) for table in tables)
    if context.tolerances.goal == "value":  # what was dropped is only known to be above the cutoff
        lower = max(min(lower, context.floor_of_dropped), context.lower_bound)
    elif upper < math.inf and not any(map(len, tables)):
        message = "every box was discarded although the witness is feasible: a rule is unsound"
        return "unresolved", message, -math.inf, nothing
    lower = min(lower, upper)
    gap = context.tolerances.gap(min(max(lower, 0.0), upper))
    near = context.tolerances.slack(lower, upper)
    certified = regions.feasible & (regions.ceiling <= down(down(lower + near) + gap))
    unfinished = len(state.open) + len(state.stuck)
    if lower == math.inf:
        status, message = "infeasible", "the constraints are proved to have no solution"
    elif not unfinished and certified.all() and up(upper - lower) <= gap:
        status, message = "solved", "the optimum is bracketed within tolerance"
        if context.tolerances.goal == "all":
            message += ", and every region is certified"
    elif reason and not gave_up:
        status, message = "limit", reason
    else:
        status, message = "unresolved", diagnose(context, state.stuck)
    return status, message, lower, certified
