"""Coordinates on a polyhedron, and its exact dimension."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from skewbox.plugin import Interval, substitute
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.lu import SparseLU
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Constraint,
    Limits,
    Polyhedron,
    intersect,
    normalizer,
    transform,
)
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Bound, Row, enclose, scaled
from skewbox_strategies.rules.optimal_face.simplex import Optimum
from skewbox_strategies.rules.optimal_face.solver import ExactSolver

MOST_SKEWED = 100  # variables, up to which the equalities are always solved
_FILL = 2  # times the entries of a larger polyhedron


class Image(NamedTuple):
    """A variable's step from the chart's point: a multiple of a quantity of the chart."""

    quantity: int
    factor: fmpq


@dataclass(frozen=True, eq=False)
class Chart:
    """A polyhedron in terms of the steps of some variables from one of its points.

    Quantities that are proportional on it, such as coupled fluxes, share one row of `reduced`.
    The equalities are solved, which leaves a coordinate for each dimension, unless that would turn
    a large sparse polyhedron into a dense one.
    """

    point: Sequence[fmpq]
    free: list[int]  # the variables whose steps are the coordinates
    reduced: Polyhedron  # in those
    images: dict[int, Image]  # of each variable that is not constant
    dimension: int

    @cached_property
    def enclosed_point(self) -> Interval:
        return enclose(self.point)


def chart_of_face(polyhedron: Polyhedron, optimum: Optimum, clock: Clock) -> Chart:
    """The chart of the minimisers. Only what depends on a tied nonbasic quantity can move."""
    n, binding = polyhedron.variables, set(optimum.binding)
    tied = {q for q in optimum.basis if q not in binding and not polyhedron.is_fixed(q)}
    touched = (
        q
        for q in optimum.factors.equations
        if q in tied or not tied.isdisjoint(polyhedron.rows[q - n])
    )
    moving = optimum.factors.reach(touched) | {j for j in tied if j < n}
    return make_chart(polyhedron.fix(binding, optimum.values), optimum.values, moving, clock)


def make_chart(
    polyhedron: Polyhedron, values: Sequence[fmpq], moving: Iterable[int], clock: Clock
) -> Chart:
    """The chart, given the quantities at one point, and variables that include all that move."""
    n, moving = polyhedron.variables, {j for j in moving if not polyhedron.is_fixed(j)}
    rows = {j: {j: ONE} for j in sorted(moving)}
    for quantity, row in enumerate(polyhedron.rows if moving else (), n):
        if not moving.isdisjoint(row):
            rows[quantity] = {j: entry for j, entry in row.items() if j in moving}
    limits = {q: _from(values[q], polyhedron.limits[q]) for q in rows}
    most = math.inf if n <= MOST_SKEWED else 2000 + _FILL * sum(map(len, rows.values()))
    _drop_blocked(rows, limits)
    rank = _solve_equalities(rows, limits, most, clock)
    if not rank:
        _drop_blocked(rows, limits)
    if implied := _implied_equalities(rows, limits, clock):
        limits |= dict.fromkeys(implied, (ZERO, ZERO))
        _drop_blocked(rows, limits)
        rank = _solve_equalities(rows, limits, most, clock)
    return merged_chart(values[:n], rows, limits, rank, clock)


def _from(value: fmpq, limits: Limits) -> Limits:
    return transform(limits, ONE, -value) if value else limits


def _tight(end: Bound) -> bool:
    return end is not None and not end


def _is_equality(limits: Limits) -> bool:
    return _tight(limits[0]) and _tight(limits[1])


def _solve_equalities(
    rows: dict[int, Row], limits: dict[int, Limits], most: float, clock: Clock
) -> int:
    """Write the rows in fewer variables, if `most` entries do. Returns the rank left unsolved."""
    equations = {q: dict(row) for q, row in rows.items() if _is_equality(limits[q])}
    others = {q: row for q, row in rows.items() if q not in equations}
    factors = SparseLU(equations, clock)
    forms = factors.null_space(most)
    used = (j for row in others.values() for j in row)
    if forms is None or sum(len(forms.get(j, ())) for j in used) > most:
        return factors.rank()
    rows.clear()
    for quantity, row in others.items():
        clock.check()
        if form := row if forms.keys().isdisjoint(row) else substitute(row, forms):
            rows[quantity] = form
    return 0


def _drop_blocked(rows: dict[int, Row], limits: dict[int, Limits]) -> None:
    """Take out the variables of each row that is at a limit which they can only push it past."""
    stops = {q: (_tight(limits[q][0]), _tight(limits[q][1])) for q in rows}  # down, and up
    users = defaultdict(list)
    for quantity, row in rows.items():
        for j in row:
            users[j].append(quantity)
    waiting = {q for q in rows if any(stops[q])}
    while waiting:
        quantity = waiting.pop()
        row, (low, high) = rows.get(quantity, {}), stops[quantity]
        signs = [(j, entry.p > 0) for j, entry in row.items()]
        if (low and all(stops[j][up] for j, up in signs)) or (
            high and all(stops[j][not up] for j, up in signs)
        ):
            for j, _ in signs:
                for user in users[j]:
                    del rows[user][j]
                    if not rows[user]:
                        del rows[user]
                    elif any(stops[user]):
                        waiting.add(user)
        elif len(signs) == 1:  # the row stops its one variable
            ((j, up),) = signs
            more = (low, high) if up else (high, low)
            if (both := (stops[j][0] or more[0], stops[j][1] or more[1])) != stops[j]:
                stops[j] = both
                waiting.update(user for user in users[j] if user == j or any(stops[user]))


def _implied_equalities(rows: dict[int, Row], limits: dict[int, Limits], clock: Clock) -> list[int]:
    """The inequalities that are at a limit all over the polyhedron.

    They are at that limit at the origin too. Among the feasible directions there, maximise the sum
    of the distances gained from such limits, each counted up to 1. Directions can be added and
    stretched, so every distance that can be positive counts fully, and the rest are zero.
    """
    tight = [q for q in rows if _tight(limits[q][0]) or _tight(limits[q][1])]
    if all(len(rows[q]) == 1 for q in tight):  # `_drop_blocked` has seen to those
        return []
    place = {j: k for k, j in enumerate(sorted({j for q in tight for j in rows[q]}))}
    constraints: list[Constraint] = []
    gains: list[int] = []
    for quantity in tight:
        inward = normalizer(rows[quantity]) * (1 if _tight(limits[quantity][0]) else -1)
        row = {place[j]: inward * entry for j, entry in rows[quantity].items()}
        if _is_equality(limits[quantity]):
            constraints.append((row, (ZERO, ZERO)))
        else:
            constraints.append((row | {len(place) + len(gains): -ONE}, (ZERO, None)))
            gains.append(quantity)
    bounds: list[Limits] = [(None, None)] * len(place)
    cone = Polyhedron.of(bounds + [(ZERO, ONE)] * len(gains), constraints)
    best = ExactSolver(cone, clock).minimize(dict.fromkeys(range(len(place), cone.variables), -ONE))
    assert best is not None  # the zero direction is feasible
    return [quantity for quantity, gain in zip(gains, best.values[len(place) :]) if not gain]


def merged_chart(
    point: Sequence[fmpq], forms: dict[int, Row], ends: dict[int, Limits], rank: int, clock: Clock
) -> Chart:
    """The chart in which each quantity's step is its form, within its ends."""
    free = sorted({j for form in forms.values() for j in form})
    place = {j: k for k, j in enumerate(free)}
    rows: list[Row] = []
    limits: list[Limits] = [(None, None)] * len(free)
    known: dict[Hashable, int] = {}
    images = {}
    for quantity, form in forms.items():
        clock.check()
        factor = form[min(form)]
        if len(form) == 1:
            shared = place[min(form)]
        else:
            row = scaled({place[j]: form[j] for j in sorted(form)}, 1 / factor)
            shared = known.setdefault(_key(row), len(limits))
            if shared == len(limits):
                rows.append(row)
                limits.append((None, None))
        limits[shared] = intersect(limits[shared], transform(ends[quantity], 1 / factor))
        if quantity < len(point):
            images[quantity] = Image(shared, factor)
    return Chart(point, free, Polyhedron(rows, limits), images, len(free) - rank)


def _key(row: Row) -> Hashable:
    return tuple((k, entry.p, entry.q) for k, entry in row.items())  # hashing an fmpq is slow
