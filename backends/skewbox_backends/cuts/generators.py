"""Gomory's cuts, mixed-integer rounding cuts, and covers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, CutGenerator, Floats, Roundings, Separation

AWAY = 1e-3  # from a whole number, for a value to be worth a cut
NEARLY_TIGHT = 0.5  # the slack of a row that is used, for its length


@dataclass
class _Compiled(CutGenerator):
    most: int = 60

    def __post_init__(self) -> None:
        if self.most < 1:
            raise ValueError(f"most must be at least 1, not {self.most}")

    def load(self) -> None:
        from skewbox_backends.cuts import sums  # noqa: F401

    def _along_paths(
        self, separation: Separation, context: Context, longest: int, cover: bool
    ) -> Roundings:
        """Tight and short rows go first, and ties are broken anew in each round."""
        from skewbox_backends.cuts import layout, sums

        search, pattern = layout.search_of(separation, self.most), separation.pattern
        slack = _slacks(separation) / (search.quantities[layout.NORM] + 1e-9)
        slack, size = slack[pattern.columns :], np.diff(pattern.start) / pattern.columns
        merits = -slack - size - 1e-2 * context.random.random(len(slack))
        rows = np.argsort(-merits, kind="stable")
        sums.round_paths(search, rows[slack[rows] < NEARLY_TIGHT], merits, longest, cover)
        context.spend(30_000 + 20 * len(pattern.index) + search.counts[layout.STEPS] / 10)
        return layout.found(search)


@dataclass
class Gomory(_Compiled):
    """Gomory's mixed-integer cuts: up to `most` rows of the simplex tableau."""

    def propose(self, separation: Separation, context: Context) -> Roundings:
        from skewbox_backends.cuts import layout, sums
        from skewbox_backends.lp.dual.solver import program_of

        search, values = layout.search_of(separation, self.most), separation.values
        basis = separation.basis
        if basis is None:
            basis = _slacks(separation) < layout.TIGHT
        distance = np.abs(values - np.rint(values)) * separation.whole * (basis == 0)
        chosen = np.argsort(-distance, kind="stable")[: min(2 * self.most, (distance > AWAY).sum())]
        pattern = separation.pattern
        program = program_of(pattern.start, pattern.index, separation.matrix, pattern.columns)
        sums.round_tableau(search, program, np.array(basis, dtype=np.int8), chosen)
        context.spend(50_000 + 40 * len(pattern.index) + search.counts[layout.STEPS] / 10)
        return layout.found(search)


@dataclass
class MixedIntegerRounding(_Compiled):
    """Marchand and Wolsey's cuts: sums of up to `rows` rows, in which continuous columns cancel.

    Each round has up to `most` cuts.
    """

    rows: int = 6

    def propose(self, separation: Separation, context: Context) -> Roundings:
        return self._along_paths(separation, context, self.rows, cover=False)


@dataclass
class Cover(_Compiled):
    """Up to `most` covers of knapsack rows and flow covers, lifted by the rounding."""

    def propose(self, separation: Separation, context: Context) -> Roundings:
        return self._along_paths(separation, context, 1, cover=True)


def _slacks(separation: Separation) -> Floats:
    limits, values = separation.limits, separation.values
    return np.asarray(np.minimum(values - limits.lower, limits.upper - values))
