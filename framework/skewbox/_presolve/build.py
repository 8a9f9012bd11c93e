"""From a model to the problem that the engine solves."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._evaluation.evaluator import Arithmetic
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Interval
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._presolve.multiplicity import with_simple_roots
from skewbox._presolve.polynomials import add_second_formulas
from skewbox._presolve.translate import flatten, translate
from skewbox._problem.limits import Limits, round_ranges
from skewbox._problem.problem import Bound, LinearFunction, Problem
from skewbox._problem.tape import Regularity

Bracket = tuple[Bound, Bound]  # rationals just below and above one end of a range; None: infinite


def build_problem(
    model: Model, arithmetic: Arithmetic, *, relax_equalities: float = 0.0, presolve: bool = True
) -> Problem:
    """Compile a model. The arithmetic encloses bounds such as `2*pi`."""
    if not model.variables:
        raise ModelError("the model has no variables")
    brackets = [
        (_bracket(v.lower, v.name, arithmetic), _bracket(v.upper, v.name, arithmetic))
        for v in model.variables
    ]
    outer = [(lower[0], upper[1]) for lower, upper in brackets]
    inner = [(lower[1], upper[0]) for lower, upper in brackets]
    for variable, (lower, upper) in zip(model.variables, outer):
        if lower is not None and upper is not None and lower > upper:
            raise ModelError(f"the lower bound of {variable.name} is above its upper bound")
    for j, variable in enumerate(model.variables):
        if variable.integer and (whole := _whole(*outer[j])):
            outer[j], inner[j] = whole, _whole(*inner[j]) or inner[j]

    algebra = Algebra(Graph(outer), presolve)
    roots = [constraint.body for constraint in model.constraints]
    if model.objective is None:
        forms = [Form(), *translate(algebra, roots)]
    else:
        forms = translate(algebra, [model.objective, *roots])
        forms[0] = forms[0].scaled(-ONE if model.maximizing else ONE)

    slack = Fraction(repr(float(relax_equalities)))
    limits: list[tuple[Bound, Bound]] = [(None, None)]
    relaxed = [False]
    for constraint, form in zip(model.constraints, forms[1:]):
        lower, upper = constraint.lower, constraint.upper
        widening = slack if slack and lower is not None and lower == upper else 0
        relaxed.append(bool(widening))
        if form.constant or widening:
            lower = None if lower is None else lower - form.constant - widening
            upper = None if upper is None else upper - form.constant + widening
            form.constant = Fraction(0)
        limits.append((lower, upper))
    if presolve and len(algebra.graph.nodes) > len(outer):
        _simplify_equalities(algebra, forms, limits)

    linear = tuple(
        LinearFunction(form.terms, form.constant) if algebra.graph.is_affine(form) else None
        for form in forms
    )
    if presolve:
        forms = [f if known else add_second_formulas(algebra, f) for f, known in zip(forms, linear)]
    tape = flatten(algebra, [algebra.graph.node_of(form) for form in forms])
    exact_limits = Limits(limits)
    outer_limits, inner_limits, equality = exact_limits.rounded
    outer_bounds, inner_bounds = round_ranges(outer)
    return Problem(
        names=tuple(variable.name for variable in model.variables),
        tape=tape,
        bounds=outer_bounds,
        inner_bounds=inner_bounds if inner == outer else round_ranges(inner)[1],
        exact_bounds=tuple(inner),
        limits=outer_limits,
        inner_limits=inner_limits,
        exact_limits=exact_limits,
        equality=equality,
        relaxed=np.array(relaxed),
        linear=linear,
        is_linear_once_fixed=(inner == outer and not tape.nonlinear.any() and None not in linear),
        integer=np.array([variable.integer for variable in model.variables]),
        maximizing=model.maximizing and model.objective is not None,
        has_objective=model.objective is not None,
    )


def _whole(lower: Bound, upper: Bound) -> tuple[Bound, Bound] | None:
    """The least and the greatest whole number in a range, if it holds one."""
    lower = None if lower is None else Fraction(math.ceil(lower))
    upper = None if upper is None else Fraction(math.floor(upper))
    return None if lower is not None and upper is not None and lower > upper else (lower, upper)


def _simplify_equalities(
    algebra: Algebra, forms: list[Form], limits: list[tuple[Bound, Bound]]
) -> None:
    """Replace, in place, the equalities that have multiple roots."""
    equations = {
        row: Form(forms[row].terms, -lower)
        for row, (lower, upper) in enumerate(limits)
        if lower is not None and lower == upper
    }
    for row, form in zip(equations, with_simple_roots(algebra, list(equations.values()))):
        forms[row], limits[row] = Form(form.terms), (-form.constant, -form.constant)


def _bracket(bound: Fraction | Expr | None, name: str, arithmetic: Arithmetic) -> Bracket:
    if not isinstance(bound, Expr):
        return bound, bound
    algebra = Algebra(Graph([(None, None)]), presolve=False)
    [form] = translate(algebra, [bound])
    tape = flatten(algebra, [algebra.graph.node_of(form)])
    value = arithmetic.evaluator(tape).enclose(Interval(np.zeros((1, 1))))
    lower, upper = float(value.functions.lower[0, 0]), float(value.functions.upper[0, 0])
    if value.regularity[0] < Regularity.DEFINED or not math.isfinite(upper - lower):
        raise ModelError(f"a bound of {name} is undefined or too large")
    return (Fraction(lower), Fraction(upper)) if form.terms else (form.constant, form.constant)
