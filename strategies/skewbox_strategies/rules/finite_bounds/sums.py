"""Bounds on unbounded variables from the ranges of the sums that they enter."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Context, Interval, Op, matvec

LARGEST = 1_000_000  # entries of the dense matrix of sums


def bound_by_sums(context: Context, nodes: Interval) -> Interval:
    """A box around the points whose nodes lie in the nonempty ranges `(N,)`.

    If A x = r for the unbounded x and a bounded r, then x = C r + (I - C A) x for any C, which
    bounds the norm of x once I - C A is a contraction.
    """
    tape = context.problem.tape
    n, box = tape.variables, nodes[: tape.variables].copy()
    free = np.flatnonzero(~np.isfinite(box.width))
    owner = np.repeat(np.arange(len(tape)), np.diff(tape.start))
    usable = (tape.op == Op.LINEAR) & np.isfinite(nodes.width)
    usable[owner[tape.terms >= n]] = False
    sums, entries = np.flatnonzero(usable), usable[owner]
    if not 0 < len(free) <= len(sums) or len(sums) * n > LARGEST:
        return box
    matrix = Interval(np.zeros((len(sums), n)))
    matrix[np.searchsorted(sums, owner[entries]), tape.terms[entries]] = tape.coefficient[entries]
    known = box.copy()
    known[free] = Interval(0.0)
    rest, matrix = nodes[sums] - tape.constant[sums] - matvec(matrix, known), matrix[:, free]
    if not (matrix.magnitude < 1e100).all():
        return box
    inverse = np.asarray(np.linalg.pinv(matrix.midpoint), dtype=np.float64)
    error = Interval((np.eye(len(free)) - inverse @ matrix).magnitude).sum().upper
    if not error.max() < 0.5:
        return box
    estimate = matvec(inverse, rest)
    box[free] &= estimate + Interval(-error, error) * (2 * estimate.magnitude.max())
    return box
