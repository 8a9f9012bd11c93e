"""A tape's values, sparse Jacobian and sparse Hessian at points, in floating point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox.plugin import Evaluator, Floats, Indices, Op, Pattern, Tape
from skewbox_backends.local.kernels import sparse
from skewbox_backends.local.kernels.functions import program_of

MOST_PRODUCTS = 3_000_000  # of two slopes in one Hessian; beyond, there is none


class SparseModel:
    """The Hessian is a sum over the nonlinear nodes of outer products of their operands' slopes."""

    def __init__(self, evaluator: Evaluator) -> None:
        self.tape = tape = evaluator.tape
        self._program = program_of(tape)
        every_node = replace(tape, outputs=np.arange(len(tape)))
        self._nodes = nodes = Evaluator(every_node, evaluator.arithmetic).pattern
        self.pattern, self._entries = nodes.select(tape.outputs)
        self._slopes = np.empty(len(nodes.index))
        self._point, self._values, self._sloped = b"", np.empty(len(tape.outputs)), False
        self.lower_triangle: tuple[Indices, Indices] | None = None
        if (products := _products(tape, nodes)) is not None:
            self._products = products
            keys = nodes.index[products[1]] * tape.variables + nodes.index[products[2]]
            keys, self._places = np.unique(keys, return_inverse=True)
            self.lower_triangle = keys // tape.variables, keys % tape.variables

    @property
    def work(self) -> int:
        """Of one Jacobian and one Hessian."""
        return self.tape.size + len(self._slopes) + len(self._places if self.lower_triangle else ())

    def values(self, point: Floats) -> Floats:
        """The functions `(F,)`, which are NaN where the tape is undefined."""
        if (key := point.tobytes()) != self._point:
            self._point, self._sloped = key, False
            if not sparse.values_at(self._program, np.array(point), self._values):
                self._values[:] = np.nan
        return self._values

    def jacobian(self, point: Floats) -> Floats:
        """The entries of `pattern`."""
        return self._node_slopes(point)[self._entries]

    def hessian(self, point: Floats, weights: Floats) -> Floats:
        """The entries of `lower_triangle`, for the sum of the functions with these weights."""
        slopes, curvatures = self._node_slopes(point), np.zeros((len(self.tape), 3))
        sparse.node_curvatures(self._program, weights, curvatures)
        which, left, right = self._products
        terms = curvatures.ravel()[which] * slopes[left] * slopes[right]
        return np.bincount(self._places, terms).astype(np.float64, copy=False)

    def _node_slopes(self, point: Floats) -> Floats:
        self.values(point)
        if not self._sloped:
            nodes, self._sloped = self._nodes, True
            row = np.zeros(nodes.columns)
            sparse.node_slopes(self._program, nodes.start, nodes.index, self._slopes, row)
        return self._slopes


def _products(tape: Tape, nodes: Pattern) -> tuple[Indices, Indices, Indices] | None:
    """For each term of the lower triangle: its second partial, and its two entries of `nodes`."""
    op, first, second = tape.op, tape.first, tape.second
    xx = np.flatnonzero((op == Op.POWER) | (tape.nonlinear & (second < 0)))
    yy = np.flatnonzero((op == Op.DIV) | (op == Op.POWER))
    xy = np.concatenate([np.flatnonzero(op == Op.MUL), yy])
    which = np.concatenate([3 * xx, 3 * xy + 1, 3 * xy + 1, 3 * yy + 2])
    a = np.concatenate([first[xx], first[xy], second[xy], second[yy]])
    b = np.concatenate([first[xx], second[xy], first[xy], second[yy]])
    lengths = np.diff(nodes.start)
    counts = lengths[a] * lengths[b]
    if counts.sum() > MOST_PRODUCTS:
        return None
    term = np.repeat(np.arange(len(a)), counts)
    i, j = np.divmod(np.arange(len(term)) - (counts.cumsum() - counts)[term], lengths[b][term])
    left, right = nodes.start[a][term] + i, nodes.start[b][term] + j
    lower = nodes.index[left] >= nodes.index[right]
    return which[term][lower], left[lower], right[lower]
