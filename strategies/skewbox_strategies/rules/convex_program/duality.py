"""Lower bounds on a conic program, from multipliers that are only nearly right.

Let T be the rows of the polyhedron, the cones and the squares, and v any multipliers. The objective
is `(c - v T) z + z H z / 2 + v T z + sum(w u^2)`. A row's part of `v T z` is bounded by its limits,
a cone's is not negative, and `v u + w u^2 >= -v^2 / 4w`. The first two terms lie above a separable
quadratic about the proposed point, which is minimised over a box, one variable at a time.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from skewbox.plugin import Floats, Interval, Mask
from skewbox_strategies.rules.convex_program.cones import into_dual_cones
from skewbox_strategies.rules.convex_program.program import ConicProgram, Objective, Proposal
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.nearby import nearby_point
from skewbox_strategies.rules.optimal_face.polyhedron import Limits, Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import ZERO, Row, enclose

_FAR = 1e3  # times a variable's size, from which its bound is too far off to absorb any error


class Lagrangian:
    """Bounds an objective over the points of a program that lie in a box."""

    def __init__(
        self, program: ConicProgram, objective: Objective, proposal: Proposal, box: Interval
    ) -> None:
        self.program, self.objective = program, objective
        n, m = program.polyhedron.variables, len(program.polyhedron.rows)
        self.limits, self._conic = program.limits[n:], slice(m, len(program.rows))
        self.point = np.clip(proposal.point, box.lower, box.upper)
        self.steps = box - self.point
        self.multipliers = np.nan_to_num(proposal.multipliers, posinf=0.0, neginf=0.0)
        self.multipliers[:m] = np.clip(
            self.multipliers[:m],
            np.where(self.limits.upper < np.inf, -np.inf, 0.0),
            np.where(self.limits.lower > -np.inf, np.inf, 0.0),
        )
        self._curved = objective.hessian.times(Interval(self.point))

    def bound(self, wanted: float, clock: Clock) -> float:
        """The bound in doubles; if that is not above `wanted`, the better of it and one with
        multipliers that give the right sign exactly to the reduced costs of unbounded variables.
        """
        least, losses = self._evaluate(Interval(self.multipliers).copy(), None)
        if least > wanted:
            return least
        reach = _FAR * (1 + np.abs(self.point))
        far = np.array([self.steps.lower < -reach, self.steps.upper > reach])
        room = np.array([-self.steps.lower, self.steps.upper]) > 1e-3 * (1 + np.abs(self.point))
        costly = room & (losses > 1e-9 * (1 + abs(wanted)))
        linear = np.diff(self.objective.hessian.radius.indptr) == 0
        signs = (far | costly) & linear
        if signs.any() and (exact := self._repaired(signs, clock)) is not None:
            least = max(least, self._evaluate(exact, signs)[0])
        return least

    def _evaluate(self, multipliers: Interval, signs: Mask | None) -> tuple[float, Floats]:
        """The bound, and what each variable costs it. Where `signs` `(2, n)` says so, the
        reduced costs are known to be at most 0, and at least 0.
        """
        program, objective, conic = self.program, self.objective, self._conic
        changed = conic.start + into_dual_cones(program.cones, multipliers[conic])
        slopes = multipliers[conic.stop :]
        reduced = objective.cost - program.matrix.transposed.times(multipliers[: conic.stop])
        if len(slopes):
            reduced = reduced - objective.squared.transposed.times(slopes)
        if signs is not None:
            signs = signs.copy()
            signs[:, [j for i in changed.tolist() for j in program.rows[i]]] = False
            reduced = reduced & Interval(np.zeros(len(reduced))).where(signs[1], signs[0])
        linear = np.diff(objective.hessian.radius.indptr) == 0
        rates = reduced + self._curved
        rates[linear] = reduced[linear]
        gains = _least_product(rates, self.steps)
        margin = Interval(objective.margin)
        if (weak := objective.margin < 0).any():
            gains[weak] = (margin[weak] * self.steps[weak].square() * 0.5 + gains[weak]).lower
        if (strong := objective.margin > 0).any():
            bottom = -(rates[strong].square() / (margin[strong] * 2.0)).upper
            gains[strong] = np.fmax(gains[strong], bottom)
        parts: list[Any] = [
            ((reduced + self._curved * 0.5) * self.point).lower,
            _least_product(multipliers[: conic.start], self.limits),
            -(slopes.square() / (objective.weights * 4.0)).upper if len(slopes) else [],
            gains,
        ]
        terms = np.concatenate(parts)
        finite = np.isfinite(terms).all() and np.isfinite(rates.width).all()
        return float(Interval(terms).sum().lower) if finite else -np.inf, -gains

    def _repaired(self, signs: Mask, clock: Clock) -> Interval | None:
        """Exact multipliers near the proposed ones, whose reduced costs have those signs."""
        program, terms = self.program, self.objective.terms
        rows = [*program.rows, *(row for _, row in terms.squares)]
        columns: dict[int, Row] = {j: {} for j in np.flatnonzero(signs.any(axis=0)).tolist()}
        for i, row in enumerate(rows):
            for j, entry in row.items():
                if j in columns:
                    columns[j][i] = entry
        limits: list[Limits] = [
            (ZERO if upper is None else None, ZERO if lower is None else None)
            for lower, upper in program.polyhedron.limits[len(self.point) :]
        ]
        limits += [(None, None)] * (len(rows) - len(limits))
        below, above = signs.tolist()
        for j in columns:
            cost = terms.linear.get(j, ZERO)
            limits.append((cost if below[j] else None, cost if above[j] else None))
        dual = Polyhedron(list(columns.values()), limits)
        values = nearby_point(dual, self.multipliers, clock)
        return None if values is None else enclose(values[: len(rows)])


def _least_product(first: Interval, second: Interval) -> Floats:
    """A lower bound on each product, in which zero times an infinite end is zero."""
    corners = [
        np.where((a == 0) | (b == 0), 0.0, np.nextafter(a * b, -np.inf))
        for a in (first.lower, first.upper)
        for b in (second.lower, second.upper)
    ]
    return np.asarray(np.min(corners, axis=0))
