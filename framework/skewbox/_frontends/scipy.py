"""`minimize`, `linprog` and `milp`, with the arguments and results of their SciPy namesakes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, OptimizeResult

from skewbox._base.errors import ModelError
from skewbox._frontends.floats import evaluate
from skewbox._frontends.scipy_arguments import (
    bound_arrays,
    configure,
    constraint_list,
    on_improvement,
    optimize_result,
    translate,
)
from skewbox._frontends.scipy_linear import (
    add_milp_constraints,
    add_rows,
    linear_model,
    linprog_bounds,
    milp_bounds,
)
from skewbox._frontends.tracing import Tracer
from skewbox._model.expression import Expr
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats
from skewbox._questions.marginals import marginals
from skewbox._settings.config import Config
from skewbox._solving.solve import build_and_solve

# The codes of `scipy.optimize.linprog`.
STATUS = {"solved": 0, "limit": 1, "infeasible": 2, "unbounded": 3, "unresolved": 4}


def minimize(
    fun: Callable[..., Any],
    x0: Any = None,
    args: Any = (),
    method: Any = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find every global minimiser of a NumPy function, called as `scipy.optimize.minimize` is.

    The functions are traced into exact expressions, so `method` and the derivatives are not
    needed, and `x0` only gives the number of variables. `tol` sets `eps`. Options are those of
    `skewbox.solve`, in `options` or as keywords. This function is also a `method=` for SciPy's.

    `x` is one minimiser. The result adds `verified`, the `Result` with the whole solution set;
    `unique`, as in that result; and `model`, the traced `Model`.
    """
    config, show = configure({"tol": tol, **(options or {}), **more_options})
    report = on_improvement(callback)
    objective, calls = _value_only(fun, jac, args), 0

    def counted(x: Any) -> Any:
        nonlocal calls
        calls += 1
        return objective(x)

    result = _solve(*traced_model(counted, x0, bounds, constraints), config, report, show)
    result.update(nfev=calls, njev=0, nhev=0)
    return result


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: Any = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    **more_options: Any,
) -> OptimizeResult:
    """Enclose the optimal face of a linear program, called as `scipy.optimize.linprog` is.

    Variables are nonnegative unless `bounds` says otherwise, and integers where `integrality` is 1.
    `method` and `x0` are not used.
    Options and the result are as for `minimize`, with SciPy's `slack`, `con`, `ineqlin`, `eqlin`,
    `lower` and `upper` added. Their `marginals` are one optimal choice, in floating point.
    """
    config, show = configure({**(options or {}), **more_options})
    model = linear_model(c, linprog_bounds(bounds), integrality)
    parts: dict[str, list[Expr]] = {"slack": [], "con": []}

    def build() -> None:
        parts["slack"] = add_rows(model, A_ub, b_ub, "ub")
        parts["con"] = add_rows(model, A_eq, b_eq, "eq")

    def residuals(x: Floats | None) -> dict[str, Floats | None]:
        return {key: None if x is None else evaluate(part, x) for key, part in parts.items()}

    result = _solve(model, build, config, on_improvement(callback, residuals), show)
    result.update(residuals(result.x), **_search_fields(result))
    result.update(_sensitivities(result, model, config))
    return result


def milp(
    c: Any,
    *,
    integrality: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find every optimum of a mixed-integer linear program, called as `scipy.optimize.milp` is.

    Variables are nonnegative unless `bounds` says otherwise, and integers where `integrality` is 1.
    Options and the result are as for `minimize`, with SciPy's `mip_node_count`, `mip_dual_bound`
    and `mip_gap` added.
    """
    config, show = configure({**(options or {}), **more_options})
    model = linear_model(c, milp_bounds(bounds), integrality)
    result = _solve(model, lambda: add_milp_constraints(model, constraints), config, None, show)
    result.update(_search_fields(result))
    return result


def traced_model(
    fun: Callable[[Any], Any], x0: Any, bounds: Any, constraints: Any
) -> tuple[Model, Callable[[], None]]:
    """The variables that `minimize`'s arguments describe, and what adds the functions to them."""
    start = None if x0 is None else _start(x0)
    lower, upper = bound_arrays((None, None) if bounds is None else bounds)
    given = constraint_list(constraints)
    matrices: list[Any] = [each.A for each in given if isinstance(each, LinearConstraint)]
    sizes = [
        *([] if start is None else start.shape),
        *(matrix.shape[-1] for matrix in matrices),
        *lower.shape,
    ]
    if not sizes or not sizes[0]:
        raise ModelError("the number of variables is unknown; give x0, or bounds for each variable")
    model = Model()
    model.vector("x", sizes[0], lower, upper)

    def build() -> None:
        tracer = Tracer(model.variables, start)
        values = tracer.trace(fun, "fun")
        if len(values) != 1:
            raise ModelError(
                f"fun must return one value, not {len(values)}; if it returns its gradient too, "
                "pass jac=True"
            )
        model.minimize(values[0])
        for index, constraint in enumerate(given):
            name = f"constraints[{index}]"
            model.subject_to(translate(constraint, name, model.variables, tracer))

    return model, build


def _value_only(fun: Any, jac: Any, args: Any) -> Callable[[Any], Any]:
    if not callable(fun):
        raise ModelError(f"fun must be a function, not {type(fun).__name__}")
    if type(fun).__name__ == "MemoizeJac":  # SciPy's wrapper for jac=True, which compares points
        fun, jac = fun.fun, True
    extra = args if isinstance(args, tuple) else (args,)
    return lambda x: fun(x, *extra)[0] if jac is True else fun(x, *extra)


def _start(x0: Any) -> Floats:
    try:
        start = np.atleast_1d(np.asarray(x0, dtype=float))
    except (TypeError, ValueError):
        start = None
    if start is None or start.ndim != 1:
        raise ModelError("x0 must be a vector of numbers; pass bounds by name, as bounds=...")
    return start


def _sensitivities(result: Any, model: Model, config: Config) -> dict[str, OptimizeResult]:
    """The residuals and marginals of `linprog`'s rows and bounds; None where there are none."""
    residuals: list[Any] = [result.slack, result.con, None, None]
    prices: list[Any] = [None] * 4
    if result.x is not None:
        bounds = result.verified.bounds
        residuals[2:] = result.x - bounds.lower, bounds.upper - result.x
        if found := marginals(model, config, result.verified):
            rows, reduced = np.split(found[0], [len(result.slack)]), found[1]
            prices = [*rows, np.maximum(reduced, 0.0), np.minimum(reduced, 0.0)]
    parts = zip(("ineqlin", "eqlin", "lower", "upper"), residuals, prices)
    return {key: optimize_result(residual=left, marginals=price) for key, left, price in parts}


def _search_fields(result: Any) -> dict[str, float | None]:
    """The fields of SciPy's mixed-integer solver. The dual bound is proved."""
    if result.x is None:
        return dict.fromkeys(["mip_node_count", "mip_dual_bound", "mip_gap"])
    bound = result.verified.objective[0]
    gap = result.fun - bound
    relative = gap / abs(result.fun) if result.fun else math.inf if gap else 0.0
    return {"mip_node_count": result.nit, "mip_dual_bound": bound, "mip_gap": relative}


def _solve(
    variables: Model, build: Callable[[], None], config: Config, callback: Any, show: bool
) -> OptimizeResult:
    model, verified = build_and_solve(variables, build, config, "minimize", callback)
    if show:
        print(verified.summary())
    x = fun = None
    if verified.witness is not None and verified.status != "unbounded":
        assert model is not None and model.objective is not None
        x = verified.witness.midpoint
        # Rounding must not put the value outside what is proved.
        fun = float(np.clip(evaluate([model.objective], x)[0], *verified.objective))
    message = verified.headline()
    if verified.status in ("limit", "unresolved"):
        message += f" Reason: {verified.message}"
    elif caveat := verified.message.partition(", but ")[2]:
        message += f" But {caveat}."
    return optimize_result(
        x=x,
        fun=fun,
        success=verified.status == "solved",
        status=STATUS[verified.status],
        message=message,
        nit=verified.stats.nodes,
        unique=verified.unique,
        verified=verified,
        model=model,
    )
