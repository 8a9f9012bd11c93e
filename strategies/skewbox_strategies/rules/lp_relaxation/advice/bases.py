"""The simplex bases that boxes inherit, so that each LP starts where its parent's ended."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from skewbox.plugin import BoxBatch, Indices, Polytopes

NO_CUTS = np.zeros(0, dtype=np.int64)


class Bases:
    """For polytopes with `size` columns and rows, after which come any cuts.

    The cuts are known by their numbers, which rise. A box with no basis gets the latest one.
    """

    def __init__(self, name: str, size: int) -> None:
        self._key, self._size = f"basis of {name} {size}", size
        self._latest: tuple[Indices, bytes] = NO_CUTS, bytes(size)

    def started(
        self, polytopes: Polytopes, boxes: BoxBatch, rows: Indices, cuts: Indices = NO_CUTS
    ) -> Polytopes:
        """The polytopes of some boxes, with the bases that those remember."""
        kept = [each or self._latest for each in boxes.recall(self._key, rows)]
        sides = b"".join(
            [basis if old is cuts else self._on(cuts, old, basis) for old, basis in kept]
        )
        basis = np.frombuffer(sides, dtype=np.int8).reshape(len(rows), self._size + len(cuts))
        return replace(polytopes, basis=basis)

    def keep(self, basis: Any, boxes: BoxBatch, rows: Indices, cuts: Indices = NO_CUTS) -> None:
        """Let the boxes remember the `basis` of their `LPSolutions`."""
        if basis is not None and (found := basis.any(axis=1)).any():
            kept = [(cuts, each.tobytes()) for each in basis[found]]
            boxes.remember(self._key, kept, rows[found])
            self._latest = kept[0]

    def _on(self, cuts: Indices, old: Indices, basis: bytes) -> bytes:
        """A basis for other cuts, in which the new ones are slack."""
        sides = np.zeros(len(cuts), dtype=np.int8)
        if len(old):
            places = np.searchsorted(old, cuts).clip(max=len(old) - 1)
            sides = np.frombuffer(basis, np.int8, offset=self._size)[places] * (old[places] == cuts)
        return basis[: self._size] + sides.tobytes()
