"""What is left of a model once its integers are fixed: a point, or a small linear program."""

from __future__ import annotations

import itertools
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq, fmpq_mat

from skewbox import Model

from .oracle import BITS, Point, UndecidedError, Value, approximation, exact_values, rational

Row = tuple[list[Value], Value]  # slopes @ x <= limit


def is_within(a: Value, b: Value) -> bool:
    """Whether a <= b. Balls that agree in all their bits are taken for a tie by symmetry."""
    with ctx.workprec(BITS):
        if a <= b or a > b:
            return bool(a <= b)
        if isinstance(a, arb) and isinstance(b, arb) and (a.mid(), a.rad()) == (b.mid(), b.rad()):
            return True
    raise UndecidedError


class Slice:
    """The model must be linear in its real variables, which are bounded and come last.

    `least` is the minimised objective's least value, or None if no point is feasible.
    """

    def __init__(self, model: Model, assignment: Point) -> None:
        reals: list[Any] = model.variables[len(assignment) :]
        self._assignment, self._size = assignment, len(reals)
        units = [[int(i == j) for j in range(len(reals))] for i in range(len(reals))]
        at_zero, *at_units = (
            exact_values(model, (*assignment, *map(Fraction, x)))
            for x in [[0] * len(reals), *units]
        )

        def row(function: int, sign: int, limit: Fraction) -> Row:
            slopes = [sign * (values[function] - at_zero[function]) for values in at_units]
            with ctx.workprec(BITS):
                return slopes, sign * (rational(limit) - at_zero[function])

        self._rows = [
            row(function, sign, limit)
            for function, constraint in enumerate(model.constraints, 1)
            for sign, limit in ((-1, constraint.lower), (1, constraint.upper))
            if limit is not None
        ]
        for x, unit in zip(reals, units):
            self._rows += [(unit, rational(x.upper)), ([-a for a in unit], -rational(x.lower))]
        self._costs, self._rebate = row(0, -1 if model.maximizing else 1, Fraction(0))
        with ctx.workprec(BITS):
            values = [_dot(self._costs, x) - self._rebate for x in self._vertices(self._rows)]
        self.least: Value = min(values, default=None)

    def corners(self, optimum: Value, near: Fraction) -> list[Point]:
        """The vertices of the part where the objective is within `near` of the optimum."""
        with ctx.workprec(BITS):
            level = optimum + rational(near) if near else optimum
        if not is_within(self.least, level):
            return []
        if not self._size:
            return [self._assignment]
        vertices = self._vertices([*self._rows, (self._costs, level + self._rebate)])
        return sorted({(*self._assignment, *map(approximation, x)) for x in vertices})

    def _vertices(self, rows: list[Row]) -> list[list[fmpq]]:
        found = []
        for binding in itertools.combinations(rows, self._size):
            matrix = fmpq_mat([slopes for slopes, _ in binding])
            if binding and matrix.det() == 0:
                continue
            x = matrix.solve(fmpq_mat([[b] for _, b in binding])).entries() if binding else []
            if all(is_within(_dot(slopes, x), limit) for slopes, limit in rows):
                found.append(x)
        return found


def _dot(slopes: list[Value], x: list[fmpq]) -> fmpq:
    return sum((a * b for a, b in zip(slopes, x)), fmpq(0))
