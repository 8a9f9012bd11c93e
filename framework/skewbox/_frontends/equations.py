"""`solve_ivp`, `odeint` and `expm`, with the arguments of their namesakes in SciPy.

Given numbers, they return SciPy's answer. Given expressions, they return expressions for the exact
solution, and the method and its tolerances do not matter.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._frontends.rates import Rates, has_variables, trace_rates
from skewbox._model.algebra import objects
from skewbox._model.expression import Expr, as_expr, postorder
from skewbox._model.numbers import exact
from skewbox._model.vector import Vector

_ACCURATE: ContextVar[bool] = ContextVar("accurate", default=False)
TOLERANCES = {"rtol": 1e-7, "atol": 1e-13}


@contextlib.contextmanager
def accurately() -> Iterator[None]:
    """Meanwhile, numbers get nearly the exact solution too, whatever tolerances were asked for."""
    token = _ACCURATE.set(True)
    try:
        yield
    finally:
        _ACCURATE.reset(token)


def solve_ivp(
    fun: Callable[..., Any],
    t_span: Any,
    y0: Any,
    method: Any = "RK45",
    t_eval: Any = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    **options: Any,
) -> Any:
    """Solve y' = fun(t, y, *args) from `y0`, called as `scipy.integrate.solve_ivp` is.

    If `y0`, `args` or anything that `fun` uses holds an expression, then `y` of the answer holds
    expressions for the exact solution, at `t_eval` or else at the two ends of `t_span`. With
    `dense_output`, `sol(t)` gives those at other times. Where the solution does not exist up to a
    time, its expression there is undefined.
    """
    from scipy import integrate, optimize

    def rates(t: Any, y: Any) -> Any:
        return fun(t, y[:, None] if vectorized else y, *(() if args is None else args))

    if not _is_symbolic(rates, y0, t_span, t_eval, args):
        if _ACCURATE.get():
            method, options = "LSODA", TOLERANCES
        solve: Any = integrate.solve_ivp
        given = method, t_eval, dense_output, events, vectorized, args
        return solve(_on_numbers(fun), t_span, _numbers(y0), *given, **options)
    if events is not None and (callable(events) or len(events)):
        raise ModelError(
            "solve_ivp cannot take `events` in a model: solve up to a fixed time, and start "
            "another solution from there; to find a time, scale the rates by a variable for it"
        )
    span = _times(t_span, "t_span")
    if len(span) != 2:
        raise ModelError(f"t_span must hold two times, not {len(span)}")
    times = span if t_eval is None else _times(t_eval, "t_eval")
    traced = trace_rates(rates, y0, span[0], backward=span[1] < span[0])

    def solution(at: list[Fraction], name: str) -> Vector:
        if not all(min(span) <= time <= max(span) for time in at):
            raise ModelError(f"the times in {name} must lie within t_span")
        return Vector(traced.solution(at))

    def sol(t: Any) -> Vector:
        states = solution(_times(np.ravel(t), "sol(t)"), "sol(t)")
        return states if np.ndim(t) else states[:, 0]

    answer: Any = optimize.OptimizeResult
    return answer(
        t=np.array(times, dtype=float),
        y=solution(times, "t_eval"),
        sol=sol if dense_output else None,
        **dict.fromkeys(["t_events", "y_events"]),
        **dict.fromkeys(["nfev", "njev", "nlu", "status"], 0),
        message="The exact solution, as expressions.",
        success=True,
    )


def odeint(
    func: Callable[..., Any], y0: Any, t: Any, args: Any = (), *more: Any, **options: Any
) -> Any:
    """Solve y' = func(y, t, *args) from `y0` at `t[0]`, called as `scipy.integrate.odeint` is.

    With expressions it returns the exact solution, as `solve_ivp` does, with a row for each time.
    """
    from scipy import integrate

    named = dict(zip([*inspect.signature(integrate.odeint).parameters][4:], more)) | options

    def rates(time: Any, y: Any) -> Any:
        return func(time, y, *args) if named.get("tfirst") else func(y, time, *args)

    if np.ndim(y0) == 0:
        y0 = [y0]
    if not _is_symbolic(rates, y0, t, args):
        named |= TOLERANCES | {"mxstep": 20_000} if _ACCURATE.get() else {}
        return integrate.odeint(_on_numbers(func), _numbers(y0), t, args, **named)
    times = _times(t, "t")
    if not times or times not in (sorted(times), sorted(times, reverse=True)):
        raise ModelError("the times t must rise or fall, from that of the initial values")
    states = trace_rates(rates, y0, times[0], backward=times[-1] < times[0]).solution(times)
    if named.get("full_output"):
        return Vector(states.T), {"message": "The exact solution, as expressions."}
    return Vector(states.T)


def expm(A: Any) -> Any:
    """The exponential of a square matrix, or of a stack of them, as `scipy.linalg.expm` gives it.

    If an entry is an expression, the answer holds expressions for the exact exponential.
    """
    from scipy import linalg

    if not _holds_expressions(A):
        return linalg.expm(A)
    matrices = np.atleast_2d(objects(A))
    n = matrices.shape[-1]
    if matrices.shape[-2] != n:
        raise ModelError(f"expm needs a square matrix, not one of shape {matrices.shape}")
    answer = np.empty(matrices.shape, dtype=object)
    for index in np.ndindex(matrices.shape[:-2]):
        matrix = Vector(matrices[index])
        traced = trace_rates(lambda _, y, matrix=matrix: matrix @ y, [0] * n, Fraction(0))  # type: ignore[misc]
        for j, unit in enumerate(np.eye(n, dtype=int).tolist()):
            column: Rates = traced.starting_at(unit)
            answer[index][:, j] = column.solution([Fraction(1)])[:, 0]
    return Vector(answer)


def _is_symbolic(rates: Callable[[Any, Any], Any], y0: Any, span: Any, *others: Any) -> bool:
    """Whether anything depends on a variable. The rates may do so by closure."""
    if any(map(_depends, (y0, span, *others))):
        return True
    try:
        with np.errstate(all="ignore"):
            return _depends(rates(float(np.ravel(span)[0]), _numbers(y0)))
    except Exception as error:  # SciPy will meet it too, unless it comes from an expression
        return isinstance(error, ModelError) or isinstance(error.__cause__, ModelError)


def _depends(value: Any) -> bool:
    return has_variables(postorder(_expressions(value)))


def _holds_expressions(value: Any) -> bool:
    return next(_expressions(value), None) is not None


def _expressions(value: Any) -> Iterator[Expr]:
    if isinstance(value, Expr):
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _expressions(item)
    elif isinstance(value, Vector | np.ndarray) and value.dtype == object:
        yield from _expressions(objects(value).ravel().tolist())


def _numbers(value: Any) -> Any:
    """Constant expressions, such as `skewbox.exp` makes of numbers, as doubles."""
    from skewbox._frontends.floats import evaluate

    if not _holds_expressions(value):
        return np.asarray(value) + 0.0
    entries = objects(value)
    return evaluate([*map(as_expr, entries.flat)], np.empty(0)).reshape(entries.shape)


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *arguments: _numbers(function(*arguments))


def _times(values: Any, name: str) -> list[Fraction]:
    entries = objects(values)
    if entries.ndim != 1:
        raise ModelError(f"{name} must be a list of times, not of shape {entries.shape}")
    if any(isinstance(time, Expr) and time.op != "constant" for time in entries):
        raise ModelError(
            f"the times in {name} must be numbers, and cannot depend on a parameter; for an "
            "unknown duration T, solve from 0 to 1 with the rates multiplied by T"
        )
    return [time.value if isinstance(time, Expr) else exact(time) for time in entries]
