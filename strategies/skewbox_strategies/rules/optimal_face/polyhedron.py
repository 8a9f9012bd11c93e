"""Polyhedra with rational data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np
from flint import fmpq

from skewbox.plugin import Floats, Indices, Interval, LinearFunction, Problem, rational, substitute
from skewbox_strategies.rules.optimal_face.rationals import (
    ONE,
    Bound,
    Row,
    bound,
    enclose_bounds,
    roughly,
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
    def of(cls, bounds: Iterable[Limits], constraints: Iterable[Constraint]) -> Polyhedron:
        """A constraint on one variable becomes a bound, and one without limits is left out."""
        limits, rows = list(bounds), []
        for row, ends in constraints:
            if len(row) == 1:
                ((j, entry),) = row.items()
                limits[j] = intersect(limits[j], transform(ends, 1 / entry))
            elif ends[0] is not None or ends[1] is not None:
                rows.append(row)
                limits.append(ends)
        return cls(rows, limits)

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
    def pattern(self) -> tuple[Indices, Indices]:
        """Where each row's entries start, and the variable of each entry."""
        start = np.cumsum([0, *map(len, self.rows)])
        return start, np.fromiter(chain.from_iterable(self.rows), np.int64, start[-1])

    @cached_property
    def entries(self) -> list[fmpq]:
        return list(chain.from_iterable(row.values() for row in self.rows))

    @cached_property
    def rough_entries(self) -> Floats:
        """The entries in doubles, for advice."""
        return roughly(self.entries)

    @cached_property
    def rough_limits(self) -> Interval:
        """The limits in doubles, for advice."""
        lower, upper = zip(*self.limits) if self.limits else ((), ())
        return Interval(roughly(lower, -np.inf), roughly(upper, np.inf))


def normalizer(row: Row) -> fmpq:
    """The power of two that brings the row's largest entry between 1/2 and 2."""
    size = max((entry.p.bit_length() - entry.q.bit_length() for entry in row.values()), default=0)
    return fmpq(2) ** -size


def transform(limits: Limits, factor: fmpq, offset: fmpq | int = 0) -> Limits:
    """The limits of `factor * quantity + offset`, for a factor that is not zero."""
    lower, upper = limits
    lower = None if lower is None else factor * lower + offset
    upper = None if upper is None else factor * upper + offset
    return (lower, upper) if factor.p > 0 else (upper, lower)


def intersect(first: Limits, second: Limits) -> Limits:
    (lower, upper), (low, high) = first, second
    return (
        low if lower is None else lower if low is None else max(lower, low),
        high if upper is None else upper if high is None else min(upper, high),
    )


def enclose_limits(limits: Sequence[Limits]) -> Interval:
    return enclose_bounds([lower for lower, _ in limits], [upper for _, upper in limits])


def coefficients(function: LinearFunction) -> Row:
    pairs = function.coefficients.items()
    return {j: exact for j, entry in pairs if (exact := rational(entry))}


def linear_constraints(problem: Problem, cutoff: float = np.inf) -> list[Constraint]:
    """The problem's linear constraints, in order; first `objective <= cutoff` if that is one."""
    constraints = []
    for i, function in enumerate(problem.linear):
        lower, upper = problem.exact_limits[i] if i else (None, cutoff)
        if function is not None and (i or np.isfinite(cutoff)):
            limits = bound(lower), bound(upper)
            if function.constant:
                limits = transform(limits, ONE, -rational(function.constant))
            constraints.append((coefficients(function), limits))
    return constraints
