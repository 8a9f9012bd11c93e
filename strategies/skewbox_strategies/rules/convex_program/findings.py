"""What is proved of one convex problem. Each step is taken once, when it is first needed."""

from __future__ import annotations

import math
from functools import cached_property

from skewbox.plugin import Context, Ends, enclose_rational, rational
from skewbox_strategies.rules.convex_program.advice.interior_point import propose
from skewbox_strategies.rules.convex_program.duality import Lagrangian
from skewbox_strategies.rules.convex_program.face import Face, find_face
from skewbox_strategies.rules.convex_program.lifting import lift
from skewbox_strategies.rules.convex_program.program import ConicProgram, Proposal
from skewbox_strategies.rules.convex_program.solution import (
    ACCURACIES,
    bracket,
    lifted_box,
    linear_objective,
)
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import coefficients


class Findings:
    """`bound` is a lower bound on the optimum."""

    def __init__(self, program: ConicProgram, context: Context) -> None:
        self.program, self.context, self.bound = program, context, -math.inf

    @classmethod
    def of(cls, context: Context) -> Findings | None:
        """None unless the problem is convex and its bounds are rational."""
        problem = context.problem
        inner = problem.inner_bounds
        for side, (outer, within) in enumerate(
            [(problem.bounds.lower, inner.lower), (problem.bounds.upper, inner.upper)]
        ):
            for j in (outer != within).nonzero()[0].tolist():
                exact = problem.exact_bounds[j][side]
                if exact is None or enclose_rational(exact)[side] != outer[j]:
                    return None
        context.spend(100 * problem.tape.size)
        program = lift(context)
        return None if program is None else cls(program, context)

    @cached_property
    def _proposal(self) -> Proposal | None:
        self.bound, proposal = bracket(self.program, self.context)
        return proposal

    @property
    def needs_face(self) -> bool:
        return self.context.tolerances.goal == "all" and self.context.minimizers_only

    @cached_property
    def face(self) -> Face | None:
        if self._proposal is None or not self.program.faithful:
            return None
        if (face := find_face(self.program, self._proposal, self.context)) is not None:
            self.bound = max(self.bound, face.bound)
        return face

    def settles(self) -> bool:
        """Solve the program, and say whether that leaves nothing for a search."""
        if self._proposal is None:
            return self.bound == math.inf
        if self.needs_face:
            return self.face is not None
        return self.bound > self.context.cutoff

    def bound_ends(self, ends: Ends) -> None:
        """Over the face if the ends are those of the minimisers, and else by a solve for each."""
        context, one = self.context, len(self.context.problem.names)
        costs = {
            k: coefficients(cost) | ({one: rational(cost.constant)} if cost.constant else {})
            for k, cost in enumerate(ends.costs)
            if cost is not None and ends.is_open(k)
        }
        if costs and ends.minimizers and self.face is not None:
            for k, cost in costs.items():
                self.face.bound_end(cost, ends, k)
        if not any(map(ends.is_open, costs)) or (program := lift(context, ends.level)) is None:
            return
        problem = context.problem.below(ends.level).within(ends.box)
        if (box := lifted_box(program, context.derived(problem))) is None:
            return
        for k, cost in costs.items():
            objective = linear_objective(cost, program)
            found = propose(program, objective, context, ACCURACIES[0]) if ends.is_open(k) else None
            if found is not None and not found.infeasible:
                ends.propose(found.point[:one])
                wanted = objective.cost.midpoint @ found.point - 0.5 * ends.slack(k)
                dual = Lagrangian(program, objective, found, box)
                ends.raise_bound(k, dual.bound(float(wanted), Clock(context)))
