"""Linear programs, settled without branching."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from skewbox.plugin import BoxBatch, Context, Ends, Indices, Interval, SkewedBoxes
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.cover import skewed_cover, variable_ranges
from skewbox_strategies.rules.optimal_face.ends import LinearEnds
from skewbox_strategies.rules.optimal_face.program import ExactData, Program
from skewbox_strategies.rules.optimal_face.ranges import Extremes
from skewbox_strategies.rules.optimal_face.simplex import Optimum

_KEPT = 64  # programs, one for each value of the integer variables


@dataclass(eq=False)
class _Findings:
    """What is proved of a whole program, and so of every box of it. Each step is kept."""

    program: Program
    level: float | None = None  # up to which the set reaches; None for the minimisers
    ranges: Interval | None = None
    region: SkewedBoxes | None = None
    dimension: int = 0

    def cover(self, level: float | None) -> None:
        if self.region is not None and level == self.level:
            return
        self.level, self.ranges, self.region = level, None, None
        program, chart = self.program, self.program.chart(level)
        self.ranges, self.dimension = variable_ranges(chart, program.clock), chart.dimension
        if program.data.relaxed and level is None and chart.dimension:
            # A band's thickness is no dimension, yet a continuum is no point.
            unrelaxed = program.unrelaxed_dimension()
            if unrelaxed is not None:
                self.dimension = min(chart.dimension, max(unrelaxed, 1))
        program.clock.check()
        self.region = skewed_cover(chart, self.ranges)


@dataclass(eq=False)
class _Programs:
    """The linear programs of one problem: one for each value of its integer variables."""

    context: Context
    data: ExactData
    known: dict[tuple[float, ...], _Findings] = field(default_factory=dict)
    extremes: tuple[float | None, Extremes] | None = None  # and their level

    def findings(self, values: tuple[float, ...]) -> _Findings:
        if values not in self.known:
            if len(self.known) == _KEPT:
                del self.known[next(iter(self.known))]
            fixed = dict(zip(np.flatnonzero(self.context.problem.integer).tolist(), values))
            self.known[values] = _Findings(Program(self.data, fixed, Clock(self.context)))
        return self.known[values]


class OptimalFace(Rule):
    """Solve a linear program exactly, and hand over all its solutions as one region.

    Sound because the optimum, infeasibility and unboundedness are proved over the rationals, and
    the minimisers are exactly the feasible points that keep each quantity with a nonzero reduced
    cost at its limit (complementary slackness). With `near` > 0 the set is instead the feasible
    points up to the cutoff. Ranges and the region enclose that whole set, whatever the box. The
    ends of ranges are bounded over such a set too, by duals with their rounding errors counted.
    With integer variables, all this holds of each box in which they are fixed.
    """

    def prepare(self, context: Context) -> _Programs:
        return _Programs(context, ExactData(context.problem))

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        problem = context.problem
        if not problem.is_linear_once_fixed:
            return
        if problem.has_integers and (context.tolerances.goal == "value" or problem.integer.all()):
            return  # the relaxations settle those for less
        lower, upper = boxes.lower[:, problem.integer], boxes.upper[:, problem.integer]
        groups = defaultdict(list)
        for row in np.flatnonzero(((lower == upper) & (lower == lower.round())).all(axis=1)):
            groups[tuple(lower[row].tolist())].append(row)
        with contextlib.suppress(Expired):
            for values, rows in groups.items():
                if boxes.bound[rows].min() <= context.cutoff:
                    found = context.prepared(self).findings(values)
                    self._settle(boxes, np.array(rows), found, context)

    def bound_ends(self, ends: Ends, context: Context) -> None:
        if not context.problem.is_linear:
            return
        with contextlib.suppress(Expired):
            programs: _Programs = context.prepared(self)
            program = programs.findings(()).program
            if not isinstance(program.answer, Optimum) or program.bound > ends.level:
                return
            level = None if ends.minimizers else ends.level
            if programs.extremes is None or programs.extremes[0] != level:
                programs.extremes = level, Extremes(*program.up_to(level), program.clock)
            goals = LinearEnds(ends)
            programs.extremes[1].bound(goals.costs, goals)

    def _settle(self, boxes: BoxBatch, rows: Indices, found: _Findings, context: Context) -> None:
        program = found.program
        context.improve(program.incumbent)
        if context.problem.is_linear and program.bound < np.inf:
            context.lower_bound = max(context.lower_bound, program.bound)
        boxes.raise_bound(np.full(len(rows), program.bound), rows)
        if program.answer is None or program.bound > context.cutoff:
            boxes.discard(np.ones(len(rows), dtype=bool), rows)
        elif isinstance(program.answer, Optimum):
            with contextlib.suppress(Expired):
                found.cover(None if context.minimizers_only else context.cutoff)
            if found.ranges is not None:
                boxes.shrink(boxes.box[rows] & found.ranges, rows)
            if found.region is not None:
                # The solutions span the set up to the cutoff only if there is room above the
                # optimum; and another value of the integers may lower the level.
                linear = context.problem.is_linear
                exact = found.level is None or not found.dimension or (linear and context.slack > 0)
                rows = rows[boxes.alive[rows]]
                boxes.hand_over(found.region, rows, found.dimension, exact=exact, final=linear)
