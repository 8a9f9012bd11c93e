"""Convex quadratics: the Hessian of a sum's products, and squares that lie below them."""

from __future__ import annotations

import math

import numpy as np
from flint import fmpq
from scipy import sparse

from skewbox.plugin import Floats, Interval, Problem, rational
from skewbox_strategies.rules.convex_program.definite import GENEROUS, TIGHT, exact_squares, factor
from skewbox_strategies.rules.convex_program.matrices import Matrix
from skewbox_strategies.rules.convex_program.sums import NotConvex, Product, Square, Sum, Sums
from skewbox_strategies.rules.optimal_face.equations import Rows
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO

_SMALL = 40  # products up to which exact elimination is as quick as a factor in doubles


def hessian(products: list[Product], columns: int) -> Matrix:
    """The Hessian of a sum of products."""
    if not products:
        return Matrix(*[sparse.csr_array((columns, columns))] * 2)
    weights, lefts, rights = zip(*products)
    rounded = Rows([dict(enumerate(weights))]).entries
    half = Matrix.of(lefts, columns).weighted_product(rounded, Matrix.of(rights, columns))
    return half + half.transposed


def convex_hessian(total: Sum, bounds: Interval, columns: int) -> tuple[Matrix, Floats]:
    """Rewrite a sum so that its squares are positive, and return its products' Hessian H and a
    margin for which `H - diag(margin)` is positive semidefinite.

    The margin is negative only by rounding. Long squares stay as they are, to keep H sparse.
    """
    one = len(bounds)
    for longest in (1, math.inf):
        total.multiply_out(one, longest)
        if (found := factor(matrix := hessian(total.products, columns), GENEROUS)) is not None:
            break
        if not total.squares:
            raise NotConvex
    if found is None:
        raise NotConvex
    loose = (found.margin[:one] < 0) & ~(bounds.width < 1e4)
    if loose.any() and (squares := exact_squares(total.matrix())) is not None:
        total.products, total.squares = [], total.squares + squares
        return convex_hessian(total, bounds, columns)
    return matrix, found.margin


def squares_below(total: Sum, bounds: Interval) -> tuple[list[Square], fmpq | None]:
    """Positive squares and a loss, such that the sum's quadratic terms are at least their total
    less the loss, within the bounds. The sum's linear part may change.

    The loss is None only if the terms are proved convex: then the squares differ from them by at
    most a tiny convex quadratic.
    """
    one = len(bounds)
    if total.products or any(weight < 0 for weight, _ in total.squares):
        total.multiply_out(one, math.inf)
    if not total.products:
        return total.squares, None
    if len(total.products) <= _SMALL and (squares := exact_squares(total.matrix())) is not None:
        return squares, None
    if (found := factor(hessian(total.products, one), TIGHT)) is None:
        raise NotConvex
    if (short := found.margin < 0).any() and (squares := exact_squares(total.matrix())) is not None:
        return squares, None
    rows, half = found.rows.tocsr(), ONE / 2
    index, entries, start = rows.indices.tolist(), rows.data.tolist(), rows.indptr.tolist()
    squares = [
        (half * rational(weight), {j: rational(a) for j, a in zip(index[i:k], entries[i:k]) if a})
        for weight, i, k in zip(found.weights.tolist(), start, start[1:])
    ]
    if not len(found.weights):  # a diagonal matrix is all margin
        positive = np.flatnonzero(found.margin > 0).tolist()
        squares = [(half * rational(found.margin.item(j)), {j: ONE}) for j in positive]
    if not short.any():
        return squares, None
    loss = float((bounds[short].square() * -found.margin[short]).sum().upper)
    if not math.isfinite(loss):
        raise NotConvex
    return squares, half * rational(loss) if loss else ZERO


def is_semidefinite_form(problem: Problem, node: int) -> bool:
    """Whether a node is proved to be a sum of squares of linear functions."""
    total = Sums(problem.tape).expand(node, ONE)
    try:
        proved = not total.others and squares_below(total, problem.bounds)[1] is None
    except NotConvex:
        return False
    return proved and total.linear.pop(len(problem.names), ZERO) >= 0 and not total.linear
