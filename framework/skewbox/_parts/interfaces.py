"""The interchangeable parts that work on arrays alone, with no context."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from skewbox._base.part import Part
from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._numerics.linear_programs import LPSolutions, Polytopes
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Enclosure


class Differentiation(Part, ABC):
    """Encloses derivatives of the F functions of a tape from an enclosure of its nodes.

    First derivatives hold where the enclosure is at least LIPSCHITZ, and second ones where it is
    SMOOTH; elsewhere the numbers mean nothing, but are not NaN. A point is a box of zero width.
    """

    @abstractmethod
    def gradients(self, evaluator: Evaluator, values: Enclosure) -> Interval:
        """The gradient of each function, `(B, F, n)`."""

    def jacobian(self, evaluator: Evaluator, values: Enclosure) -> Interval:
        """The entries `(B, entries)` of the gradients that are in `evaluator.pattern`."""
        pattern = evaluator.pattern
        return self.gradients(evaluator, values)[:, pattern.row, pattern.index]

    @abstractmethod
    def directional(self, evaluator: Evaluator, values: Enclosure, directions: Floats) -> Interval:
        """Derivatives `(B, F, k)` along the columns of `directions`, `(B, n, k)`."""

    @abstractmethod
    def hessians(
        self, evaluator: Evaluator, values: Enclosure, weights: Floats, directions: Floats
    ) -> Interval:
        """`directions.T @ H @ directions`, `(B, k, k)`, for the sum with `weights`, `(B, F)`."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """What is known, in floating point, of the solution set near each of B points."""

    gradients: Floats  # (B, n, m) the paper's G: objective and active constraints; may hold zeros
    curvature: Floats | None = None  # (B, n, n) the Hessian of the Lagrangian


@dataclass(frozen=True, eq=False)
class Frames:
    """Orthonormal bases whose first `weak` columns lie along the solution set."""

    basis: Floats  # (B, n, n), [point, variable, direction]
    weak: Indices  # (B,)


class BasisSelector(Part, ABC):
    """Proposes the axes of skewed boxes. A poor basis costs time, never a solution."""

    @abstractmethod
    def select(self, geometry: Geometry) -> Frames:
        """A frame for each point."""


class NodeSelection(Part, ABC):
    """Orders the open boxes."""

    @abstractmethod
    def priority(self, bound: Floats, depth: Indices) -> Floats:
        """A key for each box, given its lower bound and depth. The smallest goes first."""

    def plunges(self, problem: Problem) -> bool:
        """Whether the deepest new boxes take a share of each batch, and win ties.

        By default they do among integers, where only a deep box leads to a feasible point.
        """
        return problem.has_integers


class Walk(ABC):
    """Goes from vertex to vertex of one polytope. Its quantities are its columns, then its rows."""

    @abstractmethod
    def minimize(
        self, index: Indices, weights: Floats, expired: Callable[[], bool]
    ) -> tuple[Floats, Floats] | None:
        """The quantities and the duals at a minimum of `weights @ quantities[index]`, or None."""


class LPSolver(Part, ABC):
    """Proposes solutions of linear programs; their duals are checked in interval arithmetic."""

    @abstractmethod
    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        """Minimise each of the costs `(B, K, d)` over its polytope. A zero cost may be skipped."""

    def walk(self, polytope: Polytopes, basic: Indices, values: Floats) -> Walk | None:
        """Optional: a solver for many costs over one polytope, from a feasible basis.

        `basic` lists a quantity for each row, and `values` has those of all quantities.
        """
        return None
