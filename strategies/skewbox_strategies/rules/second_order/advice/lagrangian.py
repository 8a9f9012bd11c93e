"""Multipliers and curvature at a point, in floating point. They only propose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Enclosure, Floats, Interval, Mask

PASSES = 3


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """Its K = F + n rows are the problem's functions and then the variables, with their bounds."""

    at_center: Enclosure
    gradients: Floats  # (B, K, n)
    weights: Floats  # (B, K) 1 for the objective; positive on an upper limit, negative on a lower
    active: Mask  # (B, K)
    hessian: Floats  # (B, n, n)


def finite(values: Interval) -> Floats:
    """Midpoints, with zero for what is unbounded or too large to square."""
    middle = 0.5 * (values.lower + values.upper)
    return np.where(np.abs(middle) < 1e100, middle, 0.0)


def thin_rows(context: Context) -> Mask:
    """The rows whose two limits are all but equal."""
    problem = context.problem
    return np.concatenate([problem.equality | problem.relaxed, problem.bounds.width < 1e-12])


def lagrangian_at(
    context: Context,
    center: Floats,
    box: Interval,
    values: Enclosure,
    exact: Mask | None = None,
    only: Floats | None = None,
) -> Lagrangian:
    """Least-squares multipliers for the limits that the box reaches.

    Where `exact` says that the center is a minimiser, only limits that it reaches count. Weights
    `(F,)` in `only` replace the Lagrangian by that sum of functions.
    """
    problem, (count, n) = context.problem, center.shape
    at_center = context.evaluator.enclose(Interval(center))
    axes = np.broadcast_to(np.eye(n), (count, n, n))
    gradients = np.concatenate([finite(context.gradients(at_center)), axes], axis=1)
    weights = np.zeros(gradients.shape[:2])
    active = np.zeros(weights.shape, dtype=bool)
    if only is not None:
        weights[:, : len(only)] = only
    else:
        limits = problem.limits.append(problem.bounds, axis=-1)
        ranges = values.functions.append(box, axis=-1)
        here = np.concatenate([finite(at_center.functions), center], axis=1)
        side = np.where(limits.upper - here < here - limits.lower, 1.0, -1.0)
        slack = np.minimum(limits.upper - here, here - limits.lower)
        reach = np.where(side > 0, ranges.upper - here, here - ranges.lower) * (1 + 1e-6)
        if exact is not None:
            reach = np.where(exact[:, None], 1e-7 * (1 + np.abs(here)), reach)
        thin = thin_rows(context)
        active = ((slack <= reach) & np.isfinite(slack)) | thin
        scaled = (
            gradients * np.maximum(box.width, 1e-6 * box.width.max(axis=1, keepdims=True))[:, None]
        )
        weights, active = _multipliers(scaled, active, np.where(thin, 0.0, side))
    functions = len(problem.tape.outputs)
    hessian = finite(context.hessians(at_center, weights[:, :functions], axes))
    return Lagrangian(at_center, gradients, weights, active, hessian)


def _multipliers(gradients: Floats, active: Mask, side: Floats) -> tuple[Floats, Mask]:
    """Drop the rows whose multipliers take the wrong sign, and fit again."""
    size = np.sqrt((gradients**2).sum(axis=2))
    active = active & (size > 1e-150) & (size < 1e150)
    weights = np.zeros(size.shape)
    used = np.flatnonzero(active.any(axis=0))
    if len(used):
        rows, kept, size = gradients[:, used], active[:, used], size[:, used]
        rows = np.where(kept[:, :, None], rows / size[:, :, None], 0.0)
        gram, pull = rows @ rows.swapaxes(1, 2), -rows @ gradients[:, 0, :, None]
        ridge = 1e-12 * np.eye(len(used))
        for _ in range(PASSES):
            matrix = gram * (kept[:, :, None] & kept[:, None, :]) + ridge
            fit = np.linalg.solve(matrix, pull * kept[:, :, None])[:, :, 0]
            wrong = kept & (fit * side[:, used] < 0)
            kept = kept & ~wrong
            if not wrong.any():
                break
        fit = fit / size
        weights[:, used], active[:, used] = np.where(kept & (np.abs(fit) < 1e100), fit, 0.0), kept
    weights[:, 0], active[:, 0] = 1.0, True
    return weights, active
