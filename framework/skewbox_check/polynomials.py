"""Forms multiplied out, as polynomials in the variables and in terms that are not polynomial."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq

from skewbox_check.functions import Power
from skewbox_check.reading import require
from skewbox_check.terms import CONSTANT, ONE, Form, Term, accumulate, is_polynomial

Polynomial = dict[tuple[int, ...], fmpq]  # by monomial: its factors, sorted and repeated
MOST_WORK = 2_000_000  # factors and monomials written in one step


class Expansion:
    """A form equals its polynomial at every point where all terms are defined."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms, self._work = terms, 0
        self._known: dict[int, Polynomial] = {CONSTANT: {(): ONE}}

    def __call__(self, form: Form) -> Polynomial:
        needed, waiting = set(), list(form)
        while waiting:
            if (k := waiting.pop()) not in needed and k not in self._known:
                needed.add(k)
                term = self._terms[k]
                waiting += term.arguments if is_polynomial(term.operation) else term.form or ()
        for k in sorted(needed):
            self._known[k] = self._term(k)
        return self._sum(form)

    def _term(self, k: int) -> Polynomial:
        term = self._terms[k]
        if term.form is not None:
            return self._sum(term.form)
        if not is_polynomial(term.operation):
            return {(k,): ONE}
        product, last = self._known[term.arguments[0]], self._known[term.arguments[-1]]
        for _ in range(
            int(term.operation.exponent) - 1 if isinstance(term.operation, Power) else 1
        ):
            product = self._multiply(product, last)
        return product

    def _sum(self, form: Form) -> Polynomial:
        total: Polynomial = {}
        for k, coefficient in form.items():
            self._spend(len(self._known[k]))
            accumulate(total, coefficient, self._known[k])
        return total

    def _multiply(self, first: Polynomial, second: Polynomial) -> Polynomial:
        self._spend(10 + len(second) * sum(map(len, first)) + len(first) * sum(map(len, second)))
        total: Polynomial = {}
        for monomial, coefficient in first.items():
            products = {tuple(sorted(monomial + other)): c for other, c in second.items()}
            accumulate(total, coefficient, products)
        return total

    def _spend(self, work: int) -> None:
        self._work += work
        require(self._work <= MOST_WORK, "a polynomial grows too long")


class Equations:
    """Polynomials that are known to be zero, in echelon form."""

    def __init__(self) -> None:
        self._rows: list[tuple[tuple[int, ...], Polynomial]] = []

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        """Take multiples of the equations from a polynomial, in place. Its value is unchanged."""
        for leading, row in self._rows:
            if leading in polynomial:
                accumulate(polynomial, -polynomial[leading] / row[leading], row)
        return polynomial

    def add(self, polynomial: Polynomial) -> None:
        if leading := max(self.reduce(polynomial), default=()):
            self._rows.append((leading, polynomial))
