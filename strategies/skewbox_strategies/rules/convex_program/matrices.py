"""Sparse matrices in doubles, with a priori bounds on their rounding errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from skewbox.plugin import Floats, Indices, Interval
from skewbox_strategies.rules.optimal_face.equations import EPSILON, Rows
from skewbox_strategies.rules.optimal_face.rationals import Row

TINY = 1e-200  # more than all that underflow can lose
_DENSE = 0.1  # the share of nonzeros from which BLAS multiplies faster


@dataclass(frozen=True, eq=False)
class Matrix:
    """Stands for a real matrix whose entries are within `radius` of `middle`. NaN is unknown."""

    middle: Any
    radius: Any

    @classmethod
    def of(cls, rows: Sequence[Row], columns: int) -> Matrix:
        rounded = Rows(rows)
        parts = rounded.entries, rounded.index, rounded.start
        middle = sparse.csr_array(parts, (len(rows), columns), dtype=np.float64)
        return cls(middle, abs(middle) * EPSILON)

    @classmethod
    def around(cls, entries: Interval) -> Matrix:
        middle = entries.midpoint
        return cls(sparse.csr_array(middle), sparse.csr_array((entries - middle).magnitude))

    def __getitem__(self, index: Any) -> Matrix:
        return Matrix(self.middle[index], self.radius[index])

    def __add__(self, other: Matrix) -> Matrix:
        middle = self.middle + other.middle
        return Matrix(
            middle, (self.radius + other.radius) * (1 + 4 * EPSILON) + abs(middle) * EPSILON
        )

    @cached_property
    def transposed(self) -> Matrix:
        return Matrix(self.middle.T.tocsr(), self.radius.T.tocsr())

    @cached_property
    def _size(self) -> Any:
        return abs(self.middle)

    def principal(self, kept: Indices) -> Matrix:
        return self[kept][:, kept]

    def times(self, vector: Interval) -> Interval:
        """Encloses the product with a finite vector."""
        center, size = vector.midpoint, vector.magnitude
        share = (np.diff(self.middle.indptr) + 4) * EPSILON
        error = self._size @ (vector - center).magnitude + self.radius @ size
        error = (error + share * (self._size @ size)) * (1 + 1e-6) + TINY
        return Interval(-error, error) + self.middle @ center

    def weighted_product(self, weights: Floats, other: Matrix) -> Matrix:
        """`self.T @ diag(weights) @ other`, for weights that may have been rounded once."""
        left = self.transposed
        count = np.diff(left.middle.indptr).max(initial=0)
        scale, sizes = sparse.diags_array(weights), sparse.diags_array(np.abs(weights))
        spread = left._size * ((count + 6) * EPSILON) + left.radius
        radius = multiply(spread, sizes @ (other._size + other.radius))
        radius = radius + multiply(left._size, sizes @ other.radius)
        return Matrix(multiply(left.middle, scale @ other.middle), radius * (1 + 1e-6))


def multiply(left: Any, right: Any) -> Any:
    """The product of sparse matrices, in doubles."""
    (m, k), n = left.shape, right.shape[1]
    if m * k * n > 10_000 and left.nnz > _DENSE * m * k and right.nnz > _DENSE * k * n:
        return sparse.csr_array(left.toarray() @ right.toarray())
    return sparse.csr_array(left @ right)
