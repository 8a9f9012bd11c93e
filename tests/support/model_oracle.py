"""Evaluate expressions at a point, by other means than the solver's."""

import math
import operator
from fractions import Fraction

from skewbox._model.expression import Expr, postorder

OPERATIONS = {
    "pi": lambda: math.pi,
    "add": lambda *terms: sum(terms),
    "sub": operator.sub,
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "abs": abs,
    "min": min,
    "max": max,
}


def value(expression, point=()):
    """Exact while everything is rational, and in floating point from there on."""
    if not isinstance(expression, Expr):
        return expression
    values = {}
    for node in postorder([expression]):
        if node.op == "variable":
            values[node] = Fraction(point[node.index])
        elif node.op == "constant":
            values[node] = node.value
        else:
            operation = OPERATIONS.get(node.op) or getattr(math, node.op)
            values[node] = operation(*(values[arg] for arg in node.args))
    return values[expression]


def rows(model):
    return [repr(constraint) for constraint in model.constraints]


def bounds(model):
    return {variable.name: (variable.lower, variable.upper) for variable in model.variables}
