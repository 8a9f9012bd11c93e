"""An exact expression graph in which equal subexpressions are one node."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from skewbox._problem.builder import TapeBuilder
from skewbox._problem.problem import Bound
from skewbox._problem.tape import Node, Op

ZERO, ONE = Fraction(0), Fraction(1)


@dataclass
class Form:
    """`constant + sum(coefficient * node)`, with no zero coefficient."""

    terms: dict[int, Fraction] = field(default_factory=dict)
    constant: Fraction = ZERO

    @classmethod
    def of(cls, node: int, coefficient: Fraction = ONE) -> Form:
        return cls({node: coefficient} if coefficient else {})

    def scaled(self, factor: Fraction) -> Form:
        if factor == 1:
            return Form(dict(self.terms), self.constant)
        if not factor:
            return Form()
        return Form({k: c * factor for k, c in self.terms.items()}, self.constant * factor)

    def add_term(self, node: int, coefficient: Fraction) -> None:
        total = self.terms[node] + coefficient if node in self.terms else coefficient
        if total:
            self.terms[node] = total
        else:
            self.terms.pop(node, None)

    def add(self, other: Form, factor: Fraction = ONE) -> Form:
        """Add `factor * other` in place."""
        plain = factor == 1
        for node, coefficient in other.terms.items():
            self.add_term(node, coefficient if plain else coefficient * factor)
        if other.constant:
            self.constant += other.constant * factor
        return self


class Graph(TapeBuilder):
    """A builder that knows the variables' bounds, and from them the signs of nodes."""

    def __init__(self, bounds: Sequence[tuple[Bound, Bound]]) -> None:
        super().__init__(len(bounds))
        self.bounds = bounds  # which enclose the true ones
        self._multiples: dict[object, int] = {}
        self._signs = [_sign(lower) for lower, _ in bounds]

    def node_of(self, form: Form) -> int:
        """The node whose value is the form's."""
        return self.sum(form.terms, form.constant)

    def form_of(self, index: int) -> Form:
        node = self.nodes[index]
        return Form(dict(node.terms), node.constant) if node.op == Op.LINEAR else Form.of(index)

    def factor(self, form: Form) -> tuple[Fraction, int]:
        """A scale and a node whose product is a form with terms; multiples share one node."""
        first = min(form.terms)
        lead = form.terms[first]
        if len(form.terms) == 1 and not form.constant:
            return lead, first
        p, q = lead.as_integer_ratio()
        p, q = abs(p), q if p > 0 else -q
        key: list[int] = []  # the form divided by its lead, in lowest terms
        for k, c in [(-1, form.constant), *sorted(form.terms.items())]:
            a, b = c.as_integer_ratio()
            common = math.gcd(a := a * q, b := b * p)
            key += k, a // common, b // common
        if (index := self._multiples.get(tuple(key))) is None:
            index = self._multiples[tuple(key)] = self.node_of(form)
        return lead / self.nodes[index].terms[0][1], index

    def is_affine(self, form: Form) -> bool:
        """Whether every term is a variable."""
        return max(form.terms, default=-1) < self.variables

    def sign(self, index: int) -> int:
        """Where the node is defined within the bounds: 1 if positive, 0 if nonnegative, else -1."""
        while len(self._signs) <= index:
            self._signs.append(self._deduce_sign(self.nodes[len(self._signs)]))
        return self._signs[index]

    def _deduce_sign(self, node: Node) -> int:
        if node.op in (Op.EXP, Op.PI):
            return 1
        if node.op == Op.LINEAR:
            least = node.constant
            for k, coefficient in node.terms:
                if k < self.variables:
                    end = self.bounds[k][coefficient < 0]
                else:
                    end = ZERO if coefficient > 0 and self._signs[k] >= 0 else None
                if end is None:
                    return -1
                least += coefficient * end
            return _sign(least)
        first = self._signs[node.first]
        if node.op in (Op.MUL, Op.DIV):
            return min(first, self._signs[node.second])
        if node.op in (Op.SQRT, Op.POWR, Op.ABS) or (node.op == Op.POWI and node.constant % 2 == 0):
            return max(first, 0)
        if function := node.op.function:
            return (function.range[0] > 0) - (function.range[0] < 0)
        return first if node.op == Op.POWI else -1


def _sign(least: Bound) -> int:
    return -1 if least is None else (least > 0) - (least < 0)
