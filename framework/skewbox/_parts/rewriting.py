"""Variants of a problem in which some nodes are replaced by linear ones."""

from __future__ import annotations

from skewbox._problem.problem import LinearFunction
from skewbox._problem.tape import Node, Op, Tape


def rewrite(tape: Tape, nodes: dict[int, LinearFunction]) -> Tape:
    """The tape with these functions of earlier nodes in place, or added at its end."""
    entries = tape.nodes() + [Node(Op.LINEAR)] * (max(nodes, default=0) + 1 - len(tape))
    for index, function in nodes.items():
        terms = tuple(function.coefficients.items())
        entries[index] = Node(Op.LINEAR, constant=function.constant, terms=terms)
    return Tape.of(tape.variables, entries, tape.outputs.tolist())
