"""A model as a certificate states it: as it was typed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from flint import fmpq

from skewbox._model.expression import Expr, Variable, as_expr, postorder
from skewbox._model.function import Symbol
from skewbox._model.model import Model
from skewbox._model.solutions import Solution
from skewbox._model.special import SPECIAL
from skewbox_check import Refusal
from skewbox_check.functions import TABLE


def statement(model: Model, relax_equalities: float) -> dict[str, Any]:
    """The value of the claim's key "model"."""
    bounds = [
        [None if end is None else as_expr(end) for end in (variable.lower, variable.upper)]
        for variable in model.variables
    ]
    roots = [*(end for ends in bounds for end in ends), model.objective]
    roots += [constraint.body for constraint in model.constraints]
    listed, place = formulas(root for root in roots if root is not None)
    sense = "maximize" if model.maximizing else "minimize"
    return {
        "variables": [
            [variable.name, *map(place.get, ends), bool(variable.integer)]
            for variable, ends in zip(model.variables, bounds)
        ],
        "formulas": listed,
        "sense": "none" if model.objective is None else sense,
        "objective": place.get(model.objective),
        "constraints": [
            [place[each.body], _limit(each.lower, "-inf"), _limit(each.upper, "inf")]
            for each in model.constraints
        ],
        "relax_equalities": typed(relax_equalities),
    }


def formulas(roots: Iterable[Expr]) -> tuple[list[list[Any]], dict[Any, int]]:
    """Each distinct formula once, after its operands, and the place of each expression."""
    listed: dict[tuple[Any, ...], int] = {}
    place: dict[Any, int] = {}
    for node in postorder(roots):
        if isinstance(node, Variable):
            formula: tuple[Any, ...] = ("variable", node.index)
        elif node.op == "constant":
            formula = ("number", str(node.value))
        elif isinstance(node.op, Solution):
            raise Refusal("the checker does not cover differential equations")
        elif isinstance(node.op, Symbol) and not _is_known(node.op):
            raise Refusal(f"the checker does not know the function {str(node.op)!r}")
        else:
            formula = (str(node.op), *(place[operand] for operand in node.args))
        place[node] = listed.setdefault(formula, len(listed))
    return list(map(list, listed)), place


def _is_known(op: Symbol) -> bool:
    """A plugin's record may mean something else by the same name."""
    return op in TABLE and op.function is SPECIAL.get(op)


def typed(option: float) -> str:
    """A float as the decimal that the user wrote."""
    return str(Fraction(repr(float(option))))


def simplest(x: float) -> fmpq:
    """A short rational, if there is one within rounding error; else the double itself."""
    short = Fraction(x).limit_denominator(100_000)
    return fmpq(*(short if abs(short - x) <= 1e-13 * abs(x) else x).as_integer_ratio())


def exactly(number: Fraction | float) -> str:
    return str(number) if number in (math.inf, -math.inf) else str(Fraction(number))


def compactly(ends: Iterable[float]) -> list[float | str]:
    """Doubles as JSON numbers, where they are finite."""
    return [float(end) if math.isfinite(end) else str(end) for end in ends]


def _limit(limit: Fraction | None, otherwise: str) -> str:
    return otherwise if limit is None else str(limit)
