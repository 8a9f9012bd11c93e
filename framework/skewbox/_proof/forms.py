"""Exact linear forms over the rationals, and the subspaces on which some are zero."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

from flint import fmpq

from skewbox._numerics.rationals import ONE, ZERO, Elimination, add_multiple

# Coefficients, none of them zero, by key: CONSTANT, a variable, or a nonlinear node of the tape.
Form: TypeAlias = dict[int, fmpq]
CONSTANT = -1


def constant(value: fmpq) -> Form:
    return {CONSTANT: value} if value else {}


def value_of(form: Form) -> fmpq | None:
    """The form's value, if it is a constant."""
    return form.get(CONSTANT, ZERO) if len(form) == (CONSTANT in form) else None


def combine(terms: Iterable[tuple[fmpq, Form]]) -> Form:
    """The sum of multiples of forms."""
    total: Form = {}
    for factor, form in terms:
        add_multiple(total, factor, form)
    return total


def minus(form: Form, value: fmpq) -> Form:
    return add_multiple(dict(form), -value, {CONSTANT: ONE})


def simplest_between(lower: fmpq, upper: fmpq) -> fmpq:
    """The rational with the smallest denominator in a closed interval, by continued fractions."""
    if lower <= 0 <= upper:
        return ZERO
    if upper < 0:
        return -simplest_between(-upper, -lower)
    wholes = []
    while lower.ceil() > upper:
        whole = lower.floor()
        wholes.append(whole)
        lower, upper = 1 / (upper - whole), 1 / (lower - whole)
    simplest = fmpq(lower.ceil())
    for whole in reversed(wholes):
        simplest = whole + 1 / simplest
    return simplest


class Subspace(Elimination):
    """Equations `form = 0`, each solved for its largest key."""

    def __init__(self) -> None:
        super().__init__()
        self._users: dict[int, set[int]] = {}  # the solved keys whose rows may hold a free key

    def add(self, form: Form) -> bool:
        """Impose `form = 0`, unless the equations imply or contradict it; say whether it was."""
        form = self.reduce(form)
        if (pivot := max(form, default=CONSTANT)) != CONSTANT:
            users = self._users.pop(pivot, set())
            self.solve_for(pivot, form, users)
            for key in form.keys() - {pivot, CONSTANT}:
                self._users.setdefault(key, set()).update(users, (pivot,))
        return pivot != CONSTANT
