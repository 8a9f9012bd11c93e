"""Guesses at the minima of many costs over one polyhedron. Nothing here is trusted."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from skewbox.plugin import Floats, Indices, Polytopes, Walk
from skewbox_strategies.rules.optimal_face.advice.proposer import Proposer
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import Row, roughly
from skewbox_strategies.rules.optimal_face.simplex import Feasible, Optimum

Guess: TypeAlias = tuple[Floats, Floats]  # the quantities at a minimum, and the rows' duals


class FloatSolver:
    """Asks the LP solver's walk where it has one, and else HiGHS."""

    def __init__(self, polyhedron: Polyhedron, start: Feasible, clock: Clock) -> None:
        self._polyhedron, self._clock = polyhedron, clock
        self.start = roughly(start.values)
        self._proposer = Proposer(polyhedron, clock)
        self._walk: Walk | None = None
        n, limits, entries = (
            polyhedron.variables,
            polyhedron.rough_limits,
            polyhedron.rough_entries,
        )
        idle = list(start.basis) if isinstance(start, Optimum) else np.arange(n)
        if clock.context and np.isfinite(entries).all() and np.isfinite(self.start).all():
            shape = Polytopes(
                *polyhedron.pattern, entries[None], 0 * entries, limits[None, n:], limits[None, :n]
            )
            basic = np.delete(np.arange(len(limits)), idle)
            self._walk = clock.context.lp.walk(shape, basic, self.start)

    def quickly(self, cost: Row, index: Indices, weights: Floats) -> Guess | None:
        """For a cost that is given both exactly and rounded."""
        context = self._clock.context
        if self._walk is None or context is None:
            return self.carefully(cost, index, weights)
        self._clock.check()
        return self._walk.minimize(index, weights, lambda: context.expired)

    def carefully(self, cost: Row, index: Indices, weights: Floats) -> Guess | None:
        if self._proposer.minimize(self._polyhedron.expand(cost)) != "kOptimal":
            return None
        return self._proposer.solution()
