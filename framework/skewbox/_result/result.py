"""What a solve returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

import skewbox
from skewbox._base.errors import ResultError
from skewbox._base.extras import require
from skewbox._base.files import PathLike, write_text
from skewbox._base.words import count
from skewbox._numerics.interval import Floats
from skewbox._parts.tolerances import Tolerances
from skewbox._result.cover import Cover
from skewbox._result.deferred import deferring
from skewbox._result.records import (
    Component,
    FlatDirection,
    Projection,
    Range,
    Ranges,
    Selection,
    Statistics,
    TrackedRanges,
)

if TYPE_CHECKING:  # an optional extra
    from matplotlib.axes import Axes


@deferring("fingerprint")
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What was proved about a model. All of it holds in exact arithmetic, whatever the status.

    1. The optimum lies in `objective`, and `witness` holds a feasible point.
    2. Every solution lies in one of the `regions`, and so within `ranges` (under the goal "all").
    3. Every point of a certified region is feasible and optimal within the `tolerances`.
    """

    status: str  # "solved", "infeasible", "unbounded", "limit" or "unresolved"
    message: str
    variables: tuple[str, ...]
    objective: Range
    witness: Ranges | None
    ranges: Ranges  # empty if there is no optimum; no more than the bounds under the goal "value"
    regions: Cover
    components: tuple[Component, ...]
    unique: bool | None  # whether the solutions are one point; None if the run cannot tell
    exact: bool  # `unique` is proved, and does not merely hold within tolerance
    attained: bool  # a solution is proved to exist
    distinct: tuple[Ranges, ...]  # the two witnesses behind "not unique", if it rests on any
    sense: str  # "minimize", "maximize" or "none"
    bounds: Ranges  # the model's, rounded outward
    tolerances: Tolerances
    relax_equalities: float  # 0 unless the problem solved is one with widened equalities
    flat_directions: tuple[FlatDirection, ...]  # of a unique optimum, the flattest first
    fingerprint: str  # of the model
    record: dict[str, Any]  # the configuration and the versions that made this result
    stats: Statistics
    tracked: TrackedRanges = field(default_factory=TrackedRanges)
    projection: Projection | None = None
    integers: tuple[str, ...] = ()  # the variables that take whole values only
    _checksum: str | None = None  # that the file had, if the result was loaded
    _seal: str | None = None  # likewise

    def assignments(self) -> list[dict[str, int]]:
        """The values of the integer variables in the certified regions, each choice once."""
        self._require_cover("list assignments")
        columns = np.flatnonzero(np.isin(self.variables, self.integers))
        rows = self.regions.assignments(columns)[0].tolist()
        return [dict(zip(self.integers, map(int, row))) for row in rows]

    def headline(self) -> str:
        """One line that says what was found."""
        return skewbox._headline(self)

    def summary(self, rows: int | None = None) -> str:
        """The result in plain text, with bounds rounded outward. A table shows 20 `rows`."""
        if rows is not None and not (isinstance(rows, int | np.integer) and rows >= 0):
            raise ResultError(f"the number of rows must be a whole number, not {rows!r}")
        return skewbox._summarize(self, rows)

    def to_json(self) -> str:
        """The text that `save` writes."""
        return "".join(skewbox._encode(self))

    def save(self, path: PathLike) -> None:
        """Write JSON atomically, gzipped if the name ends in `.gz`. `load_result` reads it back."""
        write_text(path, skewbox._encode(self))

    def to_csv(self, path: PathLike | None = None) -> str:
        """The tracked ranges, or else the variables', as CSV; also written to any `path`."""
        text = skewbox._to_csv(self)
        if path is not None:
            write_text(path, [text])
        return text

    def to_pandas(self) -> Any:
        """A DataFrame of the tracked ranges, or else of the variables', with a row for each."""
        return skewbox._to_frame(self, require("pandas", "pandas"))

    def contains(self, point: Any, *, tolerance: float = 0.0) -> bool:
        """Whether a point, as a sequence or a mapping by name, is in a region and in its ranges.

        The test is exact, so False proves that the point is no solution. Floats may pass either as
        doubles or as their shortest decimals. `tolerance` moves every face outward by that much.
        """
        self._require_cover("test a point")
        return skewbox._contains(self.regions, point, tolerance)

    def sample(self, count: int, seed: int | None = 0) -> Floats:
        """`count` well-spread points of the certified regions, as the rows of an array."""
        if not isinstance(count, int | np.integer) or count < 0:
            raise ResultError(f"the number of points must be a whole number, not {count!r}")
        self._require_certified("draw points")
        return skewbox._sample(self.regions, int(count), np.random.default_rng(seed))

    def best(self, objective: Any, *, maximize: bool = False, **options: Any) -> Selection:
        """The best point of the certified regions by a second objective.

        That is an expression in variables with this result's names, one such name, or the
        coefficients of a linear function, in order or by name. `options` are those of
        `skewbox.solve`; `time_limit`, 10 seconds by default, is for the whole selection.
        """
        self._require_certified("choose a solution")
        return skewbox._select(self.regions, objective, maximize, options)

    def plot(
        self,
        variables: Sequence[Any] | str | None = None,
        *,
        kind: str = "auto",
        ax: Axes | None = None,
        path: PathLike | None = None,
    ) -> Axes:
        """Draw the result with matplotlib, on `ax` or in a new figure, and save it to any `path`.

        `kind` is "regions" (projected on one or two `variables`), "weak" (projected on the two
        directions in which the solutions spread), "ranges" (a bar for each variable or tracked
        quantity), "projection" or "auto".
        """
        require("matplotlib", "plot")
        return skewbox._plot(self, variables, kind, ax, path)

    def _require_cover(self, purpose: str) -> None:
        if (goal := self.tolerances.goal) != "all":
            raise ResultError(
                f"cannot {purpose}: the goal '{goal}' makes no regions around the solutions; "
                "solve with the goal 'all'"
            )

    def _require_certified(self, purpose: str) -> None:
        self._require_cover(purpose)
        if not self.regions.certified.any():
            raise ResultError(
                f"cannot {purpose}: no region is certified (the status is '{self.status}')"
            )

    def __contains__(self, point: Any) -> bool:
        return self.contains(point)

    def _repr_html_(self) -> str:
        return skewbox._to_html(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective in {list(self.objective)}, "
            f"{count(len(self.regions), 'region')} "
            f"in {count(len(self.components), 'component')}>"
        )
