"""Narrowing down the constraints that make a model infeasible."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

from skewbox._base.words import CONFLICT, printable
from skewbox._heuristics.multipliers import farkas_support
from skewbox._model.model import Model
from skewbox._model.names import constraint_names
from skewbox._parts.context import Context
from skewbox._result.result import Result

NAMED = 12  # constraints in a message
QUICK = 3  # nodes in a search that is cheap enough to repeat without being asked
FEW = 30  # constraints, for each of which it is then repeated


class Filter:
    """Solves a model's constraints in subsets, which are lists of their places."""

    def __init__(
        self, model: Model, solve: Callable[..., Result], deadline: float, **options: Any
    ) -> None:
        self._model, self._solve, self._deadline = model, solve, deadline
        self._options = options
        self.undecided = False  # some subset was proved neither feasible nor infeasible

    def result(self, places: Sequence[int]) -> Result:
        """Of the search for a point that satisfies these constraints."""
        part = copy(self._model)
        part.objective, part.constraints = None, [self._model.constraints[k] for k in places]
        left = max(self._deadline - time.monotonic(), 0.0)
        limit = {"time_limit": left} if left < float("inf") else {}
        return self._solve(part, **self._options | limit | {"goal": "value"})

    def refutes(self, places: Sequence[int]) -> bool:
        """Whether these constraints are proved to have no solution."""
        result = self.result(places)
        self.undecided |= result.status != "infeasible" and result.witness is None
        return result.status == "infeasible"

    def linear_conflict(self, context: Context) -> list[int] | None:
        """The constraints of a Farkas ray, if they are proved to conflict."""
        support = farkas_support(context)
        return support.tolist() if support is not None and self.refutes(support.tolist()) else None

    def irreducible(self, places: list[int], step: int) -> list[int]:
        """Drop constraints from a conflict while it stays one: `step` at a time, then fewer."""
        while True:
            start, self.undecided = 0, False
            while start < len(places):
                if time.monotonic() > self._deadline:
                    self.undecided = True
                    return places
                rest = places[:start] + places[start + step :]
                if self.refutes(rest):
                    places = rest
                else:
                    start += step
            if step == 1:
                return places
            step = max(1, step // 4)


def culprits(model: Model, subsets: Filter, context: Context, nodes: int) -> str:
    """The end of an infeasible result's message, if a conflict is found at little cost."""
    count = len(model.constraints)
    places = subsets.linear_conflict(context) if count > 1 else None
    if places is None and nodes <= QUICK and 1 < count <= FEW:
        everything = list(range(count))
        places = subsets.irreducible(everything, 1) if subsets.refutes(everything) else None
    if not places:
        return ""
    names = constraint_names(model.constraints)
    more = f" and {len(places) - NAMED:,} more" if len(places) > NAMED else ""
    return CONFLICT + printable(", ".join(names[k] for k in places[:NAMED])) + more
