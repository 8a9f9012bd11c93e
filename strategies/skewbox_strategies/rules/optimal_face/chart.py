"""Coordinates on a polyhedron, as many as its dimension."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from flint import fmpq

from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.elimination import CONSTANT, eliminate
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Constraint,
    Limits,
    Polyhedron,
    intersect,
    normalizer,
    transform,
)
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Row, scaled, substitute
from skewbox_strategies.rules.optimal_face.simplex import Feasible, Optimum, Unbounded
from skewbox_strategies.rules.optimal_face.solver import ExactSolver, Minimizer


class Image(NamedTuple):
    """`factor * quantity + offset`: a quantity of one polyhedron in terms of one of the other."""

    quantity: int
    factor: fmpq
    offset: fmpq


@dataclass(frozen=True, eq=False)
class Chart:
    """A polyhedron in terms of some of its variables, which determine the others.

    Quantities that are proportional on it, such as coupled fluxes, share one row of `reduced`.
    """

    original: Polyhedron
    point: Sequence[fmpq]  # the variables at one of its points
    free: list[int]  # the variables that serve as coordinates
    reduced: Polyhedron  # in those; it has an interior
    images: dict[int, Image]  # of each variable that is not constant
    sources: list[Image]  # of each quantity of `reduced`

    @property
    def dimension(self) -> int:
        return len(self.free)

    def minimizer(self, clock: Clock) -> Minimizer:
        """Exact minimisation over `reduced`, done on the original, whose numbers are short."""
        solver = cache(lambda: ExactSolver(self.original, clock))

        def minimize(cost: Row) -> Feasible:
            forms = {k: {self.sources[k].quantity: self.sources[k].factor} for k in cost}
            answer = solver().minimize(substitute(cost, forms))
            assert answer is not None  # it holds `point`
            values = [factor * answer.values[q] + offset for q, factor, offset in self.sources]
            if isinstance(answer, Optimum):
                return Feasible(values)
            return Unbounded(values, [factor * answer.ray[q] for q, factor, _ in self.sources])

        return minimize


def make_chart(polyhedron: Polyhedron, values: Sequence[fmpq], clock: Clock) -> Chart:
    """The chart of a polyhedron, given the quantities at one of its points."""
    n = polyhedron.variables
    forms = _solve_equalities(polyhedron, values, clock)
    if len(forms) < n and (implied := _implied_equalities(polyhedron, values, clock)):
        polyhedron = polyhedron.fix(implied, values)
        forms = _solve_equalities(polyhedron, values, clock)
    free = [j for j in range(n) if j not in forms]
    place = {j: k for k, j in enumerate(free)}
    rows: list[Row] = []
    limits: list[Limits] = [(None, None)] * len(free)
    sources = [Image(j, ONE, ZERO) for j in free]
    known = {_key({k: ONE}): k for k in range(len(free))}
    images = {}
    for quantity, ends in enumerate(polyhedron.limits):
        clock.check()
        if polyhedron.is_fixed(quantity):
            continue
        form = substitute(polyhedron.row(quantity), forms)
        offset = form.pop(CONSTANT, ZERO)
        if not form:
            continue
        form = {place[j]: form[j] for j in sorted(form)}
        factor = max(form.values(), key=abs)
        row = scaled(form, 1 / factor)
        shared = known.setdefault(_key(row), len(limits))
        inverse = Image(quantity, 1 / factor, -offset / factor)
        if shared == len(limits):
            sources.append(inverse)
            rows.append(row)
            limits.append((None, None))
        limits[shared] = intersect(limits[shared], transform(ends, inverse.factor, inverse.offset))
        if quantity < n:
            images[quantity] = Image(shared, factor, offset)
    return Chart(polyhedron, values[:n], free, Polyhedron(rows, limits), images, sources)


def _key(row: Row) -> Hashable:
    return tuple((k, entry.p, entry.q) for k, entry in row.items())  # hashing an fmpq is slow


def _solve_equalities(
    polyhedron: Polyhedron, values: Sequence[fmpq], clock: Clock
) -> dict[int, Row]:
    equations = (
        polyhedron.row(quantity) | ({CONSTANT: -value} if value else {})
        for quantity, value in enumerate(values)
        if polyhedron.is_fixed(quantity)
    )
    return eliminate(equations, clock)


def _implied_equalities(polyhedron: Polyhedron, values: Sequence[fmpq], clock: Clock) -> list[int]:
    """The quantities that are at a limit all over the polyhedron, without being fixed.

    They are at that limit at the given point too. Among the feasible directions there, maximise
    the sum of the distances gained from such limits, each counted up to 1. Directions can be added
    and stretched, so every distance that can be positive counts fully, and the rest are zero.
    """
    n = polyhedron.variables
    bounds: list[Limits] = [(None, None)] * n
    constraints: list[Constraint] = []
    gains = {}
    for quantity, (value, (lower, upper)) in enumerate(zip(values, polyhedron.limits)):
        rates = (
            ZERO if lower is not None and value == lower else None,
            ZERO if upper is not None and value == upper else None,
        )
        row = polyhedron.row(quantity)
        if quantity < n:
            bounds[quantity] = rates
        if polyhedron.is_fixed(quantity):
            constraints += [(row, rates)] if quantity >= n else []
        elif any(rate is not None for rate in rates):
            gains[quantity] = len(bounds)
            inward = -1 if rates[0] is None else 1
            constraints.append((row | {len(bounds): -inward / normalizer(row)}, rates))
            bounds.append((ZERO, ONE))
    if not gains:
        return []
    cone = Polyhedron.of(bounds, constraints)
    best = ExactSolver(cone, clock).minimize(dict.fromkeys(gains.values(), -ONE))
    assert best is not None  # the zero direction is feasible
    return [quantity for quantity, gain in gains.items() if not best.values[gain]]
