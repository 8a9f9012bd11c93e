"""Telling when splitting has ceased to help. Giving up on a box loses nothing: it is returned."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from skewbox._numerics.interval import HUGE, Floats, Indices, Interval, Mask
from skewbox._parts.bisection import splittable
from skewbox._parts.boxes import BoxBatch
from skewbox._problem.equation import RESULT
from skewbox._problem.tape import Enclosure, Op, Regularity, Tape
from skewbox._proof.certify import Certifier

# Splits in vain before we give up on a kind of box. Each variable quadruples the first two.
PATIENCE_AT_EDGES = 125  # boxes that reach to infinity or hold a pole, and their neighbours
PATIENCE_IN_NOISE = 25  # boxes that rounding errors blur; 30 times as many with an incumbent
PATIENCE = 50_000  # boxes within all tolerances
UNSOLVED, UNSOLVED_WORK = 200, 2e7  # boxes whose middle cannot be integrated, or the work on those
DEEP, CROWD = 16, 8  # the depth of a batch, or its size, at which the last two kinds are sought
USUAL_WORK, DEAREST = 1e4, 4  # a box at an edge that takes more work counts as up to so many
NOISE_RATIO = 1e9  # the most by which a blurred box's enclosures are wider than a point's
FRINGE, EXTREME = 1e2, 1e4  # how far out, or how near a pole
REMOTE = 1e12  # solutions are not followed further than this, or than its square in a system


def poles(tape: Tape) -> tuple[Indices, Indices]:
    """The nodes that are undefined where an operand is zero, and those operands."""
    negative = ((tape.op == Op.POWI) | (tape.op == Op.POWR)) & (tape.constant.upper < 0)
    nodes = np.flatnonzero(negative | np.isin(tape.op, (Op.DIV, Op.LOG, Op.XLOGX)))
    return nodes, np.where(tape.op == Op.DIV, tape.second, tape.first)[nodes]


class Stagnation:
    """Counts the splits of four kinds of box since the bounds on the optimum last moved."""

    def __init__(self, certifier: Certifier) -> None:
        self.context, self._certifier = certifier.context, certifier
        self._at_edges = self._in_noise = self._settled = 0
        self._lower, self._upper = -math.inf, math.inf  # at the last progress
        self._lost = math.inf  # the least bound of a box that was given up at an edge
        self._room = 4 ** min(len(self.context.problem.names), 20)
        self._unsolved = 0.0  # the share of the patience with equations that is used
        self._meter = 0.0  # the work done before the current batch
        self._watched = 0  # neighbours are counted until `_at_edges` reaches this

    def hopeless(self, boxes: BoxBatch) -> Mask:
        """The boxes that are not worth another split."""
        stuck = np.zeros(len(boxes), dtype=bool)
        deep, crowded = boxes.depth.max() >= DEEP, len(boxes) >= CROWD
        if self.context.problem.tape.has_equations:  # an enclosure is then too dear for every batch
            stuck, box = self._beyond_the_integrator(boxes), boxes.box
            narrow = (box.width < 1e-5 * np.maximum(box.magnitude, 1e-5)).all(axis=1)
            if not narrow.any() and boxes.depth.max() < DEEP * (1 + box.shape[1]):
                return stuck
        if deep or crowded or self._has_edges:
            self._note_progress()
            values = self.context.evaluator.enclose(boxes.box)
            if self._has_edges:
                stuck |= self._at_an_edge(boxes, values)
            if deep or crowded:
                stuck |= self._blurred(boxes.box, values.functions)
            if deep:
                stuck |= self._within_tolerance(boxes.box, values.functions)
        return stuck

    @cached_property
    def _anywhere(self) -> Interval:
        return self.context.evaluator.enclose(self.context.problem.bounds[None]).nodes[0]

    @cached_property
    def _has_edges(self) -> bool:
        return bool((self._anywhere.width == np.inf).any())

    @cached_property
    def _denominators(self) -> Indices:
        operands = poles(self.context.problem.tape)[1]
        return operands[self._anywhere.mignitude[operands] == 0]

    def _note_progress(self) -> None:
        context = self.context
        lower, upper = context.lower_bound, context.upper_bound
        gap = context.tolerances.gap(upper)
        if upper < self._upper - gap:
            self._upper, self._in_noise, self._settled, self._unsolved = upper, 0, 0, 0.0
        if lower > self._lower + max(gap, 0.1 * (upper - lower)):
            self._lower, self._at_edges, self._watched, self._in_noise = lower, 0, 0, 0

    def _beyond_the_integrator(self, boxes: BoxBatch) -> Mask:
        """No split can settle a point at which integration fails before anything rules it out."""
        context = self.context
        self._note_progress()
        if self._unsolved >= 1:
            return np.asarray(context.evaluator.enclose(boxes.box).regularity == Regularity.UNKNOWN)
        began, middle = context.meter.total, Interval(boxes.box.midpoint[[boxes.bound.argmin()]])
        values = context.evaluator.enclose(middle)
        failed = np.isinf(values.nodes.width[0, context.problem.tape.op == RESULT]).any()
        if failed and not context.narrow(values.nodes).holds_nothing()[0]:
            work = (context.meter.total - began) / UNSOLVED_WORK
            self._unsolved += len(boxes) * max(1 / UNSOLVED, work)
        return np.zeros(len(boxes), dtype=bool)

    def _at_an_edge(self, boxes: BoxBatch, values: Enclosure) -> Mask:
        """Neighbours count for a while after an extreme box was seen, and ever after it is lost."""
        context, box = self.context, boxes.box
        patience = PATIENCE_AT_EDGES * self._room
        edge = np.any(values.nodes.width == np.inf, axis=1)
        distance = self._distance(box, values.nodes)
        if (edge & (distance > EXTREME)).any():
            self._watched = self._at_edges + patience // 2
        watching = self._at_edges < self._watched or self._lost <= min(context.cutoff, HUGE)
        counted = edge | (watching & (distance > FRINGE))
        each, self._meter = (context.meter.total - self._meter) / len(box), context.meter.total
        self._at_edges += int(counted.sum() * min(max(each / USUAL_WORK, 1.0), DEAREST))
        stuck = edge & (distance > REMOTE ** (1 if context.problem.has_objective else 2))
        stuck &= boxes.bound >= context.least_bound
        stuck |= counted & (self._at_edges > patience)
        lost = edge & (stuck | ~splittable(box).any(axis=1))
        self._lost = boxes.bound[lost].min(initial=self._lost)
        return np.asarray(stuck)

    def _distance(self, box: Interval, nodes: Interval) -> Floats:
        """How far out each box lies, or how near a pole, whichever is more."""
        free = np.isinf(self.context.problem.bounds.width)
        scale = np.maximum(self.context.problem.bounds.mignitude, 1.0)
        far = (box.mignitude / scale)[:, free].max(axis=1, initial=0.0)
        usual = np.minimum(self._anywhere.magnitude[self._denominators], 1.0)
        near = usual / nodes.magnitude[:, self._denominators]
        return np.asarray(np.fmax(far, np.fmax.reduce(near, axis=1, initial=0.0)))

    def _blurred(self, box: Interval, values: Interval) -> Mask:
        context = self.context
        blurred: Mask = np.all(box.width < 1e-5 * np.maximum(box.magnitude, 1.0), axis=1)
        if blurred.any():
            noise = context.evaluator.enclose(Interval(box[blurred].midpoint)).functions.width
            narrow = (box.width <= 1e-7 * box.mignitude)[blurred].all(axis=1)
            blurred[blurred] = narrow | (values.width[blurred] <= NOISE_RATIO * noise).all(axis=1)
        fixed = self.context.problem.lattice.are_fixed(box)
        undecidable = fixed & (self._rounding_may_decide and self._undecidable(box, values))
        blurred = (blurred & fixed) | undecidable
        self._in_noise += int(blurred.sum() + 30 * undecidable.sum())  # no split can help those
        patience = PATIENCE_IN_NOISE * (1 if context.incumbent is None else 30)
        return blurred & (self._in_noise > patience * self._room)

    @cached_property
    def _rounding_may_decide(self) -> bool:
        sizes, asked = self._anywhere.mignitude, self.context.tolerances
        return bool(1e-14 * sizes.max() > min(asked.equality, asked.inequality))

    def _undecidable(self, box: Interval, values: Interval) -> Mask:
        """The boxes, however wide, on which rounding errors alone leave a constraint undecided."""
        middle = self.context.evaluator.enclose(Interval(box.midpoint)).functions
        limits, asked = self.context.problem.limits, self.context.tolerances
        excess = np.maximum(middle.upper - limits.upper, limits.lower - middle.lower)
        undecided = excess > max(asked.equality, asked.inequality)
        return np.any(undecided & (values.width < 1.5 * middle.width), axis=1)

    def _within_tolerance(self, box: Interval, values: Interval) -> Mask:
        settled = self._certifier.feasible(values) & self.context.problem.lattice.are_fixed(box)
        settled &= values.width[:, 0] <= 0.1 * self.context.tolerances.gap(self.context.upper_bound)
        self._settled += int(settled.sum())
        return settled & (self._settled > PATIENCE)
