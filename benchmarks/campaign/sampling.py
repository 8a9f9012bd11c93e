"""Points that may be feasible and good, found in floating point. They only propose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from skewbox import Model
from skewbox._model.expression import Variable, postorder
from skewbox.plugin import Floats, Interval

from .oracle import functions

OPERATIONS: dict[str, Any] = {
    "pi": lambda: np.pi,
    "add": lambda *terms: sum(terms),
    "sub": np.subtract,
    "neg": np.negative,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
}
POPULATION = 300
GENERATIONS = 12


def float_values(model: Model, points: Floats) -> Floats:
    """The functions `(B, F)` at points `(B, n)`; all NaN where some node is not finite."""
    roots = functions(model)
    values: dict[int, Any] = {id(None): 0.0}
    defined = np.ones(len(points), dtype=bool)
    value: Any
    for node in postorder([root for root in roots if root is not None]):
        if isinstance(node, Variable):
            value = points[:, node.index]
        elif node.op == "constant":
            value = np.float64(node.value if abs(node.value) < 1e308 else np.nan)
        else:
            operation = OPERATIONS.get(node.op) or getattr(np, node.op)
            value = operation(*(values[id(arg)] for arg in node.args))
        values[id(node)] = value
        defined &= np.isfinite(value)
    return np.column_stack([np.where(defined, values[id(root)], np.nan) for root in roots])


def violations(model: Model, values: Floats, relaxation: float) -> Floats:
    """The largest violation of a constraint at each point; NaN where the model is undefined."""
    worst = 0 * values[:, 0]
    for column, constraint in zip(values.T[1:], model.constraints):
        slack = relaxation * (constraint.lower == constraint.upper)
        for limit, sign in ((constraint.lower, -1), (constraint.upper, 1)):
            if limit is not None:
                bounded = float(limit) if abs(limit) < 1e308 else np.inf if limit > 0 else -np.inf
                worst = np.maximum(worst, sign * (column - bounded) - slack)
    return worst


def scatter(box: Interval, count: int, random: np.random.Generator) -> Floats:
    """Points of a box: uniform, of every magnitude on a long side, round, and on its faces."""
    shape = (count, len(box))
    near = np.clip(0.0, box.lower, box.upper)
    wild = near + random.choice([-1, 1], shape) * 10 ** random.uniform(-3, 7, shape)
    uniform = box.lower + random.random(shape) * box.width
    points = np.where(np.isfinite(uniform) & (random.random(shape) < 0.7), uniform, wild)
    points = np.where(random.random((count, 1)) < 0.1, np.round(points), points)
    return np.clip(points, box.lower, box.upper)


def around(points: Floats, count: int, random: np.random.Generator) -> Floats:
    """Neighbours of the points, at every scale."""
    centers = points[random.integers(len(points), size=count)]
    steps = random.normal(size=centers.shape) * 10 ** random.uniform(-9, 0, (count, 1))
    return centers + steps * (np.abs(centers) + 1) * (random.random(centers.shape) < 0.8)


def explore(
    model: Model,
    box: Interval,
    starts: Sequence[Floats],
    relaxation: float,
    random: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Dense sampling, then a random descent: the feasible points and their minimised objective."""
    points = np.vstack([scatter(box, 10 * POPULATION, random), *starts])
    seen, objectives, errors = np.empty((0, len(box))), np.empty(0), np.empty(0)
    integer = [variable.integer for variable in model.variables]
    for generation in range(GENERATIONS):
        points = np.clip(points, box.lower, box.upper)
        points = np.where(integer, np.round(points), points)
        values = float_values(model, points)
        seen = np.vstack([seen, points])
        objectives = np.append(objectives, values[:, 0] * (-1 if model.maximizing else 1))
        errors = np.append(errors, violations(model, values, relaxation))
        parents = seen[np.lexsort((objectives, errors))[: 2 * (GENERATIONS - generation)]]
        points = around(np.vstack([parents, *starts]), POPULATION, random)
    return seen[errors <= 0], objectives[errors <= 0]
