"""Tapes that enclose some nodes of a problem tightly where its formulas are 0/0, or nearly."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from skewbox._evaluation.evaluator import Arithmetic, Evaluator
from skewbox._model.expression import Expr, Variable, as_expr, pi, total
from skewbox._model.extents import Extents
from skewbox._model.singularities import Regular, regular_versions
from skewbox._numerics.interval import Interval, Mask
from skewbox._parts.context import Context
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import Graph
from skewbox._presolve.translate import translate
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Op

MOST_FORMS = 3
TRIED = 4  # formulas with poles, after which the rest are taken to have true poles too
LONG = 8  # terms in a sum whose terms are taken one by one
_NAMES = {Op.MUL: "mul", Op.DIV: "div", Op.MIN: "min", Op.MAX: "max", Op.POWER: "pow"}


@dataclass(frozen=True, eq=False)
class RegularForm:
    """Other formulas for some nodes, in the variables and in further `unknown` ones within [0, 1].

    At each point of a box that it `covers` where the model is defined, there are values of the
    unknowns for which the functions of `evaluator` are defined and equal those nodes.
    """

    evaluator: Evaluator
    unknown: int
    _margins: Evaluator | None

    def extended(self, box: Interval) -> Interval:
        """Boxes `(B, n)` with the sides of the unknowns."""
        zeros = np.zeros((len(box), self.unknown))
        return box.append(Interval(zeros, zeros + 1), axis=1)

    def covers(self, box: Interval) -> Mask:
        if self._margins is None:
            return np.ones(len(box), dtype=bool)
        margins = self._margins.enclose(self.extended(box)).functions
        return np.asarray(((margins.lower > 0) & (margins.lower <= margins.upper)).all(axis=1))


def regular_forms(context: Context, nodes: Sequence[int]) -> list[RegularForm]:
    """Formulas for these nodes without their removable singularities; none if they have none."""
    problem, tape = context.problem, context.problem.tape
    inverse = (tape.op == Op.POWI) & (tape.constant.upper < 0)
    below = np.concatenate([tape.second[tape.op == Op.DIV], tape.first[inverse]])
    if not len(below):
        return []
    values = context.evaluator.enclose(problem.bounds[None]).nodes[0, below]
    if (values.mignitude > 0).all() or (expressions := _expressions(problem)) is None:
        return []
    variables = [each for each in expressions[: tape.variables] if isinstance(each, Variable)]

    def unknown() -> Expr:
        variables.append(Variable(len(variables), "t", Fraction(0), Fraction(1)))
        return variables[-1]

    roots = [expressions[k] for k in nodes]
    terms = [root.args if root.op == "add" and len(root.args) > LONG else [root] for root in roots]
    flat, failures = [term for own in terms for term in own], 0
    versions: dict[Expr, list[Regular]] = {}
    for k in np.random.default_rng(0).permutation(len(flat)).tolist():
        if context.expired or (failures == TRIED and not versions):
            return []
        if found := regular_versions(flat[k], unknown):
            versions[flat[k]] = found
        failures += found == []
    forms = []
    for j in range(min(max(map(len, versions.values()), default=0), MOST_FORMS)):
        chosen = {term: own[j % len(own)] for term, own in versions.items()}
        sums = [total(chosen.get(term, Regular(term)).formula for term in own) for own in terms]
        extents = Extents()
        margins = [m for each in chosen.values() for m in each.margins if not extents(m)[0] > 0]
        arithmetic = context.evaluator.arithmetic
        checks = _evaluator(margins, variables, arithmetic) if margins else None
        count = len(variables) - tape.variables
        forms.append(RegularForm(_evaluator(sums, variables, arithmetic), count, checks))
    return forms


def _expressions(problem: Problem) -> list[Expr] | None:
    """Each node of the tape; None if it has an operation that no expression stands for."""
    made: list[Expr] = []
    for k, node in enumerate(problem.tape.nodes()):
        args = tuple(made[j] for j in node.operands)
        if node.op == Op.VARIABLE:
            ends = problem.bounds.lower[k], problem.bounds.upper[k]
            lower, upper = (Fraction(end) if math.isfinite(end) else None for end in ends)
            made.append(Variable(k, problem.names[k], lower, upper))
        elif node.op == Op.LINEAR:
            terms = [made[j] if c == 1 else c * made[j] for j, c in node.terms]
            made.append(total([*terms, *[node.constant] * (bool(node.constant) or not terms)]))
        elif node.op in (Op.PI, Op.SAME):
            made.append(args[0] if args else pi)
        elif node.op in (Op.POWI, Op.POWR):
            made.append(Expr("pow", (*args, as_expr(node.constant))))
        elif node.op in _NAMES or node.op.function:
            made.append(Expr(_NAMES.get(node.op) or node.op.record.symbol, args))
        else:
            return None
    return made


def _evaluator(roots: list[Expr], variables: list[Variable], arithmetic: Arithmetic) -> Evaluator:
    bounds = [(variable.lower, variable.upper) for variable in variables]
    algebra = Algebra(Graph(bounds), presolve=False)  # type: ignore[arg-type]
    outputs = [algebra.graph.node_of(form) for form in translate(algebra, roots)]
    return arithmetic.evaluator(algebra.graph.tape(outputs))
