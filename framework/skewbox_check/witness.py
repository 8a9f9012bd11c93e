"""The step that proves a feasible point to exist, and so bounds the optimum from above.

Each variable is an exact linear form in k parameters, which range over a small box around 0. In
that box, k equations have a root by the interval Newton test. The root is the witness. With k = 0
it is simply a rational point.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import isfinite
from typing import Any

from flint import arb_mat, fmpq

from skewbox_check import intervals as iv
from skewbox_check import reading
from skewbox_check.claim import Limit, Model
from skewbox_check.intervals import Interval
from skewbox_check.operations import PRODUCT, Operation
from skewbox_check.polynomials import Equations, Expansion
from skewbox_check.reading import End, Refusal, require
from skewbox_check.terms import (
    CONSTANT,
    ONE,
    Form,
    Terms,
    accumulate,
    constant,
    read_form,
    value_of,
)

MOST_PARAMETERS = 1000

Sparse = dict[int, Interval]  # a vector, without its zeros


class Restriction:
    """The model's terms as forms in new terms, whose variables are the parameters."""

    def __init__(self, model: Model, point: Sequence[Form], parameters: int) -> None:
        self.terms, self.forms = Terms([False] * parameters), list(point)
        for term in model.terms[len(point) :]:
            if term.operation is not None:
                form = self._apply(term.operation, [self.forms[k] for k in term.arguments])
            else:
                form = {}
                for k, coefficient in (term.form or {}).items():
                    accumulate(form, coefficient, {k: ONE} if k == CONSTANT else self.forms[k])
            self.forms.append(form)

    def _apply(self, operation: Operation, forms: list[Form]) -> Form:
        """A value such as exp(0), whose enclosure is a point, becomes a constant."""
        box = [iv.enclose(value) for value in map(value_of, forms) if value is not None]
        if len(box) == len(forms) and operation is not PRODUCT and operation.defined(box):
            low, high = operation.image(box) or iv.WHOLE
            if low == high:
                return constant(reading.rational(low))
        return self.terms.apply(operation, *forms)

    def values(self, box: Sequence[Interval]) -> list[Interval]:
        """The range of each new term on a box of parameters, all over which it must be defined."""
        values = list(box)
        for term in self.terms[len(box) :]:
            if term.operation is None:
                values.append(enclose(term.form or {}, values))
                continue
            arguments = [values[k] for k in term.arguments]
            require(term.operation.defined(arguments), "a function may be undefined at the witness")
            values.append(term.operation.image(arguments) or iv.WHOLE)
        return values

    def gradients(self, forms: Sequence[Form], values: Sequence[Interval]) -> list[Sparse]:
        """The gradients of forms, over the box on which the terms have these ranges."""
        count = self.terms.variables
        gradients = [{j: (1.0, 1.0)} for j in range(count)]

        def chain(links: Iterable[tuple[int, Interval]]) -> Sparse:
            total: Sparse = {}
            for k, factor in links:
                for j, slope in gradients[k].items():
                    total[j] = iv.add(total.get(j, (0.0, 0.0)), iv.multiply(factor, slope))
            return total

        def of_form(form: Form) -> Sparse:
            return chain((k, iv.enclose_quickly(c)) for k, c in form.items() if k != CONSTANT)

        for term in self.terms[count:]:
            if term.operation is None:
                gradients.append(of_form(term.form or {}))
            else:
                slopes = term.operation.gradient([values[k] for k in term.arguments])
                gradients.append(chain(zip(term.arguments, slopes)))
        return list(map(of_form, forms))


def enclose(form: Form, values: Sequence[Interval]) -> Interval:
    total = (0.0, 0.0)
    for k, c in form.items():
        part = iv.enclose(c) if k == CONSTANT else iv.multiply(iv.enclose_quickly(c), values[k])
        total = iv.add(total, part)
    return total


class Witness:
    """A point that is proved feasible. Its objective is at most `value`."""

    def __init__(self, model: Model, point: Any, radii: Any, equations: Any) -> None:
        radii = list(map(reading.double, reading.array(radii)))
        require(len(radii) <= MOST_PARAMETERS, "a witness has too many parameters")
        require(all(radius > 0 for radius in radii), "a radius must be positive")
        forms = [read_form(each, len(radii)) for each in reading.array(point, len(model.names))]
        for term, form in zip(model.terms, forms):
            value = value_of(form)
            whole = value is not None and value.q == 1
            require(whole or not term.whole, "an integer variable is not whole at the witness")
        self._on = Restriction(model, forms, len(radii))
        self._equations = []
        for each in reading.array(equations, len(radii)):
            k, target = reading.array(each, 2)
            form = dict(self._on.forms[reading.index(k, len(self._on.forms))])
            self._equations.append(accumulate(form, -reading.rational(target), {CONSTANT: ONE}))
        self._expand = Expansion(self._on.terms)
        self._values = self._on.values(self._root([(-radius, radius) for radius in radii]))
        for limit in model.limits:
            require(self._holds(limit), "a bound or a constraint may fail at the witness")
        self.value = self._range(self._on.forms[model.objective])[1]

    def _root(self, box: list[Interval]) -> list[Interval]:
        """A box that holds a root.

        F(t) = F(0) + J(t) t, where J(t) is the mean of the Jacobian from 0 to t. If every such
        matrix is regular, and -J(t)^-1 F(0) stays in the box, that map has a fixed point (Brouwer).
        """
        if not box:
            return box
        at_center = self._on.values([(0.0, 0.0)] * len(box))
        residuals = [{0: enclose(form, at_center)} for form in self._equations]
        jacobian = self._on.gradients(self._equations, self._on.values(box))
        try:
            steps = _matrix(jacobian, len(box)).solve(_matrix(residuals, 1))
        except ZeroDivisionError:
            raise Refusal("the Jacobian of the witness may be singular") from None
        root = [iv.of_ball(-steps[j, 0]) for j in range(len(box))]
        inside = all(iv.meet(side, part) == part for side, part in zip(box, root))
        require(inside, "the witness fails the interval Newton test")
        return root

    def _range(self, form: Form) -> tuple[End, End]:
        if (value := value_of(form)) is None:
            return enclose(form, self._values)
        return reading.fraction(value), reading.fraction(value)

    def _holds(self, limit: Limit) -> bool:
        """By its enclosure, or because the equations make the term a constant."""
        form = self._on.forms[limit.term]
        lower, upper = self._range(form)
        if limit.lower <= lower and upper <= limit.upper:
            return True
        if upper < limit.lower or lower > limit.upper:
            return False
        rest = self._solved.reduce(self._expand(form))
        value = reading.fraction(rest.pop((), fmpq(0)))
        return not rest and limit.lower <= value <= limit.upper

    @cached_property
    def _solved(self) -> Equations:
        solved = Equations()
        for form in self._equations:
            solved.add(self._expand(form))
        return solved


def _matrix(rows: list[Sparse], columns: int) -> arb_mat:
    matrix = arb_mat(len(rows), columns)
    for i, row in enumerate(rows):
        for j, entry in row.items():
            require(all(map(isfinite, entry)), "the equations of the witness may not be smooth")
            matrix[i, j] = iv.ball(entry)
    return matrix
