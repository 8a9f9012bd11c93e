"""Lower bounds on costs over a polyhedron, from duals that are only nearly right."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skewbox.plugin import Floats, Interval, Mask, add_multiple
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.equations import LARGE, Equations, Rows, least
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron, enclose_limits
from skewbox_strategies.rules.optimal_face.rationals import ONE, Row

_ROUNDS = 30  # of propagation
_NOISE = 1e-9  # a reduced cost below this is meant to be zero
_KEPT = 8  # eliminations


class SafeBounds:
    """Holds a `box` around the quantities, and turns duals into bounds over it.

    Rounding error in a reduced cost is harmless only where the box is finite. The quantities that
    are truly `unbounded` are therefore eliminated from the equations, exactly, where it matters.
    """

    def __init__(self, polyhedron: Polyhedron, clock: Clock) -> None:
        n, minus = polyhedron.variables, -ONE
        rows = [row | {q: minus} for q, row in enumerate(polyhedron.rows, n)]
        self.equations, self.clock = Equations(rows, len(polyhedron.limits)), clock
        self.box = enclose_limits(polyhedron.limits)
        self.unbounded = np.zeros((2, len(self.box)), dtype=bool)  # proved so, below and above
        self._eliminations: dict[bytes, _Eliminated] = {}

    def propagate(self) -> None:
        """Narrow the box by the equations, while that makes more of its ends finite."""
        for _ in range(_ROUNDS):
            self.clock.check()
            before = self.infinite().sum()
            self.box &= self.equations.contract(self.box)
            if self.infinite().sum() in (0, before):
                break

    def infinite(self) -> Mask:
        """Which lower and upper ends `(2, N)` of the box are too far out to compute with."""
        return np.array([self.box.lower < -LARGE, self.box.upper > LARGE])

    def bounds(self, costs: Sequence[Row], duals: Floats) -> Floats:
        """A lower bound on each cost, given duals `(K, m)`."""
        bounds, residuals = self.bounds_and_residuals(costs, duals)
        return np.where(residuals > 0, -np.inf, bounds)

    def bounds_and_residuals(self, costs: Sequence[Row], duals: Floats) -> tuple[Floats, Floats]:
        """As `least`, where `far` is over the quantities that are not known to be unbounded."""
        reduced = self.equations.reduced_costs(Rows(costs), duals)
        unbounded = np.flatnonzero(self.unbounded.any(axis=0))
        groups = defaultdict(list)
        for k in np.flatnonzero(self._meets_infinity(reduced)).tolist():
            groups[unbounded[reduced[unbounded, k].mignitude < _NOISE].tobytes()].append(k)
        for key, members in groups.items():
            if key not in self._eliminations:
                if len(self._eliminations) == _KEPT:
                    self._eliminations.clear()
                gone = np.frombuffer(key, dtype=np.int64).tolist()
                self._eliminations[key] = _Eliminated(self.equations, gone, self.clock)
            some = [costs[k] for k in members]
            reduced[:, members] = self._eliminations[key].reduced_costs(some, duals[members])
        bounds, residuals = least(reduced, self.box)
        return np.where(self._meets_infinity(reduced), -np.inf, bounds), residuals

    def _meets_infinity(self, reduced: Interval) -> Mask:
        below, above = self.infinite() & self.unbounded.any(axis=0)
        return (reduced.upper[below] > 0).any(axis=0) | (reduced.lower[above] < 0).any(axis=0)


class _Eliminated:
    """The equations with some quantities eliminated, so that their reduced costs are exactly 0."""

    def __init__(self, equations: Equations, gone: list[int], clock: Clock) -> None:
        rows = equations.rows
        touched = np.unique(rows.row[np.isin(rows.index, gone)])
        left = {i: dict(equations.exact[i]) for i in touched.tolist()}
        self._steps: list[tuple[int, Row]] = []
        for quantity in reversed(gone):  # a row's own quantity is in no other equation
            clock.check()
            if users := [i for i, row in left.items() if quantity in row]:
                pivot = left.pop(max(users, key=lambda i: abs(left[i][quantity])))
                self._steps.append((quantity, pivot))
                for i in users:
                    _cancel(left.get(i, {}), quantity, pivot)
        self._whole, self._touched, self._kept = equations, touched, list(left)
        self._changed = Equations(list(left.values()), equations.quantities)

    def reduced_costs(self, costs: Sequence[Row], duals: Floats) -> Interval:
        costs = [dict(cost) for cost in costs]
        for cost in costs:
            for quantity, pivot in self._steps:
                _cancel(cost, quantity, pivot)
        others = duals.copy()
        others[:, self._touched] = 0.0
        reduced = self._whole.reduced_costs(Rows(costs), others)
        if self._kept:
            used = np.unique(self._changed.rows.index)
            reduced[used] += self._changed.reduced_costs(Rows([]), duals[:, self._kept])[used]
        return reduced


def _cancel(row: Row, quantity: int, pivot: Row) -> None:
    if quantity in row:
        add_multiple(row, -row[quantity] / pivot[quantity], pivot)
