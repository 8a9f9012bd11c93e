"""Bracketing the optimum of a conic program."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq

from skewbox.plugin import Context, Incumbent, Incumbents, Interval, Regularity
from skewbox_strategies.rules.convex_program.advice.interior_point import propose
from skewbox_strategies.rules.convex_program.duality import Lagrangian
from skewbox_strategies.rules.convex_program.lifting import lift
from skewbox_strategies.rules.convex_program.program import ConicProgram, Objective, Proposal
from skewbox_strategies.rules.convex_program.quadratics import hessian
from skewbox_strategies.rules.convex_program.sums import Sum
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.nearby import nearby_point
from skewbox_strategies.rules.optimal_face.rationals import Row, enclose

ACCURACIES = (1e-10, 1e-13)  # asked of the interior-point method, in turn


def bracket(program: ConicProgram, context: Context) -> tuple[float, Proposal | None]:
    """Improve the incumbent. Returns a lower bound on the optimum, and the proposal behind it."""
    least, proposal, clock = -math.inf, None, Clock(context)
    for accuracy in ACCURACIES:
        if (found := propose(program, program.objective, context, accuracy)) is None:
            break
        if found.infeasible:
            return math.inf if _is_infeasible(context) else least, None
        proposal = found
        _find_witness(program, proposal, context)
        upper = context.upper_bound
        wanted = context.cutoff if context.tolerances.goal == "value" else context.least_bound
        level = context.derived(
            context.problem.below(upper) if upper < math.inf else context.problem
        )
        if (box := lifted_box(program, level)) is not None:
            dual = Lagrangian(program, program.objective, proposal, box)
            least = max(least, min(dual.bound(wanted, clock), upper))
        if least > wanted:
            break
    return least, proposal


def _is_infeasible(context: Context) -> bool:
    """Whether a Farkas ray proves it. The objective's cones would only blur that."""
    if (program := lift(context, math.inf)) is None:
        return False
    if (box := lifted_box(program, context.derived(context.problem))) is None:
        return True
    ray = propose(program, program.objective, context, ACCURACIES[0])
    dual = ray and Lagrangian(program, program.objective, ray, box)
    return dual is not None and dual.bound(0.0, Clock(context)) > 0


def linear_objective(cost: Row, program: ConicProgram) -> Objective:
    n = program.polyhedron.variables
    return Objective(Sum(cost), hessian([], n), np.zeros(n))


def lifted_box(program: ConicProgram, context: Context) -> Interval | None:
    """A box around the true values at the feasible points of a context that has no incumbent."""
    nodes = context.propagate(context.problem.bounds[None])[0]
    box, known = program.limits[: len(program.nodes)].copy(), program.nodes >= 0
    box[known] &= nodes[program.nodes[known]]
    return None if nodes.holds_nothing() or box.holds_nothing() else box


def adopt(values: list[fmpq], feasible: bool, context: Context) -> Interval | None:
    """Offer an exact point that is known to satisfy the bounds and the linear constraints, or
    to be `feasible`. Returns the range of its objective if it is feasible.
    """
    problem = context.problem
    witness = enclose(values[: len(problem.names)])
    found = context.evaluator.enclose(witness[None])
    functions, known = found.functions[0], [function is not None for function in problem.linear]
    feasible = feasible or bool((functions.within(problem.inner_limits) | known).all())
    if not feasible or found.regularity[0] < Regularity.DEFINED:
        return None
    context.improve(Incumbent(float(functions.upper[0]), witness))
    return functions[0]


def _find_witness(program: ConicProgram, proposal: Proposal, context: Context) -> None:
    values = nearby_point(program.polyhedron, proposal.point, Clock(context))
    if values is None or adopt(values, program.faithful and not program.cones, context) is None:
        Incumbents(context).adopt(proposal.point[: len(context.problem.names)])
