"""A digest that tells whether a checkpoint or a result was made for a model."""

from __future__ import annotations

import hashlib
import json
from fractions import Fraction

from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.function import Symbol
from skewbox._model.model import Model


def fingerprint(model: Model) -> str:
    """SHA-256 of the variables, bounds, objective and constraints, as they are written.

    It ignores the names of constraints, and whether equal subexpressions are one object or two.
    Stored files hold it, so what goes into it must never change.
    """
    parts: list[Expr | Fraction | None] = [model.objective]
    for variable in model.variables:
        parts += [variable.lower, variable.upper]
    for constraint in model.constraints:
        parts += [constraint.body, constraint.lower, constraint.upper]

    numbering: dict[str, int] = {}
    number: dict[Expr, int] = {}
    for node in postorder(part for part in parts if isinstance(part, Expr)):
        leaf = node.index if isinstance(node, Variable) else _rational(node.value)
        leaf = node.op.function.signature if isinstance(node.op, Symbol) else leaf
        key = f"{node.op} {leaf} {[number[arg] for arg in node.args]}"
        number[node] = numbering.setdefault(key, len(numbering))

    record = [
        [variable.name for variable in model.variables],
        model.maximizing,
        list(numbering),
        [number[part] if isinstance(part, Expr) else _rational(part) for part in parts],
    ]
    if integers := [variable.index for variable in model.variables if variable.integer]:
        record.append(integers)
    return hashlib.sha256(json.dumps(record).encode()).hexdigest()


def _rational(value: Fraction | None) -> str:
    return "" if value is None else f"{value.numerator:x}/{value.denominator:x}"
