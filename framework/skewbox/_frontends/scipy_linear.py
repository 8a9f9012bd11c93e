"""The model that the arguments of `linprog` or `milp` describe."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any, cast

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from skewbox._base.errors import ModelError
from skewbox._frontends.scipy_arguments import bound_arrays, product, rows
from skewbox._model.algebra import is_sparse, objects
from skewbox._model.constraint import Constraint, is_empty
from skewbox._model.expression import Expr
from skewbox._model.model import Model

INFINITE = 1e20


def linear_model(c: Any, bounds: list[np.ndarray], integrality: Any) -> Model:
    """To SciPy, bounds that nothing satisfies are no error here: the program is infeasible."""
    costs = np.atleast_1d(objects(c).squeeze())
    if costs.ndim != 1 or not costs.size:
        raise ModelError(f"c must be a vector of costs, but its shape is {np.shape(c)}")
    bounds = _with_infinities(*bounds)
    model, empty = Model(), np.vectorize(is_empty, otypes=[bool])(*bounds)
    ends = (np.where(empty, objects(0), end) for end in bounds)
    kinds = _kinds(integrality, costs.size)
    model.vector("x", costs.size, *ends, integer=kinds % 2 == 1, semicontinuous=kinds > 1)
    for k in np.flatnonzero(empty & (kinds < 2)):
        model.subject_to(Constraint(model.variables[k], 1, None, f"bounds[{k}]"))
    model.minimize(*product(costs, model.variables, "c"))
    return model


def _with_infinities(lower: Any, upper: Any) -> list[np.ndarray]:
    """Limits as HiGHS reads them for SciPy: from `INFINITE` outward there is none."""

    def read(end: Any, side: int) -> Any:
        return None if isinstance(end, Real) and cast(float, end) * side >= INFINITE else end

    each = np.frompyfunc(read, 2, 1)
    with np.errstate(invalid="ignore"):
        return [objects(each(objects(lower), -1)), objects(each(objects(upper), 1))]


def _kinds(integrality: Any, size: int) -> np.ndarray:
    try:
        kinds = np.asarray(0 if integrality is None else integrality, dtype=float)
        kinds = np.broadcast_to(kinds, size) if kinds.any() else np.zeros(size)
    except (TypeError, ValueError):
        raise ModelError(f"integrality must be one number, or one for each of {size}") from None
    for kind in kinds[~np.isin(kinds, range(4))]:
        raise ModelError(
            "integrality must be 0 (real), 1 (integer), 2 (semi-continuous) or 3 (semi-integer), "
            f"not {kind:g}"
        )
    return kinds


def linprog_bounds(bounds: Any) -> list[np.ndarray]:
    """Here no bounds mean x >= 0, and NaN, which None becomes in an array, means no bound."""
    if bounds is None or (not isinstance(bounds, Bounds) and objects(bounds).size == 0):
        bounds = (0, None)
    return [np.where(ends != ends, objects(None), ends) for ends in bound_arrays(bounds)]


def add_rows(model: Model, matrix: Any, limits: Any, kind: str) -> list[Expr]:
    """Add `A_ub @ x <= b_ub` or `A_eq @ x == b_eq`, and return `b - A @ x`."""
    name = f"A_{kind}"
    absent = matrix is None or (not is_sparse(matrix) and objects(matrix).size == 0)
    bodies = [] if absent else product(matrix, model.variables, name)
    ends = objects([] if limits is None else limits).ravel()
    if len(ends) != len(bodies):
        raise ModelError(f"{name} has {len(bodies)} rows, but b_{kind} has {len(ends)} entries")
    try:
        residuals = [-body + end for body, end in zip(bodies, ends)]
    except (ModelError, TypeError):
        raise ModelError(f"b_{kind} must hold finite numbers") from None
    lower, upper = _with_infinities(ends if kind == "eq" else None, ends)
    model.subject_to(rows(lower, bodies, upper, name))
    return residuals


def milp_bounds(bounds: Any) -> list[np.ndarray]:
    """Unlike `linprog`, `milp` takes the arguments of `Bounds`: all lower ends, then all upper."""
    if isinstance(bounds, Bounds):
        return list(bound_arrays(bounds))
    try:
        lower, upper, _ = _padded((0,) if bounds is None else bounds, (None, None, False))
        return list(np.broadcast_arrays(objects(lower), objects(upper)))
    except (TypeError, ValueError):
        raise ModelError("bounds must be Bounds(lb, ub), or the pair (lb, ub)") from None


def add_milp_constraints(model: Model, constraints: Any) -> None:
    """Add a `LinearConstraint`, a tuple `(A, lb, ub)`, or a list of either."""
    if constraints is None:
        return
    given = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for index, each in enumerate([given] if _is_one_constraint(given) else given):
        name = f"constraints[{index}]"
        if isinstance(each, LinearConstraint):
            each = each.A, each.lb, each.ub
        if not (isinstance(each, tuple | list) and 1 <= len(each) <= 4):
            raise ModelError(f"{name} must be a LinearConstraint or a tuple (A, lb, ub)")
        matrix, lower, upper, _ = _padded(each, (None, None, None, False))
        lower, upper = _with_infinities(lower, upper)
        bodies = product(matrix, model.variables, name)
        model.subject_to(rows(lower, bodies, upper, name, may_be_empty=True))


def _is_one_constraint(given: list[Any]) -> bool:
    """Whether three items are `A, lb, ub`: a limit is numbers, and a constraint holds a matrix."""
    if len(given) != 3 or isinstance(given[1], LinearConstraint):
        return False
    nested = isinstance(given[1], tuple | list)
    return not (nested and any(is_sparse(part) or np.ndim(part) for part in given[1]))


def _padded(arguments: Iterable[Any], defaults: tuple[Any, ...]) -> tuple[Any, ...]:
    given = tuple(arguments)
    return given + defaults[len(given) :]
