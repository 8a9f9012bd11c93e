"""Second formulas for polynomial parts of a function, so that they are bounded as a whole.

A definite quadratic gets its sum of squares, which proves its convexity to the relaxation. A
polynomial in one wide variable gets its Horner form, which has no `inf - inf`. Both are exact
identities, and the original formula stays beside the new one in a SAME node.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction

from flint import fmpq

from skewbox._numerics.rationals import fraction, rational
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.composition import composed
from skewbox._presolve.graph import ONE, ZERO, Form, Graph
from skewbox._presolve.rational import polynomial_form, quotients
from skewbox._problem.tape import Node, Op

LARGEST_QUADRATIC = 30  # variables; exact elimination is cubic in them, with growing numbers
MOST_SEPARATE = 400  # quadratics in one variable; a search of more would not end anyway
HIGHEST_DEGREE = 30
WIDE = 1000

Polynomials = dict[int, dict[int, Fraction]]  # variable -> degree -> coefficient


def add_second_formulas(algebra: Algebra, function: Form) -> Form:
    """A form with the same value."""
    if (formula := composed(algebra, function)) is not None:
        return algebra.apply(Op.SAME, formula, function)
    function = function.scaled(ONE)
    if not _is_plain_quadratic(algebra.graph, function):
        _common_denominators(algebra, function)
        _horner_forms(algebra, function)
    return add_squares(algebra, function)


def _is_plain_quadratic(graph: Graph, function: Form) -> bool:
    n, nodes = graph.variables, graph.nodes
    return all(k < n or _variable_factors(nodes[k], n) for k in function.terms)


def _variable_factors(node: Node, n: int) -> tuple[int, int] | None:
    """The factors of a product of two variables."""
    if node.op == Op.MUL:
        return (node.first, node.second) if max(node.first, node.second) < n else None
    return (
        (node.first,) * 2 if node.op == Op.POWI and node.first < n and node.constant == 2 else None
    )


def add_squares(algebra: Algebra, function: Form, inner: bool = False) -> Form:
    """Give each definite quadratic in a form its sum of squares, in place.

    An `inner` form, which is an operand, gets them only in unbounded variables.
    """
    graph = algebra.graph
    for variables, products in _quadratic_blocks(graph, function, inner):
        squares = _complete_squares(algebra, function, variables, products)
        if squares is not None:
            _replace(algebra, function, [*products, *variables], squares, preferred=True)
    return function


def with_plain_sign(algebra: Algebra, radicand: Form) -> Form:
    """A discriminant such as (a + b + c)^2 - 4 a c, also as (a + b - c)^2 + 4 b c.

    That is a square and terms that the bounds keep from being negative, if there is such a form.
    """
    graph = algebra.graph
    squares = any(graph.nodes[k].op == Op.POWI and c > 0 for k, c in radicand.terms.items())
    if not squares or min(radicand.constant, *radicand.terms.values()) >= 0:
        return radicand
    if (found := quotients(graph, [radicand])) is None or not found[1][0].denominator.is_one():
        return radicand
    atoms, polynomial = found[0], found[1][0].numerator
    for place in range(len(atoms)):
        slope = polynomial.derivative(place)
        bend = slope.derivative(place)
        if not (bend.is_constant() and len(bend) and (lead := bend.leading_coefficient()) > 0):
            continue
        rest = polynomial - slope**2 / (2 * lead)
        signed = ((atom, k) for powers in rest.monoms() for atom, k in zip(atoms, powers) if k % 2)
        if all(c > 0 for c in rest.coeffs()) and all(graph.sign(atom) >= 0 for atom, _ in signed):
            base = polynomial_form(algebra, slope / lead, atoms)
            square = algebra.power(base, Form(constant=Fraction(2))).scaled(fraction(lead) / 2)
            formula = square.add(polynomial_form(algebra, rest, atoms))
            return radicand if formula == radicand else algebra.apply(Op.SAME, formula, radicand)
    return radicand


def _replace(
    algebra: Algebra, function: Form, terms: list[int], formula: Form, preferred: bool = False
) -> None:
    """Derivatives follow the formula if it is `preferred`."""
    original = Form({k: function.terms.pop(k) for k in terms if k in function.terms})
    pair = (formula, original) if preferred else (original, formula)
    function.add(algebra.apply(Op.SAME, *pair))


def _common_denominators(algebra: Algebra, function: Form) -> None:
    """Add up the numerators over each denominator that may vanish, as in a likelihood."""
    graph = algebra.graph
    groups: dict[tuple[int, int], list[tuple[int, int]]] = defaultdict(list)
    for index in function.terms:
        node, power = graph.nodes[index], 1
        if node.op == Op.POWI and node.constant == 2:
            node, power = graph.nodes[node.first], 2
        if node.op == Op.DIV and graph.sign(node.second) == 0:
            groups[node.second, power].append((index, node.first))
    for (denominator, power), parts in groups.items():
        if len(parts) > 2:
            total, exponent = Form(), Form(constant=Fraction(power))
            for index, numerator in parts:
                total.add(algebra.power(graph.form_of(numerator), exponent), function.terms[index])
            total = add_squares(algebra, total, inner=True)
            formula = algebra.divide(total, algebra.power(Form.of(denominator), exponent))
            _replace(algebra, function, [index for index, _ in parts], formula, preferred=True)


def _is_wide(graph: Graph, variable: int, width: float) -> bool:
    lower, upper = graph.bounds[variable]
    return lower is None or upper is None or upper - lower > width


def _as_power(graph: Graph, index: int) -> tuple[int, int] | None:
    """The variable and the degree of a node that is a power of a wide variable."""
    node = graph.nodes[index]
    variable, degree = (node.first, int(node.constant)) if node.op == Op.POWI else (index, 1)
    usable = variable < graph.variables and 0 < degree <= HIGHEST_DEGREE
    return (variable, degree) if usable and _is_wide(graph, variable, WIDE) else None


def _horner_forms(algebra: Algebra, function: Form) -> None:
    graph = algebra.graph
    polynomials: Polynomials = defaultdict(dict)
    nodes: dict[int, list[int]] = defaultdict(list)
    for index, coefficient in function.terms.items():
        if power := _as_power(graph, index):
            polynomials[power[0]][power[1]] = coefficient
            nodes[power[0]].append(index)
    _absorb_products(algebra, function, polynomials, nodes)
    for variable, polynomial in polynomials.items():
        if len(polynomial) > 1 and max(polynomial) > 2:
            _replace(algebra, function, nodes[variable], _horner(algebra, variable, polynomial))


def _absorb_products(
    algebra: Algebra, function: Form, polynomials: Polynomials, nodes: dict[int, list[int]]
) -> None:
    """Write c u v as |c| ((u +- v)^2 - u^2 - v^2) / 2, if that shows the sum to grow every way."""
    graph, squares, products = algebra.graph, Form(), []
    changed: Polynomials = {}
    for index, coefficient in function.terms.items():
        node = graph.nodes[index]
        powers = [_as_power(graph, k) for k in node.operands] if node.op == Op.MUL else [None]
        if all(powers):
            products.append(index)
            pair = Form({node.first: ONE, node.second: ONE if coefficient > 0 else -ONE})
            squares.add(algebra.power(pair, Form(constant=Fraction(2))), abs(coefficient) / 2)
            for variable, degree in filter(None, powers):
                own = changed.setdefault(variable, dict(polynomials.get(variable, {})))
                own[2 * degree] = own.get(2 * degree, ZERO) - abs(coefficient) / 2
    grows = all(max(own) % 2 == 0 and own[max(own)] > 0 for own in changed.values())
    if grows and any(max(own) > 2 for own in changed.values()):
        for variable, own in changed.items():
            squares.add(_horner(algebra, variable, own))
            products += nodes[variable]
            del polynomials[variable]
        _replace(algebra, function, products, squares)


def _horner(algebra: Algebra, variable: int, polynomial: dict[int, Fraction]) -> Form:
    degrees, total = sorted(polynomial, reverse=True), Form()
    for degree, lower_degree in zip(degrees, [*degrees[1:], 0]):
        total.constant += polynomial[degree]
        step = algebra.power(Form.of(variable), Form(constant=Fraction(degree - lower_degree)))
        total = algebra.multiply(total, step)
    return total


def _factors(graph: Graph, index: int) -> tuple[Form, Form] | None:
    """The two affine factors of a quadratic term."""
    node = graph.nodes[index]
    if node.op != Op.MUL and not (node.op == Op.POWI and node.constant == 2):
        return None
    left = graph.form_of(node.first)
    right = graph.form_of(node.second) if node.op == Op.MUL else left
    usable = all(form.terms and graph.is_affine(form) for form in (left, right))
    return (left, right) if usable else None


def _quadratic_blocks(
    graph: Graph, function: Form, inner: bool
) -> list[tuple[list[int], list[int]]]:
    """The variables and terms of each connected quadratic that its squares might help."""
    block_of: dict[int, tuple[set[int], list[int]]] = {}
    for index in function.terms:
        pair = _variable_factors(graph.nodes[index], graph.variables)
        if pair and (known := block_of.get(pair[0])) and known is block_of.get(pair[1]):
            known[1].append(index)
        elif factors := _factors(graph, index):
            block = ({*factors[0].terms, *factors[1].terms}, [index])
            for variable in list(block[0]):
                other = block_of.setdefault(variable, block)
                if other is not block:
                    small, block = sorted((block, other), key=lambda pair: len(pair[0]))
                    block[0].update(small[0])
                    block[1].extend(small[1])
                    block_of.update(dict.fromkeys(small[0], block))
    found = []
    for variables, products in {id(block): block for block in block_of.values()}.values():
        if len(variables) > LARGEST_QUADRATIC:
            continue
        mixed = any(graph.nodes[k].op == Op.MUL for k in products)
        unbounded = [j for j in variables if _is_wide(graph, j, math.inf)]
        tilted = any(j in function.terms for j in unbounded)
        helps = mixed or tilted or (inner and len(products) > len(variables))
        if helps and (unbounded or not inner):
            found.append((sorted(variables), products))
    coupled = [block for block in found if len(block[0]) > 1]
    return found if len(found) - len(coupled) <= MOST_SEPARATE else coupled


def _complete_squares(
    algebra: Algebra, function: Form, variables: list[int], products: list[int]
) -> Form | None:
    """The block as squares of one sign plus an affine rest, or None if it is indefinite."""
    size = len(variables)
    place = {variable: i for i, variable in enumerate(variables)}
    matrix = [[fmpq(0)] * (size + 1) for _ in range(size + 1)]  # of the form in (x, 1)
    for variable, i in place.items():
        matrix[i][size] = matrix[size][i] = rational(function.terms.get(variable, ZERO)) / 2
    for index in products:
        left, right = (
            [
                *((place[j], rational(c)) for j, c in form.terms.items()),
                (size, rational(form.constant)),
            ]
            for form in _factors(algebra.graph, index) or ()
        )
        for i, a in left:
            for j, b in right:
                if a and b:
                    half = rational(function.terms[index]) * a * b / 2
                    matrix[i][j] += half
                    matrix[j][i] += half

    total, sign, remaining = Form(), 0, list(range(size))
    while remaining:
        pivot = max(remaining, key=lambda i: abs(matrix[i][i]))
        weight, row = matrix[pivot][pivot], matrix[pivot]
        if not weight:
            break
        if sign * weight < 0 or any(row[i] ** 2 > weight * matrix[i][i] for i in remaining):
            return None
        sign = 1 if weight > 0 else -1
        terms = {variables[i]: fraction(row[i] / weight) for i in remaining if row[i]}
        base = Form(terms, fraction(row[size] / weight))
        total.add(algebra.power(base, Form(constant=Fraction(2))), fraction(weight))
        remaining.remove(pivot)
        touched = [i for i in (*remaining, size) if row[i]]
        for i in touched:
            ratio = row[i] / weight
            for j in touched:
                matrix[i][j] -= ratio * row[j]
    if not sign or any(matrix[i][j] for i in remaining for j in remaining):
        return None
    rest = {variables[i]: fraction(2 * matrix[i][size]) for i in remaining if matrix[i][size]}
    return total.add(Form(rest, fraction(matrix[size][size])))
