"""Better formulas for the relaxation."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from skewbox.plugin import Context, Interval, Node, Op, Tape, enclose_rational

ONE = Fraction(1)
MANY_PRODUCTS = 40


def lean(context: Context) -> Context:
    """The context with formulas that relax better, or for less. It is for the relaxation alone.

    Sound because each new formula is the same function, or differs from it by no more than its
    limits are widened or the objective is lowered; and leaving out nodes only widens a relaxation.
    """
    problem, tape = context.problem, context.problem.tape
    if not np.isin(tape.op, (Op.SAME, Op.DIV)).any() and (tape.op == Op.MUL).sum() < MANY_PRODUCTS:
        return context
    context.spend(1000 * tape.size)
    nodes = tape.nodes()
    old, limits = nodes.copy(), list(problem.exact_limits)
    for k, node in enumerate(old):
        if node.op == Op.SAME:
            nodes[k] = _squares_alone(nodes, node)
        elif node.op == Op.DIV:
            nodes[k] = _reciprocal(nodes, node)
    outputs = tape.outputs.tolist()
    ranges = context.evaluator.enclose(problem.bounds[None]).nodes
    ranges = context.evaluator.propagate(ranges, problem.limits)[0]
    for row in range(len(outputs)) if not ranges.holds_nothing() else ():
        if error := _factorised(nodes, nodes[outputs[row]], ranges):
            outputs[row], (lower, upper) = len(nodes) - 1, limits[row]
            limits[row] = (
                None if lower is None else lower - error,
                None if upper is None else upper + error,
            )
            if not row:  # the objective must not come out too high
                nodes[-1] = nodes[-1]._replace(constant=nodes[-1].constant - error)
    if nodes == old:
        return context
    tape = _used_part(tape.variables, nodes, outputs)
    problem = problem.with_tape(tape, limits)
    return replace(context, problem=problem, evaluator=context.evaluator.arithmetic.evaluator(tape))


def _is_square(node: Node) -> bool:
    return node.op == Op.POWI and node.constant == 2


def _squares_alone(nodes: list[Node], same: Node) -> Node:
    """A quadratic's sum of squares, where that is much shorter than its products."""
    short, long = nodes[same.first], nodes[same.second]
    squares = all(_is_square(nodes[j]) for j, _ in short.terms)
    return short if squares and 0 < 2 * len(short.terms) < len(long.terms) else same


def _reciprocal(nodes: list[Node], quotient: Node) -> Node:
    """(a x + b) / (c x + d) as a multiple of 1 / (c x + d) and a constant, which has tangents."""
    (b, top), (d, bottom) = (
        (nodes[k].constant, nodes[k].terms) if nodes[k].op == Op.LINEAR else (0, ((k, ONE),))
        for k in (quotient.first, quotient.second)
    )
    if not (len(top) == len(bottom) == 1 and top[0][0] == bottom[0][0]):
        return quotient
    ratio = top[0][1] / bottom[0][1]
    nodes.append(Node(Op.POWI, quotient.second, constant=-ONE))
    terms = ((len(nodes) - 1, b - ratio * d),) if b != ratio * d else ()
    return Node(Op.LINEAR, constant=ratio, terms=terms)


def _factorised(nodes: list[Node], function: Node, ranges: Interval) -> Fraction | None:
    """Append a long, definite quadratic as a sum of squares, and return a bound on the error."""
    products, rest = [], []
    for k, weight in function.terms:
        node = nodes[k]
        if k < len(ranges) and (node.op == Op.MUL or _is_square(node)):
            products.append((node.first, node.second if node.op == Op.MUL else node.first, weight))
        else:
            rest.append((k, weight))
    if len(products) < MANY_PRODUCTS:
        return None
    first, second, weights = zip(*products)
    operands, place = np.unique([first, second], return_inverse=True)
    place, size = place.reshape(2, -1), ranges.magnitude[operands]
    if len(products) < 3 * len(operands) or len(np.unique(place, axis=1).T) < len(products):
        return None
    matrix = Interval(np.zeros((len(operands),) * 2)).copy()
    ends = np.array([enclose_rational(weight) for weight in weights])
    matrix[place[0], place[1]] = Interval(ends[:, 0], ends[:, 1])
    matrix = (matrix + matrix.transposed()) * 0.5
    sign = 1 if np.trace(matrix.midpoint) > 0 else -1
    try:
        factor = np.linalg.cholesky(sign * matrix.midpoint)
    except np.linalg.LinAlgError:
        return None
    excess = (matrix * float(sign) - Interval(factor) @ factor.T).magnitude
    error = float(((Interval(excess) * size).sum() * size).sum().upper)
    if not error < np.inf:
        return None
    for column in factor.T.tolist():
        terms = tuple((k, Fraction(c)) for k, c in zip(operands.tolist(), column) if c)
        nodes += [Node(Op.LINEAR, terms=terms), Node(Op.POWI, len(nodes), constant=Fraction(2))]
        rest.append((len(nodes) - 1, Fraction(sign)))
    nodes.append(Node(Op.LINEAR, constant=function.constant, terms=tuple(rest)))
    return Fraction(error + 1e-300)


def _used_part(variables: int, nodes: list[Node], outputs: list[int]) -> Tape:
    """The tape of the nodes that the outputs use, in an order of evaluation."""
    place, kept, pending = {j: j for j in range(-1, variables)}, nodes[:variables], outputs[::-1]
    while pending:
        node = nodes[pending[-1]]
        if missing := [k for k in node.operands if k not in place]:
            pending += missing
        elif (k := pending.pop()) not in place:
            place[k] = len(kept)
            terms = tuple((place[j], c) for j, c in node.terms)
            kept.append(Node(node.op, place[node.first], place[node.second], node.constant, terms))
    return Tape.of(variables, kept, [place[k] for k in outputs])
