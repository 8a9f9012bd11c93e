"""How the residuals of a model are expanded.

A residual is a numerator over an affine denominator. The numerator is a sum of *terms*: term 0 as
it stands, and each other one times a variable that enters linearly. The terms depend only on the
other, *curved* variables, and are expanded in their deviations from a centre. A *column* is one
term's coefficient of one monomial, for each observation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from skewbox.plugin import Interval, Monomials
from skewbox_strategies.rules.least_squares.formulas import ONE, ZERO
from skewbox_strategies.rules.least_squares.structure import Family

# The order of a term in so many variables; 1 for more. High orders pay only with few columns.
HIGH_ORDERS, ORDERS = {1: 4, 2: 3, 3: 2, 4: 2, 5: 2}, {1: 3, 2: 2, 3: 2, 4: 2, 5: 2}
FEW_COLUMNS = 20

Monomial = tuple[int, ...]  # its variables in order, repeated as often as their exponents say
Column = tuple[int, Monomial]  # a term and a monomial


class Layout:
    """Which variables are linear, and which columns there are.

    The first columns are the terms' values and, if there is a denominator, term 0's slopes.
    Monomial 0 is 1, and the next are the deviations of the curved variables.
    """

    def __init__(self, families: Sequence[Family]) -> None:
        n = families[0].formulas.variables
        linear: list[int] = []
        for j in range(n):
            if all(_enters_linearly(family, j, linear) for family in families):
                linear.append(j)
        curved = [j for j in range(n) if j not in linear]
        terms = [[f.formulas.without(f.numerator, linear) for f in families]]
        terms += [[f.formulas.slope(f.numerator, j) for f in families] for j in linear]
        self.linear, self.curved = np.array(linear, dtype=int), np.array(curved, dtype=int)
        self.terms = len(terms)
        self.plain_slopes = slice(self.terms, self.terms + len(curved))
        self.mentions = np.array(  # (terms, n)
            [
                [any(f.formulas.depends(k, j) for f, k in zip(families, term)) for j in range(n)]
                for term in terms
            ]
        )
        counts = self.mentions.sum(axis=1).tolist()
        orders = [HIGH_ORDERS.get(count, 1) for count in counts]
        if (
            sum(math.comb(count + order, order) for count, order in zip(counts, orders))
            > FEW_COLUMNS
        ):
            orders = [ORDERS.get(count, 1) for count in counts]
        columns = _derivatives(families, terms, curved, orders)
        monomials = [*dict.fromkeys([(), *((j,) for j in curved), *(own for _, own in columns)])]
        self.formulas = list(zip(*columns.values()))  # of each family, for each column
        self.term = np.array([term for term, _ in columns])
        self.monomial = np.array([monomials.index(monomial) for _, monomial in columns])
        self.last = np.array([len(monomial) == orders[term] for term, monomial in columns])
        self.in_term = self.term[:, None] == np.arange(self.terms)  # (columns, terms)
        self.of_monomial = self.monomial[:, None] == np.arange(len(monomials))
        self.exponents = np.array([[monomial.count(j) for j in range(n)] for monomial in monomials])
        self._factorials = np.array([math.prod(map(math.factorial, e)) for e in self.exponents])

    @classmethod
    def dense(cls, monomials: Monomials) -> Layout:
        """Of a single term with a column for each monomial, whose ranges its maker must give."""
        layout, n = cls.__new__(cls), monomials.variables
        layout.linear, layout.curved = np.arange(0), np.arange(n)
        layout.terms, layout.plain_slopes = 1, slice(1, 1 + n)
        layout.exponents, layout.monomial = monomials.exponents, np.arange(len(monomials))
        layout.term = np.zeros(len(monomials), dtype=int)
        layout.in_term = np.ones((len(monomials), 1), dtype=bool)
        layout.of_monomial = np.eye(len(monomials), dtype=bool)
        return layout

    def monomials(self, deviations: Interval) -> Interval:
        """Their ranges `(B, monomials)`, each over the factorials of Taylor's formula."""
        degrees = self.exponents.sum(axis=1)
        sizes = Interval(np.ones((len(deviations), len(degrees))))
        ends = np.column_stack([deviations.magnitude, np.ones(len(deviations))])
        passed = self.exponents.cumsum(axis=1)
        for factor in range(degrees.max()):
            sizes = sizes * ends[:, (passed <= factor).sum(axis=1)]
        upper = (sizes / self._factorials).upper
        ranges = Interval(np.where((self.exponents % 2).any(axis=1), -upper, 0.0), upper)
        ranges[:, 0] = Interval(1.0)
        return ranges


def _enters_linearly(family: Family, variable: int, others: Sequence[int]) -> bool:
    formulas = family.formulas
    below = formulas.depends(family.denominator, variable)
    return not below and formulas.is_affine(family.numerator, [*others, variable])


def _derivatives(
    families: Sequence[Family], terms: list[list[int]], curved: list[int], orders: list[int]
) -> dict[Column, list[int]]:
    """Each column's formula in each family. Most of those that are zero are left out."""
    columns: dict[Column, list[int]] = {(term, ()): own for term, own in enumerate(terms)}
    pending, cleared = list(columns), any(family.denominator != ONE for family in families)
    for term, monomial in pending:
        for j in curved if len(monomial) < orders[term] else ():
            if monomial and j < monomial[-1]:
                continue
            slopes = [f.formulas.slope(k, j) for f, k in zip(families, columns[term, monomial])]
            if any(k != ZERO for k in slopes) or (cleared and (term, monomial) == (0, ())):
                columns[term, (*monomial, j)] = slopes
                pending.append((term, (*monomial, j)))
    return columns
