"""Proving that every point of a region is within tolerance.

Each function is enclosed on the skewed box by affine arithmetic, and by a second-order form if
need be. Where a limit is exceeded, the function's own plane becomes a cut. Cuts on inner nodes
end a region at a kink, as where one residual of an L1 fit changes sign.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.kernels import down, up
from skewbox._numerics.skewed import MOST_DENSE, SkewedBoxes, is_coordinate
from skewbox._parts.context import Context
from skewbox._parts.tolerances import USED_SHARE
from skewbox._problem.tape import AffineForms, Enclosure, Op, Regularity
from skewbox._proof.domains import with_domains
from skewbox._proof.linear import cut_to_tolerance
from skewbox._proof.planes import Lineariser, halfspaces
from skewbox._proof.taylor import second_order_range


@dataclass(frozen=True, eq=False)
class Certificate:
    """What is proved of B regions: skewed boxes, cut by the bounds and by `halfspaces`."""

    within: Interval  # (B, n) holds the region
    floor: Floats  # (B,) below the objective on the region
    ceiling: Floats  # (B,) above it
    passed: Mask  # (B,) the region is within all tolerances
    halfspaces: Floats  # (B, k, n + 1) rows [a, b]; those with an infinite b are spare
    sparse: dict[int, SparseCuts] = field(default_factory=dict)  # in place of those, by region

    def cuts(self, rows: Indices) -> Any:
        """An array that holds, for each of these regions, the array of its cuts."""
        cuts = np.empty(len(rows), dtype=object)
        cuts.fill(np.empty((0, self.halfspaces.shape[2])))
        needed = np.isfinite(self.halfspaces[rows, :, -1])
        for i in np.flatnonzero(needed.any(axis=1)):
            cuts[i] = self.halfspaces[rows[i], needed[i]] + 0.0
        for place, row in enumerate(rows.tolist() if self.sparse else ()):
            if (own := self.sparse.get(row)) is not None:
                cuts[place] = own if own.variables > MOST_DENSE else np.asarray(own)
        return cuts


class Certifier:
    """Certifies regions against the context's tolerances and its incumbent.

    Its functions are those of `guarded`: the problem's, then the operands that have a domain.
    """

    def __init__(self, context: Context) -> None:
        self.context = context

    @cached_property
    def guarded(self) -> Context:
        return with_domains(self.context)

    @cached_property
    def functions(self) -> Lineariser:
        return Lineariser(self.guarded.evaluator, self.context.problem.bounds)

    @cached_property
    def inner_nodes(self) -> Lineariser | None:
        """For the nodes that may be cut: the operands of kinks, and sums of unbounded variables."""
        problem = self.context.problem
        tape, watched = problem.tape, self._kink_operands
        if not np.isfinite(problem.bounds.width).all():
            operands = np.concatenate([tape.first, tape.second])
            watched = np.union1d(
                watched, operands[(operands >= 0) & (tape.op[operands] == Op.LINEAR)]
            )
        if not len(watched):
            return None
        evaluator = self.context.evaluator_of(replace(tape, outputs=watched))
        return Lineariser(evaluator, problem.bounds)

    @cached_property
    def _kink_operands(self) -> Indices:
        return self.context.problem.tape.kink_operands()

    @cached_property
    def _tolerated(self) -> Interval:
        problem, tolerances = self.guarded.problem, self.context.tolerances
        equality = problem.equality | problem.relaxed
        slack = USED_SHARE * np.where(equality, tolerances.equality, tolerances.inequality)
        limits = problem.inner_limits
        lower = np.where(np.isfinite(limits.lower), up(limits.lower - slack), limits.lower)
        upper = np.where(np.isfinite(limits.upper), down(limits.upper + slack), limits.upper)
        return Interval(np.minimum(lower, limits.lower), np.maximum(upper, limits.upper))

    def feasible(self, values: Interval) -> Mask:
        """Whether ranges `(B, F)` keep each of the problem's constraints within its tolerance."""
        return np.all(values.within(self._tolerated[: values.shape[1]]), axis=1)

    def certify(
        self,
        boxes: SkewedBoxes,
        cuts: bool,
        clip: Interval | None = None,
        nodes: Interval | None = None,
    ) -> Certificate:
        """With `cuts`, limits on the variables (`clip`) and on `nodes` may become cuts too."""
        if not (cuts and self.context.problem.is_linear_once_fixed):
            return self._by_planes(boxes, cuts, clip, nodes)
        (count, n), whole = boxes.center.shape, boxes.containing_box() & self.context.problem.bounds
        if is_coordinate(boxes).all():
            floor, passed = np.full(count, -np.inf), np.zeros(count, dtype=bool)
            found = Certificate(whole, floor, -floor, passed, np.empty((count, 0, n + 1)))
        else:
            found = self._by_planes(boxes, cuts, clip, nodes)
        for row in np.flatnonzero(~found.passed & ~whole.holds_nothing()).tolist():
            if cut := cut_to_tolerance(self.context, whole[row], self._allowed):
                found.floor[row], found.ceiling[row], found.sparse[row] = cut
                found.within[row], found.passed[row] = whole[row], True
        return found

    @property
    def _allowed(self) -> Interval:
        allowed = self._tolerated.copy()
        allowed.upper[0] = self.context.greatest_ceiling
        return allowed

    def _by_planes(
        self, boxes: SkewedBoxes, cuts: bool, clip: Interval | None, nodes: Interval | None
    ) -> Certificate:
        count, n = boxes.center.shape
        within, forms = self.enclose(boxes, clip)
        on_skewed_box, made = forms.enclosure, [np.empty((count, 0, n + 1))]
        if clip is not None:
            made.append(halfspaces(np.broadcast_to(np.eye(n), (count, n, n)), clip))
        if nodes is not None and (inner := self.inner_nodes):
            watched = inner.evaluator.tape.outputs
            usable = _nonempty(within)
            own = inner.evaluator.affine(boxes, usable)
            ranges, limits = own.enclosure.functions, nodes[:, watched]
            wanted = np.isin(watched, self._kink_operands) | ~np.isfinite(ranges.width)
            below, above = ranges.lower < limits.lower, ranges.upper > limits.upper
            rows, ranges = inner.planes(boxes, usable, own).cut(
                limits, below & wanted, above & wanted
            )
            made.append(rows)
            forms = self.enclose_with(boxes, usable, ranges)

        allowed, values = self._allowed, forms.enclosure.functions
        floor = values.lower[:, 0]
        if cuts:
            below, above = values.lower < allowed.lower, values.upper > allowed.upper
            limits = self.guarded.problem.limits.copy()
            limits.upper[0] = self.context.cutoff
            rows, ranges = self.functions.planes(boxes, within, forms).cut(limits, below, above)
            made.append(rows)
            values = values & ranges
        values = self._refine(boxes, within, on_skewed_box, values, allowed)
        passed = np.all(values.within(allowed), axis=1)
        return Certificate(within, floor, values.upper[:, 0], passed, np.concatenate(made, axis=1))

    def enclose(
        self, boxes: SkewedBoxes, clip: Interval | None = None
    ) -> tuple[Interval, AffineForms]:
        """A box around each region, which may be empty, and the affine forms on the region."""
        within = boxes.containing_box() & self.context.problem.bounds
        within = within if clip is None else within & clip
        return within, self.guarded.evaluator.affine(boxes, _nonempty(within))

    def enclose_with(self, boxes: SkewedBoxes, within: Interval, inner: Interval) -> AffineForms:
        """The affine forms on the points at which the `inner_nodes` lie in these ranges."""
        assert self.inner_nodes is not None
        tape, watched = self.context.problem.tape, self.inner_nodes.evaluator.tape.outputs
        everything = np.full((len(boxes), len(tape)), np.inf)
        nodes = Interval(-everything, everything)
        nodes[:, : tape.variables] = within
        nodes[:, watched] &= inner
        return self.guarded.evaluator.affine(boxes, nodes)

    def _refine(
        self,
        boxes: SkewedBoxes,
        within: Interval,
        enclosure: Enclosure,
        values: Interval,
        allowed: Interval,
    ) -> Interval:
        """Try second-order forms on the nonlinear functions that are out of tolerance."""
        outside = ~values.within(allowed)
        hopeful = enclosure.regularity == Regularity.SMOOTH
        hopeful &= ~(outside & ~self.functions.curved).any(axis=1)
        values = values.copy()
        for function in np.flatnonzero(outside[hopeful].any(axis=0)).tolist():
            if len(rows := np.flatnonzero(outside[:, function] & hopeful)):
                values[rows, function] &= second_order_range(
                    self.guarded, boxes[rows], enclosure[rows], function, within[rows]
                )
                hopeful[rows] = values[rows, function].within(allowed[function])
        return values


def _nonempty(boxes: Interval) -> Interval:
    """An empty box becomes a point, so that it can be computed with."""
    return Interval(boxes.lower, np.maximum(boxes.lower, boxes.upper))
