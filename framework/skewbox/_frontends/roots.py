"""`roots`, for those who would call `scipy.optimize.fsolve` and want every root."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from skewbox._base.errors import ConfigError, ModelError
from skewbox._base.words import count
from skewbox._frontends.scipy_arguments import bound_arrays, configure, optimize_result, rows
from skewbox._frontends.tracing import Tracer
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats
from skewbox._result.result import Result
from skewbox._solving.solve import build_and_solve


def roots(fun: Callable[..., Any], bounds: Any, args: Any = (), **options: Any) -> OptimizeResult:
    """Find every root of a NumPy function within bounds, and say which are proved.

    With one pair `(min, max)` as `bounds`, `fun` takes a number. With a pair for each unknown, or
    `Bounds`, it takes a vector. None is no bound. Options are those of `skewbox.solve`.

    The result has a row for each root, from left to right. No root lies outside the boxes from
    `lower` to `upper`. Where `proved` is set, the box holds exactly one; any other box may hold
    none or several. `x` is a point of each box, and `dimension`, an estimate, is above 0 for a
    curve or surface of roots. `success` says that the search finished, `verified` is its
    `Result`, and `model` the traced `Model`.
    """
    config, show = configure(options)
    if config.goal != "all":
        raise ConfigError(f"roots looks for every root, so its goal cannot be {config.goal!r}")
    if not callable(fun):
        raise ModelError(f"fun must be a function, not {type(fun).__name__}")
    unknowns, scalar = _unknowns(bounds)
    build = partial(
        _add_system, unknowns, scalar, fun, args if isinstance(args, tuple) else (args,)
    )
    model, verified = build_and_solve(unknowns, build, config, "none")
    if show:
        print(verified.summary())
    components, shape = verified.components, (-1, len(verified.variables))
    lower = np.reshape([component.ranges.lower for component in components], shape)
    upper = np.reshape([component.ranges.upper for component in components], shape)
    x = np.clip(_points(verified).reshape(shape), lower, upper)
    order = np.lexsort(x.T[::-1])
    rows_of = (order, 0) if scalar else order
    proved = np.array([component.single for component in components], dtype=bool)
    finished = verified.status in ("solved", "infeasible")
    return optimize_result(
        x=x[rows_of],
        proved=proved[order],
        lower=lower[rows_of],
        upper=upper[rows_of],
        dimension=np.array([component.dimension for component in components], dtype=int)[order],
        success=finished,
        message=_message(verified, finished),
        verified=verified,
        model=model,
    )


def _unknowns(bounds: Any) -> tuple[Model, bool]:
    """A model of x alone, and whether x is one number."""
    lower, upper = bound_arrays(bounds)
    if not lower.size:
        raise ModelError("bounds must have a pair (min, max) for each unknown")
    model, scalar = Model(), lower.ndim == 0
    if scalar:
        model.variable("x", lower.item(), upper.item())
    else:
        model.vector("x", lower.size, lower, upper)
    return model, scalar


def _add_system(model: Model, scalar: bool, fun: Any, args: tuple[Any, ...]) -> None:
    tracer = Tracer(model.variables, None)
    try:
        bodies = tracer.trace(lambda x: fun(x[0] if scalar else x, *args), "fun")
    except (TypeError, IndexError) as error:
        given = "one number" if scalar else f"a vector of {count(len(model.variables), 'unknown')}"
        raise ModelError(
            f"fun fails on {given} ({type(error).__name__}: {error}); bounds=(min, max) makes x a "
            "number, and a list with a pair for each unknown makes it a vector"
        ) from error
    if not bodies:
        raise ModelError("fun must return at least one value")
    model.subject_to(rows(0, bodies, 0, "fun"))


def _points(verified: Result) -> Floats:
    """The middle of each isolated component, and of one region of each set."""
    points = np.array([component.ranges.midpoint for component in verified.components])
    regions = verified.regions
    for label, first in zip(*np.unique(regions.component, return_index=True)):
        if verified.components[label].dimension or not np.abs(points[label]).max() < 1e300:
            region = regions[int(first)]
            nearest, middle = np.clip(0.0, *region.alpha.T), np.nan_to_num(region.alpha / 2).sum(1)
            step = np.where(np.isfinite(region.alpha).all(axis=1), middle, nearest)
            points[label] = region.center + region.basis @ step
    return points


def _message(verified: Result, finished: bool) -> str:
    components = verified.components
    if not components:
        return "It is proved that there is no root within the bounds."
    proved = sum(component.single for component in components)
    sets = sum(component.dimension > 0 for component in components) if finished else 0
    parts = [f"{count(proved, 'root')} proved"]
    if sets:
        parts.append(
            f"{count(sets, 'place')} where they seem to form a continuous set (not proved)"
        )
    if others := len(components) - proved - sets:
        parts.append(f"{count(others, 'place')} where roots are neither proved nor ruled out")
    message = f"{', '.join(parts)}; there is no root elsewhere within the bounds."
    if caveat := verified.message.partition(", but ")[2] if finished else "":
        return f"{message} But {caveat}."
    return message if finished else f"{message} Unfinished: {verified.message.rstrip('.')}."
