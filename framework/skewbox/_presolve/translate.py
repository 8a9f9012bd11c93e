"""From a model's expressions to forms, and from the graph of those forms to a tape."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._model import solutions
from skewbox._model.expression import Expr, Variable
from skewbox._model.functions import function_of
from skewbox._presolve.algebra import EXACT_BITS, Algebra
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._presolve.polynomials import add_squares, with_plain_sign
from skewbox._problem.equation import RESULT
from skewbox._problem.tape import Node, Op, Tape

TOTAL = {Op.VARIABLE, Op.PI, Op.LINEAR, Op.MUL, Op.MIN, Op.MAX, Op.SAME, Op.POWI}
FEW = 12  # terms of a radicand that is examined
SMALL = 1000  # operations in a model whose inner quadratics are examined
LONG = 8  # terms of a sum

Monomial = tuple[Fraction, int, int]  # a coefficient and two variables, of which the last may be -1


def translate(algebra: Algebra, roots: Sequence[Expr]) -> list[Form]:
    """The form of each expression. A long sum grows in place, so the time is linear in its size."""
    plain = [_linear_form(_monomials(root, 1)) for root in roots]
    others = iter(_translate(algebra, [root for root, form in zip(roots, plain) if form is None]))
    return [form or next(others) for form in plain]


def _monomials(root: Expr, degree: int) -> list[Monomial] | None:
    """The terms of a sum of multiples of variables, and for `degree` 2 of their products.

    Most of a large linear or quadratic program is such sums, and they are read in one step.
    """
    found = []
    for part in root.args if root.op == "add" else (root,):
        factor = ONE
        if part.op == "mul" and (value := part.args[0].value) is not None:
            p, q = value.as_integer_ratio()
            if not p or (abs(p) | q).bit_length() >= EXACT_BITS - 1:
                return None
            factor, part = value, part.args[1]
        if isinstance(part, Variable):
            found.append((factor, part.index, -1))
            continue
        if (
            degree < 2
            or part.op not in ("mul", "pow")
            or not isinstance(x := part.args[0], Variable)
        ):
            return None
        y = part.args[1] if part.op == "mul" else x if part.args[1].value == 2 else None
        if not isinstance(y, Variable):
            return None
        found.append((factor, x.index, y.index))
    return found


def _linear_form(monomials: list[Monomial] | None) -> Form | None:
    """None unless the variables are distinct."""
    terms = {x: factor for factor, x, _ in monomials or ()}
    return Form(terms) if monomials is not None and len(terms) == len(monomials) else None


def _quadratic_form(algebra: Algebra, monomials: list[Monomial]) -> Form:
    form = Form()
    for factor, x, y in monomials:
        form.add_term(x if y < 0 else algebra.product_of_variables(x, y), factor)
    return form


def _postorder(roots: Sequence[Expr], sums: dict[int, list[Monomial]]) -> list[Expr]:
    """Each expression after its arguments; but a long sum of monomials goes into `sums` whole."""
    order, seen, stack = [], set(), [(root, False) for root in reversed(roots)]
    while stack:
        expression, ready = stack.pop()
        if ready:
            order.append(expression)
        elif id(expression) not in seen:
            seen.add(id(expression))
            stack.append((expression, True))
            if len(expression.args) >= LONG and (monomials := _monomials(expression, 2)):
                sums[id(expression)] = monomials
            else:
                stack.extend([(argument, False) for argument in reversed(expression.args)])
    return order


def _translate(algebra: Algebra, roots: Sequence[Expr]) -> list[Form]:
    sums: dict[int, list[Monomial]] = {}
    order = _postorder(roots, sums)
    uses = Counter(id(argument) for each in order if id(each) not in sums for argument in each.args)
    uses.update(map(id, roots))
    forms: dict[int, Form] = {}
    small = (
        algebra.presolve
        and 0 < len(order) + 2 * sum(map(len, sums.values())) <= SMALL
        and any(None in b for b in algebra.graph.bounds)
    )

    def take(expression: Expr) -> Form:
        key = id(expression)
        uses[key] -= 1
        return forms[key].scaled(ONE) if uses[key] else forms.pop(key)

    for expression in order:
        if id(expression) in sums:
            forms[id(expression)] = _quadratic_form(algebra, sums.pop(id(expression)))
            continue
        operands = [take(argument) for argument in expression.args]
        if small and _is_nonlinear(expression):
            operands = [
                add_squares(algebra, form, inner=True) if len(form.terms) > 1 else form
                for form in operands
            ]
        if algebra.presolve and _is_root(expression) and len(operands[0].terms) <= FEW:
            operands[0] = with_plain_sign(algebra, operands[0])
        forms[id(expression)] = _form(algebra, expression, operands)
    return [algebra.collect_logarithms(take(root)) for root in roots]


def _is_root(expression: Expr) -> bool:
    op = expression.op
    return op == "sqrt" or (op == "pow" and expression.args[1].value == Fraction(1, 2))


def _is_nonlinear(expression: Expr) -> bool:
    if expression.op in ("mul", "div"):
        scales = expression.args[expression.op == "div" :]
        return all(argument.op != "constant" for argument in scales)
    return expression.op not in ("add", "sub", "neg")


def _form(algebra: Algebra, expression: Expr, operands: list[Form]) -> Form:
    """One step of the translation; it owns `operands`."""
    if isinstance(expression, Variable):
        return Form.of(expression.index)
    match expression.op:
        case "constant":
            assert isinstance(expression.value, Fraction)
            return Form(constant=expression.value)
        case "add":
            total = max(operands, key=lambda form: len(form.terms), default=Form())
            for form in operands:
                if form is not total:
                    total.add(form)
            return total
        case "sub":
            return operands[0].add(operands[1], -ONE)
        case "neg":
            return operands[0].scaled(-ONE)
        case "mul":
            return algebra.multiply(*operands)
        case "div":
            return algebra.divide(*operands)
        case "pow" if expression.args[1].op == "constant":
            return algebra.power(*operands)
        case "pow":
            return algebra.real_power(*operands)
        case "sqrt":
            return algebra.sqrt(*operands)
        case "log":
            return algebra.log(*operands)
        case "exp":
            return algebra.exp(*operands)
        case "abs" if not operands[0].terms:
            return Form(constant=abs(operands[0].constant))
        case "min" | "max" if not any(form.terms for form in operands):
            choose = min if expression.op == "min" else max
            return Form(constant=choose(form.constant for form in operands))
        case "min" | "max" if operands[0] == operands[1]:
            return operands[0]
        case "min" | "max" | "pi":
            return algebra.apply(Op[expression.op.upper()], *operands)
        case solutions.Solution(equation=equation):
            terms = tuple((algebra.operand(form), ONE) for form in operands)
            return Form.of(algebra.graph.add(Node(Op.of(equation), terms=terms)))
        case solutions.RESULT:
            return algebra.apply(RESULT, operands[0], constant=operands[1].constant)
    if (function := function_of(expression.op)) is None:
        raise ModelError(f"the operation {expression.op} cannot be part of a model")
    return algebra.apply(Op.of(function), *operands)


def _limits_domain(graph: Graph, node: Node) -> bool:
    if function := node.op.function:
        lower, upper = function.domain
        safe = lower == -math.inf or (lower <= 0 and graph.sign(node.first) > 0)
        return not safe or upper < math.inf or function.poles is not None
    if node.op == Op.POWR or (node.op == Op.POWI and node.constant < 0):
        return graph.sign(node.first) < 1
    if node.op == Op.DIV:
        return graph.sign(node.second) < 1
    if node.op == RESULT:  # a linear equation always has a solution
        return graph.nodes[node.first].op.equation.matrix is None
    return node.op not in TOTAL and not node.op.equation


def flatten(algebra: Algebra, outputs: Sequence[int]) -> Tape:
    """The tape of the nodes that the outputs use or that limit the domain."""
    graph = algebra.graph

    def limits_domain(index: int) -> bool:
        return index not in algebra.implied and _limits_domain(graph, graph.nodes[index])

    return graph.tape(outputs, graph.used(outputs, keep=limits_domain))
