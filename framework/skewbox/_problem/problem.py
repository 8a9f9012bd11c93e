"""A model as the engine sees it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from skewbox._numerics.interval import Interval, Mask
from skewbox._problem.tape import Tape

Bound = Fraction | None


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
    is_linear: bool  # every function is, every bound is rational and no node limits the domain
    maximizing: bool
    has_objective: bool
