"""A bound on the objective where unbounded terms cancel, and so must be weighed exactly."""

from __future__ import annotations

import math

import numpy as np

from skewbox.plugin import Context, Interval, Op, rational
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Constraint, Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, bound, enclose_bounds
from skewbox_strategies.rules.optimal_face.simplex import Optimum
from skewbox_strategies.rules.optimal_face.solver import ExactSolver


def objective_bound(context: Context, nodes: Interval) -> float:
    """The least objective of the points whose nodes lie in the nonempty ranges `(N,)`.

    Only the sums are kept, with every other node a free quantity in its range. In floating point,
    the rounding error of a reduced cost times an infinite range would spoil this bound.
    """
    tape, objective = context.problem.tape, int(context.problem.tape.outputs[0])
    if tape.op[objective] != Op.LINEAR:
        return -math.inf
    sums: list[Constraint] = []
    for node in np.flatnonzero(tape.op == Op.LINEAR).tolist():
        row, constant = {node: ONE}, rational(tape.exact_constant[node])
        for k in range(tape.start[node], tape.start[node + 1]):
            term = int(tape.terms[k])
            row[term] = row.get(term, ZERO) - rational(tape.exact_coefficient[k])
        sums.append(({j: entry for j, entry in row.items() if entry}, (constant, constant)))
    ranges = [(bound(lower), bound(upper)) for lower, upper in zip(nodes.lower, nodes.upper)]
    answer = ExactSolver(Polyhedron.of(ranges, sums), Clock(context)).minimize({objective: ONE})
    if not isinstance(answer, Optimum):
        return math.inf if answer is None else -math.inf
    return float(enclose_bounds([answer.values[objective]], [None]).lower[0])
