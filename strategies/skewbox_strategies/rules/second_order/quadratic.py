"""A quadratic that lies below the objective at every feasible point of a convex set.

For a limit b that function g cannot pass, the slack s = |g - b| and a multiplier of the right sign,
f = L + |multiplier| s, where L = f + multiplier (g - b). So f >= L + penalty s^2 / 2, less a
constant that is zero unless the penalty outweighs the multiplier over the range of s. The penalty
supplies the curvature across the constraints, which L lacks. Taylor's theorem then bounds L and s.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Enclosure, Floats, Interval, matvec
from skewbox_strategies.rules.second_order.advice.lagrangian import Lagrangian, finite, thin_rows

STIFFEST = 1e6  # the penalty's curvature, in units of the Lagrangian's


@dataclass(frozen=True, eq=False)
class Quadratic:
    """At `center + basis @ a`, f is above some `constant + slope @ a + a @ curvature @ a / 2`."""

    basis: Floats  # (B, n, n) the scaled eigenvectors of the curvature at the center
    constant: Floats  # (B,)
    slope: Interval  # (B, n)
    curvature: Interval  # (B, n, n)


def quadratic_below(
    context: Context, lagrangian: Lagrangian, center: Floats, scale: Floats, values: Enclosure
) -> Quadratic:
    """`values` must be a smooth enclosure on a convex set that holds the center."""
    problem, (count, n) = context.problem, center.shape
    functions = len(problem.tape.outputs)
    used = np.flatnonzero(lagrangian.active[:, 1:].any(axis=0)) + 1
    weights, at_center = lagrangian.weights, lagrangian.at_center
    hessian = lagrangian.hessian * scale[:, :, None] * scale[:, None, :]
    here = at_center.functions.append(Interval(center), axis=-1)

    if len(used):
        limits = problem.limits.append(problem.bounds, axis=-1)[used]
        multiplier = weights[:, used]
        upper = (multiplier > 0) | ((multiplier == 0) & np.isfinite(limits.upper))
        limit = np.where(upper, limits.upper, limits.lower)
        here[:, used] = here[:, used] - limit
        ranges = values.functions.append(values.nodes[:, :n], axis=-1)[:, used] & limits
        most_slack = np.maximum((ranges - limit).magnitude, 0.0)
        axes = Interval(np.broadcast_to(np.eye(n), (count, n, n)))
        normals = context.gradients(values).append(axes, axis=1)[:, used]
        scaled = lagrangian.gradients[:, used] * scale[:, None, :]
        penalty = _penalties(hessian, scaled, normals.width * scale[:, None, :])
        penalty = np.where(
            thin_rows(context)[used],
            penalty,
            np.fmin(penalty, 1.99 * np.abs(multiplier) / most_slack),
        )
        penalty = np.where(lagrangian.active[:, used] & (penalty < 1e100), penalty, 0.0)
        hessian = hessian + 0.5 * (scaled * penalty[:, :, None]).swapaxes(1, 2) @ scaled

    hessian = np.where(np.isfinite(hessian), hessian, 0.0)
    basis = scale[:, :, None] * np.linalg.eigh(hessian)[1]
    slopes = context.directional(at_center, basis).append(Interval(basis), axis=1)
    constant = (here * weights).sum()
    slope = matvec(slopes.transposed(), weights)
    curvature = context.hessians(values, weights[:, :functions], basis)
    if len(used):
        # s = |r + J a + e| with floats r and J, and s^2 >= (r + J a)^2 / 2 - e^2.
        offset, jacobian = finite(here[:, used]), finite(slopes[:, used])
        live = penalty > 0
        miss = np.where(live, (here[:, used] - offset).magnitude, 0.0)
        drift = np.where(live[:, :, None], (normals @ basis - jacobian).magnitude, 0.0)
        weighted = (Interval(jacobian) * (0.5 * penalty)[:, :, None]).transposed()
        error = ((Interval(drift) * (2 * penalty)[:, :, None]).transposed() @ drift).upper
        curvature = curvature + weighted @ jacobian + Interval(-error, error)
        slope = slope + matvec(weighted, offset)
        most_slack = np.where(live, most_slack, 0.0)
        excess = ((Interval(most_slack) * (0.5 * penalty) - np.abs(multiplier)) * most_slack).upper
        squares = Interval(offset).square() * 0.25 - Interval(miss).square()
        constant = constant + (squares * penalty - np.maximum(excess, 0.0)).sum()
    return Quadratic(basis, constant.lower, slope, curvature)


def _penalties(hessian: Floats, normals: Floats, variation: Floats) -> Floats:
    """Stiffer for a straighter constraint, whose normal varies less."""
    length = np.sqrt((normals**2).sum(axis=2))
    stiffness = np.clip(length / variation.sum(axis=2), 1.0, STIFFEST)
    penalty = np.abs(hessian).sum(axis=2).max(axis=1, keepdims=True) * stiffness / length**2
    return np.where(penalty > 1e-200, penalty, 0.0)
