"""The engine's ends of ranges, as goals over a linear program."""

from __future__ import annotations

from skewbox.plugin import Ends, Floats, Interval, enclose_rational
from skewbox_strategies.rules.optimal_face.polyhedron import coefficients


class LinearEnds:
    """The ends whose costs are linear, without their constants."""

    def __init__(self, ends: Ends) -> None:
        linear = [(k, cost) for k, cost in enumerate(ends.costs) if cost is not None]
        self.costs = [coefficients(cost) for _, cost in linear]
        self._ends, self._numbers = ends, [k for k, _ in linear]
        self._constants = [cost.constant for _, cost in linear]

    def is_open(self, k: int) -> bool:
        return self._ends.is_open(self._numbers[k])

    def slack(self, k: int) -> float:
        return self._ends.slack(self._numbers[k])

    def raise_bound(self, k: int, value: float) -> None:
        if constant := self._constants[k]:
            value = float((Interval(*enclose_rational(constant)) + value).lower)
        self._ends.raise_bound(self._numbers[k], value)

    def unbounded(self, k: int) -> None:
        self._ends.unbounded(self._numbers[k])

    def propose(self, points: Floats) -> None:
        self._ends.propose(points[:, : len(self._ends.box)])
