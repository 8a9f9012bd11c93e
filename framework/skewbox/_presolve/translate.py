"""From a model's expressions to forms, and from the graph of those forms to a tape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from skewbox._model.expression import Expr, Variable, postorder
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._problem.tape import Node, Op, Tape

PARTIAL = {Op.DIV, Op.POWER, Op.TAN, Op.ASIN, Op.ACOS, Op.ACOSH, Op.ATANH}
NEEDS_POSITIVE = {Op.LOG, Op.XLOGX, Op.POWR, Op.SQRT}


def translate(algebra: Algebra, roots: Sequence[Expr]) -> list[Form]:
    """The form of each expression. A long sum grows in place, so the time is linear in its size."""
    order = list(postorder(roots))
    uses = Counter(id(argument) for expression in order for argument in expression.args)
    uses.update(map(id, roots))
    forms: dict[int, Form] = {}

    def take(expression: Expr) -> Form:
        key = id(expression)
        uses[key] -= 1
        return forms[key].scaled(ONE) if uses[key] else forms.pop(key)

    for expression in order:
        forms[id(expression)] = _form(algebra, expression, [take(a) for a in expression.args])
    return [algebra.collect_logarithms(take(root)) for root in roots]


def _form(algebra: Algebra, expression: Expr, operands: list[Form]) -> Form:
    """One step of the translation; it owns `operands`."""
    if isinstance(expression, Variable):
        return Form.of(expression.index)
    match expression.op:
        case "constant":
            assert isinstance(expression.value, Fraction)
            return Form(constant=expression.value)
        case "add":
            total = max(operands, key=lambda form: len(form.terms), default=Form())
            for form in operands:
                if form is not total:
                    total.add(form)
            return total
        case "sub":
            return operands[0].add(operands[1], -ONE)
        case "neg":
            return operands[0].scaled(-ONE)
        case "mul":
            return algebra.multiply(*operands)
        case "div":
            return algebra.divide(*operands)
        case "pow" if expression.args[1].op == "constant":
            return algebra.power(*operands)
        case "pow":
            return algebra.real_power(*operands)
        case "sqrt":
            return algebra.sqrt(*operands)
        case "log":
            return algebra.log(*operands)
        case "exp":
            return algebra.exp(*operands)
        case "abs" if not operands[0].terms:
            return Form(constant=abs(operands[0].constant))
        case "min" | "max" if not any(form.terms for form in operands):
            choose = min if expression.op == "min" else max
            return Form(constant=choose(form.constant for form in operands))
        case "min" | "max" if operands[0] == operands[1]:
            return operands[0]
    return algebra.apply(Op[expression.op.upper()], *operands)


def _limits_domain(graph: Graph, node: Node) -> bool:
    if node.op in NEEDS_POSITIVE or (node.op == Op.POWI and node.constant < 0):
        return graph.sign(node.first) < 1
    return node.op in PARTIAL and not (node.op == Op.DIV and graph.sign(node.second) > 0)


def flatten(algebra: Algebra, outputs: Sequence[int]) -> Tape:
    """The tape of the nodes that the outputs use or that limit the domain."""
    graph = algebra.graph
    live = {*range(graph.variables), *outputs}
    for index in reversed(range(graph.variables, len(graph.nodes))):
        node = graph.nodes[index]
        if index in live or (index not in algebra.implied and _limits_domain(graph, node)):
            live.update([index, *node.operands])
    place = {old: new for new, old in enumerate(sorted(live))}
    nodes = [graph.nodes[index] for index in place]
    place[-1] = -1
    renumbered = [
        Node(op, place[first], place[second], constant, tuple((place[k], c) for k, c in terms))
        for op, first, second, constant, terms in nodes
    ]
    return Tape.of(graph.variables, renumbered, [place[index] for index in outputs])
