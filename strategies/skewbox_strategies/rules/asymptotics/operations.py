"""What the nodes of a tape depend on, and where they cannot vanish or are undefined."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from skewbox.plugin import Node, Op, Tape, TapeBuilder
from skewbox_strategies.rules.asymptotics.span import Rational, Span


def supports(nodes: Sequence[Node]) -> list[frozenset[int]]:
    """The variables on which each node depends."""
    found: list[frozenset[int]] = []
    for index, node in enumerate(nodes):
        own = frozenset([index] if node.op == Op.VARIABLE else [])
        found.append(own.union(*(found[k] for k in node.operands)))
    return found


def critical_operand(node: Node) -> int | None:
    """The operand at whose zeros the node is undefined; for tan, the one that may be at a pole."""
    if node.op == Op.DIV:
        return node.second
    negative = node.op in (Op.POWI, Op.POWR) and node.constant < 0
    return node.first if negative or node.op == Op.TAN or _excludes_zero(node.op) else None


def _excludes_zero(op: Op) -> bool:
    return op.function is not None and not op.function.closed and 0 in op.function.domain


def factors_of(node: Node) -> list[tuple[int, Rational]]:
    """The operands, with their exponents, of a node whose size is a product of powers."""
    match node.op:
        case Op.MUL | Op.DIV:
            return [(node.first, 1), (node.second, 1 if node.op == Op.MUL else -1)]
        case Op.POWI:
            return [(node.first, int(node.constant))]
        case Op.POWR | Op.SQRT:
            return [(node.first, node.constant or Fraction(1, 2))]
        case Op.ABS | Op.SAME:
            return [(node.first, 1)]
        case Op.LINEAR if len(node.terms) == 1 and not node.constant:
            return [(node.terms[0][0], 1)]
    return []


def nonzero_nodes(nodes: Sequence[Node], ranges: Sequence[Span]) -> list[bool]:
    """Nodes that are zero at no solution: by their ranges, or since a domain forbids it."""
    nonzero = [span.apart or node.op == Op.EXP for node, span in zip(nodes, ranges)]
    for index, node in reversed(list(enumerate(nodes))):
        if _excludes_zero(node.op):
            nonzero[node.first] = True
        for operand, exponent in factors_of(node):
            nonzero[operand] |= nonzero[index] or exponent < 0
    return nonzero


def first_formulas(tape: Tape) -> Tape:
    """The same functions without their second formulas, and so on a domain that may be larger."""
    nodes = [n._replace(second=n.first) if n.op == Op.SAME else n for n in tape.nodes()]
    return TapeBuilder(tape.variables, nodes).tape(tape.outputs.tolist())
