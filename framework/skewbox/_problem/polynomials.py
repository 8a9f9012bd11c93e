"""The nodes of a tape as exact quotients of polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly_ctx

from skewbox._numerics.rationals import rational
from skewbox._problem.tape import Node, Op

HIGHEST_DEGREE = 24


class Quotient(NamedTuple):
    """Two of FLINT's polynomials. The denominator is not zero where the model is defined."""

    numerator: Any
    denominator: Any

    def reduced(self) -> Quotient:
        if self.denominator.is_one():
            return self
        common = self.numerator.gcd(self.denominator)
        return Quotient(self.numerator / common, self.denominator / common)

    @property
    def degree(self) -> int:
        return int(max(self.numerator.total_degree(), self.denominator.total_degree()))


class Polynomials:
    """Nodes as quotients of FLINT's polynomials in the `atoms`, nodes that are taken as they are.

    `known` holds the quotient of each atom, and of any other node that the caller puts there.
    """

    def __init__(self, atoms: Sequence[int]) -> None:
        self.ring = fmpq_mpoly_ctx.get(("x", len(atoms)), "deglex")
        self._one = self.ring.constant(1)
        self.known = {atom: Quotient(x, self._one) for atom, x in zip(atoms, self.ring.gens())}

    @staticmethod
    def is_rational(node: Node) -> bool:
        """Whether the node can be expanded."""
        return node.op in (Op.LINEAR, Op.MUL, Op.DIV, Op.POWI, Op.SAME)

    def expand(self, node: Node) -> Quotient | None:
        """A rational node of known operands; None if its degree is high, or it divides by zero."""
        if not self.is_rational(node):
            raise ValueError(f"the operation {node.op!r} is not rational")
        if node.op == Op.LINEAR:
            return self._sum(node)
        a, b = result = self.known[node.first]
        if node.op == Op.POWI:
            if abs(k := int(node.constant)) * max(result.degree, 1) > HIGHEST_DEGREE:
                return None
            result = Quotient(a**k, b**k) if k > 0 else Quotient(b**-k, a**-k)
        elif node.op != Op.SAME:
            c, d = self.known[node.second][:: 1 if node.op == Op.MUL else -1]
            result = Quotient(a * c, b * d)
        if result.denominator.is_zero() or result.degree > HIGHEST_DEGREE:
            return None
        return result.reduced()

    def _sum(self, node: Node) -> Quotient | None:
        total = Quotient(self._one * rational(node.constant), self._one)
        for index, coefficient in node.terms:
            (a, b), (c, d) = total, self.known[index]
            total = Quotient(a * d + rational(coefficient) * c * b, b * d).reduced()
            if total.degree > HIGHEST_DEGREE:
                return None
        return total

    @staticmethod
    def substitute(polynomial: Any, atom: int, a: Any, b: Any) -> Quotient:
        """The polynomial with a / b for the atom in that place, over a power of b; unreduced."""
        degree, total = max(polynomial.degrees()[atom], 0), 0 * polynomial
        for k in range(degree + 1):  # by Taylor's formula in the atom
            total += polynomial.subs({atom: 0}) * a**k * b ** (degree - k)
            polynomial = polynomial.derivative(atom) / (k + 1)
        return Quotient(total, b**degree)
