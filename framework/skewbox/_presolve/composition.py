"""Finding an expanded polynomial to be a polynomial in a simpler one.

x^4 - 4 x^3 y + ... + y^4 is (x - y)^4, and no enclosure of the first is flat along the valley. If
p = q(h), every partial derivative of p has the factor q'(h), so their common factors suggest h;
exact division then confirms it.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from skewbox._base.deadline import check_time
from skewbox._numerics.rationals import fraction, rational
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import Form, Graph
from skewbox._presolve.rational import polynomial_form
from skewbox._problem.polynomials import Polynomials
from skewbox._problem.tape import Op

MOST_VARIABLES = 6
MOST_TERMS = 300
DEGREES = range(4, 13)

Monomial = dict[int, int]  # variable -> exponent


def composed(algebra: Algebra, function: Form) -> Form | None:
    """The function as a polynomial in one inner polynomial, if it is such a thing written out."""
    check_time()
    if not 3 <= len(function.terms) <= MOST_TERMS:
        return None
    terms = []
    for index, coefficient in function.terms.items():
        if (monomial := _monomial(algebra.graph, index, MOST_VARIABLES)) is None:
            return None
        terms.append((monomial, rational(coefficient)))
    variables = sorted({variable for monomial, _ in terms for variable in monomial})
    degree = max(sum(monomial.values()) for monomial, _ in terms)
    if len(variables) > MOST_VARIABLES or degree not in DEGREES:
        return None
    ring = Polynomials(variables).ring
    polynomial = ring.from_dict({})
    for monomial, factor in terms:
        polynomial += ring.from_dict({tuple(monomial.get(j, 0) for j in variables): factor})
    common = polynomial.derivative(0)
    for place in range(1, len(variables)):
        common = common.gcd(polynomial.derivative(place))
    for inner, multiplicity in sorted(common.factor()[1], key=lambda pair: -pair[1]):
        if (multiplicity > 1 or len(variables) > 1) and (digits := _digits(polynomial, inner)):
            base, total = (
                polynomial_form(algebra, inner, variables),
                Form(constant=function.constant),
            )
            for power, digit in enumerate(digits):
                total.add(algebra.power(base, Form(constant=Fraction(power))), digit)
            return total
    return None


def _monomial(graph: Graph, index: int, depth: int) -> Monomial | None:
    node = graph.nodes[index]
    if node.op == Op.VARIABLE:
        return {index: 1}
    if node.op == Op.POWI and node.first < graph.variables and node.constant > 0:
        return {node.first: int(node.constant)}
    if node.op != Op.MUL or not depth:
        return None
    left, right = (_monomial(graph, k, depth - 1) for k in node.operands)
    if left is None or right is None:
        return None
    return {j: left.get(j, 0) + right.get(j, 0) for j in left | right}


def _digits(polynomial: Any, inner: Any) -> list[Fraction] | None:
    """The constants c with polynomial = sum of c[k] * inner^k, if there are any."""
    digits = []
    while not polynomial.is_zero():
        polynomial, remainder = divmod(polynomial, inner)
        if not remainder.is_constant():
            return None
        digits.append(sum(map(fraction, remainder.coeffs()), Fraction(0)))
    return digits
