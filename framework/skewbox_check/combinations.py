"""The step "combine": a weighted sum of the equations of sums, and of planes around operations."""

from __future__ import annotations

from collections import defaultdict
from math import inf
from typing import Any

from skewbox_check import intervals as iv
from skewbox_check import reading
from skewbox_check.ranges import Ranges
from skewbox_check.reading import Refusal, require
from skewbox_check.terms import CONSTANT, ZERO, Form, Row

# weight * (form - term) <= 0, as the term, the weight as written, and the form in doubles
Inequality = tuple[int, Any, list[tuple[int, float]]]


def combine(ranges: Ranges, entries: Any) -> None:
    """Narrow the ranges by the total, which is found exactly wherever rounding would spoil it."""
    if (parts := inequalities(ranges, entries)) is None:
        return
    if (total := _rounded_total(ranges, parts)) is None:
        form = exact_total(ranges, parts)
        limit = iv.round_up(-form.pop(CONSTANT, ZERO))
        total = [(k, *iv.enclose_quickly(c)) for k, c in form.items() if c], limit
    ranges.at_most(*total)


def inequalities(ranges: Ranges, entries: Any) -> list[Inequality] | None:
    """What each entry says; None if some plane has no finite offset."""
    found, terms, lower, upper = [], ranges.terms, ranges.lower, ranges.upper
    for entry in reading.array(entries):
        if type(entry) is not list or len(entry) not in (2, 4):
            raise Refusal("expected a sum or a plane")
        term, weight = terms[reading.index(entry[0], len(lower))], entry[1]
        size = reading.rational(weight) if type(weight) is str else reading.double(weight)
        if len(entry) == 2:
            require(term.form is not None, "an entry without a plane must be a sum")
            found.append((entry[0], weight, term.nearest))
            continue
        if term.operation is None:
            raise Refusal("an entry with a plane must be an operation")
        plane, sign = (reading.double(entry[2]), reading.double(entry[3])), 1 if size > 0 else -1
        least = term.operation.least(sign, plane, [(lower[j], upper[j]) for j in term.arguments])
        if least == -inf:
            return None
        found.append((entry[0], weight, [*zip(term.arguments, plane), (CONSTANT, sign * least)]))
    return found


def exact_total(ranges: Ranges, parts: list[Inequality]) -> Form:
    """A form that is at most 0 all over the set. Coefficients that cancel are left in."""
    total: Form = defaultdict(lambda: ZERO)
    for k, written, doubles in parts:
        weight, form = reading.rational(written), ranges.terms[k].form
        exact = [(j, reading.rational(c)) for j, c in doubles] if form is None else form.items()
        total[k] -= weight
        for j, coefficient in exact:
            total[j] = reading.modest(total[j] + weight * coefficient)
    return total


def _rounded_total(ranges: Ranges, parts: list[Inequality]) -> tuple[Row, float] | None:
    """The total in floating point, with Wilkinson's bound on the error of each coefficient.

    A coefficient is a sum of at most m products, each rounded twice. So it is wrong by at most
    about (m + 2) 2^-53 times the sum of their sizes, plus what underflows; both are overstated.
    """
    totals: dict[int, float] = defaultdict(float)
    sizes: dict[int, float] = defaultdict(float)
    heaviest = 1.0
    for k, weight, doubles in parts:
        if type(weight) is str:
            return None
        heaviest += abs(weight)
        for j, coefficient in (*doubles, (k, -1.0)):
            totals[j] += (product := weight * coefficient)
            sizes[j] += abs(product)
    share, underflow = (2 * len(parts) + 4) * 2.0**-52, heaviest * 1e-300
    row, least = [], 0.0  # of the products that are left out of the row
    for j, total in totals.items():
        if not (error := share * sizes[j] + underflow) < 1e280:
            return None
        if abs(total) > error and j != CONSTANT:
            row.append((j, total - error, total + error))
        else:
            factor = (1.0, 1.0) if j == CONSTANT else ranges[j]
            least = iv.sum_down(least, iv.least_product((total - error, total + error), factor))
    return (row, -least) if least > -inf else None
