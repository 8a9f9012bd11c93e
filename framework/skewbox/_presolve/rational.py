"""Small forms as exact rational functions of their atoms, the nodes that are nothing simpler."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._problem.tape import Node, Op

MOST_NODES = 60
MOST_ATOMS = 4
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


def quotients(graph: Graph, forms: Sequence[Form]) -> tuple[list[int], list[Quotient]] | None:
    """The atoms, and each form in terms of them; None if the forms are too large."""
    seen, pending = set[int](), [k for form in forms for k in form.terms]
    while pending and len(seen) + len(pending) <= MOST_NODES:
        if (index := pending.pop()) not in seen:
            seen.add(index)
            pending += graph.nodes[index].operands if _is_rational(graph.nodes[index]) else []
    atoms = sorted(k for k in seen if not _is_rational(graph.nodes[k]))
    if pending or not 0 < len(atoms) <= MOST_ATOMS:
        return None
    ring = fmpq_mpoly_ctx.get(("x", len(atoms)), "deglex")
    one = ring.constant(1)
    known = {atom: Quotient(generator, one) for atom, generator in zip(atoms, ring.gens())}

    def total(form: Form) -> Quotient:
        result = Quotient(one * _exact(form.constant), one)
        for index, coefficient in form.terms.items():
            (a, b), (c, d) = result, known[index]
            result = Quotient(a * d + _exact(coefficient) * c * b, b * d).reduced()
            if result.degree > HIGHEST_DEGREE:
                raise OverflowError
        return result

    try:
        for index in sorted(seen.difference(atoms)):
            node = graph.nodes[index]
            linear = node.op == Op.LINEAR
            known[index] = total(graph.form_of(index)) if linear else _product(node, known)
        return atoms, [total(form) for form in forms]
    except (OverflowError, ZeroDivisionError):
        return None


def polynomial_form(algebra: Algebra, polynomial: Any, atoms: Sequence[int]) -> Form:
    """A polynomial, written out."""
    total = Form()
    for exponents, coefficient in polynomial.terms():
        term = Form(constant=ONE)
        for atom, exponent in zip(atoms, exponents):
            power = algebra.power(Form.of(atom), Form(constant=Fraction(int(exponent))))
            term = algebra.multiply(term, power)
        total.add(term, fraction(coefficient))
    return total


def factored_form(algebra: Algebra, polynomial: Any, atoms: Sequence[int]) -> Form:
    """A polynomial, as the product of its irreducible factors."""
    scale, factors = polynomial.factor()
    total = Form(constant=fraction(scale))
    for factor, exponent in factors:
        base = polynomial_form(algebra, factor, atoms)
        total = algebra.multiply(total, algebra.power(base, Form(constant=Fraction(int(exponent)))))
    return total


def fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _exact(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def _is_rational(node: Node) -> bool:
    return node.op in (Op.LINEAR, Op.MUL, Op.DIV, Op.POWI, Op.SAME)


def _product(node: Node, known: dict[int, Quotient]) -> Quotient:
    a, b = x = known[node.first]
    if node.op == Op.SAME:
        return x
    if node.op == Op.POWI:
        if abs(k := int(node.constant)) * max(x.degree, 1) > HIGHEST_DEGREE:
            raise OverflowError
        result = Quotient(a**k, b**k) if k > 0 else Quotient(b**-k, a**-k)
    else:
        c, d = known[node.second][:: 1 if node.op == Op.MUL else -1]
        result = Quotient(a * c, b * d)
    if result.denominator.is_zero():
        raise ZeroDivisionError
    if result.degree > HIGHEST_DEGREE:
        raise OverflowError
    return result.reduced()
