"""The domains of a model's functions, as inequalities on their operands."""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.regularity import domain, has_jump
from skewbox._numerics.interval import Interval, Mask
from skewbox._parts.context import Context
from skewbox._problem.equation import RESULT
from skewbox._problem.tape import Op, Tape


def _edges(tape: Tape) -> Interval:
    """The closure of the domain of each node's first operand."""
    edges = doubles.full((len(tape),), doubles.WHOLE)
    for op in tape.operations:
        edges[tape.op == op] = domain(op)
    return edges


def has_domains(tape: Tape) -> bool:
    return any(np.isfinite([domain(op).lower, domain(op).upper]).any() for op in tape.operations)


def with_domains(context: Context) -> Context:
    """A context whose problem has one more inequality for each operand that may leave a domain."""
    problem, tape = context.problem, context.problem.tape
    edges = _edges(tape)
    lower, upper = edges.lower, edges.upper
    nodes = np.flatnonzero(np.isfinite(lower) | np.isfinite(upper))
    if len(nodes):
        operands = context.evaluator.enclose(problem.bounds[None]).nodes[0, tape.first[nodes]]
        nodes = nodes[(operands.lower < lower[nodes]) | (operands.upper > upper[nodes])]
    if not len(nodes):
        return context
    guarded = problem.with_functions(tape.first[nodes], Interval(lower[nodes], upper[nodes]))
    return context.reformulated(guarded)


def is_closed(context: Context, boxes: Interval) -> Mask:
    """The finite boxes whose defined points form a closed set on which the model is continuous.

    They may hold the edge of a root's domain, but no pole, no jump and no zero under a logarithm.
    """
    tape = context.problem.tape
    nodes = context.evaluator.enclose(boxes).nodes
    op, x, y = tape.op, nodes[:, tape.first], nodes[:, tape.second]
    inverse = ((op == Op.POWI) | (op == Op.POWR)) & (tape.constant.upper < 0)
    open_edge = inverse & (x.mignitude == 0)
    open_edge |= (op == Op.DIV) & (y.mignitude == 0)
    open_edge |= (op == Op.POWER) & (x.lower <= 0) & (y.lower <= 0)
    open_edge |= (op == RESULT) & np.isinf(nodes.magnitude)
    for function, applied in tape.functions():
        for side, end, edge in zip((-1, 1), (x.lower, x.upper), function.domain):
            if np.isfinite(edge) and not function.closed:
                open_edge |= applied & (side * end >= side * edge)
        open_edge |= applied & has_jump(function, x)
        if function.poles:
            open_edge |= applied & np.isinf(nodes.magnitude)
    return ~open_edge.any(axis=1) & np.isfinite(boxes.magnitude).all(axis=1)
