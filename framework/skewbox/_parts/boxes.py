"""The batch of boxes that rules work on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skewbox._numerics.interval import HUGE, Floats, Indices, Interval, Mask
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._problem.lattice import Lattice

ALL = slice(None)


@dataclass(eq=False)
class Hints:
    """Floating-point advice from one part to the next. It proves nothing, and lasts one batch."""

    point: Floats  # (B, n) a promising point, or NaN
    multipliers: Floats  # (B, F) weights of the Lagrangian, 1 for the objective; or all zero
    scores: Floats  # (B, n) the merit of splitting each variable; the sum, up to 1, is its weight
    claimed: Mask  # (B,) a rule expects others to gain little on the box, and `scores` to split it


@dataclass(frozen=True, eq=False)
class Offer:
    """A claim that the solutions in some rows of a batch lie in skewed boxes."""

    rows: Indices
    boxes: SkewedBoxes
    dimension: Indices | None = None
    nodes: Interval | None = None
    exact: bool = False
    final: bool = False

    def __getitem__(self, which: Indices) -> Offer:
        """Part of an offer that has a skewed box for each row."""
        dimension = None if self.dimension is None else self.dimension[which]
        nodes = None if self.nodes is None else self.nodes[which]
        return Offer(self.rows[which], self.boxes[which], dimension, nodes, self.exact, self.final)


@dataclass(eq=False)
class BoxBatch:
    """B coordinate boxes in n variables, as arrays. Change them through the methods only.

    Rows keep their places while a rule runs; the engine removes dead ones between rules. `rows`
    arguments are a mask or distinct indices, and the other arguments then have one entry for each.
    """

    lower: Floats  # (B, n)
    upper: Floats  # (B, n)
    bound: Floats  # (B,) no solution in the box has a smaller objective
    depth: Indices  # (B,) bisections since the root
    hints: Hints
    alive: Mask
    lineage: Indices  # (B, 2) each node's number and its parent's
    payload: Any  # (B,) of objects: None, or a dict that children share and so must not change
    offers: list[Offer] = field(default_factory=list)

    @classmethod
    def of(cls, boxes: Interval, functions: int, bound: Any = -np.inf, depth: Any = 0) -> BoxBatch:
        """A batch that holds a copy of `boxes`, for a problem with so many functions."""
        count, n = boxes.shape
        hints = Hints(
            np.full((count, n), np.nan),
            np.zeros((count, functions)),
            np.zeros((count, n)),
            np.zeros(count, dtype=bool),
        )
        return cls(
            boxes.lower.copy(),
            boxes.upper.copy(),
            np.full(count, bound, dtype=np.float64),
            np.full(count, depth, dtype=np.int64),
            hints,
            np.ones(count, dtype=bool),
            *no_ancestry(count),
        )

    def followed_by(self, other: BoxBatch) -> BoxBatch:
        """A copy of the rows of both batches."""
        return self._from(map(np.concatenate, zip(self._columns(), other._columns())))

    def _columns(self) -> list[Any]:
        own = [self.lower, self.upper, self.bound, self.depth, self.alive]
        return [*own, self.lineage, self.payload, *vars(self.hints).values()]

    @classmethod
    def _from(cls, columns: Iterable[Any]) -> BoxBatch:
        lower, upper, bound, depth, alive, lineage, payload, *hints = columns
        return cls(lower, upper, bound, depth, Hints(*hints), alive, lineage, payload)

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, rows: Any) -> BoxBatch:
        """A copy of some rows."""
        return self._from([column[rows] for column in self._columns()])

    @property
    def number(self) -> Indices:
        """Names each node within its search; 0 for one that the search began or resumed with."""
        return self.lineage[:, 0]

    @property
    def parent(self) -> Indices:
        """The number of the node whose split made each box, or -1."""
        return self.lineage[:, 1]

    def remember(self, key: str, values: Iterable[Any], rows: Any = ALL) -> None:
        """Attach a value to each box, which its descendants inherit. A checkpoint drops it."""
        for row, value in zip(np.arange(len(self))[rows].tolist(), values, strict=True):
            self.payload[row] = {**(self.payload[row] or {}), key: value}

    def recall(self, key: str, rows: Any = ALL) -> list[Any]:
        """What was last attached under a key to each box or to an ancestor of it, or None."""
        return [payload and payload.get(key) for payload in self.payload[rows].tolist()]

    def survivors(self, cutoff: float) -> BoxBatch:
        """The rows that are alive and whose bound is not above the cutoff."""
        kept = self.alive & (self.bound <= min(cutoff, HUGE))
        return self if np.count_nonzero(kept) == len(kept) else self[kept]

    @property
    def box(self) -> Interval:
        """The boxes as intervals, `(B, n)`."""
        return Interval(self.lower, self.upper)

    def discard(self, where: Mask, rows: Any = ALL) -> None:
        """Drop the boxes that are proved to hold no solution."""
        where = np.asarray(where)
        if where.dtype != np.bool_ or where.shape != self.alive[rows].shape:
            raise ValueError(
                f"discard needs one boolean for each box, not {where.dtype} of shape {where.shape}"
            )
        self.alive[rows] &= ~where

    def shrink(self, to: Interval, rows: Any = ALL) -> None:
        """Intersect the boxes with others that hold all their solutions. NaN changes nothing."""
        old = self.box[rows]
        if to.shape != old.shape:
            raise ValueError(f"shrink needs boxes of shape {old.shape}, not {to.shape}")
        new = old & to
        empty = ((new.lower > new.upper) | (new.lower == np.inf) | (new.upper == -np.inf)).any(1)
        if empty.any():  # a dead row keeps valid numbers, so that a rule can go on computing
            new[empty] = old[empty]
            self.alive[rows] &= ~empty
        self.lower[rows], self.upper[rows] = new.lower, new.upper

    def raise_bound(self, bound: Floats, rows: Any = ALL) -> None:
        """Record lower bounds on the objective of the boxes' solutions. NaN changes nothing."""
        old = self.bound[rows]
        if np.shape(bound) != old.shape:
            raise ValueError(f"raise_bound needs shape {old.shape}, not {np.shape(bound)}")
        self.bound[rows] = np.fmax(old, bound)

    def round(self, lattice: Lattice) -> None:
        """Drop what no whole numbers reach, from the sides and from the bounds."""
        if not lattice.is_trivial:
            self.shrink(lattice.round_sides(self.box))
            self.raise_bound(lattice.raised(self.bound))

    def hand_over(
        self,
        boxes: SkewedBoxes,
        rows: Any = ALL,
        dimension: Any = None,
        nodes: Interval | None = None,
        exact: bool = False,
        final: bool = False,
    ) -> None:
        """Claim that every solution in each box lies in the matching skewed box.

        One skewed box may stand for all the rows. After the rule, the engine tries to certify each
        (adding cuts): a box whose region passes is retired, and the others stay open.
        `dimension` overrules the engine's estimate of the number of directions along the solution
        set. Proved ranges `(B, N)` of the `nodes` at the solutions let cuts end a region at a kink.
        `exact` claims a proof that the solutions of a region, if it has any, are one point where
        the `dimension` is 0 and a continuum elsewhere. If the offer is `final`, no split can give a
        better one: a box whose region fails is searched no further, and is returned uncertified.
        """
        chosen = np.arange(len(self))[rows]
        n = self.lower.shape[1]
        if len(boxes) not in (1, len(chosen)) or boxes.basis.shape[1:] != (n, n):
            raise ValueError(f"hand_over needs 1 or {len(chosen)} skewed boxes in {n} variables")
        if len(chosen):
            known = None if dimension is None else np.full(len(boxes), dimension, dtype=np.int64)
            exact = exact and known is not None
            self.offers.append(Offer(chosen, boxes, known, nodes, exact, final))


def no_ancestry(count: int) -> tuple[Indices, Any]:
    """The lineage and the payload of so many boxes that no split made."""
    return np.full((count, 2), (0, -1), dtype=np.int64), np.full(count, None)
