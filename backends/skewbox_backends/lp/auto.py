"""The LP solver that suits the size."""

from __future__ import annotations

from dataclasses import dataclass

from skewbox.plugin import Floats, Indices, LPSolutions, LPSolver, Polytopes, Walk
from skewbox_backends.lp.highs import HighsSolver
from skewbox_backends.lp.simplex import Simplex, suits_dual_method

LARGEST = 4000  # columns; beyond, one LP could outlast a time limit, and HiGHS can be stopped


@dataclass
class AutoSolver(LPSolver):
    """`simplex`, with its option `dense_columns`, and HiGHS for the largest programs."""

    dense_columns: int = Simplex.dense_columns

    def __post_init__(self) -> None:
        self._small, self._large = Simplex(self.dense_columns), HighsSolver()

    def load(self) -> None:
        self._small.load()
        self._large.load()
        from skewbox_backends.lp.sparse import walk  # noqa: F401

    def solve(self, polytopes: Polytopes, costs: Floats) -> LPSolutions:
        compiled = costs.shape[2] <= LARGEST or suits_dual_method(polytopes, costs)
        return (self._small if compiled else self._large).solve(polytopes, costs)

    def walk(self, polytope: Polytopes, basic: Indices, values: Floats) -> Walk:
        from skewbox_backends.lp.sparse.walk import SparseWalk

        return SparseWalk(polytope, basic, values)
