"""The dense basis and cuts of format 1, for regions that hold them sparsely."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from skewbox._numerics.cuts import SparseCuts, count_cuts
from skewbox._numerics.interval import Floats
from skewbox._numerics.skewed import MOST_DENSE, SkewedBoxes, is_coordinate

CHUNK = 2**18  # numbers
IDENTITY = "identity of size"


def identity_text(n: int) -> str:
    """The centre and basis of a coordinate box."""
    rows = ",".join(f"[{'0,' * i}1{',0' * (n - 1 - i)}]" for i in range(n))
    return f'"center": [0{",0" * (n - 1)}], "basis": [{rows}]'


def abridged(line: bytes) -> bytes:
    """A line of JSON with the key `IDENTITY` in place of a large `identity_text`."""
    if not line.startswith(b'  {"center": [0,0,'):
        return line
    n = line.count(b",", 0, line.find(b"]")) + 1
    if len(line) < 2 * n * n:
        return line
    return line.replace(identity_text(n).encode(), f'"{IDENTITY}": {n}'.encode(), 1)


def cuts_text(cuts: SparseCuts) -> str:
    """The objects of a region's cuts, with no brackets around them."""
    texts, start = [], cuts.start.tolist()
    for k, offset in enumerate(cuts.offsets.tolist()):
        span, entries = slice(start[k], start[k + 1]), ["0"] * cuts.variables
        for j, value in zip(cuts.index[span].tolist(), cuts.values[span].tolist()):
            entries[j] = repr(value)
        limit = repr(offset) if np.isfinite(offset) else f'"{offset}"'
        texts.append(f'{{"a": [{",".join(entries)}], "b": {limit}}}')
    return ", ".join(texts)


def compacted(skewed: SkewedBoxes, cuts: Any) -> tuple[SkewedBoxes, Any]:
    """Regions that were read, held as a solve would hold them."""
    if skewed.center.shape[1] <= MOST_DENSE or not is_coordinate(skewed).all():
        return skewed, cuts
    for row in np.flatnonzero(count_cuts(cuts)):
        cuts[row] = SparseCuts.of(cuts[row])
    return SkewedBoxes.from_boxes(skewed.alpha), cuts


class Stack:
    """Matrices on top of each other, which yield their dense rows a few at a time."""

    def __init__(self, matrices: Any) -> None:
        self._matrices = matrices
        self.size: int = sum(len(matrix) * matrix.shape[1] for matrix in matrices)

    def __iter__(self) -> Iterator[Floats]:
        for matrix in self._matrices:
            step = max(1, CHUNK // matrix.shape[1])
            for first in range(0, len(matrix), step):
                if isinstance(matrix, SparseCuts):
                    yield np.asarray(matrix.part(first, first + step))
                else:
                    yield matrix[first : first + step]
