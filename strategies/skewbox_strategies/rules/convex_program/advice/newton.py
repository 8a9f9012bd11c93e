"""Newton's method on the optimality conditions of an active set. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from skewbox.plugin import Floats

_STEPS = 6
_PROXIMAL = 1e-8  # of the largest entries; it makes the matrix regular, and the steps short


def polish(
    gradient: Callable[[Floats], Floats],
    hessian: Any,
    rows: Any,
    sides: Floats,
    start: tuple[Floats, Floats],
) -> tuple[Floats, Floats]:
    """A nearby point and multipliers, with `rows @ z = sides` and `gradient = y @ rows`."""
    (point, multipliers), n = start, len(start[0])
    scale = max(hessian.diagonal().max(initial=0.0), 1e-6)
    norms = np.maximum(rows.multiply(rows) @ np.ones(n), 1e-30)
    matrix = sparse.block_array(
        [
            [hessian + _PROXIMAL * scale * sparse.eye_array(n), rows.T],
            [rows, sparse.diags_array(-_PROXIMAL / scale * norms)],
        ],
        format="csc",
    )
    try:
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.01)
    except RuntimeError:
        return start
    for _ in range(_STEPS):
        residual = np.append(rows.T @ multipliers - gradient(point), sides - rows @ point)
        if not np.isfinite(step := factors.solve(residual)).all():
            return start
        point, multipliers = point + step[:n], multipliers - step[n:]
    return point, multipliers
