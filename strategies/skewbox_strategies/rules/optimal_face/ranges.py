"""The range of each of many quantities over a polyhedron."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from skewbox.plugin import Floats, Interval, dual_bounds
from skewbox_strategies.rules.optimal_face.advice.proposer import Proposer, Status
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Limits,
    Polyhedron,
    enclose_limits,
    intersect,
    normalizer,
    transform,
)
from skewbox_strategies.rules.optimal_face.rationals import Row, dot, enclose_rows, rational, scaled
from skewbox_strategies.rules.optimal_face.simplex import Unbounded
from skewbox_strategies.rules.optimal_face.solver import Minimizer

_ACCURACY = 1e-6  # a dual bound that is farther from HiGHS's optimum is replaced by the exact one
_SMALL = 1e-2  # values below this are held to its absolute accuracy
_MET = 1e-13  # a quantity that comes this close to its own limit keeps it


class End(NamedTuple):
    """One end of a quantity's range: the minimum of `sign * quantity`."""

    quantity: int
    sign: int

    @property
    def side(self) -> int:
        """Its place in a pair of limits."""
        return int(self.sign < 0)


class Guess(NamedTuple):
    """What HiGHS says of an end."""

    value: float
    duals: Floats


def ranges(
    polyhedron: Polyhedron, quantities: Iterable[int], minimize: Minimizer, clock: Clock
) -> list[Limits]:
    """The limits of all quantities, those of the given ones tightened to their ranges.

    The polyhedron must not be empty. Each limit is proved: it is the quantity's own, a dual bound
    in interval arithmetic that agrees with HiGHS's optimum to six digits (as a rule, to twelve), or
    an exact optimum from `minimize`. If time runs out, some are left as they were.
    """
    search = _RangeSearch(polyhedron, quantities, minimize, clock)
    with contextlib.suppress(Expired):
        search.run()
    return search.limits


class _RangeSearch:
    def __init__(
        self, polyhedron: Polyhedron, quantities: Iterable[int], minimize: Minimizer, clock: Clock
    ) -> None:
        self.polyhedron, self.minimize, self.clock = polyhedron, minimize, clock
        self.proposer = Proposer(polyhedron, clock)
        self.limits = list(self.polyhedron.limits)
        self.open: dict[End, Guess | None] = {
            End(quantity, sign): None for quantity in quantities for sign in (1, -1)
        }

    def run(self) -> None:
        """Dual bounds need finite variables, so those come first; exact solves mop up."""
        self._bound_one_sided_variables()
        self._guess()
        self._solve(self._infinite_ends())
        for _ in range(2):  # the ranges from one round make the next one's errors smaller
            self._use_duals()
        self._solve(list(self.open))

    def _cost(self, end: End) -> tuple[Row, fmpq]:
        """A row of size near 1 whose minimum gives the end, and its ratio to the quantity."""
        row = self.polyhedron.row(end.quantity)
        factor = end.sign * normalizer(row)
        return scaled(row, factor), factor

    def _tighten(self, quantity: int, factor: fmpq, least: fmpq) -> None:
        """Record that `factor * quantity >= least`."""
        proved = transform((least, None), 1 / factor)
        self.limits[quantity] = intersect(self.limits[quantity], proved)

    def _follow(self, ray: Sequence[fmpq]) -> None:
        """Every quantity that changes along a ray is unbounded."""
        self.open = {e: guess for e, guess in self.open.items() if e.sign * ray[e.quantity] >= 0}

    def _bound_one_sided_variables(self) -> None:
        """No variable is farther from its one bound than the largest sum of such distances."""
        while anchors := self._anchors():
            cost = {end.quantity: fmpq(end.sign) for end in anchors}
            least = self._half_cost_bound(cost)
            if least is None:
                answer = self.minimize(cost)
                assert answer is not None
                if isinstance(answer, Unbounded):
                    self._follow(answer.ray)
                    continue
                least = dot(cost, answer.values)
            reach = sum(end.sign * anchor for end, anchor in anchors.items()) - least
            for end, anchor in anchors.items():
                self._tighten(end.quantity, fmpq(end.sign), end.sign * anchor - reach)

    def _infinite_ends(self) -> list[End]:
        """The open ends of variables that have no finite limit yet."""
        return [
            end
            for end in self.open
            if end.quantity < self.polyhedron.variables
            and self.limits[end.quantity][end.side] is None
        ]

    def _anchors(self) -> dict[End, fmpq]:
        """The infinite ends whose opposite end is finite, and that end."""
        opposite = {end: self.limits[end.quantity][1 - end.side] for end in self._infinite_ends()}
        return {end: anchor for end, anchor in opposite.items() if anchor is not None}

    def _half_cost_bound(self, cost: Row) -> fmpq | None:
        """A rough lower bound on a cost that pulls each variable towards its infinite end.

        With the duals for the whole cost, half of it has reduced costs that lean on the finite
        ends by a margin far above rounding error.
        """
        if self.proposer.minimize(cost) != Status.kOptimal:
            return None
        (least,) = self._dual_bounds([scaled(cost, fmpq(1, 2))], [self.proposer.duals()])
        return 2 * rational(least) if np.isfinite(least) else None

    def _dual_bounds(self, rows: Sequence[Row], duals: Sequence[Floats]) -> Floats:
        """A proved lower bound on each cost, given any duals for it."""
        self.clock.check()
        costs = enclose_rows(rows, self.polyhedron.variables)
        box = enclose_limits(self.limits[: self.polyhedron.variables])
        shape = replace(self.polyhedron.enclosure, columns=box[None])
        with np.errstate(all="ignore"):
            rounded, _ = dual_bounds(shape, costs.lower[None], np.array(duals)[None])
            rounding = Interval(np.zeros(costs.shape), costs.width) * box  # an exact width
            return (rounding.sum() + rounded[0]).lower

    def _guess(self) -> None:
        """Ask HiGHS for each end, but for those where some answer has met the limit already."""
        shape, proposer = self.polyhedron.enclosure, self.proposer
        lower = np.concatenate([shape.columns.lower[0], shape.rows.lower[0]])
        upper = np.concatenate([shape.columns.upper[0], shape.rows.upper[0]])
        met = np.zeros((2, len(lower)), dtype=bool)
        for end in self.open:
            if met[end.side, end.quantity]:
                continue
            if self.proposer.minimize(self._cost(end)[0]) == Status.kOptimal:
                values = proposer.values()
                self.open[end] = Guess(end.sign * values[end.quantity], proposer.duals())
                met |= np.abs(values - [lower, upper]) <= _MET * np.maximum(np.abs(values), 1.0)
        self.open = {e: guess for e, guess in self.open.items() if not met[e.side, e.quantity]}

    def _use_duals(self) -> None:
        guesses = {end: guess for end, guess in self.open.items() if guess is not None}
        if not guesses:
            return
        rows, factors = zip(*map(self._cost, guesses))
        proved = self._dual_bounds(rows, [guess.duals for guess in guesses.values()])
        for (end, guess), factor, least in zip(guesses.items(), factors, proved):
            if np.isfinite(least):
                self._tighten(end.quantity, factor, rational(least))
                if guess.value - least <= _ACCURACY * max(abs(guess.value), _SMALL):
                    del self.open[end]

    def _solve(self, ends: list[End]) -> None:
        for end in ends:
            if end not in self.open:
                continue
            cost = {end.quantity: fmpq(end.sign)}
            answer = self.minimize(cost)
            del self.open[end]
            if isinstance(answer, Unbounded):
                self._follow(answer.ray)
            elif answer is not None:
                self._tighten(end.quantity, fmpq(end.sign), dot(cost, answer.values))
