"""One region of a cover as a model of its own, for a search by a second objective."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ResultError
from skewbox._estimates.polytope import NEGLIGIBLE, windowed
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, postorder, total
from skewbox._model.model import Model
from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.interval import Floats, Interval, matvec
from skewbox._numerics.skewed import is_coordinate
from skewbox._numerics.slabs import Slabs
from skewbox._result.cover import Cover


def piece_of(cover: Cover, row: int, cost: Expr) -> _Plain | _Skewed:
    """A `model` whose feasible set holds the region, so that its lower bound is the region's."""
    return (_Plain if is_coordinate(cover.skewed[[row]])[0] else _Skewed)(cover, row, cost)


def substitute(expression: Expr, values: Mapping[str, Expr]) -> Expr:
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


class _Plain:
    """A coordinate region, in the result's own variables."""

    def __init__(self, cover: Cover, row: int, cost: Expr) -> None:
        slabs = Slabs.of(cover.skewed[[row]], SparseCuts.of(cover.cuts[row]), cover.ranges[row])
        self.model = model = Model()
        for name, lower, upper in zip(cover.names, slabs.box.lower, slabs.box.upper):
            model.variable(name, _rational(lower), _rational(upper))
        for k, (low, high) in enumerate(zip(slabs.limits.lower, slabs.limits.upper)):
            span = slice(slabs.start[k], slabs.start[k + 1])
            body = _dot(slabs.values[span], [model.variables[j] for j in slabs.index[span]])
            model.subject_to(Constraint(body, _rational(low), _rational(high)))
        model.minimize(substitute(cost, dict(zip(cover.names, model.variables))))

    def point(self, solution: Floats) -> Floats:
        return solution


class _Skewed:
    """A skewed region, in its long coordinates.

    The thin ones, which would only burden a search, are gathered into an interval `rest` for each
    variable, and every limit is widened by that.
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

        sides, cuts = np.eye(len(noise)), np.asarray(cover.cuts[row])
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
        self.model.minimize(substitute(cost, values))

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
