"""From a point that is feasible up to rounding to the step "witness"."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.linalg
from flint import fmpq

from skewbox._numerics.interval import Floats, Interval
from skewbox._solving.certificates.derivation import operands, written
from skewbox._solving.certificates.statement import simplest
from skewbox_check import intervals as iv
from skewbox_check.claim import Limit, Model
from skewbox_check.functions import TABLE, Function
from skewbox_check.reading import End, Refusal, rational
from skewbox_check.terms import CONSTANT, ONE, ZERO, Form, accumulate, constant, value_of
from skewbox_check.witness import Restriction, Witness, enclose

REACHES = (0.0, 1e-13, 1e-10, 1e-7, 1e-5)  # relative: a limit so near the point counts as reached
FEW = 200  # variables; with more, the dense matrices of Newton's test are a last resort
INWARD = 1e-11  # relative: how far an inequality is kept from its limit

Equation = tuple[int, fmpq]  # a term and its value


def find_witness(
    model: Model, box: Interval, enough: float, deadline: float
) -> tuple[End, list[Any] | None]:
    """The lowest objective that was proved near a box, and its step. It stops at `enough`."""
    best: tuple[End, list[Any] | None] = math.inf, None
    for fields in _proposals(model, box):
        if fields is not None:
            with suppress(Refusal):
                value = Witness(model, *fields).value
                best = (value, ["witness", *fields]) if value < best[0] else best
        if (best[1] and best[0] <= enough) or time.monotonic() > deadline:
            break
    return best


def _proposals(model: Model, box: Interval) -> Iterator[list[Any] | None]:
    point, tried = box.midpoint, []
    yield [[[str(_simplest(x))] for x in point.tolist()], [], []]
    for reach in REACHES:
        slack = reach * np.maximum(np.abs(point), 1.0)
        firm, loose = _reached(model, box.lower - slack, box.upper + slack)
        if (firm, loose) in tried:
            continue
        tried.append((firm, loose))
        for equations in ([*firm, *loose], firm)[: 1 + bool(loose)]:
            attempts = [Subspace.solve, Subspace.linearize]
            for attempt in attempts[:: -1 if len(point) > FEW else 1]:
                try:
                    subspace = Subspace(model, point, equations)
                    yield attempt(subspace, [] if len(equations) > len(firm) else loose)
                except (Refusal, ArithmeticError, ValueError):  # floating point has failed
                    yield None


def _reached(model: Model, lower: Floats, upper: Floats) -> tuple[list[Equation], list[Any]]:
    """The equations that should hold exactly, and the other inequalities that a box reaches."""
    values: list[iv.Interval] = list(zip(lower.tolist(), upper.tolist()))
    n, edges = len(values), []
    for term in model.terms[n:]:
        if term.operation is None:
            values.append(enclose(term.form or {}, values))
            continue
        values.append(term.operation.image([values[k] for k in term.arguments]) or iv.WHOLE)
        if isinstance(f := term.operation, Function):
            marks = [0.0] if f is TABLE["abs"] else [x for x in f.domain if x not in f.holes]
            edges += [Limit(term.arguments[0], x, x) for x in marks if math.isfinite(x)]
    middle = np.rint((lower + upper) / 2).tolist()
    firm = [(j, fmpq(int(middle[j]))) for j in range(n) if model.terms[j].whole]
    equalities, loose = [], []
    for limit in [*model.limits, *edges]:
        low, high = values[limit.term]
        if limit.lower == limit.upper and limit not in edges:
            equalities.append((limit.term, _exact(limit.lower)))
        elif ends := [end for end in limit[1:] if low <= end <= high and end not in iv.WHOLE]:
            end = min(ends, key=lambda end: abs(iv.round_down(end) - (low + high) / 2))
            if limit.term < n:
                firm.append((limit.term, _exact(end)))
            else:
                loose.append((limit.term, _exact(end), 1 if end == limit.lower else -1))
    return firm + equalities, loose


def _exact(number: End) -> fmpq:
    return fmpq(*Fraction(number).as_integer_ratio())


def _simplest(x: float) -> fmpq:
    return simplest(x) if abs(x) > 1e-13 else ZERO


class Subspace:
    """The points near `point` at which the linear equations hold, exactly.

    Each variable is a form in the free ones. An equation may turn linear as others are solved.
    """

    def __init__(self, model: Model, point: Floats, equations: list[Any]) -> None:
        self._model, self._point = model, point.tolist()
        self._forms: list[Form] = [{j: ONE} for j in range(len(point))]
        self._free = dict.fromkeys(range(len(point)))
        self._curved: list[Equation] = [each[:2] for each in equations]
        self._settle()

    def _settle(self) -> None:
        n, before = len(self._forms), -1
        while len(self._free) != before:
            before, curved = len(self._free), []
            self._on = Restriction(self._model, list(map(dict, self._forms)), n)
            for k, target in self._curved:
                if max(self._on.forms[k], default=0) < n:
                    self._impose(self._on.forms[k], target)
                else:
                    curved.append((k, target))
            self._curved = curved

    def _impose(self, linear: Form, target: fmpq) -> None:
        """Solve for one variable. An equation that contradicts the earlier ones is dropped."""
        form = constant(linear.get(CONSTANT, ZERO) - target)
        for j in linear.keys() - {CONSTANT}:
            accumulate(form, linear[j], self._forms[j])
        if value_of(form) is None:
            sizes = {j: abs(iv.round_down(c)) for j, c in form.items() if j != CONSTANT}
            pivot = max(sizes, key=lambda j: sizes[j] * (abs(self._point[j]) + 1e-6))
            del self._free[pivot]
            for other in self._forms:
                if pivot in other:
                    accumulate(other, -other[pivot] / form[pivot], form)

    def _fix(self, j: int) -> None:
        self._impose({j: ONE}, _simplest(self._point[j]))

    def linearize(self, loose: list[Any]) -> list[Any] | None:
        """Fix factors until every equation is linear: this serves where they are dependent."""
        if not self._curved:
            return None
        while self._curved:
            terms, n, wanted = self._on.terms, len(self._forms), set()
            waiting = [j for k, _ in self._curved for j in self._on.forms[k] if j >= n]
            while waiting:
                if (k := waiting.pop()) not in wanted:
                    wanted.add(k)
                    parts = list(operands(terms[k]))
                    if len(terms[k].arguments) == 2:
                        parts = [j for j in parts if j in wanted][:1] or parts[:1]
                    waiting += parts
            if not (chosen := sorted(j for j in wanted if j < n)):
                return None
            chosen.sort(key=lambda j: _simplest(self._point[j]).q)
            for j in chosen if n > FEW else chosen[: 1 + len(chosen) // 3]:
                self._fix(j)
            self._settle()
        return self.solve([])

    def solve(self, loose: list[Any]) -> list[Any] | None:
        """Newton's method on independent equations. The `loose` ones are kept a little inside."""
        equations, columns = self._curved, []
        if equations or loose:
            values = self._on.values([(x, x) for x in self._point])
            for k, end, side in loose:
                size = sum(abs(float(c) * values[j][0]) for j, c in self._on.forms[k].items())
                if value_of(self._on.forms[k]) is None:
                    equations = [*equations, (k, end + _exact(side * INWARD * (size or 1.0)))]
            free = list(self._free)
            jacobian = self._linearization(equations)[1][:, free]
            jacobian *= np.abs(self._point)[free] + 1e-6
            rows = _independent(jacobian)
            equations = [equations[row] for row in rows]
            if equations:
                order = scipy.linalg.qr(_normalized(jacobian[rows]), mode="r", pivoting=True)[1]
                columns = [free[place] for place in order[: len(rows)]]
        held = {j: _simplest(self._point[j]) for j in self._free if j not in columns}
        for j, value in held.items():
            self._point[j] = float(value)
        step: Any = []
        for _ in range(4 if columns else 0):
            residuals, jacobian = self._linearization(equations)
            step = np.linalg.solve(jacobian[:, columns], residuals)
            for j, change in zip(columns, step.tolist()):
                self._point[j] -= change
        if not np.isfinite(self._point).all():
            return None
        at = {CONSTANT: constant(ONE)} | {j: constant(value) for j, value in held.items()}
        for place, j in enumerate(columns):
            at[j] = constant(rational(self._point[j])) | {place: ONE}
        point = []
        for form in self._forms:
            total: Form = {}
            for j, coefficient in form.items():
                accumulate(total, coefficient, at[j])
            point.append(written(total))
        radii = [1e-9 * (abs(self._point[j]) + 1e-3) + 10 * abs(s) for j, s in zip(columns, step)]
        return [point, list(map(float, radii)), [[k, str(target)] for k, target in equations]]

    def _linearization(self, equations: list[Equation]) -> tuple[Floats, Floats]:
        if not np.isfinite(self._point).all():
            raise np.linalg.LinAlgError
        values = self._on.values([(x, x) for x in self._point])
        forms = [accumulate(constant(-target), ONE, self._on.forms[k]) for k, target in equations]
        residuals = np.array([sum(enclose(form, values)) / 2 for form in forms])
        jacobian = np.zeros((len(forms), len(self._point)))
        for row, gradient in zip(jacobian, self._on.gradients(forms, values)):
            row[list(gradient)] = [sum(ends) / 2 for ends in gradient.values()]
        if not np.isfinite(jacobian).all():
            raise np.linalg.LinAlgError
        return residuals, jacobian


def _normalized(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _independent(rows: Floats) -> list[int]:
    """Rows that do not depend on those before them."""
    basis, chosen = np.empty((0, rows.shape[1])), []
    for place, row in enumerate(_normalized(rows)):
        for _ in range(2):
            row = row - (basis @ row) @ basis
        if (length := np.linalg.norm(row)) > 1e-9:
            basis = np.vstack([basis, row / length])
            chosen.append(place)
    return chosen
