"""Choosing among the solutions by a second objective.

An enclosure bounds the objective on every region. On those that may hold the best point, a linear
objective is a linear program, whose duals prove its bound. Otherwise, or if that leaves a gap, the
region is searched by Skewbox itself, as a model of its own.
"""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._estimates.polytope import Parallelotopes, Polytope
from skewbox._estimates.programs import RegionProgram
from skewbox._estimates.sampling import sample
from skewbox._model.expression import Expr, Variable, as_expr, total
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval, enclose_all
from skewbox._numerics.skewed import MOST_DENSE, is_coordinate
from skewbox._parts.context import Context
from skewbox._questions.membership import by_position, contains
from skewbox._questions.pieces import piece_of, substitute
from skewbox._result.cover import Cover
from skewbox._result.records import Selection
from skewbox._settings.config import Config, make_config
from skewbox._solving.solve import make_context, solve

DEFAULTS = {"time_limit": 10.0, "eps": 1e-6, "rel_eps": 1e-8, "threads": 1}
FIRST_GUESSES = 32  # of a nonlinear objective; fewer where each takes a large linear program
NUDGES = (1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-7)
SHORT = 10  # tolerances between the value and the bound, beyond which a selection is not solved


def select(cover: Cover, objective: Any, maximize: bool, options: dict[str, Any]) -> Selection:
    """See `Result.best`."""
    config = make_config(None, **{**DEFAULTS, **options, "goal": "value"})
    model = Model()
    cost = _expression(objective, {name: model.variable(name) for name in cover.names})
    model.minimize(-cost if maximize else cost)
    with np.errstate(all="ignore"):
        search = _Search(cover, model, config)
        search.run()
    if search.point is None:
        raise ResultError("the second objective is defined at no point that was found")
    sign, floor = -1.0 if maximize else 1.0, float(search.floors.min())
    value, bound = sign * search.value + 0.0, sign * floor + 0.0
    status = "solved"
    if search.value - floor > SHORT * search.gap:
        status = "limit" if search.limited or search.left <= 0 else "unresolved"
        warnings.warn(
            f"best stopped short: its point has the value {value:.9g}, but a solution may reach "
            f"{bound:.9g}; {search.advice(status)}",
            stacklevel=3,
        )
    return Selection(dict(zip(cover.names, search.point.tolist())), value, bound, status)


class _Search:
    """The best point so far, and a proved floor for each region."""

    def __init__(self, cover: Cover, model: Model, config: Config) -> None:
        self.cover, self.model, self.config = cover, model, config
        self.context: Context = make_context(model, config)
        self.deadline = time.monotonic() + (
            math.inf if config.time_limit is None else config.time_limit
        )
        self.point: Floats | None = None
        self.value, self.limited = math.inf, False
        evaluator = self.context.evaluator
        if is_coordinate(cover.skewed).all() and len(cover.names) > MOST_DENSE:
            values = evaluator.enclose(cover.ranges)
        else:
            values = evaluator.affine(cover.skewed, cover.ranges).enclosure
        self.floors = values.functions.lower[:, 0].copy()

    @property
    def left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def gap(self) -> float:
        return self.context.tolerances.gap(self.value)

    def advice(self, status: str) -> str:
        if status == "limit":
            return "raise its limits, such as time_limit"
        if not self.cover.certified[self.floors.argmin()]:
            return "that is in a region which is not certified"
        if self.floors.min() == -math.inf:
            return "the second objective may be unbounded on the solutions"
        return "try a larger eps"

    def run(self) -> None:
        cover, linear = self.cover, self.context.problem.is_linear
        if not linear:
            self._guess()
        for row in np.argsort(self.floors, kind="stable").tolist():
            for step in (self._program, self._solve) if linear else (self._solve,):
                hopeful = self.floors[row] < self.value - self.gap and cover.certified[row]
                if hopeful and self.left > 0:
                    step(row)
        if linear and self.point is None:
            self._guess()

    def _guess(self) -> None:
        count = FIRST_GUESSES if len(self.cover.names) <= MOST_DENSE else 2
        self._offer(sample(self.cover, count, np.random.default_rng(0)))

    def _offer(self, points: Floats) -> None:
        values = self.context.objective.enclose(Interval(points))
        reached = np.where(np.isfinite(values.width), values.midpoint, np.inf)
        if reached.min() < self.value:
            self.point, self.value = points[reached.argmin()], float(reached.min())

    def _program(self, row: int) -> None:
        cover, function = self.cover, self.context.problem.linear[0]
        assert function is not None
        cost = Interval(*np.zeros((2, len(cover.names))))
        cost[list(function.coefficients)] = enclose_all(list(function.coefficients.values()))
        program = RegionProgram(cover, row, cover.ranges[row])
        if (found := program.minimize(cost.midpoint, self.deadline)) is not None:
            floor = enclose_all([function.constant]) + program.slabs.bound(cost, found[1])
            self.floors[row] = np.fmax(self.floors[row], floor.lower[0])
            point = _pull_inside(cover, row, found[0])
            if contains(cover, point, 1e-9 * (1 + np.abs(point).max())):
                self._offer(point[None])

    def _solve(self, row: int) -> None:
        assert self.model.objective is not None
        piece = piece_of(self.cover, row, self.model.objective)
        limit = None if self.left == math.inf else max(self.left, 1e-3)
        found = solve(piece.model, replace(self.config, time_limit=limit))
        self.limited |= found.status == "limit"
        self.floors[row] = max(self.floors[row], found.objective.lower)
        if found.witness is not None and found.objective.upper < self.value:
            self._offer(_pull_inside(self.cover, row, piece.point(found.witness.midpoint))[None])


def _expression(objective: Any, variables: dict[str, Variable]) -> Expr:
    """The second objective, in any of its forms, as a function of these variables."""
    if isinstance(objective, Expr):
        return substitute(objective, variables)
    if callable(objective):
        raise ResultError("the second objective is a function: call it on the model's variables")
    weights = {objective: 1} if isinstance(objective, str) else objective
    coefficients = by_position(weights, tuple(variables), default=0)
    terms = [as_expr(c) * variable for c, variable in zip(coefficients, variables.values())]
    return substitute(total([0, *(t for t in terms if t.args[0].value != 0)]), variables)


def _pull_inside(cover: Cover, row: int, point: Floats) -> Floats:
    """A point that rounding left just outside a region, moved a little way towards its middle."""
    box = cover.ranges[row]
    clipped = np.clip(point, box.lower, box.upper)
    if len(point) > MOST_DENSE or contains(cover, clipped):
        return clipped
    polytope = Polytope.of(Parallelotopes.of(cover, np.array([row])), 0, cover.cuts[row])
    if polytope.interior is None:
        return clipped
    inward = polytope.points(polytope.interior) - point
    nudged = (np.clip(point + share * inward, box.lower, box.upper) for share in NUDGES)
    return next((candidate for candidate in nudged if contains(cover, candidate)), clipped)
