"""A finite box around a polyhedron, but for the quantities that are proved to have none."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from skewbox.plugin import Floats, Interval, Mask
from skewbox_strategies.rules.optimal_face.advice.float_solver import FloatSolver
from skewbox_strategies.rules.optimal_face.duality import SafeBounds
from skewbox_strategies.rules.optimal_face.equations import Rows
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Row, dot, roughly
from skewbox_strategies.rules.optimal_face.solver import ExactSolver

_CHUNK = 16  # costs that are proved together


def make_finite(polyhedron: Polyhedron, safe: SafeBounds, floats: FloatSolver) -> None:
    """Narrow the box of `safe`, and mark its `unbounded` ends. The polyhedron is not empty.

    Propagation comes first. Then one program maximises the sum of the quantities that lack one
    limit, and two more each quantity that lacks both. At any one point, let `far` be the largest
    size among all these. The duals prove that each is at most `reach + residual * far`, where the
    residuals are rounding error. So `far <= max(reach) / (1 - max(residual))`, with no finite box
    to begin with.
    """
    safe.propagate()
    if not safe.infinite().any():
        return
    search = _Search(polyhedron, safe, floats)
    free = np.flatnonzero(safe.infinite().all(axis=0)).tolist()
    while (cost := search.sum_of_one_sided()) and not search.solve(cost) and search.recede(cost):
        pass
    for quantity in free:
        for cost in ({quantity: ONE}, {quantity: -ONE}):
            if not (safe.unbounded[:, quantity].any() or search.solve(cost)):
                search.recede(cost)
    search.conclude()
    safe.propagate()


class _Search:
    def __init__(self, polyhedron: Polyhedron, safe: SafeBounds, floats: FloatSolver) -> None:
        self.polyhedron, self.safe, self.floats = polyhedron, safe, floats
        self.solved: list[tuple[Row, Floats]] = []
        self._cone: ExactSolver | None = None

    def _doubtful(self) -> Mask:
        return self.safe.infinite() & ~self.safe.unbounded.any(axis=0)

    def sum_of_one_sided(self) -> Row:
        below, above = self._doubtful()
        signs = dict.fromkeys(np.flatnonzero(below & ~above).tolist(), ONE)
        return signs | dict.fromkeys(np.flatnonzero(above & ~below).tolist(), -ONE)

    def solve(self, cost: Row, again: bool = False) -> bool:
        guess = (self.floats.carefully if again else self.floats.quickly)(cost, *Rows([cost])[0])
        if guess is not None:
            self.solved.append((cost, guess[1]))
        return guess is not None

    def recede(self, cost: Row) -> bool:
        """Whether the cost falls along an exact ray, whose ends are then marked as unbounded."""
        n, rows = self.polyhedron.variables, self.polyhedron.rows
        missing = [[end is None for end in ends] for ends in zip(*self.polyhedron.limits)]
        below, above = (self.safe.infinite() & missing).tolist()
        loose = [j for j in range(n) if below[j] or above[j]]
        if self._cone is None:  # along a ray, whatever has a finite box is constant
            place = {j: k for k, j in enumerate(loose)}
            parts = [{place[j]: a for j, a in row.items() if j in place} for row in rows]
            rates = [(None if b else ZERO, None if a else ZERO) for b, a in zip(below, above)]
            bounds = [(fmpq(-below[j]), fmpq(+above[j])) for j in loose]
            cone = Polyhedron.of(bounds, [pair for pair in zip(parts, rates[n:]) if pair[0]])
            self._cone = ExactSolver(cone, self.safe.clock)
        expanded = self.polyhedron.expand(cost)
        answer = self._cone.minimize({k: expanded[j] for k, j in enumerate(loose) if j in expanded})
        assert answer is not None  # the zero direction is feasible
        ray = [ZERO] * n
        for j, rate in zip(loose, answer.values):
            ray[j] = rate
        if dot(expanded, ray) >= 0:
            self.solve(cost, again=True)
            return False
        mark_ray(self.safe, ray + [dot(row, ray) for row in rows])
        return True

    def conclude(self) -> None:
        safe, box, doubtful = self.safe, self.safe.box, self._doubtful()
        unbounded = set(np.flatnonzero(safe.unbounded.any(axis=0)).tolist())
        solved = [pair for pair in self.solved if unbounded.isdisjoint(pair[0])]
        reach, residual = np.full((2, *doubtful.shape), np.inf)
        for first in range(0, len(solved), _CHUNK):
            safe.clock.check()
            costs, duals = zip(*solved[first : first + _CHUNK])
            for cost, bound, loss in zip(costs, *safe.bounds_and_residuals(costs, np.array(duals))):
                index, sides = np.array(list(cost)), (roughly(list(cost.values())) < 0).astype(int)
                anchors = np.where(sides, -box.lower[index], box.upper[index])
                # No term of the cost is above its anchor, so the others leave each one this much.
                others = Interval(np.maximum(anchors, 0.0)).sum() if len(cost) > 1 else 0.0
                reach[sides, index], residual[sides, index] = (others - Interval(bound)).upper, loss
        if (
            not doubtful.any()
            or not residual[doubtful].max() < 0.5
            or reach[doubtful].max() == np.inf
        ):
            return
        far = 2 * max(reach[doubtful].max(), 0.0)
        ends = (Interval(residual[doubtful]) * far + reach[doubtful]).upper
        sides = np.array([-box.lower, box.upper])
        sides[doubtful] = np.fmin(ends, sides[doubtful])
        safe.box = Interval(0.0 - sides[0], sides[1])


def mark_ray(safe: SafeBounds, ray: list[fmpq]) -> None:
    """Every quantity that changes along a ray is unbounded."""
    for quantity, rate in enumerate(ray):
        if rate:
            safe.unbounded[int(rate > 0), quantity] = True
