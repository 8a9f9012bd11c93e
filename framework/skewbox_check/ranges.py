"""The range of each term over a set of feasible points, and how an equation narrows it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from math import fsum, inf, nextafter
from typing import Self

from skewbox_check import intervals as iv
from skewbox_check.claim import Limit
from skewbox_check.intervals import Interval
from skewbox_check.terms import Row, Term


class Empty(Exception):
    """The set is proved to have no point."""


class Ranges:
    """At every point of the set, each term is defined, and term k lies in `lower[k], upper[k]`."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        self.lower, self.upper = [-inf] * len(terms), [inf] * len(terms)

    def copy(self) -> Self:
        twin = type(self)(())
        twin.terms, twin.lower, twin.upper = self.terms, self.lower.copy(), self.upper.copy()
        return twin

    def __getitem__(self, k: int) -> Interval:
        return self.lower[k], self.upper[k]

    def start(self, limits: Iterable[Limit]) -> None:
        """Impose the limits, and then revise every term once."""
        for k, lower, upper in limits:
            self.narrow(k, (iv.round_down(lower), iv.round_up(upper)))
        for k in range(len(self.lower)):
            self.revise(k)

    def narrow(self, k: int, to: Interval | None) -> None:
        """Intersect a range with another. Every change of a range goes through here."""
        if to is None:
            raise Empty
        old_lower, old_upper = self.lower[k], self.upper[k]
        lower, upper = to
        if lower > old_lower or upper < old_upper:
            lower = lower if lower > old_lower else old_lower
            upper = upper if upper < old_upper else old_upper
            if lower == inf or upper == -inf:
                raise Empty
            if self.terms[k].whole:  # from 2^52 on every double is whole, so these are exact
                lower = float(math.ceil(lower)) if lower > -inf else lower
                upper = float(math.floor(upper)) if upper < inf else upper
            if lower > upper:
                raise Empty
            self.lower[k], self.upper[k] = lower, upper

    def revise(self, k: int) -> None:
        """Narrow a term and its arguments by the equation that defines it."""
        term = self.terms[k]
        if term.form is not None:
            row, negated, (low, high) = term.rows
            self.at_most([*row, (k, -1.0, -1.0)], -low)
            self.at_most([*negated, (k, 1.0, 1.0)], high)
        elif term.operation is not None:
            box = [self[j] for j in term.arguments]
            self.narrow(k, term.operation.image(box))
            for j, part in zip(term.arguments, term.operation.preimage(self[k], box)):
                self.narrow(j, part)

    def at_most(self, row: Row, limit: float) -> None:
        """Narrow by `sum(coefficient * term) <= limit`: each product has what the others leave.

        The ends of a coefficient's enclosure do not differ in sign, and are not both zero.
        """
        lower, upper = self.lower, self.upper
        least = []  # of each product
        for k, a, b in row:
            x = lower[k] if b > 0 else upper[k]
            least.append(x and nextafter((a if x > 0 else b) * x, -inf))
        unbounded = least.count(-inf)
        if unbounded == 1:
            place = least.index(-inf)
            least[place] = 0.0
            self._at_most(*row[place], _leftover(limit, least))
        elif not unbounded:
            if (room := _leftover(limit, least)) < 0:
                raise Empty
            for (k, a, b), own in zip(row, least):
                if (b if b > 0 else -a) * (upper[k] - lower[k]) > room:
                    most = -iv.sum_down(-room, -own)
                    if abs(own) > 1e4 * abs(most):  # the digits have cancelled
                        most = _leftover(limit, [*least, -own])
                    self._at_most(k, a, b, most)

    def _at_most(self, k: int, a: float, b: float, most: float) -> None:
        size = (a if most > 0 else b) if b > 0 else (-b if most > 0 else -a)
        if size and most < inf:
            end = most and nextafter(most / size, inf)
            self.narrow(k, (-inf, end) if b > 0 else (-end, inf))

    def join(self, other: Ranges) -> None:
        """Widen the ranges so that they hold the other set too."""
        self.lower = list(map(min, self.lower, other.lower))
        self.upper = list(map(max, self.upper, other.upper))


def _leftover(limit: float, parts: list[float]) -> float:
    """No less than `limit - sum(parts)`. `fsum` rounds once, and only the exact 0 gives 0."""
    try:
        total = fsum([-limit, *parts])
    except OverflowError:
        return inf
    return total and nextafter(-total, inf)
