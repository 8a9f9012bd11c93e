"""What `curve_fit` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from skewbox._base.errors import ModelError, ResultError
from skewbox._base.extras import require
from skewbox._base.files import PathLike
from skewbox._fitting import report
from skewbox._fitting.arguments import Data, solve_options
from skewbox._fitting.estimates import Estimate
from skewbox._fitting.intervals import Intervals, allowance
from skewbox._fitting.residuals import numbers, trace
from skewbox._fitting.search import Answer, Search
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats
from skewbox._result.records import Range, Ranges, box_of
from skewbox._result.result import Result

if TYPE_CHECKING:  # an optional extra
    from matplotlib.axes import Axes

BAND_POINTS = 15
BAND_EPS = 0.02  # of the band's width, which is about what the eye resolves


@dataclass(frozen=True, eq=False)
class Curve:
    """The arguments of `curve_fit` that outlast the search."""

    function: Callable[..., Any]
    data: Data
    absolute_sigma: bool
    full_output: bool


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Sequence[Any]):
    """A least-squares fit with its proof. It unpacks as `popt, pcov`, as SciPy's answer does."""

    _answer: Answer
    _estimate: Estimate
    _start: Floats
    _options: dict[str, Any]
    _curve: Curve | None = None

    @property
    def popt(self) -> Floats:
        """The best parameters found."""
        return self._estimate.point.copy()

    @cached_property
    def pcov(self) -> Floats:
        """Their covariance by linearisation, as SciPy estimates it; infinite if that fails."""
        return self._estimate.covariance(self._absolute)

    @property
    def squares(self) -> Range:
        """Proved to hold the least sum of the squared, weighted residuals."""
        return self._answer.squares

    @property
    def unique(self) -> bool | None:
        """Whether one set of parameters fits best, as in `Result.unique`."""
        return self._answer.unique

    @property
    def trade_offs(self) -> tuple[tuple[str, ...], ...]:
        """The groups of parameters that can move together and leave the fit as it is. Estimated."""
        return self._estimate.trade_offs()

    @property
    def box(self) -> Ranges | None:
        """The box that the claims are about, if one had to stand in for infinite bounds."""
        return None if self._answer.box is None else Ranges(self._names, self._answer.box)

    @property
    def verified(self) -> Result:
        """The result of the search. It holds every best fit, unless parameters trade off."""
        return self._answer.result

    @cached_property
    def model(self) -> Model:
        """The traced model that `verified` is about."""
        if self._answer.model.objective is None:
            return self._estimate.residuals.model(box_of(self.verified.bounds), self.popt)
        return self._answer.model

    def summary(self) -> str:
        """What is proved, in plain text."""
        return report.fit_summary(self._answer, self._estimate)

    def intervals(
        self,
        confidence: float = 0.95,
        derived: Mapping[str, Callable[..., Any]] | None = None,
        **options: Any,
    ) -> Intervals:
        """The profile interval of each parameter, and of each `derived` quantity, by name.

        A derived quantity is a function of the parameters, which it takes as the model does.
        `options` are those of `skewbox.solve`.
        """
        derived = {} if derived is None else derived
        if not isinstance(derived, Mapping) or not all(map(callable, derived.values())):
            raise ModelError("derived must map names to functions of the parameters")
        if taken := [name for name in derived if name in self._names]:
            raise ModelError(f"{taken[0]} is a parameter; give the derived quantity another name")

        def quantities(model: Model) -> dict[str, Expr]:
            tracked = {}
            for name, function in derived.items():
                entries = trace(self._of_vector(function), repr(name), model, self.popt)
                if len(entries) != 1:
                    raise ModelError(f"{name!r} must return one value, not {len(entries)}")
                tracked[name] = entries[0]
            return tracked

        return self._profile(confidence, quantities, options)

    def plot(
        self,
        confidence: float | None = 0.95,
        *,
        ax: Axes | None = None,
        path: PathLike | None = None,
        **options: Any,
    ) -> Axes:
        """Draw the data, the fit and its band, on `ax` or in a new figure, and save to any `path`.

        The band joins the profile intervals of the curve's value at some abscissae. There is none
        if `confidence` is None. `options` are those of `skewbox.solve`.
        """
        require("matplotlib", "plot")
        from skewbox._fitting import picture

        curve = self._curve
        if (
            curve is None
            or not isinstance(curve.data.x, np.ndarray)
            or curve.data.x.shape != curve.data.y.shape
        ):
            raise ResultError("only a fit by curve_fit with one x for each y can be drawn")
        if path is not None:
            picture.picture_format(path)

        def values(x: Floats) -> Callable[[Any], Any]:
            return lambda p: curve.function(x, *p) + np.zeros(len(x))

        grid = np.linspace(curve.data.x.min(), curve.data.x.max(), 400)
        line = grid, numbers(values(grid), self.popt)
        band = None
        if confidence is not None:
            places = picture.abscissae(*line, BAND_POINTS)

            def quantities(model: Model) -> dict[str, Expr]:
                entries = trace(values(grid[places]), "f", model, self.popt)
                return {f"f({k})": entry for k, entry in enumerate(entries)}

            band = places, self._profile(confidence, quantities, {"range_eps": BAND_EPS, **options})
        return picture.draw(curve.data, line, band, self._answer.box is not None, ax, path)

    def __len__(self) -> int:
        return 5 if self._curve is not None and self._curve.full_output else 2

    def __getitem__(self, index: Any) -> Any:
        details = {"fvec": self._estimate.values.copy(), "nfev": self.verified.stats.nodes}
        message = " ".join(filter(None, report.verdict(self._answer, self._estimate)))
        code = 1 if self.verified.status == "solved" else 5
        return (self.popt, self.pcov, details, message, code)[: len(self)][index]

    __str__ = __repr__ = summary

    @property
    def _names(self) -> tuple[str, ...]:
        return self._estimate.residuals.names

    @property
    def _absolute(self) -> bool:
        return self._curve is not None and self._curve.absolute_sigma

    def _of_vector(self, function: Callable[..., Any]) -> Callable[[Any], Any]:
        return function if self._curve is None else lambda p: function(*p)

    def _profile(
        self,
        confidence: float,
        quantities: Callable[[Model], dict[str, Expr]],
        options: dict[str, Any],
    ) -> Intervals:
        weightless = 0 if self._curve is None else self._curve.data.weightless
        level = allowance(confidence, self._estimate.freedom - weightless, self._absolute)
        if self.verified.status == "infeasible":
            raise ResultError("there is no fit: the model is undefined throughout the bounds")
        options = self._options | solve_options(options)

        def question(model: Model) -> dict[str, Any]:
            """The parameters come first, since their ranges narrow the later searches."""
            track = {variable.name: variable for variable in model.variables} | quantities(model)
            return {"goal": "ranges", "track": track, **level}

        search = Search(self._estimate.residuals, self._start, options)
        return Intervals(confidence, level, search.ask(self._answer, self._estimate, question))
