"""A reformulation of the problem for its relaxation."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np

from skewbox.plugin import Context, Interval, Node, Op, TapeBuilder, enclose_rational

ONE = Fraction(1)
MANY_PRODUCTS = 40


def reformulate(context: Context) -> Context:
    """The context with formulas that relax better, or for less. It is for the relaxation alone.

    Sound because each new formula is the same function, or differs from it by no more than its
    limits are widened or the objective is lowered; and leaving out nodes only widens a relaxation.
    """
    problem, tape = context.problem, context.problem.tape
    if not np.isin(tape.op, (Op.SAME, Op.DIV)).any() and (tape.op == Op.MUL).sum() < MANY_PRODUCTS:
        return context
    context.spend(1000 * tape.size)
    builder, place = TapeBuilder(tape.variables), {j: j for j in range(tape.variables)}
    nodes, old, limits = builder.nodes, tape.nodes(), list(problem.exact_limits)
    for k, node in enumerate(old[tape.variables :], tape.variables):
        place[k] = builder.copy(node, place)
        if node.op == Op.SAME:
            place[k] = _squares_alone(nodes, place[k])
        elif node.op == Op.DIV:
            place[k] = _reciprocal(builder, place[k])
    outputs = [place[k] for k in tape.outputs.tolist()]
    ranges = context.evaluator.enclose(problem.bounds[None]).nodes
    ranges = context.evaluator.propagate(ranges, problem.limits)[0]
    sizes = dict(zip(place.values(), ranges.magnitude.tolist()))
    for row in range(len(outputs)) if not ranges.holds_nothing() else ():
        if found := _factorised(builder, nodes[outputs[row]], sizes):
            (terms, error), (lower, upper) = found, limits[row]
            lowered = 0 if row else error  # the objective must not come out too high
            outputs[row] = builder.sum(terms, nodes[outputs[row]].constant - lowered)
            limits[row] = (
                None if lower is None else lower - error,
                None if upper is None else upper + error,
            )
    if nodes == old and all(k == new for k, new in place.items()):
        return context
    return context.reformulated(problem.with_tape(builder.tape(outputs), limits))


def _is_square(node: Node) -> bool:
    return node.op == Op.POWI and node.constant == 2


def _squares_alone(nodes: list[Node], k: int) -> int:
    """A quadratic's sum of squares, where that is much shorter than its products."""
    short, long = nodes[nodes[k].first], nodes[nodes[k].second]
    squares = all(_is_square(nodes[j]) for j, _ in short.terms)
    return nodes[k].first if squares and 0 < 2 * len(short.terms) < len(long.terms) else k


def _reciprocal(builder: TapeBuilder, index: int) -> int:
    """(a x + b) / (c x + d) as a multiple of 1 / (c x + d) and a constant, which has tangents."""
    nodes, quotient = builder.nodes, builder.nodes[index]
    (b, top), (d, bottom) = (
        (nodes[k].constant, nodes[k].terms) if nodes[k].op == Op.LINEAR else (0, ((k, ONE),))
        for k in (quotient.first, quotient.second)
    )
    if not (len(top) == len(bottom) == 1 and top[0][0] == bottom[0][0]):
        return index
    ratio = top[0][1] / bottom[0][1]
    inverse = builder.add(Node(Op.POWI, quotient.second, constant=-ONE))
    return builder.sum({inverse: b - ratio * d}, ratio)


def _factorised(
    builder: TapeBuilder, function: Node, sizes: dict[int, float]
) -> tuple[dict[int, Fraction], Fraction] | None:
    """The terms of a sum, with a long, definite quadratic as squares; and a bound on the error."""
    products, rest = [], defaultdict[int, Fraction](Fraction)
    for k, weight in function.terms:
        node = builder.nodes[k]
        if node.op == Op.MUL or _is_square(node):
            products.append((node.first, node.second if node.op == Op.MUL else node.first, weight))
        else:
            rest[k] += weight
    if len(products) < MANY_PRODUCTS:
        return None
    first, second, weights = zip(*products)
    operands, place = np.unique([first, second], return_inverse=True)
    place, size = place.reshape(2, -1), np.array([sizes[k] for k in operands.tolist()])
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
        base = builder.sum(dict(zip(operands.tolist(), map(Fraction, column))))
        rest[builder.times(base, base)] += sign
    return rest, Fraction(error + 1e-300)
