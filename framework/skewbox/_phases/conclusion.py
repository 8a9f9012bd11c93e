"""What the leaves of a search prove."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from skewbox._engine.search import lower_bound
from skewbox._numerics.interval import Interval, Mask
from skewbox._numerics.kernels import down, up
from skewbox._parts.context import Context, Incumbent
from skewbox._parts.range_bounds import RangeBounds
from skewbox._parts.statistics import Counts
from skewbox._parts.tables import Leaves, Nodes, Regions
from skewbox._phases.clusters import gather, specks
from skewbox._phases.diagnosis import diagnose, obstacle
from skewbox._phases.merging import merge_if_many
from skewbox._phases.verdict.examiner import Examiner, Findings
from skewbox._proof.retirement import merge_identical


@dataclass(frozen=True, eq=False)
class Conclusion:
    """What a finished or stopped search has proved, for the minimised objective."""

    status: str
    message: str
    lower: float
    incumbent: Incumbent | None
    counts: Counts
    unfinished: int  # boxes
    regions: Regions  # all that may hold a solution, open boxes included
    certified: Mask
    findings: Findings
    tracked: RangeBounds | None = None

    @property
    def upper(self) -> float:
        return math.inf if self.incumbent is None else self.incumbent.value


def conclude(
    leaves: Leaves, counts: Counts, examiner: Examiner, reason: str | None, gave_up: bool
) -> Conclusion:
    """The status, the bounds and the verdict. `reason` says why the search stopped early."""
    context = examiner.context
    leaves.prune(context.cutoff)
    leaves.region_parts = [merge_identical(leaves.regions)]
    if gave_up or not reason:
        gather(leaves, context.problem.bounds)
    status, message, lower, certified = _status(leaves, context, reason, gave_up)
    regions = leaves.regions
    if context.tolerances.goal == "value" or status in ("infeasible", "unbounded"):
        regions, certified = regions[:0], certified[:0]
    elif unfinished := [nodes for nodes in (leaves.open, leaves.stuck) if len(nodes)]:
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
    left = len(leaves.open) + len(leaves.stuck)
    return Conclusion(
        status, message, lower, context.incumbent, counts, left, regions, certified, findings
    )


def _status(
    leaves: Leaves, context: Context, reason: str | None, gave_up: bool
) -> tuple[str, str, float, Mask]:
    """The status and its message, the lower bound, and which regions are certified."""
    regions, upper = leaves.regions, context.upper_bound
    nothing = np.zeros(len(regions), dtype=bool)
    if upper == -math.inf:
        leaves.open = leaves.stuck = leaves.open[:0]
        return "unbounded", "the objective is proved to be unbounded", upper, nothing
    unfinished = len(leaves.open) + len(leaves.stuck)
    if context.tolerances.goal == "all" and upper < math.inf and not (unfinished or len(regions)):
        message = "every box was discarded although the witness is feasible: a rule is unsound"
        return "unresolved", message, -math.inf, nothing
    lower = lower_bound(leaves, context)
    gap = context.tolerances.gap(min(max(lower, 0.0), upper))
    near = context.tolerances.slack(lower, upper)
    certified = regions.feasible & (regions.ceiling <= down(down(lower + near) + gap))
    if lower == math.inf:
        status, message = "infeasible", "the constraints are proved to have no solution"
    elif not unfinished and certified.all() and up(upper - lower) <= gap:
        status, message = "solved", "the optimum is bracketed within tolerance"
        if context.tolerances.goal == "all":
            message += ", and every region is certified"
    elif reason and not gave_up:
        waiting = Interval(leaves.open.lower, leaves.open.upper)
        status, message = "limit", ", and ".join([reason, *obstacle(context, waiting)])
    else:
        status, message = "unresolved", diagnose(context, leaves.stuck)
    return status, message, lower, certified
