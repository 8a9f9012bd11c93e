"""Proofs that a box holds at most one solution, or exactly one root."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Indices, Interval, Mask
from skewbox._numerics.kernels import down, up
from skewbox._numerics.matrices import (
    balance,
    enclose_solutions,
    is_positive_definite,
    pivot_columns,
)
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity
from skewbox._proof.existence import isolate_roots
from skewbox._proof.feasibility import proved_values

FEW_VARIABLES = 20  # beyond, sparse elimination is tried first
CHUNK_NUMBERS = 2**21


def at_most_one(context: Context, box: Interval) -> bool:
    """Whether no two solutions lie in a box `(n,)`.

    Two would differ by a d with J d = 0, for some J among the slopes of the constraints that bind
    at both. So it is enough that no such d exists, or that the Lagrangian curves upward along each.
    A variable that has one value in the box is a constant to all of this.
    """
    problem, free = context.problem, box.lower < box.upper
    if not free.any():
        return True
    if (free & problem.integer).any():
        return False
    wider = box.copy()  # whose own faces are at no solution
    wider[free] = Interval(down(box.lower[free]), up(box.upper[free]))
    values = context.evaluator.enclose(wider[None])
    if values.regularity[0] < Regularity.LIPSCHITZ or np.isinf(wider.magnitude).any():
        return False
    slopes = context.gradients(values)[0][:, free]
    if problem.equality.sum() >= free.sum() and _determines(slopes[problem.equality]):
        return True
    minimising = problem.has_objective and context.minimizers_only
    smooth = values.regularity[0] == Regularity.SMOOTH
    return bool(minimising and smooth and _one_minimiser(context, wider, free, values, slopes))


def _determines(slopes: Interval) -> bool:
    return enclose_solutions(slopes, Interval(np.zeros((len(slopes), 1)))) is not None


def _one_minimiser(
    context: Context, box: Interval, free: Mask, values: Enclosure, slopes: Interval
) -> bool:
    """Where the constraints that may bind have independent slopes, each minimiser has multipliers.

    One whose multiplier cannot be zero binds at every minimiser. If x and y are two, with the
    Lagrangian L of x, then L(y) <= L(x) and L is stationary at x, so it does not curve upward along
    y - x. Linear constraints have multipliers even when they are dependent, and add no curvature.
    """
    problem = context.problem
    binding = ~values.functions[0].within(_interior(problem.inner_limits))
    binding &= (slopes.magnitude > 0).any(axis=1)
    binding[0] = False
    rows = np.flatnonzero(binding)
    on_bounds = np.eye(free.sum())[~box.within(_interior(problem.inner_bounds))[free]]
    normals = slopes[rows].append(Interval(on_bounds))
    held = np.pad(problem.equality[rows], (0, len(on_bounds)))
    curved = np.array([problem.linear[row] is None for row in rows], dtype=bool)
    multipliers = enclose_solutions(normals.transposed(), -slopes[0][:, None])
    if multipliers is not None:
        held |= multipliers.mignitude[:, 0] > 0
    elif curved.any():
        return False
    tangents = _tangents(normals[held])
    if tangents is None or not tangents.shape[1]:
        return tangents is not None
    weights = Interval(np.zeros(0)) if multipliers is None else multipliers[: len(rows), 0][curved]
    hessian = _hessian(context, values, free, rows[curved], weights)
    return is_positive_definite(tangents.transposed() @ hessian @ tangents)


def _interior(ranges: Interval) -> Interval:
    finite = np.isfinite(ranges.lower), np.isfinite(ranges.upper)
    return Interval(up(ranges.lower), down(ranges.upper)).where(*finite)


def _tangents(normals: Interval) -> Interval | None:
    """A matrix Z such that each d with `normals @ d = 0` is `Z @ u`, for some entries u of d."""
    k = normals.shape[1]
    if not len(normals):
        return Interval(np.eye(k))
    basic = pivot_columns(normals.midpoint * balance(normals.magnitude)[1])
    if basic is None:
        return None
    others = np.setdiff1d(np.arange(k), basic)
    following = enclose_solutions(normals[:, basic], -normals[:, others])
    if following is None:
        return None
    tangents = Interval(np.eye(k)[:, others])
    tangents[basic] = following
    return tangents


def _hessian(
    context: Context, values: Enclosure, free: Mask, rows: Indices, multipliers: Interval
) -> Interval:
    """The Hessian of the Lagrangian in the free variables, for all of those multipliers."""
    functions, axes = values.functions.shape[1], np.eye(len(free))[None, :, free]
    weights = np.zeros((1, functions))
    weights[0, 0], weights[0, rows] = 1.0, multipliers.midpoint
    total = context.hessians(values, weights, axes)[0]
    for row, error in zip(rows.tolist(), (multipliers - weights[0, rows]).magnitude.tolist()):
        own = context.hessians(values, np.eye(1, functions, row), axes)[0]
        total = total + own * Interval(-error, error)
    return total


def enclose_roots(context: Context, boxes: Interval) -> tuple[Mask, Interval]:
    """The existence test on a system with as many equalities as variables.

    Where the mask is set, the second box holds a feasible point, and the first holds no other.
    """
    count, n = boxes.shape
    proved, roots = np.zeros(count, dtype=bool), boxes.copy()
    if context.problem.equality.sum() == n and not context.problem.has_integers:
        finite = np.flatnonzero(np.isfinite(boxes.width).all(axis=1))
        step = max(1, CHUNK_NUMBERS // (n * len(context.limits)))
        for sparse in (True, False) if n > FEW_VARIABLES else (False,):
            left = finite[~proved[finite]]
            for rows in (left[start : start + step] for start in range(0, len(left), step)):
                isolated, roots[rows] = isolate_roots(context, boxes[rows], sparse)
                values = context.evaluator.enclose(roots[rows])
                reached = proved_values(context, roots[rows], values, context.problem.equality)
                proved[rows] = isolated & (reached < np.inf)
    return proved, roots
