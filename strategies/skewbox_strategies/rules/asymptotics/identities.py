"""A tape with more formulas: multiplied out, in factors, as one quotient, with fewer variables.

Multiplying out shows the leading terms of (x + y) y + x^4, factors show the sign of x y - x y^2,
one quotient that of x y / (x + y) - x, and with x = y + 1 the squares cancel in x^2 - y^2. All are
exact identities between polynomials in the nodes that are not polynomial. The last kind holds only
where the equalities do, so this tape serves to narrow the solutions and for nothing else.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq

from skewbox.plugin import Mask, Node, Op, Polynomials, Problem, Tape, TapeBuilder, rational

MOST_ATOMS = 40
MOST_TERMS = 12
HIGHEST_DEGREE = 12


def with_identities(problem: Problem, wanted: Mask) -> Tape:
    """The same functions, in which each `wanted` sum is also written in the other ways."""
    tape, nodes = problem.tape, problem.tape.nodes()
    atoms = [k for k, node in enumerate(nodes) if not _is_polynomial(node)]
    if len(atoms) > MOST_ATOMS:
        return tape
    expansion = Polynomials(atoms)
    polynomials = dict(zip(atoms, expansion.ring.gens()))
    exponents = {node.first for node in nodes if node.op == Op.EXP}
    writer, place = _Writer(tape.variables, atoms), {j: j for j in range(tape.variables)}
    for index, node in enumerate(nodes[tape.variables :], tape.variables):
        place[index] = writer.places[index] = writer.copy(node, place)
        if index in polynomials or not all(k in polynomials for k in node.operands):
            continue
        if node.op == Op.POWI and node.constant * (len(polynomials[node.first]) - 1) > MOST_TERMS:
            continue
        if (quotient := expansion.expand(node)) and _is_small(polynomial := quotient.numerator):
            expansion.known[index], polynomials[index] = quotient, polynomial
            is_sum = len(node.terms) > 1 or (index in exponents and len(polynomial) > 1)
            if wanted[index] and is_sum and polynomial.total_degree() > 1:
                place[index] = writer.same(place[index], polynomial)
    outputs = tape.outputs.tolist()
    written = [place[k] for k in outputs]
    functions = [polynomials.get(k) for k in outputs]
    for row, (function, ends) in enumerate(zip(functions, problem.exact_limits)):
        level = rational(ends[0] or ends[1] or 0)
        if function is not None and wanted[outputs[row]]:
            numerator, denominator = _cleared(
                function - level, [nodes[k] for k in atoms], polynomials
            )
            changed = numerator != function - level or not denominator.is_one()
            if changed and _is_small(numerator) and _is_small(denominator):
                written[row] = writer.quotient(written[row], numerator, denominator, level)
    for row, polynomial in _reduced(problem, functions).items():
        written[row] = writer.same(written[row], polynomial)
    return Tape.of(tape.variables, writer.nodes, written)


def _cleared(function: Any, atoms: list[Node], polynomials: dict[int, Any]) -> tuple[Any, Any]:
    """A numerator and a denominator, which is not zero where the atoms are defined."""
    one = function.context().constant(1)
    numerator, denominator = function, one
    for j, node in reversed(list(enumerate(atoms))):
        if (degree := numerator.degrees()[j]) < 1 or not _is_small(numerator):
            continue
        if node.op == Op.DIV and node.first in polynomials and node.second in polynomials:
            a, b = polynomials[node.first], polynomials[node.second]
        elif node.op == Op.POWI and -4 <= node.constant < 0 and node.first in polynomials:
            a, b = one, polynomials[node.first] ** -int(node.constant)
        else:
            continue
        if degree * (len(a) + len(b)) > 2 * MOST_TERMS:
            continue
        numerator, power = Polynomials.substitute(numerator, j, a, b)
        denominator *= power
    if denominator.is_zero():
        return function, one
    common = numerator.gcd(denominator)
    return numerator / common, denominator / common


def _reduced(problem: Problem, functions: list[Any]) -> dict[int, Any]:
    """The functions that change as each equality in turn removes a variable from the others."""
    left = {row: function for row, function in enumerate(functions) if function is not None}
    widest = np.argsort(-problem.bounds.width, kind="stable").tolist()
    for row in np.flatnonzero(problem.equality).tolist():
        if (equation := left.get(row)) is None:
            continue
        for j in widest:
            if (slope := equation.derivative(j)).is_constant() and not slope.is_zero():
                level = rational(problem.exact_limits[row][0] or 0)
                images = list(equation.context().gens())
                images[j] -= (equation - level) / slope
                del left[row]
                for other, function in left.items():
                    affordable = function.degrees()[j] * len(images[j]) <= 2 * MOST_TERMS
                    if affordable and _is_small(reduced := function.compose(*images)):
                        left[other] = reduced
                break
    return {row: function for row, function in left.items() if function != functions[row]}


def _is_small(polynomial: Any) -> bool:
    return len(polynomial) <= MOST_TERMS and bool(polynomial.total_degree() <= HIGHEST_DEGREE)


def _is_polynomial(node: Node) -> bool:
    power = node.op == Op.POWI and 0 < node.constant <= HIGHEST_DEGREE
    return power or node.op in (Op.LINEAR, Op.MUL, Op.SAME)


class _Writer(TapeBuilder):
    """Writes polynomials in the atoms of an old tape as nodes of a new one."""

    def __init__(self, variables: int, atoms: list[int]) -> None:
        super().__init__(variables)
        self.atoms = atoms
        self.places = {j: j for j in range(variables)}  # of the old nodes

    def same(self, index: int, polynomial: Any) -> int:
        """A node that is equal to another, to a polynomial, and to its factors."""
        for formula in dict.fromkeys([self.expanded(polynomial), self.factors(polynomial)]):
            if formula is not None and formula != index:
                index = self.add(Node(Op.SAME, index, formula))
        return index

    def quotient(self, index: int, numerator: Any, denominator: Any, level: fmpq) -> int:
        """A node that is equal to another, and to level + numerator / denominator."""
        above, below = (self.same(self.expanded(part), part) for part in (numerator, denominator))
        formula = self._linear({self.add(Node(Op.DIV, above, below)): fmpq(1), None: level})
        return self.add(Node(Op.SAME, index, formula))

    def expanded(self, polynomial: Any) -> int:
        terms = {
            self._product([(self.places[k], int(e)) for k, e in zip(self.atoms, powers) if e]): c
            for powers, c in polynomial.terms()
        }
        return self._linear(terms)

    def factors(self, polynomial: Any) -> int | None:
        """As its constant term plus a product, if the rest has factors."""
        constant = polynomial[(0,) * len(self.atoms)]
        scale, factors = (polynomial - constant).factor()
        if sum(e for _, e in factors) < 2 or all(len(factor) == 1 for factor, _ in factors):
            return None
        product = self._product([(self.expanded(factor), int(e)) for factor, e in factors])
        return self._linear({product: scale, None: constant})

    def _linear(self, terms: dict[int | None, Any]) -> int:
        exact = {k: Fraction(int(c.p), int(c.q)) for k, c in terms.items()}
        constant = exact.pop(None, Fraction(0))
        return self.sum({k: c for k, c in exact.items() if k is not None}, constant)

    def _product(self, factors: list[tuple[int, int]]) -> int | None:
        product = None
        for base, exponent in factors:
            power = self.add(Node(Op.POWI, base, -1, Fraction(exponent))) if exponent > 1 else base
            product = power if product is None else self.times(product, power)
        return product
