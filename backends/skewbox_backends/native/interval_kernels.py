"""The operators of `Interval` in one compiled call each, where NumPy takes a dozen."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from skewbox.plugin import IntervalKernels
from skewbox_backends.native.fused import arrays, elimination

Ends = tuple[Any, Any]
PADDING = [(None,) * missing + (...,) for missing in (4, 3, 2, 1, 0)]
FILL = 20  # how many times the entries of a matrix its elimination may grow to
LONGEST_INNER = 12  # beyond this, a product of two matrices is quicker through BLAS


class NativeKernels(IntervalKernels):
    """Shapes that the kernels do not take go to NumPy."""

    def add(self, a: Ends, b: Ends) -> Ends:
        return _combine(arrays.ADD, a, b) or super().add(a, b)

    def subtract(self, a: Ends, b: Ends) -> Ends:
        return _combine(arrays.SUBTRACT, a, b) or super().subtract(a, b)

    def multiply(self, a: Ends, b: Ends) -> Ends:
        return _combine(arrays.MULTIPLY, a, b) or super().multiply(a, b)

    def divide(self, a: Ends, b: Ends) -> Ends:
        return _combine(arrays.DIVIDE, a, b) or super().divide(a, b)

    def sum(self, a: Ends, axis: int) -> Ends:
        shape = a[0].shape
        if axis != -1 or not a[0].size or a[1].shape != shape:
            return super().sum(a, axis)
        out = np.empty((2, *shape[:-1]))
        arrays.sum_rows(
            a[0].reshape(-1, shape[-1]), a[1].reshape(-1, shape[-1]), out.reshape(2, -1)
        )
        return out[0], out[1]

    def matmul(self, left: Ends, right: Ends) -> Ends:
        (al, ah), (bl, bh) = left, right
        if al.ndim == 2 and bl.ndim == 3:
            al, ah = al[None], ah[None]
        elif al.ndim == 3 and bl.ndim == 2:
            bl, bh = bl[None], bh[None]
        fits = al.ndim == bl.ndim == 3 and al.shape == ah.shape and bl.shape == bh.shape
        fits = (
            fits and al.shape[2] == bl.shape[1] and (len(al) == len(bl) or 1 in (len(al), len(bl)))
        )
        if not fits or _suits_blas(max(len(al), len(bl)), *al.shape[1:], bl.shape[2]):
            return super().matmul(left, right)
        out = np.empty((2, len(bl) if len(al) == 1 else len(al), al.shape[1], bl.shape[2]))
        arrays.matmul(al, ah, bl, bh, out)
        return out[0], out[1]

    def eliminate(
        self, start: Any, index: Any, matrix: Ends, target: Ends, within: Ends, weights: Any
    ) -> tuple[Ends, Any]:
        box, rows, n = np.array(within, order="C"), len(start) - 1, weights.shape[1]
        pivots = np.empty((len(weights), rows), dtype=np.int64)
        room = min(rows * (n + 1), FILL * (len(index) + rows)) + n + 1
        table = np.empty((elimination.MEMBERS + 1, max(rows, n) + 2), dtype=np.int64)
        scratch = np.empty((n + 1, 2)), np.empty((room, 2)), np.empty(room, dtype=np.int64)
        elimination.eliminate(start, index, *matrix, *target, weights, box, pivots, table, *scratch)
        return (box[0], box[1]), pivots


def _suits_blas(count: int, *sides: int) -> bool:
    products = math.prod(sides)
    return min(sides) > LONGEST_INNER or (min(sides) > 2 and count * (products - 100) > 20_000)


def _combine(op: int, a: Ends, b: Ends) -> Ends | None:
    (al, ah), (bl, bh) = a, b
    if al.ndim > 4 or bl.ndim > 4 or al.shape != ah.shape or bl.shape != bh.shape:
        return None
    shape = al.shape if al.shape == bl.shape else np.broadcast(al, bl).shape
    low, high = np.empty(shape), np.empty(shape)
    p, q, r = PADDING[al.ndim], PADDING[bl.ndim], PADDING[len(shape)]
    arrays.combine(op, al[p], ah[p], bl[q], bh[q], low[r], high[r])
    return low, high
