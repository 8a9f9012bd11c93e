"""A model as the engine sees it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._problem.lattice import Lattice
from skewbox._problem.limits import Bound as Bound
from skewbox._problem.limits import Limits, Range, exact_range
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

    Making one whose functions and limits disagree is an error: derive it by the methods below.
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

    def __post_init__(self) -> None:
        if not isinstance(self.exact_limits, Limits):
            object.__setattr__(self, "exact_limits", Limits(self.exact_limits))
        lengths = len(self.exact_limits), len(self.relaxed), len(self.linear)
        if set(lengths) != {len(self.tape.outputs)}:
            raise ValueError("a Problem needs limits for each function of its tape: use with_tape")
        outer, inner, equality = self._limits.rounded
        pairs: list[tuple[Any, Any]] = [(self.equality, equality)]
        for given, due in ((self.limits, outer), (self.inner_limits, inner)):
            pairs += [(given.lower, due.lower), (given.upper, due.upper)]
        if not all(given is due or np.array_equal(given, due) for given, due in pairs):
            raise ValueError("a Problem's limits must follow from exact_limits: use with_limits")

    @property
    def _limits(self) -> Limits:
        assert isinstance(self.exact_limits, Limits)
        return self.exact_limits

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.integer.any())

    @cached_property
    def lattice(self) -> Lattice:
        """With no integer variable, it rounds nothing."""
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

    def with_tape(
        self, tape: Tape, limits: Iterable[Range], rows: Indices | None = None
    ) -> Problem:
        """The problem with the functions of another tape, within exact limits.

        Its first functions are those of `rows`, by default all, perhaps by other formulas. Any
        further ones are new constraints.
        """
        limits = limits if isinstance(limits, Limits) else Limits(limits)
        outer, inner, equality = limits.rounded
        relaxed, linear = self.relaxed, self.linear
        if rows is not None:
            relaxed, linear = relaxed[rows], tuple(linear[row] for row in rows.tolist())
        added = len(limits) - len(linear)
        return replace(
            self,
            tape=tape,
            limits=outer,
            inner_limits=inner,
            exact_limits=limits,
            equality=equality,
            relaxed=np.append(relaxed, np.zeros(max(added, 0), dtype=bool)),
            linear=linear + (None,) * added,
        )

    def with_limits(self, limits: Iterable[Range]) -> Problem:
        """The problem with other exact limits on its functions."""
        return self.with_tape(self.tape, limits)

    def with_functions(self, nodes: Indices, limits: Interval, tape: Tape | None = None) -> Problem:
        """The problem with these nodes as more constraints, whose limits are exact.

        They are nodes of its own tape, or of another `tape` with the same functions.
        """
        tape = self.tape if tape is None else tape
        added = map(exact_range, limits.lower.tolist(), limits.upper.tolist())
        longer = replace(tape, outputs=np.concatenate([tape.outputs, nodes]))
        return self.with_tape(longer, [*self.exact_limits, *added])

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

    def within(self, box: Interval) -> Problem:
        """The problem whose bounds are also those of a box, which is whole in the integers."""
        exact = []
        for old, new in zip(self.exact_bounds, map(exact_range, box.lower, box.upper)):
            lows, highs = ({end for end in pair if end is not None} for pair in zip(old, new))
            exact.append((max(lows, default=None), min(highs, default=None)))
        bounds, inner = self.bounds & box, self.inner_bounds & box
        return replace(self, bounds=bounds, inner_bounds=inner, exact_bounds=tuple(exact))

    def without(self, idle: Mask) -> Problem:
        """The problem in which these functions have no limits."""
        return replace(self.with_limits(self._limits.without(idle)), relaxed=self.relaxed & ~idle)

    def below(self, level: float) -> Problem:
        """The problem in which a point is feasible only if its objective is at most `level`."""
        return self.with_limits([exact_range(-np.inf, level), *self.exact_limits[1:]])
