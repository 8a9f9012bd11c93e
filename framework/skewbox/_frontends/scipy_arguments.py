"""SciPy's ways of writing bounds, constraints, options and callbacks."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
)

from skewbox._base.errors import ConfigError, ModelError
from skewbox._frontends.constraints import between
from skewbox._frontends.tracing import Tracer
from skewbox._model.algebra import is_sparse, matmul, objects
from skewbox._model.constraint import Constraint, is_empty
from skewbox._model.expression import Expr, Variable, as_expr
from skewbox._settings.config import Config, make_config
from skewbox._settings.hooks import Progress

# Options of SciPy's own methods. They steer a local search, and mean nothing to a global one.
FOREIGN_OPTIONS = frozenset(
    """
    accuracy adaptive alpha0 autoscale barrier_tol beta bland c1 c2 catol cholesky direc
    dual_feasibility_tolerance eta f_target factorization_method fatol feasibility_tol
    final_tr_radius finite_diff_rel_step ftol gtol hess_inv0 inexact initial_barrier_parameter
    initial_barrier_tolerance initial_constr_penalty initial_simplex initial_tr_radius
    initial_trust_radius ip ipm_optimality_tolerance iprint lstsq mast max_trust_radius maxCGit
    maxcor maxfev maxfun maxiter maxls maxupdate mesg_num minfev mip_max_nodes mip_rel_gap norm
    offset pc permc_spec pivot primal_feasibility_tolerance rescale return_all rhobeg rr scale
    simplex_dual_edge_weight_strategy sparse sparse_jacobian stepmx subproblem_maxiter sym_pos
    verbose workers xatol xrtol xtol
    """.split()  # noqa: SIM905
)


def bound_arrays(bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper ends of `Bounds`, of pairs, or of one pair for every variable."""
    if isinstance(bounds, Bounds):
        return objects(bounds.lb), objects(bounds.ub)
    pairs = objects(list(bounds) if isinstance(bounds, Iterable) else bounds)
    if pairs.shape == (2, 1):
        pairs = pairs.T
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2 or any(map(np.ndim, pairs.flat)):
        raise ModelError("bounds must be Bounds(lb, ub), or a pair (min, max) for each variable")
    return pairs[..., 0], pairs[..., 1]


def constraint_list(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        return [constraints]
    return list(constraints)


def translate(
    constraint: Any, name: str, variables: Sequence[Variable], tracer: Tracer
) -> list[Constraint]:
    """The rows of one of `minimize`'s constraints."""
    if isinstance(constraint, LinearConstraint):
        return rows(constraint.lb, product(constraint.A, variables, name), constraint.ub, name)
    if isinstance(constraint, NonlinearConstraint):
        return rows(constraint.lb, tracer.trace(constraint.fun, name), constraint.ub, name)
    if not isinstance(constraint, Mapping):
        raise ModelError(
            f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict, "
            f"not {type(constraint).__name__}"
        )
    kind, function = str(constraint.get("type")).lower(), constraint.get("fun")
    if kind not in ("eq", "ineq") or not callable(function):
        raise ModelError(f"{name} needs a 'type' of 'eq' or 'ineq', and a function as 'fun'")
    args = constraint.get("args", ())
    bodies = tracer.trace(lambda x: function(x, *args), name)
    return rows(0, bodies, 0 if kind == "eq" else None, name)


def product(matrix: Any, variables: Sequence[Variable], name: str) -> list[Expr]:
    """The rows of a dense or sparse `matrix @ x`."""
    if not is_sparse(matrix):
        matrix = np.atleast_2d(objects(matrix))
    if matrix.ndim > 2 or matrix.shape[-1] != len(variables):
        raise ModelError(
            f"{name} must be a matrix with a column for each of the {len(variables)} variables, "
            f"but its shape is {matrix.shape}"
        )
    try:
        return list(objects(matmul(matrix, list(variables))).flat)
    except ModelError as error:
        raise ModelError(f"{name}: {error}") from None


def rows(
    lower: Any, bodies: list[Expr], upper: Any, name: str, *, may_be_empty: bool = False
) -> list[Constraint]:
    """`lower <= bodies <= upper`, where a single limit serves for all.

    Limits that nothing satisfies are an error, or if they `may_be_empty` make a false constraint.
    """
    try:
        lows, highs = (np.broadcast_to(objects(end).ravel(), len(bodies)) for end in (lower, upper))
    except ValueError:
        raise ModelError(f"the limits of {name} do not fit its {len(bodies)} rows") from None
    constraints = []
    for index, (low, body, high) in enumerate(zip(lows, bodies, highs)):
        if may_be_empty and is_empty(low, high):
            low, body, high = 1, as_expr(0), 1
        constraints += between(low, body, high, f"{name}[{index}]")
    return constraints


def configure(options: Mapping[str, Any]) -> tuple[Config, bool]:
    """The configuration that SciPy-style options ask for, and whether to print the result."""
    ours = {key: value for key, value in options.items() if key not in FOREIGN_OPTIONS}
    if ignored := sorted(options.keys() - ours.keys()):
        warnings.warn(
            f"Skewbox ignores {', '.join(ignored)}; see its options eps, time_limit and node_limit",
            OptimizeWarning,
            stacklevel=3,
        )
    if (tolerance := ours.pop("tol", None)) is not None:
        ours.setdefault("eps", tolerance)
    show = bool(ours.pop("disp", False))
    return make_config(ours.pop("config", None), **ours), show


def optimize_result(**fields: Any) -> Any:
    """An `OptimizeResult` with fields that SciPy's type stubs do not know."""
    return OptimizeResult(**fields)


def on_improvement(
    callback: Any, residuals: Callable[[Any], dict[str, Any]] | None = None
) -> Callable[[Progress], None] | None:
    """A callback for `solve` that hands each better feasible point to one written for SciPy.

    `residuals` gives `slack` and `con` for `linprog`, whose callback takes a result, not a point.
    """
    if callback is None:
        return None
    if not callable(callback):
        raise ConfigError(f"callback must be a function, not {callback!r}")
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # a built-in function
        parameters = inspect.Signature().parameters
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind < p.VAR_POSITIONAL
    ]
    best = math.inf

    def report(progress: Progress) -> None:
        nonlocal best
        if progress.point is None or progress.upper >= best:
            return
        best, x = progress.upper, np.array(progress.point)
        state = optimize_result(x=x, fun=best, nit=progress.nodes, status=0, success=False)
        state.update(message="A better feasible point is proved.")
        if residuals:
            state.update(residuals(x), phase=2, complete=False)
        if set(parameters) == {"intermediate_result"}:
            callback(intermediate_result=state)
        elif len(required) == 2:  # the form of trust-constr, which stops on True
            if callback(x, state):
                raise StopIteration
        else:
            callback(state if residuals else x)

    return report
