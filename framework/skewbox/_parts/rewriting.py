"""Variants of a problem in which some nodes are replaced by linear ones."""

from __future__ import annotations

from dataclasses import replace

from skewbox._parts.context import Context
from skewbox._problem.problem import LinearFunction
from skewbox._problem.tape import Node, Op, Tape


def rewrite(tape: Tape, nodes: dict[int, LinearFunction]) -> Tape:
    """The tape with these functions of earlier nodes in place; new ones at its end are outputs."""
    size = max(len(tape), max(nodes, default=0) + 1)
    entries = dict(enumerate(tape.nodes()))
    for index, function in nodes.items():
        terms = tuple(function.coefficients.items())
        entries[index] = Node(Op.LINEAR, constant=function.constant, terms=terms)
    outputs = [*tape.outputs, *range(len(tape), size)]
    return Tape.of(tape.variables, [entries[index] for index in range(size)], outputs)


def with_tape(context: Context, tape: Tape) -> Context:
    """A context that evaluates another tape."""
    return replace(
        context,
        problem=replace(context.problem, tape=tape),
        evaluator=context.evaluator.arithmetic.evaluator(tape),
    )
