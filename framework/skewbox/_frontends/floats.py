"""Expressions in plain floating point, for reports and for catching mistakes. No proof uses it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.functions import function_of
from skewbox._numerics.interval import Floats

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"add": lambda *terms: sum(terms), "sub": np.subtract, "neg": np.negative},
    **{"mul": np.multiply, "div": np.divide, "pow": np.power},
    **{"min": np.minimum, "max": np.maximum, "pi": lambda: np.pi},
}


def evaluate(
    roots: Sequence[Expr], points: Floats, disturb: Callable[[Any], Any] = lambda value: value
) -> Floats:
    """The values (..., F) at `points` (..., n). `disturb` is applied to all but the constants."""
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in postorder(roots):
            if node.op == "constant":
                values[node] = nearest_double(node.value)
            elif isinstance(node, Variable):
                values[node] = disturb(points[..., node.index])
            elif function := function_of(node.op):
                values[node] = disturb(function.estimate(values[node.args[0]]))
            else:
                values[node] = disturb(_OPERATIONS[node.op](*(values[arg] for arg in node.args)))
    result = np.empty((*points.shape[:-1], len(roots)))
    for column, root in enumerate(roots):
        result[..., column] = values[root]
    return result


def nearest_double(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf
