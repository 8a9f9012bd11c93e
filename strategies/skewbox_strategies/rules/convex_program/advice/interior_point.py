"""Clarabel's guess at a minimiser and its multipliers. Nothing here is trusted."""

from __future__ import annotations

import math
import time
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from skewbox.plugin import Context
from skewbox_strategies.rules.convex_program.cones import Cone
from skewbox_strategies.rules.convex_program.matrices import multiply
from skewbox_strategies.rules.convex_program.program import ConicProgram, Objective, Proposal
from skewbox_strategies.rules.optimal_face.rationals import nearest, roughly

_FAR = 1e19  # a limit beyond this is left out


def propose(
    program: ConicProgram, objective: Objective, context: Context, tolerance: float
) -> Proposal | None:
    """Fixed variables are substituted. Each square of the objective gets a variable, unless the
    Hessian of them all has no more entries than they have.
    """
    n, m, limits = program.polyhedron.variables, len(program.polyhedron.rows), program.limits
    fixed = (limits.upper - limits.lower <= 4e-16 * limits.magnitude) & (limits.magnitude < _FAR)
    free, point = np.flatnonzero(~fixed[:n]), np.where(fixed, limits.lower, 0.0)[:n]
    hessian, squared = objective.hessian.middle, objective.squared.middle
    slopes = sparse.diags_array(2 * objective.weights.upper) @ squared if squared.nnz else squared
    if expanded := 0 < len(np.unique(squared.indices)) ** 2 <= 4 * squared.nnz:
        hessian, squared = hessian + multiply(squared.T.tocsr(), slopes), squared[:0]
    squares = squared.shape[0]
    forms = sparse.vstack(
        [sparse.eye_array(n, format="csr"), program.matrix.middle, squared], "csr"
    )
    equal = n + np.flatnonzero(fixed[n:])
    above = np.flatnonzero(~fixed & (limits.upper < _FAR))
    below = np.flatnonzero(~fixed & (limits.lower > -_FAR))
    conic = np.arange(n + m, n + len(program.rows))
    order = np.concatenate([n + len(program.rows) + np.arange(squares), equal, above, below, conic])
    signs = np.ones(len(order))
    signs[squares + len(equal) + len(above) :] = -1.0
    signs[len(order) - len(conic) :] *= [s for cone in program.cones for s in _scales(cone)]
    sides = [np.zeros(squares), limits.upper[equal], limits.upper[above], limits.lower[below]]
    sides = signs * (np.concatenate([*sides, np.zeros(len(conic))]) - (forms @ point)[order])
    rows = forms[order][:, free]
    rows.data *= np.repeat(signs, np.diff(rows.indptr))
    curvature = sparse.triu(hessian[free][:, free], format="csc")
    cost = (objective.cost.midpoint + hessian @ point)[free]
    if squares:
        columns: list[Any] = [rows, -sparse.eye_array(len(order), squares)]
        rows = sparse.hstack(columns)
        blocks: list[Any] = [curvature, sparse.diags_array(2 * objective.weights.upper)]
        curvature = sparse.block_diag(blocks)
    data = sparse.csc_array(curvature), np.pad(cost, (0, squares)), rows.tocsc(), sides
    numbers = np.concatenate([data[0].data, data[1], data[2].data, sides])
    if not len(free) or not np.isfinite(numbers).all() or context.expired:
        return None
    cones = [clarabel.ZeroConeT(squares + len(equal))]
    cones += [clarabel.NonnegativeConeT(len(above) + len(below)), *map(_cone, program.cones)]
    found = _solve(data, cones, context, tolerance)
    if found is None or "DualInfeasible" in (status := str(found.status)):
        return None
    multipliers: Any = np.bincount(order, -signs * np.array(found.z), forms.shape[0])[n:]
    point[free] = np.array(found.x)[: len(free)]
    if "PrimalInfeasible" in status:
        return Proposal(np.zeros(n), multipliers[: len(program.rows)], True)
    if expanded:
        multipliers = np.append(multipliers, -(slopes @ point))
    finite = np.isfinite(point).all() and np.isfinite(multipliers).all()
    return Proposal(point, 0.0 + multipliers, False) if finite else None


def _solve(data: tuple[Any, ...], cones: list[Any], context: Context, tolerance: float) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.time_limit = max(context.deadline - time.monotonic(), 0.0)
    try:
        solver = clarabel.DefaultSolver(*data, cones, settings)
        solver.set_termination_callback(lambda _: context.expired)
        return solver.solve()
    except BaseException as error:  # Rust's panics are no `Exception`
        if isinstance(error, KeyboardInterrupt | SystemExit | MemoryError):
            raise
        return None


def _scales(cone: Cone) -> list[float]:
    if cone.kind == "second-order":
        return [1.0, *map(math.sqrt, roughly(cone.numbers).tolist())]
    return [1.0] * 3


def _cone(cone: Cone) -> Any:
    if cone.kind == "second-order":
        return clarabel.SecondOrderConeT(len(cone.rows))
    if cone.kind == "power":
        return clarabel.PowerConeT(nearest(cone.numbers[0]))
    return clarabel.ExponentialConeT()
