"""Whether the solution is unique: by proof where one is found, and otherwise by zooming in."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from skewbox._engine.run import Run
from skewbox._engine.search import search
from skewbox._numerics.interval import Indices, Interval, Mask, hulls
from skewbox._parts.tables import Leaves, Regions
from skewbox._phases.verdict.resolution import FLAT, ROOT, SPECK, WALL, is_blurred
from skewbox._phases.verdict.singles import Singles, owns_its_root
from skewbox._phases.verdict.ties import Survey, Tie, survey
from skewbox._phases.verdict.zoom import Zoom
from skewbox._proof.domains import is_closed
from skewbox._proof.levels import solution_level
from skewbox._proof.retirement import merge_identical

ROUNDS = 4
LEAST_BUDGET = 600  # nodes; a longer search may spend twice its own
SLOPE = 300  # rounding errors by which points may worsen beyond a tie that is one flat minimiser
MOST_EXAMINED = 200  # components that are looked at for being blurred points


@dataclass(frozen=True, eq=False)
class Findings:
    """What is known of the C components of a cover, and of all solutions together."""

    label: Indices  # (R,) the component of each region
    single: Mask  # (C,) proved to hold at most one solution; in a system, exactly one
    point: Mask  # (C,) single, or no larger than rounding makes a point
    unique: bool | None = None
    exact: bool = False
    attained: bool = False  # a solution is proved to exist
    distinct: Interval | None = None  # (2, n) the witnesses behind "not unique"


class Examiner:
    """Reaches the verdict on the leaves of the run's first search."""

    def __init__(self, run: Run, leaves: Leaves) -> None:
        self.context, self._run, self._leaves = run.context, run, leaves
        self._singles = Singles(self.context)
        budget = max(LEAST_BUDGET, 0 if len(leaves.stuck) else 2 * run.counts.nodes)
        self._zoom = Zoom(run, self._singles, min(budget, run.nodes_left))
        self._last: tuple[Regions, Findings] | None = None
        self._survey = Survey()  # the latest

    def sharpen(self) -> None:
        """Refine the regions of a finished search until they tell the verdict, or cannot."""
        context, leaves, zoom = self.context, self._leaves, self._zoom
        regions = merge_identical(leaves.regions.within(context.cutoff))
        if not len(regions):
            return
        label = regions.components(context.problem.bounds)
        regions, label = self._relabelled(zoom.merge(regions, label), regions, label)
        thorough = False
        for _ in range(ROUNDS):
            upper = context.upper_bound
            if len(regions) and not (context.near and context.problem.has_objective):
                regions, label = self._relabelled(
                    zoom.refine(regions, label, thorough), regions, label
                )
            if len(leaves.stuck) or not len(regions):
                break
            lower = float(regions.bound.min())
            findings = self._judge(regions, label, lower)
            self._last = regions, findings
            regions, label = self._relabelled(regions.within(context.cutoff), regions, label)
            error = max(1e-12 * abs(upper), self._survey.tolerance)
            beaten = upper - context.upper_bound > error  # so the zoom was too early
            if regions is self._last[0] and (findings.unique or not beaten):
                at_rounding = self._survey.tie is not None and self._is_point(regions.hull())
                if findings.unique is not None or thorough or at_rounding or not findings.attained:
                    break
                thorough = True
        leaves.region_parts = [regions]

    def findings(self, regions: Regions, certified: Mask, lower: float, solved: bool) -> Findings:
        """The verdict on the final cover. Of one that is not `solved`, only proofs are told."""
        if solved and self._last is not None and _are_same(self._last[0], regions):
            return self._last[1]
        label = regions.components(self.context.problem.bounds)
        if solved:
            return self._judge(regions, label, lower)
        findings, roots = self._proofs(regions, label, np.bincount(label, ~certified) == 0)
        if len(roots) > 1:
            return replace(findings, unique=False, exact=True, distinct=roots[:2])
        return findings

    def _relabelled(self, new: Regions, old: Regions, label: Indices) -> tuple[Regions, Indices]:
        return new, label if new is old else new.components(self.context.problem.bounds)

    def _proofs(self, regions: Regions, label: Indices, wanted: Mask) -> tuple[Findings, Interval]:
        """The single components and the points, and the roots of a system in disjoint boxes."""
        context = self.context
        proofs = self._singles.of(regions, label, wanted)
        single = np.array([proof is not None for proof in proofs])
        roots, hull = [], hulls(regions.box, label, len(single))
        if not context.problem.has_objective:
            for group, proof in enumerate(proofs):
                if proof is not None and proof.root is not None:
                    lone = not (hull.lower[group] < hull.upper[group]).any()
                    lone = lone and bool(proof.root.within(hull[group]).all())
                    single[group] = lone or owns_its_root(regions, label, group, proof.root)
                    roots += [(group, proof.root)] * bool(single[group])
            _narrow_to_roots(regions, label, roots)
        point = single.copy()
        doubtful = ~single & (np.bincount(label, regions.exact) == 0)
        for group in np.flatnonzero(doubtful)[:MOST_EXAMINED].tolist():
            point[group] = self._is_point(hull[group])
        attained = context.incumbent is not None and not context.problem.has_objective
        boxes = Interval([r.lower for _, r in roots[:2]], [r.upper for _, r in roots[:2]])
        return Findings(label, single, point, attained=attained), boxes

    def _is_point(self, hull: Interval, blur: float = FLAT) -> bool:
        if self.context.slack and self.context.problem.has_objective:
            blur = 0.0  # there is room above the optimum, however coarsely it is computed
        elif self.context.problem.is_linear_once_fixed:
            blur = SPECK  # nothing is flat at the edge of such a set
        shrinking = any(hull.within(other).all() for other in self._zoom.vanishing)
        return shrinking or bool(is_blurred(self.context, hull, blur).all())

    def _judge(self, regions: Regions, label: Indices, lower: float) -> Findings:
        """The verdict on a cover that is all certified."""
        context, count = self.context, int(label.max()) + 1
        findings, roots = self._proofs(regions, label, np.ones(count, dtype=bool))
        hull = hulls(regions.box, label, count)
        for group in np.flatnonzero(findings.point & ~findings.single)[:MOST_EXAMINED].tolist():
            findings.point[group] = not self._zoom.is_hollow(hull[group])
        level = solution_level(context, lower, context.upper_bound)
        attained = self._is_attained(regions, level)
        findings = replace(findings, attained=attained)
        if attained and count == 1 and findings.single[0]:
            return replace(findings, unique=True, exact=True)
        if len(roots) > 1:
            return replace(findings, unique=False, exact=True, distinct=roots)
        if attained and (regions.exact & (regions.dimension > 0)).all():
            return replace(findings, unique=False, exact=True)
        if not (self._survey.tie and self._survey.tie.exact):  # a proof lasts
            self._survey = survey(context, regions, label, level)
        tie, point = self._survey.tie, findings.point
        if tie is not None and (tie.exact or (attained and self._holds(tie, regions, lower))):
            return replace(
                findings,
                point=point & ~_spans(tie, regions, label),
                unique=False,
                exact=tie.exact,
                attained=True,
                distinct=tie.boxes,
            )
        if count == 1 and point[0] and not findings.single[0]:
            flat = tie is None or tie.rise <= SLOPE
            point = point & flat & (not self._survey.uneven or self._is_point(regions.hull(), ROOT))
        one = attained and count == 1 and point[0] and context.minimizers_only
        return replace(findings, point=point, unique=True if one else None)

    def _is_attained(self, regions: Regions, level: float) -> bool:
        """Points that approach the optimum gather in the cover: if closed, it holds a minimiser."""
        context = self.context
        if context.upper_bound <= level or context.problem.is_linear_once_fixed or context.slack:
            return context.incumbent is not None
        closed = is_closed(context, regions.hull()[None])[0]
        return bool(closed or is_closed(context, regions.box).all())

    def _holds(self, tie: Tie, regions: Regions, lower: float) -> bool:
        """Whether a tie outlasts the rules near its points, and a search with a finer tolerance."""
        if tie.rise < WALL:
            return False
        hull = regions.hull()
        ends = np.clip(tie.boxes.midpoint, hull.lower, hull.upper)
        reach = 0.01 * np.abs(ends[0] - ends[1]) + 1e-6 * np.abs(ends)
        whole = (reach < 1e-3 * hull.width) | is_blurred(self.context, hull, SPECK, ends[0])
        reach = np.where(whole, np.minimum(hull.width, 1e300), reach)
        around = Interval(ends - reach, ends + reach) & hull
        if not self._zoom.survives(around):
            return False
        upper, tolerance = self.context.upper_bound, self._survey.tolerance
        if upper - lower > tolerance:
            self._search_finely(regions, max(tolerance, 1e-3 * (upper - lower)))
        return self.context.upper_bound >= upper - tolerance

    def _search_finely(self, regions: Regions, tolerance: float) -> None:
        """Look for a better incumbent, which a tolerance that is too coarse may have hidden."""
        run, size = self._run, min(self._run.worker.batch_size, 16)
        job = run.worker.job.asking(
            goal="value", eps_objective=tolerance, rel_eps=0.0, batch_size=size
        )
        worker = run.worker.for_subproblem(job)
        worker.context.improve(self.context.incumbent)
        nodes = min(self._zoom.nodes_left, max(100, run.counts.nodes // 4))
        search(run, worker, Leaves.of(regions.origins), nodes=nodes, alone=True)
        self.context.improve(worker.context.incumbent)


def _are_same(first: Regions, second: Regions) -> bool:
    return np.array_equal(first.lower, second.lower) and np.array_equal(first.upper, second.upper)


def _narrow_to_roots(regions: Regions, label: Indices, roots: list[tuple[int, Interval]]) -> None:
    """A root's box is tighter than the box of solutions that its region stands for."""
    lone = np.bincount(label) == 1
    row_of = np.zeros(len(lone), dtype=np.int64)
    row_of[label] = np.arange(len(label))
    for group, root in roots:
        if lone[group]:
            regions.box[row_of[group]] &= root


def _spans(tie: Tie, regions: Regions, label: Indices) -> Mask:
    """The components that reach both points of a tie, and so are no point."""
    hull = hulls(regions.box, label, int(label.max()) + 1)
    whole = regions.hull()
    ends = Interval(
        *(np.clip(end, whole.lower, whole.upper) for end in (tie.boxes.lower, tie.boxes.upper))
    )
    return ~((hull & ends[0]).holds_nothing() | (hull & ends[1]).holds_nothing())
