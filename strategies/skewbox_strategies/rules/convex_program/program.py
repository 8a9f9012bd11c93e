"""A conic program with a quadratic objective."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skewbox.plugin import Floats, Indices, Interval
from skewbox_strategies.rules.convex_program.cones import Cone
from skewbox_strategies.rules.convex_program.matrices import Matrix
from skewbox_strategies.rules.convex_program.sums import Sum
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron, enclose_limits
from skewbox_strategies.rules.optimal_face.rationals import Row, enclose


@dataclass(frozen=True, eq=False)
class Objective:
    """The sum of `terms`, whose products are `z @ hessian @ z / 2` and whose squares are positive.

    `hessian - diag(margin)` is positive semidefinite.
    """

    terms: Sum
    hessian: Matrix
    margin: Floats

    @cached_property
    def cost(self) -> Interval:
        cost = Interval(*np.zeros((2, len(self.margin))))
        cost[list(self.terms.linear)] = enclose(self.terms.linear.values())
        return cost

    @cached_property
    def weights(self) -> Interval:
        return enclose(weight for weight, _ in self.terms.squares)

    @cached_property
    def squared(self) -> Matrix:
        return Matrix.of([row for _, row in self.terms.squares], len(self.margin))


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """The points of a polyhedron that lie in some cones, and an objective on them.

    Its variables are a problem's n, then one that is 1, then one for each lifted value. Each
    feasible point of the problem, with its true values, is one of these points, and has the same
    objective. If the program is `faithful` and has no cones, the converse holds too: each of its
    points is feasible for the problem, with an objective that is no higher. With cones, `faithful`
    says that the problem's constraints, domain and objective are convex, up to the margin.
    """

    polyhedron: Polyhedron
    cones: list[Cone]
    objective: Objective
    nodes: Indices  # of the tape, whose value each variable has; -1 if none
    faithful: bool

    @cached_property
    def limits(self) -> Interval:
        """Of each quantity of the polyhedron, rounded outward."""
        return enclose_limits(self.polyhedron.limits)

    @cached_property
    def rows(self) -> list[Row]:
        """The polyhedron's, and then the cones'."""
        return [*self.polyhedron.rows, *(row for cone in self.cones for row in cone.rows)]

    @cached_property
    def matrix(self) -> Matrix:
        return Matrix.of(self.rows, self.polyhedron.variables)


class Proposal(NamedTuple):
    """A guess at a minimiser and its multipliers; or, if `infeasible`, at a Farkas ray."""

    point: Floats
    multipliers: Floats  # of the program's rows, and then of the objective's squares
    infeasible: bool
