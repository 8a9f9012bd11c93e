"""Settling a convex problem from a look at the incumbent and its neighbourhood alone."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from skewbox.plugin import BoxBatch, Context, Floats, Incumbent, Interval, SkewedBoxes
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.convexity.curvature import convex_limits, keeps_all
from skewbox_strategies.rules.convexity.ratios import Ratio
from skewbox_strategies.rules.convexity.tangents import tangent_bound
from skewbox_strategies.rules.second_order.confine import Confinement, confine, confinement_work

REACHES = (1e-3, 1e-2, 3e-5)  # of the neighbourhoods, relative
ATTEMPTS = 4  # each with a new incumbent
CONVEX_PATIENCE = 10  # times the usual work is afforded, since one step may settle everything


@dataclass
class Convexity(Rule):
    """Bound a convex problem by its tangents at the incumbent, and confine its solutions there.

    It leaves to the other rules, which are as quick and tighter, a problem with under `variables`
    variables; or for the value alone, the root of one with under three times as many. Sound because
    convex functions lie above their tangents, and other constraints are left out. And the feasible
    points that are no worse than the incumbent form a convex set that meets the witness: if a
    second-order form keeps that set off a neighbourhood's faces, it is all inside. That set ignores
    integrality, so it holds the whole points too. For a ratio, the set is that of `ratios.py`,
    which has the same points in a neighbourhood where the model is smooth.
    """

    variables: int = 10

    def prepare(self, context: Context) -> _Findings:
        return _Findings(context)

    def is_convex(self, context: Context) -> bool:
        return keeps_all(context, convex_limits(context, context.problem.bounds))

    def work_per_box(self, context: Context) -> float:
        return 100 * context.problem.tape.size

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem, incumbent = context.problem, context.incumbent
        if incumbent is None or not problem.has_objective or problem.is_linear_once_fixed:
            return
        if context.tolerances.goal == "all":
            waits = len(problem.names) < self.variables
        else:
            waits = len(problem.names) < 3 * self.variables and not boxes.depth.any()
        if waits:
            return
        findings: _Findings = context.prepared(self)
        if (
            findings.confined is None
            and incumbent not in findings.tried[-1:]
            and len(findings.tried) < ATTEMPTS
        ):
            findings.tried.append(incumbent)
            _examine(findings, incumbent)
        boxes.raise_bound(np.full(len(boxes), findings.bound))
        if findings.confined is not None:
            boxes.shrink(findings.confined.box[np.zeros(len(boxes), dtype=np.int64)])
            boxes.hand_over(SkewedBoxes.from_boxes(boxes.box[boxes.alive]), boxes.alive)


@dataclass(eq=False)
class _Findings:
    """What is proved of a whole problem."""

    context: Context
    tried: list[Incumbent] = field(default_factory=list)
    bound: float = -np.inf
    confined: Confinement | None = None


def _examine(findings: _Findings, incumbent: Incumbent) -> None:
    context = findings.context
    cutoff, bounds = context.cutoff, context.problem.bounds
    if cutoff < incumbent.value:  # the convex set has to hold the witness
        context = context.reformulated(context.problem)
        context.tolerances = replace(context.tolerances, goal="all", near=0.0, rel_near=0.0)
    whole = context.propagate(bounds[None])[0, : len(bounds)]
    if whole.holds_nothing():
        return
    point = np.clip(incumbent.point, whole.lower, whole.upper)
    if (limits := convex_limits(context, whole)) is not None:
        findings.bound = max(findings.bound, tangent_bound(context, whole, limits, point))
    elif (ratio := Ratio.of(context.problem.tape)) and np.isfinite([cutoff, context.cutoff]).all():
        above = math.nextafter(cutoff, math.inf)
        if above < incumbent.value and _is_above(context, ratio, above, whole, point):
            findings.bound = max(findings.bound, above)
            return
        limits = convex_limits(context, whole, ratio, context.cutoff)
    wanted = findings.bound <= cutoff and context.minimizers_only and keeps_all(context, limits)
    if wanted and context.meter.affords(confinement_work(context) / CONVEX_PATIENCE):
        findings.confined = _isolate(context, incumbent, whole)
        if findings.confined is not None:
            findings.bound = max(findings.bound, float(findings.confined.bound[0]))


def _is_above(context: Context, ratio: Ratio, level: float, box: Interval, point: Floats) -> bool:
    """Whether tangents at a point prove a ratio above a level on the feasible part of a box."""
    if (limits := convex_limits(context, box, ratio, level)) is None:
        return False
    difference = context.derived(ratio.difference(context.problem, level))
    return tangent_bound(difference, box, limits, point) > 0


def _isolate(context: Context, incumbent: Incumbent, whole: Interval) -> Confinement | None:
    """A box about the incumbent that holds every solution, if one can be proved."""
    for reach in REACHES:
        room = reach * (1 + np.abs(incumbent.point))
        around = (incumbent.witness + Interval(-room, room))[None] & whole
        found = confine(context, SkewedBoxes.from_boxes(around), around, steps=6)
        clear_below = (found.box.lower > around.lower) | (around.lower == whole.lower)
        clear_above = (found.box.upper < around.upper) | (around.upper == whole.upper)
        if (clear_below & clear_above).all():
            return found
    return None
