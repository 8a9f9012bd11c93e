"""Small forms as exact rational functions of their atoms, the nodes that are nothing simpler."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from skewbox._numerics.rationals import fraction
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._problem.polynomials import Polynomials, Quotient
from skewbox._problem.tape import Node, Op

MOST_NODES = 60
MOST_ATOMS = 4


def quotients(graph: Graph, forms: Sequence[Form]) -> tuple[list[int], list[Quotient]] | None:
    """The atoms, and each form in terms of them; None if the forms are too large."""
    seen, pending = set[int](), [k for form in forms for k in form.terms]
    while pending and len(seen) + len(pending) <= MOST_NODES:
        if (index := pending.pop()) not in seen:
            seen.add(index)
            pending += (
                graph.nodes[index].operands if Polynomials.is_rational(graph.nodes[index]) else []
            )
    atoms = sorted(k for k in seen if not Polynomials.is_rational(graph.nodes[k]))
    if pending or not 0 < len(atoms) <= MOST_ATOMS:
        return None
    polynomials = Polynomials(atoms)
    for index in sorted(seen.difference(atoms)):
        if (quotient := polynomials.expand(graph.nodes[index])) is None:
            return None
        polynomials.known[index] = quotient
    sums = (Node(Op.LINEAR, constant=f.constant, terms=tuple(f.terms.items())) for f in forms)
    found = list(filter(None, map(polynomials.expand, sums)))
    return (atoms, found) if len(found) == len(forms) else None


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
