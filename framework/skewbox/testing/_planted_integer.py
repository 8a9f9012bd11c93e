"""Small models with integer variables, whose solutions are found by enumeration."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from random import Random
from typing import Any

from skewbox._formats import parse
from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.model import Model
from skewbox.testing._planted import Planted, Point, plant

_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("sub", "neg", "mul", "pow", "abs")},
    **{"add": lambda *terms: sum(terms), "div": operator.truediv, "min": min, "max": max},
}
_RANDOM_MODELS = 6
_LINE = "n in [-3,3]"
_GRID = "n in [-2,3]; m in [-2,3]"
_MIXED = "n in [-2,2]; x in [-1,1]"


@cache
def integer_catalogue(seed: int) -> list[Planted]:
    """The plainest come first. Only the last few depend on the seed."""
    random = Random(seed)
    # fmt: off
    return [
        _enumerated("a bowl between integers", _LINE, "minimize (n - 0.5)^2"),
        _enumerated("a slope at the best integer", "n in [-9,9]", "minimize (n - 2.25)^2"),
        _enumerated("a slack constraint", _LINE, "maximize n", "2*n <= 3"),
        _enumerated("an integer on a hilltop", _LINE, "minimize n^4 - n^2"),
        _enumerated("a kink between integers", _GRID, "minimize abs(2*n - 1) + max(m, 0.5 - m)"),
        _enumerated("a skewed integer valley", _GRID, "minimize (2*n - 4*m - 1)^2"),
        _enumerated("a pole at an integer", _LINE, "maximize 1/n^2"),
        _enumerated("a knapsack with ties", "n[5] in [0,1]", "maximize (4, 5, 7, 9, 2)*n",
                    "(3, 4, 5, 7, 2)*n <= 7"),
        _enumerated("lattice points on a circle", "n in [-5,5]; m in [0,5]", "", "n^2 + m^2 = 25"),
        _enumerated("a real that follows an integer", _MIXED,
                    "minimize (x - n/4)^2 + (n - 0.5)^2"),
        _enumerated("an integer that sets a limit", _MIXED, "minimize (n - 0.75)^2/2 - x",
                    "4*x <= 2 - n"),
        _enumerated("a fixed charge", "n in [0,1]; x in [0,1]; y in [0,1]",
                    "minimize n/4 + x + 2*y", "x <= n/4; x + y >= 0.5"),
        _enumerated("an edge for each assignment", "n in [-1,2]; x in [0,1]; y in [0,1]",
                    "minimize x + y + n/2", "x + y + n/2 >= 0.75; 2*n <= 3"),
        _enumerated("a mixed equality", _MIXED, "minimize x^2", "2*x + n = 0.5"),
        plant("an unbounded integer", "n in [-oo,oo]; x in [-oo,oo]",
              "minimize (n - 2.5)^2 + (x - n/3)^2", "integer(n)", "1/4", "2 2/3, 3 1", "4 4/3 : 2"),
        *(_random_program(random, quadratic=bool(k % 2)) for k in range(_RANDOM_MODELS)),
    ]
    # fmt: on


def _random_program(random: Random, *, quadratic: bool) -> Planted:
    """The origin is feasible."""

    def row() -> str:
        return f"({', '.join(str(random.randint(-4, 4)) for _ in range(3))})*n"

    goal = f"minimize {row()}" + f" + ({row()})*({row()})/4" * quadratic
    rows = "; ".join(f"{row()} <= {random.randint(0, 5)}.5" for _ in range(2))
    return _enumerated("a random integer program", "n[3] in [-2,2]", goal, rows)


def _enumerated(name: str, variables: str, goal: str, constraints: str = "") -> Planted:
    """n and m are integers. For any values of them, some best x and y are multiples of 1/4."""
    statements = [constraints, "integer(n)", *["integer(m)"] * ("m in" in variables)]
    parts = [f"variables {variables}", goal, f"constraints {'; '.join(filter(None, statements))}"]
    text = "; ".join([*filter(None, parts), "end"])
    ranked = sorted(_feasible_points(parse(text)))
    optimum = ranked[0][0]
    solutions = [point for value, point in ranked if value == optimum]
    gaps = ((value - optimum, point) for value, point in ranked[len(solutions) :])
    doubles = (pair for pair in gaps if float(pair[0]) == pair[0])
    excess, runner_up = next(doubles, (Fraction(0), solutions[-1]))
    return Planted(name, text, optimum, solutions, runner_up, excess, 0.0)


def _feasible_points(model: Model) -> Iterator[tuple[Fraction, Point]]:
    """The feasible points of the grid, each after its minimised objective."""
    roots = [constraint.body for constraint in model.constraints]
    nodes = list(postorder([*roots, *([] if model.objective is None else [model.objective])]))
    for point in itertools.product(*map(_grid, model.variables)):
        try:
            values = _values(nodes, point)
        except ZeroDivisionError:
            continue
        if all(
            (row.lower is None or row.lower <= values[row.body])
            and (row.upper is None or values[row.body] <= row.upper)
            for row in model.constraints
        ):
            value = Fraction(0) if model.objective is None else values[model.objective]
            yield -value if model.maximizing else value, point


def _grid(variable: Any) -> list[Fraction]:
    parts = 1 if variable.integer else 4
    ends = math.ceil(variable.lower * parts), math.floor(variable.upper * parts) + 1
    return [Fraction(k, parts) for k in range(*ends)]


def _values(nodes: list[Expr], point: Point) -> dict[Expr, Any]:
    values: dict[Expr, Any] = {}
    for node in nodes:
        if isinstance(node, Variable):
            values[node] = point[node.index]
        elif node.op == "constant":
            values[node] = node.value
        else:
            values[node] = _OPERATIONS[node.op](*(values[arg] for arg in node.args))
    return values
