"""Formulas that stay bounded beside a removable singularity.

Let a denominator vanish where a node v equals z, and let w = v - z. A product or a quotient is
w^k times the product of its factors' regular parts, and is bounded if k is not negative. A sum with
poles is first put over a common denominator. The regular parts hold unknown numbers t in [0, 1]:

- A factor f whose derivatives by v below the order k vanish identically at z is w^k / k! times a
  mean of its k-th derivative between z and v, with the weights of Taylor's remainder. That mean is
  the derivative at their centre, z + w / (k + 1), plus half their variance times the derivative of
  order k + 2 at some z + t w. So f must be smooth from z to v.
- exp(-y) is t / (1 + y / p)^p wherever y > -p, which vanishes at a pole of y.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from skewbox._model.expression import Expr, postorder, total
from skewbox._model.extents import Extents, margins
from skewbox._model.functions import function_of
from skewbox._model.symbolic import (
    ONE,
    Identities,
    derivative,
    product,
    remake,
    replace,
    solved,
    users,
    whole_exponent,
)

HIGHEST_ORDER = 4  # of a zero
DECAY = 4  # p
MOST_PLACES = 6  # in one formula
LARGEST = 400  # nodes in a formula, or in one of its derivatives

Place = tuple[Expr, Expr]  # v and z


@dataclass(frozen=True, eq=False)
class Regular:
    """Where the original is defined, it equals this `formula` for some values of the unknowns,
    provided that the `margins` are positive for all their values."""

    formula: Expr
    margins: tuple[Expr, ...] = ()


def regular_versions(root: Expr, unknown: Callable[[], Expr]) -> list[Regular] | None:
    """Without its removable singularities; several, if those stand in each other's way.

    None if no denominator may vanish. `unknown` makes a new variable in [0, 1].
    """
    places = _places(root) if _is_small(root) else []
    versions, covered = [], set[int]()
    for first in range(len(places)):
        version = Regular(root)
        for k in [*range(first, len(places)), *range(first)] if first not in covered else ():
            if (better := _Removal(places[k], unknown).of(version)) is not None:
                version = better
                covered.add(k)
            elif k == first:
                break
        versions += [version] * (version.formula is not root)
    return versions if places else None


def _is_small(root: Expr) -> bool:
    return sum(1 for _ in zip(postorder([root]), range(LARGEST))) < LARGEST


def _denominator(node: Expr) -> Expr | None:
    if node.op == "div":
        return node.args[1]
    return node.args[0] if (whole_exponent(node) or 0) < 0 else None


def _is_product(node: Expr) -> bool:
    return node.op in ("mul", "div", "neg") or whole_exponent(node) is not None


def _places(root: Expr) -> list[Place]:
    """The zeros of the denominators' factors, and of the arguments of functions in those."""
    extents, identities, found = Extents(), Identities(), list[Place]()

    def zeros(node: Expr) -> Iterator[Expr]:
        lower, upper = extents(node)
        if lower <= 0 <= upper and _is_product(node):
            for factor in node.args[: 2 if node.op == "mul" else 1]:
                yield from zeros(factor)
        elif lower <= 0 <= upper:
            yield node

    for below in (each for each in map(_denominator, postorder([root])) if each is not None):
        for factor in zeros(below):
            inner = [node.args[0] for node in postorder([factor]) if function_of(node.op)]
            for pivot, _, zero in filter(None, map(solved, [factor, *_chain(zeros, inner)])):
                known = any(v is pivot and identities.value(z - zero) == 0 for v, z in found)
                found += [(pivot, zero)] * (not known and len(found) < MOST_PLACES)
    return found


def _chain(function: Callable[[Expr], Iterator[Expr]], nodes: list[Expr]) -> list[Expr]:
    return [each for node in nodes for each in function(node)]


class _Removal:
    """Removes the singularities at one place."""

    def __init__(self, place: Place, unknown: Callable[[], Expr]) -> None:
        pivot, zero = place
        self._pivot, self._zero, self._gap, self._unknown = pivot, zero, pivot - zero, unknown
        self._identities = Identities()
        self._poles: set[Expr] = set()  # sums and products in which a denominator vanishes
        self._new: dict[Expr, Expr] = {}
        self._parts: dict[Expr, tuple[int, Regular]] = {}

    def of(self, given: Regular) -> Regular | None:
        root, unbounded, needs, changed = given.formula, set[Expr](), given.margins, False
        self._users = {self._pivot, *users(root, self._pivot)}
        for node in postorder([root]):
            self._new[node] = remake(node, [self._new[arg] for arg in node.args])
            if node not in self._users or not (_is_product(node) or node.op in ("add", "sub")):
                continue
            below = _denominator(node)
            own = below is not None and self._split(below)[0] > 0
            if own or not self._poles.isdisjoint(node.args):
                self._poles.add(node)
            if own or not unbounded.isdisjoint(node.args):
                order, regular = self._split(node)
                if order < 0:
                    unbounded.add(node)
                else:
                    self._new[node] = product([_power(self._gap, order), regular.formula])
                    needs, changed = needs + regular.margins, True
        return Regular(self._new[root], needs) if changed else None

    def _split(self, node: Expr) -> tuple[int, Regular]:
        """The order of its zero, negative at a pole, and the node over that power of w."""
        parts = [(*self._part(factor), power) for factor, power in self._factors(node).items()]
        above = product(_power(part.formula, power) for _, part, power in parts if power > 0)
        below = product(_power(part.formula, -power) for _, part, power in parts if power < 0)
        needs = tuple(margin for _, part, _ in parts for margin in part.margins)
        order = sum(order * power for order, _, power in parts)
        return order, Regular(above if below is ONE else above / below, needs)

    def _factors(self, node: Expr) -> Counter[Expr]:
        """Factors and their powers. None is a sum with a pole."""
        found = Counter[Expr]()
        if node is self._pivot or node not in self._users:
            found[node] = 1
        elif _is_product(node):
            powers = {"mul": [1, 1], "div": [1, -1], "neg": [1]}.get(node.op)
            for arg, power in zip(node.args, powers or [whole_exponent(node) or 0]):
                found.update({factor: k * power for factor, k in self._factors(arg).items()})
            found.update([-ONE] if node.op == "neg" else [])
        elif node in self._poles:
            terms = [self._factors(arg) for arg in node.args]
            for factor in {factor: None for term in terms for factor in term}:
                if (least := min(term[factor] for term in terms)) < 0 and self._part(factor)[0]:
                    found[factor] = least
            for term in terms:
                term.subtract(found)
            cleared = [product(_power(*each) for each in term.items()) for term in terms]
            found[cleared[0] - cleared[1] if node.op == "sub" else total(cleared)] = 1
        else:
            found[node] = 1
        return found

    def _part(self, factor: Expr) -> tuple[int, Regular]:
        if factor not in self._parts:
            decays = factor.op == "exp" and factor.args[0] in self._poles
            found = self._decay(factor.args[0]) if decays else self._taylor(factor)
            self._parts[factor] = found or (0, Regular(self._new.get(factor, factor)))
        return self._parts[factor]

    def _decay(self, exponent: Expr) -> tuple[int, Regular] | None:
        order, regular = self._split(exponent)
        if order >= 0:
            return None
        below = (_power(self._gap, -order) - regular.formula / DECAY) ** DECAY
        needs = (*regular.margins, DECAY - exponent)
        return -order * DECAY, Regular(self._unknown() / below, needs)

    def _taylor(self, factor: Expr) -> tuple[int, Regular] | None:
        slopes, pivot = [factor], self._pivot
        while self._identities.value(replace(slopes[-1], pivot, self._zero)) == 0:
            if len(slopes) > HIGHEST_ORDER or not _is_small(slopes[-1]):
                return None
            slopes.append(derivative(slopes[-1], pivot))
        if not (k := len(slopes) - 1):
            return None
        for _ in range(2):
            slopes.append(derivative(slopes[-1], pivot))
        between = self._zero + self._unknown() * self._gap
        centre = replace(slopes[k], pivot, self._zero + self._gap / (k + 1))
        spread = self._gap**2 * Fraction(k, 2 * (k + 1) ** 2 * (k + 2))
        rest = product([spread, replace(slopes[-1], pivot, between)])
        varying = {node: None for slope in slopes for node in users(slope, pivot)}
        needs = (margin for node in varying for margin in margins(node, smooth=True))
        along = tuple(replace(margin, pivot, between) for margin in needs)
        return k, Regular((centre + rest) / math.factorial(k), along)


def _power(base: Expr, exponent: int) -> Expr:
    return base if exponent == 1 else Expr("pow", (base, ONE * exponent)) if exponent else ONE
