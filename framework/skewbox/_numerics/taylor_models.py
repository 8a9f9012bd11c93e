"""Taylor models: polynomials in variables that run from -1 to 1, each with a bound on its error."""

from __future__ import annotations

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask

SAFE, TINY = 1 + 2.0**-30, 1e-150  # cover the rounding and underflow in a sum of positive products


class Monomials:
    """Those of so many variables up to an `order`, by degree: 1 first, and then the variables."""

    def __init__(self, variables: int, order: int) -> None:
        self.variables, self.order = variables, order
        self._factors = [
            factors
            for degree in range(order + 1)
            for factors in itertools.combinations_with_replacement(range(variables), degree)
        ]
        self._place = {factors: m for m, factors in enumerate(self._factors)}
        self.degrees = np.array([len(factors) for factors in self._factors], dtype=np.int64)
        self.exponents = np.zeros((len(self), variables), dtype=np.int64)
        for m, factors in enumerate(self._factors):
            np.add.at(self.exponents[m], list(factors), 1)
        self.even: Mask = np.asarray(~(self.exponents % 2).any(axis=1))

    @staticmethod
    @functools.lru_cache(maxsize=64)
    def of(variables: int, order: int) -> Monomials:
        """The one shared instance."""
        return Monomials(variables, order if variables else 0)

    def __len__(self) -> int:
        return len(self._factors)

    @functools.cached_property
    def products(self) -> Indices:
        """Three rows: each pair of monomials whose product is within the order, and the product."""
        up_to = np.bincount(self.degrees).cumsum().tolist()
        triples = [
            (m, k, self._place[tuple(sorted(left + right))])
            for m, left in enumerate(self._factors)
            for k, right in enumerate(self._factors[: up_to[self.order - len(left)]])
        ]
        return np.array(triples, dtype=np.int64).T

    @functools.cached_property
    def quotients(self) -> Indices:
        """Each monomial over each variable, `(M, d)`; 0 where it has no such factor."""
        left, right, product = self.products[:, self.degrees[self.products[0]] == 1]
        quotients = np.zeros(self.exponents.shape, dtype=np.int64)
        quotients[product, left - 1] = right
        return quotients


@dataclass(frozen=True, eq=False)
class TaylorModels:
    """On each of B boxes, K functions are defined and within `remainder` of their polynomials.

    An infinite remainder claims nothing. Where a model is `analytic`, its function extends
    analytically to all complex variables of size at most 1, and keeps within the remainder there.
    """

    monomials: Monomials
    coefficients: Floats  # (B, K, M), finite
    remainder: Floats  # (B, K)
    analytic: Mask  # (B, K)

    def __len__(self) -> int:
        return len(self.remainder)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.remainder.shape

    def __getitem__(self, index: Any) -> TaylorModels:
        arrays = self.coefficients[index], self.remainder[index], self.analytic[index]
        return TaylorModels(self.monomials, *arrays)

    def append(self, other: TaylorModels) -> TaylorModels:
        """These functions and then the others."""
        pairs = zip([*vars(self).values()][1:], [*vars(other).values()][1:])
        return TaylorModels(self.monomials, *(np.concatenate(pair, axis=1) for pair in pairs))

    def ranges(self) -> Interval:
        """The range `(B, K)` of each function."""
        return self.rest(1) + self.coefficients[:, :, 0]

    def rest(self, count: int) -> Interval:
        """The range of each function less the terms of its first so many monomials."""
        coefficients, odd = self.coefficients[:, :, count:], ~self.monomials.even[count:]
        above = np.where(odd, np.abs(coefficients), np.maximum(coefficients, 0.0)).sum(axis=2)
        below = np.where(odd, np.abs(coefficients), np.maximum(-coefficients, 0.0)).sum(axis=2)
        return Interval(-SAFE * (below + self.remainder), SAFE * (above + self.remainder))

    def derivatives(self, reach: Floats) -> tuple[Interval, Interval]:
        """The gradients `(B, K, d)` and Hessians `(B, K, d, d)`, within a `reach` `(B, d)` below 1.

        The remainder's derivatives are bounded by Cauchy's estimate, so a model must be analytic.
        """
        monomials, (count, d) = self.monomials, reach.shape
        exponents, quotients = monomials.exponents, monomials.quotients
        powers = np.ones((count, len(monomials)))
        for degree in range(1, monomials.order + 1):
            own = np.flatnonzero(monomials.degrees == degree)
            factor = exponents[own].argmax(axis=1)
            powers[:, own] = powers[:, quotients[own, factor]] * reach[:, factor] + TINY
        error = np.where(self.analytic, self.remainder, np.inf)[:, :, None] + TINY
        room = 1.0 - reach
        twice = (exponents[:, :, None] * exponents[quotients]).reshape(len(monomials), -1)
        rooms = (room[:, :, None] * room[:, None] / (1 + np.eye(d))).reshape(count, -1)
        found = []
        for degree, factors, left, gaps in (
            (1, exponents, quotients, room),
            (2, twice, quotients[quotients].reshape(len(monomials), -1), rooms),
        ):
            own, higher = monomials.degrees == degree, monomials.degrees > degree
            middle = self.coefficients[:, :, own] @ factors[own].astype(float)  # one exact term
            weights = factors[higher] * powers[:, left[higher]]
            radius = np.abs(self.coefficients[:, :, higher]) @ weights + error / gaps[:, None]
            found.append(Interval(-SAFE * radius, SAFE * radius) + middle)
        shape = (*self.shape, d, d)
        return found[0], Interval(found[1].lower.reshape(shape), found[1].upper.reshape(shape))
