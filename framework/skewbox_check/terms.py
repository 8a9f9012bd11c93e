"""Formulas as sums of terms.

A term is a variable, a sum of earlier terms, or an operation on earlier terms. A point at which any
term is undefined is infeasible, so a term stays in the list even where it cancels.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any

from flint import fmpq

from skewbox_check import intervals as iv
from skewbox_check import reading
from skewbox_check.functions import SQUARE, TABLE, Power
from skewbox_check.intervals import Interval
from skewbox_check.operations import PRODUCT, REAL_POWER, Operation
from skewbox_check.reading import Refusal, modest, require

CONSTANT = -1  # the key of the constant in a form
ZERO, ONE, HALF = fmpq(0), fmpq(1), fmpq(1, 2)
LARGEST_EXPONENT, HUGE = 2**31, fmpq(10) ** 300
EXACT_BITS = 4000  # a longer power of a rational is left as a term
ARITY = {"pi": 0, "neg": 1, "sqrt": 1, **dict.fromkeys(TABLE, 1), "add": None}
ARITY |= dict.fromkeys(("sub", "mul", "div", "pow", "min", "max"), 2)

Form = dict[int, fmpq]  # the coefficient of each term, and the constant; none is zero
Row = list[tuple[int, float, float]]  # terms, with enclosures of their coefficients


def constant(value: fmpq) -> Form:
    return {CONSTANT: value} if value else {}


def value_of(form: Form) -> fmpq | None:
    """The value of a form that is a constant."""
    return form.get(CONSTANT, ZERO) if len(form) == (CONSTANT in form) else None


def accumulate(total: dict[Any, fmpq], factor: fmpq, form: dict[Any, fmpq]) -> dict[Any, fmpq]:
    """Add a multiple of a form, or of a polynomial, to `total` in place."""
    for key, coefficient in form.items():
        if value := modest(total.get(key, ZERO) + factor * coefficient):
            total[key] = value
        else:
            total.pop(key, None)
    return total


def read_form(value: Any, count: int) -> Form:
    """`[constant, [term, coefficient], ...]`, in the first `count` terms."""
    require(reading.array(value), "a form has no constant")
    form = constant(reading.rational(value[0]))
    for pair in value[1:]:
        k, coefficient = reading.array(pair, 2)
        accumulate(form, reading.rational(coefficient), {reading.index(k, count): ONE})
    return form


@dataclass(eq=False)
class Term:
    """With neither a form nor an operation, it is a variable."""

    whole: bool  # its value is a whole number wherever the integer variables' values are
    form: Form | None = None
    operation: Operation | None = None
    arguments: tuple[int, ...] = ()

    @cached_property
    def nearest(self) -> list[tuple[int, float]]:
        """Of a sum: its form in the nearest doubles, or infinities where these are very large."""
        return [(k, float(c) if abs(c) < HUGE else inf) for k, c in (self.form or {}).items()]

    @cached_property
    def rows(self) -> tuple[Row, Row, Interval]:
        """Of a sum, in doubles: its coefficients, their negatives, and its constant."""
        assert self.form is not None
        row = [(k, *iv.enclose_quickly(c)) for k, c in self.form.items() if k != CONSTANT]
        offset = iv.enclose(self.form.get(CONSTANT, ZERO))
        return row, [(k, -high, -low) for k, low, high in row], offset


class Terms(list[Term]):
    """The variables, and then the terms in the order in which they are first needed."""

    def __init__(self, integer: Sequence[bool]) -> None:
        super().__init__(Term(whole) for whole in integer)
        self.variables = len(integer)
        self._known: dict[Hashable, int] = {}

    def twin(self) -> Terms:
        other = Terms([])
        other.extend(self)
        other.variables, other._known = self.variables, self._known.copy()
        return other

    def sum(self, form: Form) -> Term:
        whole = all(c.q == 1 and (k == CONSTANT or self[k].whole) for k, c in form.items())
        return Term(whole, form)

    def operation(self, operation: Operation, *arguments: int) -> Term:
        whole = is_polynomial(operation) or operation is TABLE["abs"]
        return Term(whole and all(self[k].whole for k in arguments), None, operation, arguments)

    def term_of(self, form: Form) -> int:
        """The term that equals a form."""
        if len(form) == 1 and CONSTANT not in form and ONE in form.values():
            return next(iter(form))
        key = tuple((k, str(form[k])) for k in sorted(form))
        return self._known[key] if key in self._known else self._add(key, self.sum(dict(form)))

    def _add(self, key: Hashable, term: Term) -> int:
        if key not in self._known:
            self._known[key] = len(self)
            self.append(term)
        return self._known[key]

    def _node(self, operation: Operation, *arguments: int) -> int:
        return self._add((operation.name, arguments), self.operation(operation, *arguments))

    def _factor(self, form: Form) -> tuple[fmpq, int]:
        if len(form) == 1 and CONSTANT not in form:
            [(k, coefficient)] = form.items()
            return coefficient, k
        return ONE, self.term_of(form)

    def apply(self, operation: Operation, *forms: Form) -> Form:
        """An operation on forms, as a new form. No case changes where it is defined."""
        if operation is PRODUCT:
            return self._multiply(*forms)
        value = value_of(forms[0])
        if value is not None and operation is TABLE["abs"]:
            return constant(abs(value))
        if isinstance(operation, Power) and operation.exponent.q == 1:
            p = int(operation.exponent)
            if value is None:
                scale, k = self._factor(forms[0])
                if scale == 1 or scale.height_bits() * abs(p) <= EXACT_BITS:
                    return {self._node(operation, k): scale**p}
            elif (value or p > 0) and value.height_bits() * abs(p) <= EXACT_BITS:
                return constant(value**p)
        return {self._node(operation, *map(self.term_of, forms)): ONE}

    def _multiply(self, first: Form, second: Form) -> Form:
        for form, other in ((first, second), (second, first)):
            if (value := value_of(form)) is not None:
                return accumulate({}, value, other)
        (a, j), (b, k) = self._factor(first), self._factor(second)
        j, k = sorted((j, k))
        if self[j].operation is self[k].operation is TABLE["exp"]:
            [x], [y] = self[j].arguments, self[k].arguments
            total = accumulate(dict(self[x].form or {x: ONE}), ONE, self[y].form or {y: ONE})
            product = self._node(TABLE["exp"], self.term_of(total))
        elif j == k:
            product = self._node(SQUARE, j)
        elif self[k].operation is TABLE["log"] and self[k].arguments == (j,):
            product = self._node(TABLE["xlogx"], j)
        else:
            product = self._node(PRODUCT, j, k)
        return {product: modest(a * b)}

    def _power(self, base: Form, p: fmpq) -> Form:
        require(p.height_bits() <= 1000 and abs(p) <= LARGEST_EXPONENT, "an exponent is too large")
        if p in (0, 1):
            return dict(base) if p else constant(ONE)
        return self.apply(SQUARE if p == 2 else Power(p), base)

    def read(self, formulas: Any, roots: Sequence[Any]) -> list[Form]:
        """The forms of some entries of a list of formulas. Every other entry must serve these."""
        count = len(reading.array(formulas))
        uses = Counter(reading.index(root, count) for root in roots)
        for place, formula in enumerate(formulas):
            uses.update(reading.index(k, place) for k in arguments_of(formula))
        require(len(uses) == count, "a formula is part of nothing")
        forms: dict[int, Form] = {}
        for place, formula in enumerate(formulas):
            op, operands = formula[0], arguments_of(formula)
            if op in ("add", "sub"):  # the first form is reused, or a long chain would be slow
                first, *rest = sorted(operands, key=lambda k: -len(forms[k]) * (op == "add"))
                form = forms[first] if uses[first] == 1 else dict(forms[first])
                for k in rest:
                    accumulate(form, ONE if op == "add" else -ONE, forms[k])
            elif op == "pow" and formulas[operands[1]][0] == "number":
                form = self._power(forms[operands[0]], reading.rational(formulas[operands[1]][1]))
            else:
                form = self._formula(formula, *(forms[k] for k in operands))
            forms[place] = form
            for k in operands:
                uses[k] -= 1
                if not uses[k]:
                    del forms[k]
        return [forms[root] for root in roots]

    def _formula(self, formula: list[Any], *forms: Form) -> Form:
        match formula[0]:
            case "number":
                return constant(reading.rational(formula[1]))
            case "variable":
                return {reading.index(formula[1], self.variables): ONE}
            case "pi":
                return accumulate({}, fmpq(4), self.apply(TABLE["atan"], constant(ONE)))
            case "neg":
                return accumulate({}, -ONE, forms[0])
            case "mul":
                return self._multiply(*forms)
            case "div":
                return self._multiply(forms[0], self._power(forms[1], -ONE))
            case "sqrt":
                return self._power(forms[0], HALF)
            case "pow" if (value_of(forms[0]) or ZERO) > 0:
                logarithm = self.apply(TABLE["log"], forms[0])
                return self.apply(TABLE["exp"], self._multiply(forms[1], logarithm))
            case "pow":
                return self.apply(REAL_POWER, *forms)
            case "min" | "max":
                distance = self.apply(TABLE["abs"], accumulate(dict(forms[0]), -ONE, forms[1]))
                mean = accumulate(accumulate({}, HALF, forms[0]), HALF, forms[1])
                return accumulate(mean, HALF if formula[0] == "max" else -HALF, distance)
        return self.apply(TABLE[formula[0]], forms[0])


def arguments_of(formula: Any) -> list[Any]:
    """The places of a formula's operands. This also checks its shape."""
    require(reading.array(formula), "a formula is empty")
    op, *operands = formula
    if op in ("number", "variable"):
        reading.array(formula, 2)
        return []
    if reading.name(op) not in ARITY:
        raise Refusal(f"the checker does not know the function {op[:40]!r}")
    count = ARITY[op]
    require(operands if count is None else len(operands) == count, f"{op} has the wrong arguments")
    return operands


def is_polynomial(operation: Operation | None) -> bool:
    if isinstance(operation, Power):
        return operation.exponent.q == 1 and operation.exponent > 0
    return operation is PRODUCT
