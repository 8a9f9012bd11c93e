"""Linear forms in unknown reals, and what is claimed about them."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction
from math import inf
from typing import NamedTuple

from flint import fmpq

from skewbox_strategies.rules.asymptotics.inequalities import CONSTANT, Row, contradictory
from skewbox_strategies.rules.asymptotics.span import WHOLE, ZERO, Rational, Span


class Form(NamedTuple):
    """The sum of `coefficient * unknown` over the terms, plus some member of `offset`."""

    terms: dict[int, Rational]
    offset: Span = ZERO

    def plus(self, other: Form, factor: Rational = 1) -> Form:
        terms = dict(self.terms)
        for unknown, coefficient in other.terms.items():
            terms[unknown] = terms.get(unknown, 0) + factor * coefficient
        offset = self.offset + _times(factor, other.offset)
        return Form({j: c for j, c in terms.items() if c}, offset)

    def shifted(self, by: Span) -> Form:
        return Form(self.terms, self.offset + by)


class Claims:
    """Ranges of unknowns, inequalities between forms, and choices among such inequalities."""

    def __init__(self) -> None:
        self._ranges: dict[int, Span] = {}
        self._combinations: dict[Hashable, Span] = {}  # ranges of sums of several unknowns
        self._rows: list[Form] = []  # none is negative
        self._choices: list[list[list[Form]]] = []

    def unknown(self, within: Span) -> Form:
        self._ranges[key := len(self._ranges) + 1] = within
        return Form({key: 1})

    def range(self, form: Form) -> Span:
        total = sum((_times(c, self._ranges[j]) for j, c in form.terms.items()), ZERO)
        if len(form.terms) > 1 and self._combinations:
            scale, key = _direction(form)
            total &= _times(scale, self._combinations.get(key, WHOLE))
        return total + form.offset

    def confine(self, form: Form, within: Span) -> None:
        known = self.range(form)
        if known.lower < within.lower:
            self.order(Form({}, within), form)
        if known.upper > within.upper:
            self.order(form, Form({}, within))
        if len(form.terms) > 1 and within.finite:
            scale, key = _direction(form)
            implied = (within - form.offset) / Span.of(scale)
            self._combinations[key] = implied & self._combinations.get(key, WHOLE)

    def order(self, small: Form, large: Form) -> None:
        self._rows.append(large.plus(small, -1))

    def either(self, cases: list[list[tuple[Form, Form]]]) -> None:
        """In at least one case, every pair is in order."""
        differences = [[large.plus(small, -1) for small, large in case] for case in cases]
        self._choices.append(differences)

    def contradictory(self) -> bool:
        bounds = [
            Form({j: sign}, within)
            for j, span in self._ranges.items()
            for sign, within in ((1, -span), (-1, span))
        ]
        choices = [[_exactly(case) for case in choice] for choice in self._choices]
        return contradictory(_exactly([*bounds, *self._rows]), [c for c in choices if all(c)])


def _direction(form: Form) -> tuple[Rational, Hashable]:
    """The first coefficient, and what the form's terms have in common with their multiples."""
    scale = form.terms[min(form.terms)]
    inverse = scale if abs(scale) == 1 else 1 / Fraction(scale)
    return scale, frozenset((j, c * inverse) for j, c in form.terms.items())


def _times(factor: Rational, span: Span) -> Span:
    if span.zero or factor in (1, -1):
        return -span if factor < 0 else span
    return span * Span.of(factor) if factor else ZERO


def _exactly(forms: list[Form]) -> list[Row]:
    rows = [{**f.terms, CONSTANT: f.offset.upper} for f in forms if f.offset.upper < inf]
    return [{j: fmpq(*c.as_integer_ratio()) for j, c in row.items() if c} for row in rows]
