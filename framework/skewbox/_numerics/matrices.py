"""Proofs about every matrix in an interval matrix, and the scales and pivots that they start from.

No proof depends on the units of rows or columns.
"""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval

SWEEPS = 6
CONTRACTION = 0.75
MANY_ROWS = 150  # beyond this, complete pivoting costs more than the proof
SINGULAR = 1e-12  # a pivot this small, in rows of unit size, ends the elimination


def balance(sizes: Floats) -> tuple[Floats, Floats]:
    """Factors `(m, 1)` and `(k,)` that bring the entries of rows and columns near one."""
    rows, columns = np.ones((len(sizes), 1)), np.ones(sizes.shape[1])
    for _ in range(SWEEPS):
        rows = 1 / np.sqrt(((sizes * columns) ** 2).sum(axis=1, keepdims=True)).clip(1e-150)
        columns = 1 / np.sqrt(((sizes * rows) ** 2).sum(axis=0)).clip(1e-150)
    return rows, columns


def pivot_columns(matrix: Floats) -> Indices | None:
    """One column for each row, by pivoting; None if the rows seem dependent."""
    if len(matrix) > matrix.shape[1]:
        return None
    work = matrix / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-300)
    if len(work) > MANY_ROWS:
        return _partial_pivots(work)
    columns = []
    for _ in range(len(work)):
        row, column = divmod(int(np.abs(work).argmax()), work.shape[1])
        pivot = work[row, column]
        if not abs(pivot) > SINGULAR:
            return None
        columns.append(column)
        work -= work[:, column, None] * (work[row] / pivot)
    return np.array(columns, dtype=np.int64)


def _partial_pivots(matrix: Floats) -> Indices | None:
    from scipy.linalg import lu

    if not np.isfinite(matrix).all():
        return None
    order, _, triangle = lu(matrix.T, p_indices=True)
    regular = (np.abs(triangle.diagonal()) > SINGULAR).all()
    return np.argsort(order)[: len(matrix)] if regular else None


def approximate_inverses(matrices: Floats) -> Floats:
    """Those of a stack of matrices, with finite entries; zeros for a matrix that has none."""
    try:
        inverses = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices)[0] == 0
        inverses = np.zeros(matrices.shape)
        inverses[~singular] = np.linalg.inv(matrices[~singular])
    return np.where(np.abs(inverses) < 1e300, inverses, 0.0)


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
