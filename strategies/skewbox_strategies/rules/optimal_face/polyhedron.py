"""Polyhedra with rational data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from flint import fmpq

from skewbox.plugin import Interval, LinearFunction, Polytopes, Problem
from skewbox_strategies.rules.optimal_face.rationals import (
    ONE,
    Bound,
    Row,
    bound,
    enclose,
    enclose_bounds,
    rational,
    substitute,
)

Limits: TypeAlias = tuple[Bound, Bound]
Constraint: TypeAlias = tuple[Row, Limits]


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """The points whose n variables and whose rows lie within their limits.

    Variables and rows are both called quantities: quantity `n + i` is the value of row i.
    """

    rows: Sequence[Row]
    limits: Sequence[Limits]  # of each quantity

    @classmethod
    def of(cls, bounds: Iterable[Limits], constraints: Sequence[Constraint]) -> Polyhedron:
        return cls([row for row, _ in constraints], [*bounds, *(ends for _, ends in constraints)])

    @cached_property
    def variables(self) -> int:
        return len(self.limits) - len(self.rows)

    @property
    def bounds(self) -> Sequence[Limits]:
        """The limits of the variables."""
        return self.limits[: self.variables]

    @property
    def constraints(self) -> list[Constraint]:
        return list(zip(self.rows, self.limits[self.variables :]))

    def row(self, quantity: int) -> Row:
        """A quantity in terms of the variables."""
        n = self.variables
        return {quantity: ONE} if quantity < n else self.rows[quantity - n]

    def expand(self, cost: Row) -> Row:
        """A weighted sum of quantities in terms of the variables."""
        return substitute(cost, {quantity: self.row(quantity) for quantity in cost})

    def is_fixed(self, quantity: int) -> bool:
        lower, upper = self.limits[quantity]
        return lower is not None and upper is not None and lower == upper

    def fix(self, quantities: Iterable[int], values: Sequence[fmpq]) -> Polyhedron:
        """The part on which the given quantities keep their entries of `values`."""
        limits = list(self.limits)
        for quantity in quantities:
            limits[quantity] = values[quantity], values[quantity]
        return replace(self, limits=limits)

    @cached_property
    def enclosure(self) -> Polytopes:
        """The same set in intervals, each row scaled so that its largest entry is near 1."""
        scales = [normalizer(row) for row in self.rows]
        entries = enclose(s * entry for s, row in zip(scales, self.rows) for entry in row.values())
        limits = [
            transform(ends, scale) for scale, ends in zip(scales, self.limits[self.variables :])
        ]
        return Polytopes(
            np.cumsum([0, *map(len, self.rows)]),
            np.array([j for row in self.rows for j in row], dtype=np.int64),
            entries.lower[None],
            entries.width,  # of adjacent doubles, so exact
            enclose_limits(limits)[None],
            enclose_limits(self.bounds)[None],
        )


def normalizer(row: Row) -> fmpq:
    """The power of two that brings the row's largest entry between 1/2 and 2."""
    largest = max(map(abs, row.values()), default=ONE)
    return fmpq(2) ** (largest.q.bit_length() - largest.p.bit_length())


def transform(limits: Limits, factor: fmpq, offset: fmpq | int = 0) -> Limits:
    """The limits of `factor * quantity + offset`, for a factor that is not zero."""
    lower, upper = (None if end is None else factor * end + offset for end in limits)
    return (lower, upper) if factor > 0 else (upper, lower)


def intersect(first: Limits, second: Limits) -> Limits:
    lower = [end for end in (first[0], second[0]) if end is not None]
    upper = [end for end in (first[1], second[1]) if end is not None]
    return max(lower, default=None), min(upper, default=None)


def enclose_limits(limits: Sequence[Limits]) -> Interval:
    return enclose_bounds([lower for lower, _ in limits], [upper for _, upper in limits])


def coefficients(function: LinearFunction) -> Row:
    return {j: rational(entry) for j, entry in function.coefficients.items() if entry}


def linear_constraints(problem: Problem, cutoff: float = np.inf) -> list[Constraint]:
    """The problem's linear constraints, in order; first `objective <= cutoff` if that is one."""
    constraints = []
    for i, function in enumerate(problem.linear):
        lower, upper = problem.exact_limits[i] if i else (None, cutoff)
        if function is not None and (i or np.isfinite(cutoff)):
            limits = transform((bound(lower), bound(upper)), ONE, -rational(function.constant))
            constraints.append((coefficients(function), limits))
    return constraints
