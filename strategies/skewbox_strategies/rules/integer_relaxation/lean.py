"""A smaller tape for the relaxation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox.plugin import Context, Node, Op, Tape


def lean(context: Context) -> Context:
    """The context without the products of a quadratic that is also written as a sum of squares.

    Sound because the two formulas of a SAME node are one function, and leaving out nodes only
    widens the relaxation.
    """
    tape = context.problem.tape
    if not (tape.op == Op.SAME).any():
        return context
    nodes, changed = tape.nodes(), False
    for k in np.flatnonzero(tape.op == Op.SAME).tolist():
        short, long = nodes[nodes[k].first], nodes[nodes[k].second]
        squares = all(nodes[j].op == Op.POWI and nodes[j].constant == 2 for j, _ in short.terms)
        if squares and 0 < 2 * len(short.terms) < len(long.terms):
            nodes[k], changed = short, True
    if not changed:
        return context
    tape = _used_part(tape, nodes)
    evaluator = context.evaluator.arithmetic.evaluator(tape)
    return replace(context, problem=replace(context.problem, tape=tape), evaluator=evaluator)


def _used_part(tape: Tape, nodes: list[Node]) -> Tape:
    used = np.arange(len(nodes)) < tape.variables
    used[tape.outputs] = True
    for k in reversed(range(tape.variables, len(nodes))):
        if used[k]:
            used[nodes[k].operands] = True
    place = [*(np.cumsum(used) - 1).tolist(), -1]
    kept = [
        node._replace(
            first=place[node.first],
            second=place[node.second],
            terms=tuple((place[j], c) for j, c in node.terms),
        )
        for node, wanted in zip(nodes, used)
        if wanted
    ]
    return Tape.of(tape.variables, kept, [place[k] for k in tape.outputs])
