"""Linear programs, settled without branching."""

from __future__ import annotations

import contextlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Ends, FathomingRule, Indices, Interval, SkewedBoxes
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.cover import skewed_cover, variable_ranges
from skewbox_strategies.rules.optimal_face.ends import LinearEnds
from skewbox_strategies.rules.optimal_face.program import Program, Statement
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
        if program.statement.relaxed and level is None and chart.dimension:
            # A band's thickness is no dimension, yet a continuum is no point.
            unrelaxed = program.unrelaxed_dimension()
            if unrelaxed is not None:
                self.dimension = min(chart.dimension, max(unrelaxed, 1))
        program.clock.check()
        self.region = skewed_cover(chart, self.ranges)


class OptimalFace(FathomingRule):
    """Solve a linear program exactly, and hand over all its solutions as one region.

    Sound because the optimum, infeasibility and unboundedness are proved over the rationals, and
    the minimisers are exactly the feasible points that keep each quantity with a nonzero reduced
    cost at its limit (complementary slackness). With `near` > 0 the set is instead the feasible
    points up to the cutoff. Ranges and the region enclose that whole set, whatever the box. The
    ends of ranges are bounded over such a set too, by duals with their rounding errors counted.
    With integer variables, all this holds of each box in which they are fixed.
    """

    integers = True

    def __init__(self) -> None:
        self._statement: Statement | None = None
        self._context: Context | None = None
        self._known: dict[tuple[float, ...], _Findings] = {}
        self._extremes: tuple[float | None, Extremes] | None = None  # and their level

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
                    self._settle(boxes, np.array(rows), self._findings(values, context), context)

    def bound_ends(self, ends: Ends, context: Context) -> None:
        if not context.problem.is_linear:
            return
        with contextlib.suppress(Expired):
            program = self._findings((), context).program
            if not isinstance(program.answer, Optimum) or program.bound > ends.level:
                return
            level = None if ends.minimizers else ends.level
            if self._extremes is None or self._extremes[0] != level:
                self._extremes = level, Extremes(*program.up_to(level), program.clock)
            goals = LinearEnds(ends)
            self._extremes[1].bound(goals.costs, goals)

    def _findings(self, values: tuple[float, ...], context: Context) -> _Findings:
        """Of the program in which the integer variables have these values."""
        if context is not self._context or self._statement is None:
            self._context, self._statement = context, Statement(context.problem)
            self._known, self._extremes = {}, None
        if values not in self._known:
            if len(self._known) == _KEPT:
                del self._known[next(iter(self._known))]
            fixed = dict(zip(np.flatnonzero(context.problem.integer).tolist(), values))
            self._known[values] = _Findings(Program(self._statement, fixed, Clock(context)))
        return self._known[values]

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
                found.cover(context.cutoff if context.near else None)
            if found.ranges is not None:
                boxes.shrink(boxes.box[rows] & found.ranges, rows)
            if found.region is not None:
                # Another value of the integers may lower the level, and leave one point of many.
                exact = not (context.near and context.problem.has_integers and found.dimension)
                boxes.hand_over(found.region, rows[boxes.alive[rows]], found.dimension, exact=exact)
