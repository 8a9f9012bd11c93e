"""The least value of each of many costs over one polyhedron."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol

import numpy as np

from skewbox.plugin import Floats, Indices
from skewbox_strategies.rules.optimal_face.advice.float_solver import FloatSolver, Guess
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.duality import SafeBounds
from skewbox_strategies.rules.optimal_face.equations import Rows
from skewbox_strategies.rules.optimal_face.finite import make_finite, mark_ray
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, Polyhedron, intersect
from skewbox_strategies.rules.optimal_face.rationals import ONE, Row, bound, dot, enclose, roughly
from skewbox_strategies.rules.optimal_face.simplex import Feasible, Unbounded
from skewbox_strategies.rules.optimal_face.solver import ExactSolver, Minimizer

_BATCH = 100_000  # answers times quantities that are proved together
_ACCURACY = 1e-6  # of a range's width, in `ranges`


class Goals(Protocol):
    """Who wants the least values. Costs are counted as in the list given to `Extremes.bound`."""

    def is_open(self, k: int) -> bool: ...

    def slack(self, k: int) -> float:
        """The gap between a bound and a point's value that is close enough."""

    def raise_bound(self, k: int, value: float) -> None: ...

    def unbounded(self, k: int) -> None: ...

    def propose(self, points: Floats) -> None:
        """Take the quantities at points that seem to be in the polyhedron."""


class Extremes:
    """Proves lower bounds on costs over a polyhedron, and finds points that come close to them.

    Each bound is a limit of the box of `safe`, a dual bound over that box, or an exact optimum.
    What a quick solve leaves open gets a second one, once the other ends have narrowed the box;
    then a careful one; then an exact one.
    """

    def __init__(self, polyhedron: Polyhedron, start: Feasible, clock: Clock) -> None:
        self.polyhedron, self.clock = polyhedron, clock
        self.safe, self.floats = (
            SafeBounds(polyhedron, clock),
            FloatSolver(polyhedron, start, clock),
        )
        self._exact = ExactSolver(polyhedron, clock, start.values)
        self._prepared = False

    def bound(self, costs: Sequence[Row], goals: Goals) -> None:
        """Work on each cost until it is closed. What is proved is reported before `Expired`."""
        if not self._prepared:
            make_finite(self.polyhedron, self.safe, self.floats)
            self._prepared = True
        work = _Work(self, costs, goals)
        work.report_box()
        for solve in (self.floats.quickly, self.floats.quickly, self.floats.carefully):
            if work.guess(solve):
                self.safe.propagate()
                work.report_box()
        for k in work.open():
            work.solve(k, self._exact.minimize)


class _Work:
    """One list of costs. Most are plus or minus one quantity: an end of its range."""

    def __init__(self, extremes: Extremes, costs: Sequence[Row], goals: Goals) -> None:
        self.safe, self.costs, self.goals = extremes.safe, costs, goals
        self.rounded = rounded = Rows(costs)
        self.ends = {  # the side and the quantity
            k: (int(rounded.entries[rounded.start[k]] < 0), quantity)
            for k, cost in enumerate(costs)
            if len(cost) == 1
            for quantity, weight in cost.items()
            if abs(weight) == ONE
        }
        self.seen = np.array([extremes.floats.start] * 2)  # the least and greatest of each quantity
        # An end at the quantity's own limit is often met on the way to others, so it comes late.
        room = np.abs(
            [extremes.polyhedron.rough_limits.lower, extremes.polyhedron.rough_limits.upper]
        )
        late = {k for k, end in self.ends.items() if room[end] < room[1 - end[0], end[1]]}
        self._left = sorted(range(len(costs)), key=late.__contains__)
        self._answers: list[tuple[int, Floats, Floats]] = []

    def open(self) -> Iterator[int]:
        """The costs that are open when their turn comes. The others are not asked about again."""
        waiting, self._left = self._left, []
        for k in waiting:
            if self.goals.is_open(k):
                self._left.append(k)
                yield k

    def _limit(self, side: int, quantity: int) -> float:
        box = self.safe.box
        return float(-box.upper[quantity] if side else box.lower[quantity])

    def report_box(self) -> None:
        for k in self._left:
            if end := self.ends.get(k):
                if self.safe.unbounded[end]:
                    self.goals.unbounded(k)
                else:
                    self.goals.raise_bound(k, self._limit(*end))

    def guess(self, solve: Callable[[Row, Indices, Floats], Guess | None]) -> bool:
        """Solve and prove each open cost. Returns whether any is left open."""
        size = max(1, _BATCH // self.seen.shape[1]) if len(self.costs) > 50 else 1
        try:
            for k in self.open():
                if end := self.ends.get(k):
                    best = -self.seen[end] if end[0] else self.seen[end]
                    if self._answers and best - self._limit(*end) <= 0.5 * self.goals.slack(k):
                        continue
                if (answer := solve(self.costs[k], *self.rounded[k])) is not None:
                    self._answers.append((k, *answer))
                    np.minimum(self.seen[0], answer[0], out=self.seen[0])
                    np.maximum(self.seen[1], answer[0], out=self.seen[1])
                if len(self._answers) >= size:
                    self._prove()
        finally:
            self._prove()
        return bool(list(self.open()))

    def _prove(self) -> None:
        if not self._answers:
            return
        (numbers, points, duals), self._answers = zip(*self._answers), []
        self.goals.propose(np.array(points))
        bounds = self.safe.bounds([self.costs[k] for k in numbers], np.array(duals))
        for k, value in zip(numbers, bounds.tolist()):
            self._record(k, value)

    def _record(self, k: int, value: float) -> None:
        self.goals.raise_bound(k, value)
        if (end := self.ends.get(k)) and value > self._limit(*end):
            side, quantity = end
            (self.safe.box.lower, self.safe.box.upper)[side][quantity] = (value, -value)[side]

    def solve(self, k: int, minimize: Minimizer) -> None:
        if (end := self.ends.get(k)) and self.safe.unbounded[end]:
            self.goals.unbounded(k)
            return
        answer = minimize(self.costs[k])
        assert answer is not None  # the start is a point
        if isinstance(answer, Unbounded):
            mark_ray(self.safe, answer.ray)
            self.goals.unbounded(k)
        else:
            self._record(k, float(enclose([dot(self.costs[k], answer.values)]).lower[0]))
            self.goals.propose(roughly(answer.values)[None])


class _Ranges:
    """Goals that are the lower and the upper end of each of some quantities, in turn."""

    def __init__(self, quantities: list[int], start: Floats, point: float) -> None:
        self.quantities, self.point = quantities, point
        self.outer = np.full(2 * len(quantities), -np.inf)
        self.inner = np.full(2 * len(quantities), np.inf)
        self.infinite = np.zeros(2 * len(quantities), dtype=bool)
        self.propose(start[None])

    def is_open(self, k: int) -> bool:
        return not (self.infinite[k] or self.inner[k] - self.outer[k] <= self.slack(k))

    def slack(self, k: int) -> float:
        inner, other = self.inner.item(k), self.inner.item(k ^ 1)
        return _ACCURACY * abs(inner + other) + 1e-14 * abs(inner) + self.point

    def raise_bound(self, k: int, value: float) -> None:
        self.outer[k] = max(self.outer[k], value)

    def unbounded(self, k: int) -> None:
        self.infinite[k] = True

    def propose(self, points: Floats) -> None:
        values = points[:, self.quantities]
        self.inner = np.fmin(self.inner, np.array([values.min(0), -values.max(0)]).T.ravel())


def ranges_from(
    polyhedron: Polyhedron,
    quantities: Iterable[int],
    start: Feasible,
    clock: Clock,
    point: float = 0.0,
) -> list[Limits]:
    """The limits of all quantities, those of the given ones tightened to their ranges.

    Each is proved, and good to six digits of the width (as a rule, twelve) or to a `point`. If
    time runs out, some are left wider.
    """
    goals, limits = _Ranges(list(quantities), roughly(start.values), point), list(polyhedron.limits)
    costs = [{quantity: sign} for quantity in goals.quantities for sign in (ONE, -ONE)]
    with contextlib.suppress(Expired), np.errstate(all="ignore"):
        Extremes(polyhedron, start, clock).bound(costs, goals)
    for quantity, (lower, upper) in zip(goals.quantities, goals.outer.reshape(-1, 2).tolist()):
        limits[quantity] = intersect(limits[quantity], (bound(lower), bound(-upper)))
    return limits


def ranges(
    polyhedron: Polyhedron, quantities: Iterable[int], minimize: Minimizer, clock: Clock
) -> list[Limits]:
    """As `ranges_from` any point, of a polyhedron that is not empty."""
    start = minimize({})
    assert start is not None
    return ranges_from(polyhedron, quantities, start, clock)
