"""`curve_fit` and `least_squares`, with the arguments of their namesakes in SciPy."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from skewbox._base.errors import ModelError
from skewbox._base.words import count
from skewbox._fitting import arguments, report
from skewbox._fitting.constraints import Constraints
from skewbox._fitting.fit import Curve, Fit
from skewbox._fitting.guesses import guesses
from skewbox._fitting.losses import Loss
from skewbox._fitting.portable import Portable
from skewbox._fitting.residuals import Residuals
from skewbox._fitting.search import Search
from skewbox._frontends.scipy_arguments import on_improvement, optimize_result
from skewbox._frontends.stand_ins import maskable

NO_BOUNDS = (-np.inf, np.inf)
STATUS = {"solved": 1, "limit": 0}  # SciPy's codes for convergence and a limit; otherwise -1


def curve_fit(
    f: Callable[..., Any],
    xdata: Any,
    ydata: Any,
    p0: Any = None,
    sigma: Any = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = NO_BOUNDS,
    method: Any = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    callback: Callable[..., Any] | None = None,
    kwargs: Mapping[str, Any] | None = None,
    constraints: Callable[..., Any] | None = None,
    **options: Any,
) -> Fit:
    """Fit `f(xdata, *parameters)` to `ydata` with proof, called as `scipy.optimize.curve_fit` is.

    `f` is traced into exact expressions, so `method` and `jac` are not needed. Where `bounds` are
    infinite and nothing can be proved, the claims are about a box around a local fit from `p0`.
    `constraints` is a function of the parameters that returns comparisons. `options` are SciPy's
    `loss` and `f_scale`, and those of `skewbox.solve`; `time_limit` is 60 seconds by default.

    The answer unpacks as `popt, pcov`. It also has `squares`, `unique`, `alternatives`,
    `trade_offs`, `box`, `verified`, `model`, `summary()`, `intervals()`, `band()`, `plot()` and
    `plot_profiles()`.
    """
    _require_function(f, "f")
    loss = Loss.taken_from(options)
    options, data = (
        arguments.solve_options(options),
        arguments.Data.of(xdata, ydata, sigma, nan_policy),
    )
    start = None if p0 is None else arguments.start_of(p0, "p0")
    names = arguments.parameter_names(f, None if start is None else len(start))
    box = arguments.bounds_of(bounds, names)
    unbounded = np.isinf([box.lower, box.upper]).all()
    if len(data.y) < len(names) and unbounded and method in (None, "lm"):  # as in SciPy
        raise ModelError(
            f"{len(names)} parameters cannot be fitted to only {count(len(data.y), 'data point')}"
        )
    weigh, f = data.weighing(), partial(f, **kwargs) if kwargs else f

    def differences(parameters: Any) -> Any:
        values = f(maskable(data.x), *parameters)
        values = values.to_numpy() if hasattr(values, "isna") else values
        if np.shape(values) not in ((), (1,), data.y.shape):
            if np.shape(values) == getattr(data.x, "shape", None) == (np.size(values),):
                raise ModelError(f"xdata has {len(values)} entries, but ydata has {len(data.y)}")
            raise ModelError(
                f"f returns the shape {np.shape(values)}, but ydata has {len(data.y)} entries"
            )
        return weigh(values - data.y)

    among = _constraints(constraints, names, unpacked=True)
    residuals = Residuals(Portable(differences), "f", names, box, loss, among)
    start = arguments.start_within(start, residuals.bounds, names)
    watched = options | {"callback": on_improvement(callback)}
    search = Search(residuals, start, watched)
    blind = p0 is None and not np.isfinite(box.width).all()
    starts = guesses(search.residuals, data, start, search.deadline) if blind else []
    answer, estimate = search.best_fit(starts)
    curve = Curve(Portable(f), data, bool(absolute_sigma), full_output)
    fit = Fit(answer, estimate, start, options, curve)
    if answer.result.status != "solved":
        _warn(f"the fit is not proved to be the best: {answer.result.message}")
    if not np.isfinite(fit.pcov).all():
        _warn("Covariance of the parameters could not be estimated; print the fit to see why")
    return fit


def least_squares(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = None,
    bounds: Any = NO_BOUNDS,
    method: Any = None,
    *more: Any,
    **options: Any,
) -> OptimizeResult:
    """Minimise a sum of squares with proof, called as `scipy.optimize.least_squares` is.

    `args`, `kwargs`, `callback` and SciPy's other arguments may come by name or by position.
    Bounds, constraints and options are as for `curve_fit`. To SciPy's fields the result adds
    `squares`, `unique`, `alternatives`, `trade_offs`, `box`, `verified`, `model`, `summary()`,
    `intervals()` and `plot_profiles()`.
    """
    _require_function(fun, "fun")
    by_position = dict(zip(arguments.POSITIONAL, more))
    if len(by_position) < len(more) or by_position.keys() & options.keys():
        raise TypeError("least_squares got too many arguments, or one by both position and name")
    options |= by_position
    args, kwargs = options.pop("args", ()), options.pop("kwargs", None) or {}
    callback, constraints = options.pop("callback", None), options.pop("constraints", None)
    loss = Loss.taken_from(options)
    options, start = arguments.solve_options(options), arguments.start_of(x0, "x0")
    names = tuple(f"x[{k}]" for k in range(len(start)))
    box = arguments.bounds_of(bounds, names)
    function, among = Portable(lambda x: fun(x, *args, **kwargs)), _constraints(constraints, names)
    residuals = Residuals(function, "fun", names, box, loss, among)
    start = arguments.start_within(start, box, names)
    watched = options | {"callback": on_improvement(callback)}
    answer, estimate = Search(residuals, start, watched).best_fit()
    fit, x, result = Fit(answer, estimate, start, options), estimate.point, answer.result
    gradient = estimate.jacobian.T @ (loss.slopes(estimate.values) * estimate.values)
    active = np.isclose(x, box.upper, 1e-10, 0).astype(int) - np.isclose(x, box.lower, 1e-10, 0)
    return optimize_result(
        x=x.copy(),
        cost=0.5 * estimate.squares,
        fun=estimate.values.copy(),
        jac=estimate.jacobian * loss.scaling(estimate.values)[:, None],
        grad=gradient,
        optimality=float(np.abs(gradient[active == 0]).max(initial=0.0)),
        active_mask=active,
        nfev=result.stats.nodes,
        njev=None,
        status=STATUS.get(result.status, -1),
        success=result.status == "solved",
        message=" ".join(filter(None, report.verdict(answer, estimate))),
        model=None if answer.model.objective is None else answer.model,
        **{name: getattr(fit, name) for name in _SHARED},
    )


_SHARED = (
    *("squares", "unique", "alternatives", "trade_offs", "box", "verified"),
    *("summary", "intervals", "plot_profiles"),
)


def _constraints(given: Any, names: tuple[str, ...], unpacked: bool = False) -> Constraints | None:
    if given is None:
        return None
    _require_function(given, "constraints")
    return Constraints(Portable((lambda p: given(*p)) if unpacked else given), names)


def _require_function(function: Any, name: str) -> None:
    if not callable(function):
        raise ModelError(f"{name} must be a function, not {type(function).__name__}")


def _warn(message: str) -> None:
    warnings.warn(message, OptimizeWarning, stacklevel=3)
