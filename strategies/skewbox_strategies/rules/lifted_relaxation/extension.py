"""A tape with more nodes, and more functions that have known ranges at every solution."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from skewbox.plugin import Interval, Node, Op, Problem, Tape

ZERO, ONE = Fraction(0), Fraction(1)


class Extension:
    """The nodes of `tape` keep their places, and a node that it has already is not added again."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self.nodes = tape.nodes()
        self._places = {node: k for k, node in enumerate(self.nodes) if node.op != Op.VARIABLE}
        self.outputs: list[int] = []
        self.limits: list[tuple[float, float]] = []

    def add(self, node: Node) -> int:
        index = self._places.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def sum(self, terms: dict[int, Fraction]) -> int:
        return self.add(Node(Op.LINEAR, terms=tuple(sorted(t for t in terms.items() if t[1]))))

    def require(self, terms: dict[int, Fraction], limits: Interval) -> None:
        """Record that a sum lies within limits at every solution."""
        if any(terms.values()):
            self.outputs.append(self.sum(terms))
            self.limits.append((float(limits.lower), float(limits.upper)))

    def extended(self, problem: Problem) -> Problem:
        """The problem of `tape`, with all that is required as more constraints."""
        tape = Tape.of(self.tape.variables, self.nodes, self.tape.outputs.tolist())
        return problem.with_functions(np.array(self.outputs), Interval(*zip(*self.limits)), tape)
