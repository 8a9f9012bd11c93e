"""SciPy's ways of writing data, weights, parameters and options for a fit."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds

from skewbox._base.errors import ConfigError, ModelError
from skewbox._frontends.scipy_arguments import FOREIGN_OPTIONS
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._settings.config import make_config

# These steer SciPy's local searches, and mean nothing to a global one.
LOCAL_OPTIONS = FOREIGN_OPTIONS | frozenset(
    """
    Dfun col_deriv diag diff_step epsfcn f_scale factor jac_sparsity max_nfev tr_options tr_solver
    x_scale
    """.split()  # noqa: SIM905
)
# Those that `least_squares` takes by position after `method`, in SciPy's order
POSITIONAL = """
    ftol xtol gtol x_scale loss f_scale diff_step tr_solver tr_options jac_sparsity max_nfev verbose
    args kwargs callback workers
    """.split()  # noqa: SIM905
OUR_OPTIONS = ("goal", "near", "rel_near", "track", "checkpoint")


@dataclass(frozen=True, eq=False)
class Data:
    """Observations, with their standard deviations `(m,)` or covariance `(m, m)` if given."""

    x: Any
    y: Floats
    sigma: Floats | None

    @classmethod
    def of(cls, xdata: Any, ydata: Any, sigma: Any, nan_policy: str | None) -> Data:
        if nan_policy not in (None, "raise", "omit"):
            raise ModelError(f"nan_policy must be None, 'raise' or 'omit', not {nan_policy!r}")
        y = np.atleast_1d(floats(ydata, "ydata"))
        is_table = hasattr(xdata, "columns")
        is_array = isinstance(xdata, list | tuple | range) or hasattr(xdata, "__array__")
        x = floats(xdata, "xdata") if is_array and not is_table else xdata
        if y.ndim != 1 or not y.size:
            raise ModelError(f"ydata must be a vector of observations, but its shape is {y.shape}")
        data = cls(x, y, None if sigma is None else _sigma(sigma, len(y)))
        if nan_policy == "omit":
            data = data._without(np.isnan(y) | _missing(x, len(y)))
        numbers = data.x.select_dtypes("number") if hasattr(x, "select_dtypes") else data.x
        for name, values in (("xdata", numbers if is_array else 0.0), ("ydata", data.y)):
            _require_finite(floats(values, name), name)
        if data.sigma is not None:
            is_vector = data.sigma.ndim == 1
            _require_finite(np.where(is_vector & np.isinf(data.sigma), 1, data.sigma), "sigma", "")
            if is_vector and not data.sigma.all():
                raise ModelError("sigma must be positive")
            if data.weightless == len(data.y):
                raise ModelError("every sigma is infinite, which leaves nothing to fit")
        return data

    @property
    def weightless(self) -> int:
        """The number of observations whose sigma is infinite."""
        return 0 if self.sigma is None else int(np.isinf(self.sigma).sum())

    def weighing(self) -> Callable[[Any], Any]:
        """What turns the differences from the data into residuals of equal variance."""
        if (sigma := self.sigma) is None:
            return lambda differences: differences
        if self.weightless:
            counts = np.isfinite(sigma)
            return lambda differences: np.where(counts, differences / np.where(counts, sigma, 1), 0)
        if sigma.ndim == 1:
            return lambda differences: differences / sigma
        try:
            inverse = solve_triangular(np.linalg.cholesky(sigma), np.eye(len(sigma)), lower=True)
        except np.linalg.LinAlgError:
            raise ModelError("sigma, as a covariance matrix, must be positive definite") from None
        return lambda differences: inverse @ differences

    def _without(self, missing: Mask) -> Data:
        if not missing.any():
            return self
        if missing.all():
            raise ModelError("every observation has a NaN")
        kept, sigma = ~missing, self.sigma
        if sigma is not None:
            sigma = sigma[np.ix_(*[kept] * sigma.ndim)]
        if hasattr(self.x, "columns"):
            return Data(self.x[kept], self.y[kept], sigma)
        if not isinstance(self.x, np.ndarray) or self.x.shape[-1:] != kept.shape:
            raise ModelError("to omit observations, xdata's last axis must be as long as ydata")
        return Data(self.x[..., kept], self.y[kept], sigma)


def floats(values: Any, name: str) -> Floats:
    """An array of doubles, with NaN for what is masked or missing."""
    try:
        if hasattr(values, "isna"):
            values = values.to_numpy(na_value=np.nan, dtype=float)
        if not np.iscomplexobj(values):
            return np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError):
        pass
    raise ModelError(f"{name} must be an array of real numbers")


def _missing(x: Any, count: int) -> Mask:
    if hasattr(x, "isna") and len(x) == count:
        return x.isna().any(axis=1).to_numpy()
    if isinstance(x, np.ndarray) and x.shape[-1:] == (count,):
        return np.logical_or.reduce(np.isnan(x).reshape(-1, count))
    return np.zeros(count, dtype=bool)


def _require_finite(
    values: Floats, name: str, advice: str = "; nan_policy='omit' drops it"
) -> None:
    if not np.isfinite(values).all():
        place = tuple(np.argwhere(~np.isfinite(np.atleast_1d(values)))[0].tolist())
        value = np.atleast_1d(values)[place]
        raise ModelError(
            f"{name} must not contain infs or NaNs, but entry {', '.join(map(str, place))} is "
            f"{value}{advice if np.isnan(value) else ''}"
        )


def _sigma(given: Any, count: int) -> Floats:
    sigma = floats(given, "sigma")
    if sigma.size == 1 and sigma.ndim < 2:
        return np.full(count, sigma.item())
    if sigma.shape not in ((count,), (count, count)):
        raise ModelError(f"sigma has the shape {sigma.shape}, but there are {count} observations")
    diagonal = sigma.ndim == 2 and not (sigma - np.diag(sigma.diagonal())).any()
    return np.sqrt(np.maximum(sigma.diagonal(), 0.0)) if diagonal else sigma


def parameter_names(function: Any, count: int | None) -> tuple[str, ...]:
    """The names of the arguments after the first, or p[0], p[1], ... if it has too few."""
    try:
        given = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        given = {}.values()
    names = [p.name for p in given if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][1:]
    if count is None and not names:
        raise ModelError("the number of parameters is unknown; name them in f, or give p0")
    count = len(names) if count is None else count
    return tuple(names[:count] if count <= len(names) else (f"p[{k}]" for k in range(count)))


def start_of(start: Any, name: str) -> Floats:
    point = np.atleast_1d(floats(start, name))
    if point.ndim != 1 or not point.size or not np.isfinite(point).all():
        raise ModelError(f"{name} must be a vector of finite numbers")
    return point


def bounds_of(bounds: Any, names: tuple[str, ...]) -> Interval:
    """From `Bounds`, or a pair of the lower and the upper ends."""
    pair = (bounds.lb, bounds.ub) if isinstance(bounds, Bounds) else bounds
    try:
        lower, upper = (np.broadcast_to(floats(ends, "bounds"), len(names)) for ends in pair)
    except (TypeError, ValueError):
        lower = upper = np.array([np.nan])
    if np.isnan([lower, upper]).any():
        raise ModelError(
            f"bounds must be (lower, upper), each a number or {len(names)} of them; "
            "write np.inf for no bound"
        )
    for name, low, high in zip(names, lower, upper):
        if not low < high:
            raise ModelError(f"the lower bound of {name}, {low}, must be below its upper, {high}")
    return Interval(lower.copy(), upper.copy())


def start_within(start: Floats | None, bounds: Interval, names: tuple[str, ...]) -> Floats:
    """The start, which by default is SciPy's: 1, the middle, or 1 from the only bound."""
    low, high = np.isfinite(bounds.lower), np.isfinite(bounds.upper)
    if start is None:
        return np.select(
            [low & high, low, high], [bounds.midpoint, bounds.lower + 1, bounds.upper - 1], 1.0
        )
    for name, value, lower, upper in zip(names, start, bounds.lower, bounds.upper):
        if not lower <= value <= upper:
            raise ModelError(f"the initial guess of {name}, {value}, is outside its bounds")
    return start


def solve_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options for `skewbox.solve`, checked, without those of SciPy's local searches."""
    options = {name: value for name, value in given.items() if name not in LOCAL_OPTIONS}
    if options.pop("loss", "linear") != "linear":
        raise ModelError("the loss is that of the fit; to change it, fit again")
    if taken := [name for name in OUR_OPTIONS if name in options]:
        raise ConfigError(f"a fit sets {taken[0]!r} itself; to choose it, solve the fit's model")
    make_config(None, **{name: value for name, value in options.items() if name != "callback"})
    return options
