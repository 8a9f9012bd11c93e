"""Equations with the same roots, in which a multiple root is simple.

No interval test proves or isolates a double root. But g = s q has the roots of its square-free part
s, and they are simple in s sqrt(1 + q^2). That is never smaller in size than g, so a point that
meets its tolerance meets the model's. Two curves that touch give such a g once one of the equations
has removed a variable from the other.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import ONE, Form
from skewbox._presolve.rational import factored_form, quotients
from skewbox._problem.polynomials import Polynomials, Quotient

MOST_EQUATIONS = 12
TWO = Fraction(2)


def with_simple_roots(algebra: Algebra, equations: list[Form]) -> list[Form]:
    """Forms that are zero together exactly where these are, and that bound them in size."""
    if len(equations) > MOST_EQUATIONS:
        return equations
    if len(equations) == algebra.graph.variables == 2 and (pair := _touching(algebra, equations)):
        return pair
    isolated = len(equations) >= algebra.graph.variables
    return [_square_free(algebra, form, isolated) or form for form in equations]


def _square_free(algebra: Algebra, form: Form, isolated: bool) -> Form | None:
    """Only for isolated roots: a curve takes fewer regions under the tolerance that it has."""
    found = None if algebra.graph.is_affine(form) else quotients(algebra.graph, [form])
    if found is None or not (isolated or len(found[0]) == 1):
        return None
    atoms, [quotient] = found
    return _simple(algebra, quotient, atoms)


def _simple(algebra: Algebra, quotient: Quotient, atoms: list[int]) -> Form | None:
    factors = quotient.numerator.factor_squarefree()[1]
    if all(exponent == 1 for _, exponent in factors):
        return None
    simple = math.prod(factor for factor, _ in factors)
    rest = Quotient(quotient.numerator / simple, quotient.denominator)
    return algebra.multiply(factored_form(algebra, simple, atoms), _above(algebra, rest, atoms))


def _above(algebra: Algebra, quotient: Quotient, atoms: list[int]) -> Form:
    """A smooth function that is at least 1, and at least the quotient's size."""
    value = algebra.divide(*(factored_form(algebra, part, atoms) for part in quotient))
    return algebra.sqrt(algebra.power(value, Form(constant=TWO)).add(Form(constant=ONE)))


def _touching(algebra: Algebra, equations: list[Form]) -> list[Form] | None:
    """If g = remainder + r h, then g, h become twice the simple remainder, and 2 h above(r)."""
    if all(map(algebra.graph.is_affine, equations)):
        return None
    found = quotients(algebra.graph, equations)
    if found is None or not all(q.denominator.is_constant() for q in found[1]):
        return None
    atoms, polynomials = found[0], [q.numerator / q.denominator for q in found[1]]
    for order in (1, -1):
        g, h = polynomials[::order]
        for atom in range(len(atoms)):
            if (division := _removed(g, h, atom)) and (new := _simple(algebra, division[0], atoms)):
                kept = algebra.multiply(equations[::order][1], _above(algebra, division[1], atoms))
                return [new.scaled(TWO), kept.scaled(TWO)][::order]
    return None


def _removed(g: Any, h: Any, atom: int) -> tuple[Quotient, Quotient] | None:
    """The remainder and r, if h = a y + b can be solved for the atom y wherever it is zero."""
    if h.degrees()[atom] != 1 or g.degrees()[atom] < 1:
        return None
    a, b = h.derivative(atom), h.subs({atom: 0})
    if not (a.is_constant() or (b.is_constant() and not b.is_zero())):
        return None
    remainder, scale = solved = Polynomials.substitute(g, atom, -b, a)
    return solved.reduced(), Quotient((scale * g - remainder) / h, scale).reduced()
