"""Turning a NumPy function into expressions, by calling it on variables in place of numbers."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._frontends.floats import evaluate
from skewbox._model.algebra import objects
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, as_expr
from skewbox._model.vector import Vector
from skewbox._numerics.interval import Floats, Mask

PROBES = 8  # random points at which a trace is compared with its function
NOISE = 2e-7  # relative, in each operation: enough for data in single precision
NOISY_RUNS = 8
LIBRARIES = ("skewbox", "numpy", "scipy")

ADVICE = (
    "the function is called with expressions in place of numbers, so write it with + - * / ** @, "
    "NumPy's elementary functions, sums, abs, np.minimum and np.maximum; for an array that mixes "
    "numbers and expressions, write skewbox.Vector([...]) in place of np.array([...])"
)


class Tracer:
    """Traces functions of one vector of variables, and checks each trace against its function."""

    def __init__(self, variables: Sequence[Variable], start: Floats | None) -> None:
        self._variables = variables
        self._random = np.random.default_rng(0)
        self._points = _probes(variables, start, self._random)

    def trace(self, function: Callable[[Any], Any], name: str) -> list[Expr]:
        """The entries of `function(x)`. `name` is what the user calls the function."""
        try:
            entries = _entries(function(Vector(list(self._variables))))
        except Exception as error:
            if not _refusal(error) and all(_call(function, x) is None for x in self._points):
                raise  # it fails on numbers too, so tracing is not to blame
            raise ModelError(f"{name} cannot be traced{_source(error)}: {_cause(error)}") from error
        self._compare(entries, function, name)
        return entries

    def _compare(self, entries: list[Expr], function: Callable[[Any], Any], name: str) -> None:
        """A function can take another path for expressions, and no exception would show it."""
        with np.errstate(all="ignore"):
            for point, traced, margin, undefined in zip(self._points, *self._expect(entries)):
                actual = _call(function, point)
                if actual is not None and (
                    len(actual) != len(traced)
                    or np.any((np.abs(actual - traced) > margin) | undefined & np.isfinite(actual))
                ):
                    raise ModelError(
                        f"{name} cannot be traced: at x = {point} it returns {actual}, but its "
                        f"trace gives {traced}. Write it as one formula of x, without random "
                        "numbers, state kept between calls, try/except, tests of x's type, or "
                        "functions that pass over NaN"
                    )

    def _expect(self, entries: list[Expr]) -> tuple[Floats, Floats, Mask]:
        """At each point: the values, how far rounding can move them, and which are undefined."""
        overflow = np.zeros((NOISY_RUNS, len(self._points)), dtype=bool)

        def disturb(value: Floats) -> Floats:
            overflow[np.isinf(value)] = True
            return value * self._random.uniform(1 - NOISE, 1 + NOISE, overflow.shape)

        values = evaluate(entries, self._points)
        noisy = evaluate(entries, np.tile(self._points, (NOISY_RUNS, 1, 1)), disturb)
        margins = 8 * np.abs(noisy - values).max(axis=0) + NOISE * np.abs(values) + 1e-300
        undefined = np.isnan(values) & np.isnan(noisy).all(axis=0)
        undefined[overflow.any(axis=0)] = False
        undefined[0] = False  # the start may lie just on the edge of the domain
        return values, margins, undefined


def _probes(
    variables: Sequence[Variable], start: Floats | None, random: np.random.Generator
) -> Floats:
    """Points within the bounds: the start, some spread widely, and some near the start or 0."""
    lower = np.array([_estimate(variable.lower, -np.inf) for variable in variables])
    upper = np.array([_estimate(variable.upper, np.inf) for variable in variables])
    center = np.clip(0.0 if start is None else np.nan_to_num(start), lower, upper)
    reach = (1 + np.abs(center)) * np.geomspace(0.5, 1000, PROBES)[:, None]
    share = random.random(reach.shape)
    with np.errstate(all="ignore"):
        low, high = np.maximum(lower, center - reach), np.minimum(upper, center + reach)
        return np.vstack([center, (1 - share) * low + share * high])


def _estimate(bound: object, infinity: float) -> float:
    return infinity if bound is None else evaluate([as_expr(bound)], np.empty(0)).item()


def _entries(value: Any) -> list[Expr]:
    """The expressions in a number, an expression, an array or nested lists of them."""
    if isinstance(value, list | tuple):
        return [entry for item in value for entry in _entries(item)]
    items = list(objects(value).flat)
    if any(isinstance(item, Constraint) for item in items):
        raise ModelError("it returns a comparison; for a >= b, return a - b, with the type 'ineq'")
    return [as_expr(item) for item in items]


def _call(function: Callable[[Any], Any], point: Floats) -> Floats | None:
    """The function's values at a point; None if it fails there."""
    with np.errstate(all="ignore"):
        try:
            # With skewbox.pi or skewbox.exp, even numbers give an expression.
            return evaluate(_entries(function(point.copy())), point)
        except Exception:
            return None


def _refusal(error: BaseException | None) -> ModelError | None:
    """Our own error, if NumPy's was raised from one."""
    while error is not None and not isinstance(error, ModelError):
        error = error.__cause__
    return error


def _cause(error: Exception) -> str:
    refusal = _refusal(error)
    if refusal is None:
        return f"{type(error).__name__}: {error}; {ADVICE}"
    return str(refusal)


def _source(error: Exception) -> str:
    """The last line of the user's own code that ran."""
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in LIBRARIES
    ]
    if not frames:
        return ""
    last = traceback.StackSummary.extract(iter(frames))[-1]
    return f" at {last.filename}:{last.lineno}" + (f" (`{last.line}`)" if last.line else "")
