"""Expressions in plain floating point, for reports and for catching mistakes. No proof uses it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.functions import function_of
from skewbox._model.solutions import RESULT, Solution
from skewbox._numerics.interval import Floats
from skewbox._problem.equation import Equation
from skewbox._problem.tape import Node, Op

MOST_STEPS = 20_000  # of an integration

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"add": lambda *terms: sum(terms), "sub": np.subtract, "neg": np.negative},
    **{"mul": np.multiply, "div": np.divide, "pow": np.power},
    **{"min": np.minimum, "max": np.maximum, "pi": lambda: np.pi},
}


def evaluate(
    roots: Sequence[Expr],
    points: Floats,
    disturb: Callable[[Any], Any] = lambda value: value,
    accuracy: float = 1e-11,
) -> Floats:
    """The values (..., F) at `points` (..., n). `disturb` is applied to all but the constants.

    `accuracy` is the relative tolerance with which a differential equation is solved.
    """
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for node in postorder(roots):
            if node.op == "constant":
                values[node] = nearest_double(node.value)
            elif isinstance(node, Variable):
                values[node] = disturb(points[..., node.index])
            elif isinstance(node.op, Solution):
                operands = np.broadcast_arrays(*(values[arg] for arg in node.args))
                values[node] = np.apply_along_axis(_solve, 0, operands, node.op.equation, accuracy)
            elif node.op == RESULT:
                values[node] = disturb(values[node.args[0]][int(node.args[1].value)])
            elif function := function_of(node.op):
                values[node] = disturb(function.estimate(values[node.args[0]]))
            else:
                values[node] = disturb(_OPERATIONS[node.op](*(values[arg] for arg in node.args)))
    result = np.empty((*points.shape[:-1], len(roots)))
    for column, root in enumerate(roots):
        result[..., column] = values[root]
    return result


def _solve(operands: Floats, equation: Equation, accuracy: float) -> Floats:
    """All the results of an equation, by SciPy; NaN from where that fails."""
    from scipy.integrate import LSODA

    results = np.full((len(equation.times), equation.states), np.nan)
    parameters, start = operands[: equation.parameters].tolist(), operands[equation.parameters :]
    steps = [(_step(node), node.operands) for node in equation.nodes[len(operands) + 1 :]]

    def rates(time: float, states: Any) -> Any:
        values = [*parameters, time, *states]
        for step, places in steps:
            values.append(step(*[values[k] for k in places]))
        return [values[k] for k in equation.outputs]

    times, done = np.array(equation.times, dtype=float), 0
    if np.isfinite(operands).all():
        tiny = 1e-3 * accuracy * (np.abs(start).max() or 1.0)
        solver = LSODA(rates, 0.0, start, times[-1], rtol=accuracy, atol=tiny)
        for _ in range(MOST_STEPS):
            if solver.status != "running" or solver.step() or not np.abs(solver.y).max() < 1e100:
                break
            if (reached := int(np.searchsorted(times, solver.t, "right"))) > done:
                results[done:reached], done = solver.dense_output()(times[done:reached]).T, reached
    return results.ravel()


def _step(node: Node) -> Callable[..., Any]:
    """A node of a tape as a function of its operands."""
    constant, weights = nearest_double(node.constant), [nearest_double(c) for _, c in node.terms]
    if node.op == Op.LINEAR:
        return lambda *terms: sum(map(operator.mul, weights, terms), constant)
    if node.op in (Op.POWI, Op.POWR):
        return lambda x: np.power(x, constant)
    if node.op == Op.SAME:
        return lambda x, _: x
    name = "pow" if node.op == Op.POWER else node.op.name.lower()
    return node.op.function.estimate if node.op.function else _OPERATIONS[name]


def nearest_double(number: Fraction) -> float:
    try:
        return float(number)
    except OverflowError:
        return np.inf if number > 0 else -np.inf
