"""More terms, tied to the model's by identities, whose planes make the relaxation tighter."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from skewbox._solving.certificates.derivation import Derivation
from skewbox._solving.certificates.statement import simplest
from skewbox_check.claim import Limit
from skewbox_check.functions import SQUARE
from skewbox_check.intervals import round_down
from skewbox_check.operations import PRODUCT
from skewbox_check.polynomials import Expansion
from skewbox_check.reading import Refusal
from skewbox_check.terms import CONSTANT, ONE, ZERO, Form, accumulate

LARGEST_FORM = 80  # terms in a quadratic form that is written as squares
HIGHEST_DEGREE = 6

Pair = tuple[int, int]  # the factors of a product, in order
Quadratic = dict[Pair, fmpq]


class Lemmas:
    """Adds its steps to the root of a tree, until there are three times as many terms."""

    def __init__(self, ranges: Derivation, limits: Sequence[Limit]) -> None:
        self._ranges, self._terms = ranges, ranges.terms
        self._constrained = {limit.term for limit in limits}
        self._most = 3 * len(self._terms) + 100
        self._sums = [k for k, term in enumerate(self._terms) if term.form]
        self._pairs = {
            k: (term.arguments[0], term.arguments[-1])
            for k, term in enumerate(self._terms)
            if term.operation in (PRODUCT, SQUARE)
        }
        self._products = {pair: k for k, pair in self._pairs.items()}
        self._forms: dict[str, int] = {}

    def add(self) -> None:
        for k in self._sums:
            for part in self._quadratic_parts(self._terms[k].form or {}):
                if len(self._terms) < self._most:
                    self._rewrite(part)
        self._multiply_constraints()
        self._regroup_monomials()

    def _product(self, j: int, k: int) -> int:
        if (pair := (min(j, k), max(j, k))) not in self._products:
            self._products[pair] = self._ranges.define("product", *pair)
        return self._products[pair]

    def _sum(self, form: Form) -> int:
        if list(form.values()) == [ONE]:
            return next(iter(form))
        if (key := str(sorted(form.items()))) not in self._forms:
            self._forms[key] = self._ranges.define("sum", form)
        return self._forms[key]

    def _equate(self, form: Form, quadratic: Quadratic) -> None:
        for pair, coefficient in quadratic.items():
            accumulate(form, -coefficient, {self._product(*pair): ONE})
        try:
            Expansion(self._terms)(form)
        except Refusal:  # too long to multiply out
            return
        self._ranges.define("identity", form)

    def _quadratic_parts(self, form: Form) -> Iterator[Quadratic]:
        """The groups of two or more products in a sum that are linked by their factors."""
        holding = defaultdict(list)
        for k in form.keys() & self._pairs.keys():
            for j in self._pairs[k]:
                holding[j].append(k)
        while holding:
            part, waiting = {}, [min(holding)]
            while waiting:
                for k in holding.pop(waiting.pop(), ()):
                    part[self._pairs[k]] = form[k]
                    waiting += self._pairs[k]
            if len(part) > 1:
                yield part

    def _rewrite(self, part: Quadratic) -> None:
        """Take out a common factor, or write a definite form as squares."""
        counts = Counter(j for pair in part for j in set(pair))
        [(common, count)] = counts.most_common(1)
        if count == len(part):
            rest = {j + k - common: c for (j, k), c in part.items()}
            scale = rest[min(rest)]
            other = self._sum(accumulate({}, 1 / scale, rest))
            self._equate({self._product(common, other): scale}, part)
        elif len(counts) <= LARGEST_FORM and all((j, j) in part for j in counts):
            self._complete_squares(part, sorted(counts))

    def _complete_squares(self, part: Quadratic, factors: list[int]) -> None:
        """A pivoted LDL' in rounded numbers. What it leaves over stays a sum of products."""
        n = len(factors)
        rest = fmpq_mat(
            [
                [part.get((min(j, k), max(j, k)), ZERO) / (1 + (j != k)) for k in factors]
                for j in factors
            ]
        )
        matrix = np.reshape(list(map(round_down, rest.entries())), (n, n))
        size = np.abs(matrix.diagonal())
        scaled = matrix / np.sqrt(np.outer(size, size)) * np.sign(matrix[0, 0])
        if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < -1e-9:
            return
        squares: Form = {}
        for _ in range(n):
            left = np.abs([round_down(rest[i, i]) for i in range(n)]) / size
            if left[p := int(left.argmax())] < 1e-8:
                break
            ratios = np.array([round_down(rest[i, p] / rest[p, p]) for i in range(n)])
            ratios[np.abs(ratios) * np.sqrt(size[p] / size) * left[p] < 1e-13] = 0.0
            column, pivot = list(map(simplest, ratios.tolist())), simplest(round_down(rest[p, p]))
            rest -= fmpq_mat(n, 1, column) * fmpq_mat(1, n, column) * pivot
            base = self._sum({j: c for j, c in zip(factors, column) if c})
            accumulate(squares, pivot, {self._product(base, base): ONE})
        over = {
            (factors[i], factors[j]): rest[i, j] * (1 + (i != j))
            for i in range(n)
            for j in range(i, n)
            if rest[i, j]
        }
        self._equate(squares, accumulate(dict(part), -ONE, over))

    def _multiply_constraints(self) -> None:
        """A linear constraint times a factor, where the model has the products (RLT)."""
        partners = defaultdict(set)
        for j, k in self._pairs.values():
            partners[j].add(k)
            partners[k].add(j)
        for k in self._sums:
            form = self._terms[k].form or {}
            parts = [j for j in form if j != CONSTANT]
            low, high = self._ranges[k]
            if len(parts) < 2 or k in partners or k not in self._constrained:
                continue
            spare = high - low <= 1e-12 * abs(high) and len(parts) > 2
            for factor, count in Counter(
                j for each in parts for j in partners.get(each, ())
            ).items():
                if count + spare >= len(parts) and len(self._terms) < self._most:
                    offset = accumulate({}, -form.get(CONSTANT, ZERO), {factor: ONE})
                    products = {(factor, j): form[j] for j in parts}
                    self._equate(offset | {self._product(factor, k): ONE}, products)

    def _regroup_monomials(self) -> None:
        """Other ways to write a monomial as a product of two terms: x^2 y is also x (xy)."""
        monomials: dict[int, tuple[int, ...]] = {}
        for k, (i, j) in self._pairs.items():
            factors = monomials.get(i, (i,)) + monomials.get(j, (j,))
            if len(factors) <= HIGHEST_DEGREE:
                monomials[k] = tuple(sorted(factors))
        known = {factors: k for k, factors in reversed(monomials.items())}
        for k, factors in monomials.items():
            for j in sorted(set(factors)) if len(factors) > 2 else ():
                place = factors.index(j)
                rest = known.get(factors[:place] + factors[place + 1 :])
                if rest is not None and len(self._terms) < self._most:
                    other = self._product(j, rest)
                    if other != k:
                        self._equate({other: ONE, k: -ONE}, {})
