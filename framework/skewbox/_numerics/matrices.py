"""Proofs about every matrix in an interval matrix. None depends on the units of rows or columns."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Interval

SWEEPS = 6
CONTRACTION = 0.75


def balance(sizes: Floats) -> tuple[Floats, Floats]:
    """Factors `(m, 1)` and `(k,)` that bring the entries of rows and columns near one."""
    rows, columns = np.ones((len(sizes), 1)), np.ones(sizes.shape[1])
    for _ in range(SWEEPS):
        rows = 1 / np.sqrt(((sizes * columns) ** 2).sum(axis=1, keepdims=True)).clip(1e-150)
        columns = 1 / np.sqrt(((sizes * rows) ** 2).sum(axis=0)).clip(1e-150)
    return rows, columns


def enclose_solutions(matrix: Interval, right: Interval) -> Interval | None:
    """Holds each x `(k, r)` with `matrix @ x = right`, and proves the k columns independent.

    For any C, x = C right + (I - C matrix) x. If the last matrix has a row-sum norm below one, the
    columns are independent and that bounds x. None if it has not.
    """
    m, k = matrix.shape
    if not k:
        return Interval(np.zeros((0, right.shape[1])))
    if m < k or not (matrix.magnitude < 1e150).all():
        return None
    rows, columns = balance(matrix.magnitude)
    scaled = matrix * columns
    try:
        middle = scaled.midpoint * rows
        inverse = (np.linalg.inv(middle) if m == k else np.linalg.pinv(middle)) * rows.T
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(inverse).all():
        return None
    excess = np.eye(k) - inverse @ scaled
    if not Interval(excess.magnitude).sum().upper.max() <= CONTRACTION:
        return None
    estimate = inverse @ right
    reach = np.broadcast_to(estimate.magnitude.max(axis=0) / (1 - CONTRACTION), estimate.shape)
    solutions = Interval(-reach, reach)
    for _ in range(2):
        solutions &= estimate + excess @ solutions
    return solutions * columns[:, None]


def is_positive_definite(matrix: Interval) -> bool:
    """Whether `d @ A @ d > 0` for each A and each d other than zero.

    It is so if some R^T A R has a positive diagonal that dominates its rows and its columns.
    """
    middle, diagonal = matrix.midpoint, np.arange(len(matrix))
    if not ((matrix.magnitude < 1e150).all() and (middle.diagonal() > 0).all()):
        return False
    scale = 1 / np.sqrt(middle.diagonal())
    try:
        factor = np.linalg.cholesky(0.5 * (middle + middle.T) * scale * scale[:, None])
    except np.linalg.LinAlgError:
        return False
    turn = np.linalg.inv(factor) * scale
    turned = turn @ matrix @ turn.T
    others = np.maximum(turned.magnitude, turned.magnitude.T)
    others[diagonal, diagonal] = 0.0
    return bool((turned.lower.diagonal() > Interval(others).sum().upper).all())
