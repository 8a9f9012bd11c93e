"""What `curve_fit` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from skewbox._base.errors import ModelError, ResultError
from skewbox._base.extras import require
from skewbox._base.files import PathLike
from skewbox._fitting import pieces, report
from skewbox._fitting.arguments import Data, floats, solve_options
from skewbox._fitting.estimates import Estimate
from skewbox._fitting.intervals import Intervals, allowance
from skewbox._fitting.portable import Portable
from skewbox._fitting.residuals import numbers, trace
from skewbox._fitting.search import Answer, Search
from skewbox._frontends.stand_ins import maskable
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats
from skewbox._result.records import Range, Ranges, box_of
from skewbox._result.result import Result

if TYPE_CHECKING:  # an optional extra
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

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
        """Proved to hold the least sum of the squared, weighted residuals, or of their losses."""
        return self._answer.squares

    @property
    def unique(self) -> bool | None:
        """Whether one set of parameters fits best, as in `Result.unique`."""
        return self._answer.unique

    @property
    def alternatives(self) -> list[Floats]:
        """One vector of parameters for each separate best fit, `popt` first."""
        return [point.copy() for _, point in self._alternatives]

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
        return report.fit_summary(self._answer, self._estimate, self._alternatives, self._absolute)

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

    def band(self, x: Any, confidence: float = 0.95, **options: Any) -> tuple[Floats, Floats]:
        """Two arrays that are proved to hold the curve at `x` all over the confidence set.

        `options` are those of `skewbox.solve`.
        """
        if self._curve is None:
            raise ResultError("only a fit by curve_fit has a band")
        function = self._curve.function
        is_array = isinstance(x, Real | list | tuple | range | np.ndarray) or hasattr(x, "to_frame")
        at = np.atleast_1d(floats(x, "x")) if is_array else x
        if is_array and not (at.size and np.isfinite(at).all()):
            raise ModelError("x must hold finite numbers")

        def values(p: Any) -> Any:
            curve = function(maskable(at), *p)
            return curve + np.zeros(at.shape[-1]) if is_array and not np.ndim(curve) else curve

        ends = np.array([*self._curve_profile(values, confidence, options).values()])
        lower, upper = ends[len(self._names) :].T.copy()
        return (lower[0], upper[0]) if isinstance(x, Real) and len(lower) == 1 else (lower, upper)

    def plot_profiles(
        self, confidence: float = 0.95, *, path: PathLike | None = None, **options: Any
    ) -> Figure:
        """Draw each parameter's profile, the level and its intervals, and save to any `path`.

        The profiles are by local fits; the intervals are proved. `options` are those of `solve`.
        """
        require("matplotlib", "plot")
        from skewbox._fitting import picture

        if path is not None:
            picture.picture_format(path)
        found = self.intervals(confidence, **options)
        return picture.draw_profiles(self._estimate, self.alternatives, found, path)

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
            return lambda p: curve.function(maskable(x), *p) + np.zeros(len(x))

        grid = np.linspace(curve.data.x.min(), curve.data.x.max(), 400)
        line = grid, numbers(values(grid), self.popt)
        band = None
        if confidence is not None:
            places = picture.abscissae(*line, BAND_POINTS)
            coarse = {"range_eps": BAND_EPS, **options}
            band = places, self._curve_profile(values(grid[places]), confidence, coarse)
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

    @cached_property
    def _alternatives(self) -> list[tuple[int | None, Floats]]:
        return pieces.alternatives(self._answer, self._estimate)

    @property
    def _absolute(self) -> bool:
        return self._curve is not None and self._curve.absolute_sigma

    def _of_vector(self, function: Callable[..., Any]) -> Callable[[Any], Any]:
        return function if self._curve is None else lambda p: function(*p)

    def _curve_profile(
        self, values: Callable[[Any], Any], confidence: float, options: dict[str, Any]
    ) -> Intervals:
        def quantities(model: Model) -> dict[str, Expr]:
            return {f"f({k})": each for k, each in enumerate(trace(values, "f", model, self.popt))}

        return self._profile(confidence, quantities, options)

    def _profile(
        self,
        confidence: float,
        quantities: Callable[[Model], dict[str, Expr]],
        options: dict[str, Any],
    ) -> Intervals:
        weightless = 0 if self._curve is None else self._curve.data.weightless
        level = allowance(confidence, self._estimate.freedom - weightless, self._absolute)
        if self.verified.status == "infeasible":
            raise ResultError(
                "there is no fit: the model is undefined or infeasible within the bounds"
            )
        options = self._options | solve_options(options)

        def question(model: Model) -> dict[str, Any]:
            """The parameters come first, since their ranges narrow the later searches."""
            track = {variable.name: variable for variable in model.variables} | quantities(model)
            return {"goal": "ranges", "track": track, **level}

        residuals = self._estimate.residuals
        answer = Search(residuals, self._start, options).ask(self._answer, self._estimate, question)

        def split(whole: Answer) -> list[Answer]:
            search = Search(residuals, self._start, options)
            return pieces.split(search, whole, self.alternatives, question)

        return Intervals(confidence, level, answer, residuals.loss, Portable(split))
