"""Building a tape, and pruning it to the nodes that are used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from skewbox._base.deadline import check_time
from skewbox._problem.tape import Node, Op, Tape


class TapeBuilder:
    """Nodes in evaluation order, of which equal ones are shared. Its methods return their indices.

    It starts with so many variables, or with the `nodes` of a tape, which keep their places.
    """

    def __init__(self, variables: int, nodes: Sequence[Node] = ()) -> None:
        self.variables = variables
        self.nodes = list(nodes) or [Node(Op.VARIABLE)] * variables
        self._known = {_key(node): k for k, node in enumerate(nodes[variables:], variables)}

    def add(self, node: Node) -> int:
        """This node, which is appended if it is new."""
        check_time()
        index = self._known.setdefault(_key(node), len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def copy(self, node: Node, place: Mapping[int, int]) -> int:
        """A node of another tape, whose operands have these places here."""
        return self.add(_renumbered(node, place))

    def sum(self, terms: Mapping[int, Fraction], constant: Fraction = Fraction(0)) -> int:
        """A constant plus multiples of nodes. One node alone is itself."""
        kept = tuple(sorted(term for term in terms.items() if term[1]))
        if len(kept) == 1 and kept[0][1] == 1 and not constant:
            return kept[0][0]
        return self.add(Node(Op.LINEAR, constant=constant, terms=kept))

    def times(self, x: int, y: int) -> int:
        """The product of two nodes, in whichever order. That of a node with itself is a square."""
        if x == y:
            return self.add(Node(Op.POWI, x, constant=Fraction(2)))
        return self.add(Node(Op.MUL, min(x, y), max(x, y)))

    def used(self, outputs: Iterable[int], keep: Callable[[int], bool] | None = None) -> list[int]:
        """In order: the variables, the outputs, the nodes to `keep`, and all that they need."""
        live = {*range(self.variables), *outputs}
        for index in reversed(range(self.variables, len(self.nodes))):
            if index in live or (keep and keep(index)):
                live.update([index, *self.nodes[index].operands])
        return sorted(live)

    def tape(self, outputs: Sequence[int], nodes: Sequence[int] | None = None) -> Tape:
        """The tape of some `nodes`, of which the variables come first; by default those `used`.

        A node that is left out no longer limits the domain.
        """
        place = {old: new for new, old in enumerate(self.used(outputs) if nodes is None else nodes)}
        kept = [self.nodes[k] for k in place]
        if any(old != new for old, new in place.items()):
            kept = [_renumbered(node, place) for node in kept]
        n = next((k for k, node in enumerate(kept) if node.op != Op.VARIABLE), len(kept))
        return Tape.of(n, [Node(Op.VARIABLE)] * n + kept[n:], [place[k] for k in outputs])


def _renumbered(node: Node, place: Mapping[int, int]) -> Node:
    op, x, y, constant, terms = node
    x, y = place[x] if x >= 0 else -1, place[y] if y >= 0 else -1
    return Node(op, x, y, constant, tuple([(place[k], c) for k, c in terms]))


def _key(node: Node) -> object:
    """Hashing a Fraction is slow; hashing its two integers is not."""
    terms = [part for k, c in node.terms for part in (k, *c.as_integer_ratio())]
    return *node[:3], *node.constant.as_integer_ratio(), *terms
