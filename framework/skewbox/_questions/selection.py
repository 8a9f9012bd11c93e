"""Choosing among the solutions by a second objective.

An enclosure bounds the objective on every region. The regions that may hold the best point are
then searched by Skewbox itself, each as a small model in its own skewed coordinates.
"""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._estimates.polytope import NEGLIGIBLE, Parallelotopes, Polytope, windowed
from skewbox._estimates.sampling import sample
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, as_expr, postorder, total
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval, matvec
from skewbox._parts.context import Context
from skewbox._questions.membership import by_position, contains
from skewbox._result.cover import Cover
from skewbox._result.records import Selection
from skewbox._settings.config import make_config
from skewbox._solving.solve import make_context, solve

DEFAULTS = {"time_limit": 10.0, "eps": 1e-6, "rel_eps": 1e-8, "threads": 1}
FIRST_GUESSES = 32
NUDGES = (1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7)


def select(cover: Cover, objective: Any, maximize: bool, options: dict[str, Any]) -> Selection:
    """See `Result.best`."""
    config = make_config(None, **{**DEFAULTS, **options, "goal": "value"})
    model = Model()
    variables = {name: model.variable(name) for name in cover.names}
    cost = _expression(objective, variables)
    cost = -cost if maximize else cost
    model.minimize(cost)
    context = make_context(model, config)
    deadline = time.monotonic() + (math.inf if config.time_limit is None else config.time_limit)
    with np.errstate(all="ignore"):
        floors = context.evaluator.affine(cover.skewed, cover.ranges).enclosure.functions.lower
    floors = floors[:, 0].copy()

    guesses = sample(cover, FIRST_GUESSES, np.random.default_rng(0))
    values = _values(context, guesses)
    point, value = guesses[values.argmin()], values.min()
    for row in np.argsort(floors, kind="stable"):
        left = deadline - time.monotonic()
        if floors[row] >= value - context.tolerances.gap(value) or left <= 0:
            break
        if not cover.certified[row]:
            continue
        piece = _Piece(cover, row, cost)
        found = solve(piece.model, replace(config, time_limit=None if left == math.inf else left))
        floors[row] = max(floors[row], found.objective.lower)
        if found.witness is not None and found.objective.upper < value:
            candidate = _pull_inside(cover, row, piece.point(found.witness.midpoint))
            if (reached := _values(context, candidate[None])[0]) < value:
                point, value = candidate, reached
    if value == math.inf:
        raise ResultError("the second objective is defined at no point that was found")
    sign = -1.0 if maximize else 1.0
    return Selection(
        dict(zip(cover.names, point.tolist())),
        sign * float(value) + 0.0,
        sign * float(floors.min()) + 0.0,
    )


def _expression(objective: Any, variables: dict[str, Variable]) -> Expr:
    """The second objective, in any of its forms, as a function of these variables."""
    if isinstance(objective, Expr):
        return _substitute(objective, variables)
    if callable(objective):
        raise ResultError("the second objective is a function: call it on the model's variables")
    weights = {objective: 1} if isinstance(objective, str) else objective
    coefficients = by_position(weights, tuple(variables), default=0)
    terms = [as_expr(c) * variable for c, variable in zip(coefficients, variables.values())]
    return _substitute(total([0, *(t for t in terms if t.args[0].value != 0)]), variables)


def _substitute(expression: Expr, values: Mapping[str, Expr]) -> Expr:
    """The expression with each variable replaced, by name."""
    copies: dict[Expr, Expr] = {}
    for node in postorder([expression]):
        if not isinstance(node, Variable):
            copies[node] = Expr(node.op, tuple(copies[arg] for arg in node.args), node.value)
        elif node.name in values:
            copies[node] = values[node.name]
        else:
            raise ResultError(f"the result has no variable named {node.name!r}")
    return copies[expression]


def _values(context: Context, points: Floats) -> Floats:
    """The objective at each point; infinite where it is undefined."""
    values = context.objective.enclose(Interval(points))
    with np.errstate(all="ignore"):
        return np.where(np.isfinite(values.width), values.midpoint, np.inf)


class _Piece:
    """A model whose feasible set holds one region, so that its lower bound is the region's.

    Its variables are the long skewed coordinates. The thin ones, which would only burden a search,
    are gathered into an interval `rest` for each variable, and every limit is widened by that.
    """

    def __init__(self, cover: Cover, row: int, cost: Expr) -> None:
        region, box = cover.skewed[row], cover.ranges[row]
        noise = NEGLIGIBLE * windowed(box, box).magnitude
        long = region.alpha.width > noise @ np.abs(region.basis)
        long[region.alpha.width.argmax()] = True
        self.axes, alpha = region.basis[:, long], region.alpha[long]
        self.rest = matvec(region.basis[:, ~long], region.alpha[~long]) + region.center
        self.model = Model()
        coordinates = [self._variable(f"a{j}", alpha[j]) for j in range(len(alpha))]
        moves = [_dot(axis, coordinates) for axis in self.axes]

        sides, cuts = np.eye(len(noise)), cover.cuts[row]
        normals = np.vstack([sides, -sides, cuts[:, :-1]])
        limits = np.concatenate([box.upper, -box.lower, cuts[:, -1]])
        normals, limits = normals[np.isfinite(limits)], limits[np.isfinite(limits)]
        room = (limits - matvec(normals, self.rest)).upper
        binding = matvec(normals @ self.axes, alpha).upper > room + np.abs(normals) @ noise
        self.model.subject_to(
            Constraint(_dot(normal, moves), upper=_rational(limit))
            for normal, limit in zip(normals[binding], room[binding])
        )
        used = {node.name for node in postorder([cost]) if isinstance(node, Variable)}
        places = {name: i for i, name in enumerate(cover.names) if name in used}
        values = {n: moves[i] + self._variable(f"r{i}", self.rest[i]) for n, i in places.items()}
        self.model.minimize(_substitute(cost, values))

    def _variable(self, name: str, ends: Interval) -> Variable:
        return self.model.variable(name, _rational(ends.lower), _rational(ends.upper))

    def point(self, solution: Floats) -> Floats:
        """A point of the model, in the result's variables."""
        return self.rest.midpoint + self.axes @ solution[: self.axes.shape[1]]


def _rational(value: Any) -> Fraction | None:
    return Fraction(float(value)) if math.isfinite(value) else None


def _dot(weights: Floats, terms: list[Any]) -> Expr:
    pairs = zip(weights.tolist(), terms)
    return total([0, *(Fraction(weight) * term for weight, term in pairs if weight)])


def _pull_inside(cover: Cover, row: int, point: Floats) -> Floats:
    """A point that rounding left just outside a region, moved a little way towards its middle."""
    box = cover.ranges[row]
    clipped = np.clip(point, box.lower, box.upper)
    if contains(cover, clipped):
        return clipped
    polytope = Polytope.of(Parallelotopes.of(cover, np.array([row])), 0, cover.cuts[row])
    if polytope.interior is None:
        return clipped
    inward = polytope.points(polytope.interior) - point
    nudged = (np.clip(point + share * inward, box.lower, box.upper) for share in NUDGES)
    return next((candidate for candidate in nudged if contains(cover, candidate)), clipped)
