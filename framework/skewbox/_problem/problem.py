"""A model as the engine sees it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._problem.lattice import Bound as Bound
from skewbox._problem.lattice import Lattice
from skewbox._problem.tape import Tape


@dataclass(frozen=True, eq=False)
class LinearFunction:
    """`constant + sum(coefficients[j] * x[j])`, exactly."""

    coefficients: dict[int, Fraction]
    constant: Fraction


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise function 0 of the tape over `bounds`, keeping each function within its `limits`.

    A maximised objective is negated, and a missing one is zero. Function i > 0 is the model's
    constraint i - 1, with a constant moved into its limits; relaxed equalities are two-sided
    inequalities. `bounds` and `limits` are rounded outward, for discarding, and their `inner_`
    twins inward, for proving feasibility (so `lower > upper` where no double fits).
    """

    names: tuple[str, ...]
    tape: Tape
    bounds: Interval  # (n,)
    inner_bounds: Interval
    exact_bounds: tuple[tuple[Bound, Bound], ...]  # None: unbounded; irrational: the inner double
    limits: Interval  # (F,); the objective's are infinite
    inner_limits: Interval
    exact_limits: tuple[tuple[Bound, Bound], ...]
    equality: Mask  # (F,) the exact limits are equal
    relaxed: Mask  # (F,) an equality that was widened by `relax_equalities`
    linear: tuple[LinearFunction | None, ...]  # (F,) each function that is linear and rational
    is_linear_once_fixed: bool  # as `is_linear`, but there may be integer variables
    integer: Mask  # (n,) the variables that take whole values only
    maximizing: bool
    has_objective: bool

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.integer.any())

    @cached_property
    def lattice(self) -> Lattice:
        """For a problem that `has_integers`."""
        return Lattice(self.tape, self.integer)

    @cached_property
    def admitted(self) -> Interval:
        """A point with whole integers is feasible if its functions' values lie in these ranges."""
        if not self.has_integers:
            return self.inner_limits
        return self.lattice.admitted(self.exact_limits, self.inner_limits)

    @property
    def is_linear(self) -> bool:
        """A linear program: its functions are linear, its bounds rational, its variables
        continuous, and no node limits the domain."""
        return self.is_linear_once_fixed and not self.has_integers

    def with_functions(self, nodes: Indices, limits: Interval) -> Problem:
        """The problem with these nodes of its tape as more constraints, whose limits are exact."""
        exact = [tuple(map(_exact, ends)) for ends in zip(limits.lower, limits.upper)]
        return replace(
            self,
            tape=replace(self.tape, outputs=np.concatenate([self.tape.outputs, nodes])),
            limits=_joined(self.limits, limits),
            inner_limits=_joined(self.inner_limits, limits),
            exact_limits=(*self.exact_limits, *((lower, upper) for lower, upper in exact)),
            equality=np.concatenate([self.equality, limits.lower == limits.upper]),
            relaxed=np.pad(self.relaxed, (0, len(nodes))),
            linear=self.linear + (None,) * len(nodes),
        )

    def relaxation(self) -> Problem:
        """The problem in which every variable is continuous."""
        return replace(self, integer=np.zeros_like(self.integer))

    def fixed(self, point: Floats, held: Mask | None = None) -> Problem:
        """The continuous problem that is left when the integer variables have a point's values.

        Other variables may be `held` too. The values must be whole, and within `inner_bounds`.
        """
        held = self.integer if held is None else held | self.integer
        bounds, inner, exact = self.bounds.copy(), self.inner_bounds.copy(), [*self.exact_bounds]
        bounds[held] = inner[held] = Interval(point[held])
        for j, value in zip(np.flatnonzero(held).tolist(), map(Fraction, point[held].tolist())):
            exact[j] = value, value
        return replace(
            self,
            bounds=bounds,
            inner_bounds=inner,
            exact_bounds=tuple(exact),
            integer=np.zeros_like(held),
        )

    def without(self, idle: Mask) -> Problem:
        """The problem in which these functions have no limits."""
        exact = [(None, None) if gone else ends for gone, ends in zip(idle, self.exact_limits)]
        return replace(
            self,
            limits=self.limits.where(~idle, ~idle),
            inner_limits=self.inner_limits.where(~idle, ~idle),
            exact_limits=tuple(exact),
            equality=self.equality & ~idle,
            relaxed=self.relaxed & ~idle,
        )

    def below(self, level: float) -> Problem:
        """The problem in which a point is feasible only if its objective is at most `level`."""
        limits, inner = self.limits.copy(), self.inner_limits.copy()
        limits.upper[0] = inner.upper[0] = level
        exact = ((None, _exact(level)), *self.exact_limits[1:])
        return replace(self, limits=limits, inner_limits=inner, exact_limits=exact)


def _exact(end: float) -> Bound:
    return Fraction(end) if np.isfinite(end) else None


def _joined(first: Interval, second: Interval) -> Interval:
    return Interval(np.append(first.lower, second.lower), np.append(first.upper, second.upper))
