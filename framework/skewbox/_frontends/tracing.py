"""Turning a NumPy function into expressions, by calling it on variables in place of numbers."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._frontends import remedies
from skewbox._frontends.equations import accurately
from skewbox._frontends.floats import evaluate
from skewbox._frontends.paths import along_all_paths
from skewbox._frontends.stand_ins import standing_in
from skewbox._model.algebra import objects
from skewbox._model.conditions import Comparison
from skewbox._model.expression import TRACING, Expr, Variable, as_expr, postorder
from skewbox._model.functions import function_of
from skewbox._model.infinities import through_infinities
from skewbox._model.solutions import has_equations
from skewbox._model.switches import step, without_jumps
from skewbox._model.vector import Vector
from skewbox._numerics.interval import Floats, Mask

PROBES = 8  # random points at which a trace is compared with its function
NOISE = 2e-7  # relative, in each operation: enough for data in single precision
NOISY_RUNS = 8
ROUGH = 0.02  # relative, in each operation, where a differential equation is solved


class Tracer:
    """Traces functions of one vector of variables, and checks each trace against its function."""

    def __init__(self, variables: Sequence[Variable], start: Floats | None) -> None:
        self._variables = variables
        self._random = np.random.default_rng(0)
        self._points = _probes(variables, start, self._random)

    def trace(self, function: Callable[[Any], Any], name: str, sample: int = 0) -> list[Expr]:
        """The entries of `function(x)`. `name` is what the user calls the function.

        If there are many, about a `sample` of them is checked.
        """
        try:
            entries = self._attempt(function)
        except Exception as error:
            fails = (_call(function, x, slice(0)) is None for x in self._points)
            if not remedies.refusal(error) and all(fails):
                raise  # it fails on numbers too, so tracing is not to blame
            raise ModelError(f"{name} cannot be traced{remedies.explanation(error)}") from error
        try:
            entries = _finished(entries)
        except ModelError as error:
            raise ModelError(f"{name} cannot be traced: {error}") from None
        checked = slice(None, None, 1 + len(entries) // sample if sample else 1)
        self._compare(entries[checked], function, name, checked)
        return entries

    def _attempt(self, function: Callable[[Any], Any]) -> list[Expr]:
        """Plainly; then with stand-ins wherever that failed; and last, along each of its paths."""

        def run() -> list[Expr]:
            return _entries(function(Vector([*self._variables])))

        spaces: dict[int, dict[str, Any]] = {}
        branches = False
        while True:
            token = TRACING.set(True)
            try:
                with standing_in(spaces.values()) if spaces else contextlib.nullcontext():
                    return along_all_paths(run) if branches else run()
            except Exception as error:
                if (reached := remedies.namespaces(error)).keys() <= spaces.keys():
                    if branches:
                        raise
                    branches = True
                spaces |= reached
            finally:
                TRACING.reset(token)

    def _compare(
        self, entries: list[Expr], function: Callable[[Any], Any], name: str, checked: slice
    ) -> None:
        """A function can take another path for expressions, and no exception would show it."""
        expect = self._expect_roughly if has_equations(entries) else self._expect
        with np.errstate(all="ignore"), accurately():
            for point, traced, margin, undefined in zip(self._points, *expect(entries)):
                actual = _call(function, point, checked)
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

    def _expect_roughly(self, entries: list[Expr]) -> tuple[Floats, Floats, Mask]:
        """Only at the start, since an equation may be stiff elsewhere; and an integrator errs."""
        values = evaluate(entries, self._points[:1], accuracy=1e-6)
        noisy = evaluate(entries, self._points[:1], lambda value: value * (1 + ROUGH), 1e-4)
        margins = np.abs(noisy - values).max() + ROUGH * np.abs(values) + 1e-300
        return values, margins, np.zeros(values.shape, dtype=bool)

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


def _finished(entries: list[Expr]) -> list[Expr]:
    """With limits for the infinities that a constant 0 makes, and kinks for needless steps."""
    zeros, steps = set[Expr](), set[Expr]()
    for node in postorder(entries):
        if node.value == 0 or (zeros and not zeros.isdisjoint(node.args)):
            zeros.add(node)
        if function_of(node.op) is step or (steps and not steps.isdisjoint(node.args)):
            steps.add(node)
    finite = (through_infinities(entry) if entry in zeros else entry for entry in entries)
    return [without_jumps(new) if old in steps else new for old, new in zip(entries, finite)]


def _items(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return [entry for item in value for entry in _items(item)]
    return list(objects(value).flat)


def _entries(value: Any, wanted: slice = slice(None)) -> list[Expr]:
    """The expressions in a number, an expression, an array or nested lists of them."""
    items = list(value.ravel()[wanted]) if type(value) is np.ndarray else _items(value)[wanted]
    if any(isinstance(item, Comparison) for item in items):
        raise ModelError("it returns a comparison; for a >= b, return a - b, with the type 'ineq'")
    return [as_expr(item) for item in items]


def _call(function: Callable[[Any], Any], point: Floats, wanted: slice) -> Floats | None:
    """The function's values at a point; None if it fails there."""
    with np.errstate(all="ignore"):
        try:
            # With skewbox.pi or skewbox.exp, even numbers give an expression.
            return evaluate(_entries(function(point.copy()), wanted), point)
        except Exception:
            return None
