"""Small dense quadratic programs, for steps that start near their answer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox._heuristics.linearization import Linearization
from skewbox._numerics.interval import Floats, Interval

PIVOTS = 12
SOFTNESS = 1e-15  # of a row of unit length; it lets dependent rows share their multiplier


@dataclass(frozen=True, eq=False)
class Step:
    """Where a quadratic model leads."""

    point: Floats  # (n,)
    multipliers: Floats  # (F,) weights of the Lagrangian, 1 for the objective
    sides: Floats  # (F + n,) for functions, then variables: -1 or 1 if held at that end, else 0


def scale_of(point: Floats) -> Floats:
    """The length by which a move of each variable is judged."""
    return np.maximum(np.abs(point), 1e-2)


def constrained_step(
    at: Linearization,
    limits: Interval,
    bounds: Interval,
    hessian: Floats | None = None,
    sides: Floats | None = None,
) -> Step | None:
    """Minimise the objective's quadratic model subject to the linearised constraints.

    Without a `hessian`, find the nearest point that satisfies them. This is the primal-dual active
    set method, started from `sides`: it may not settle, and then its last step is returned.
    """
    n, count = len(at.point), len(at.values)
    scale = scale_of(at.point)
    rows = np.concatenate([at.jacobian * scale, np.eye(n)])
    lengths = np.sqrt((rows * rows).sum(axis=1))
    movable = lengths > 0
    lengths[~movable] = 1.0
    rows /= lengths[:, None]
    lower = np.concatenate([limits.lower - at.values, (bounds.lower - at.point) / scale]) / lengths
    upper = np.concatenate([limits.upper - at.values, (bounds.upper - at.point) / scale]) / lengths
    curvature, slope, size = np.eye(n), np.zeros(n), 1.0
    if hessian is not None:
        scaled, slope = hessian * scale * scale[:, None], at.jacobian[0] * scale
        size = max(np.abs(scaled).max(), np.abs(slope).max(), 1e-300)
        curvature, slope = scaled / size + 1e-12 * curvature, slope / size
    equal = lower >= upper
    if sides is None:
        sides = (upper < 0) * 1.0 - ((lower > 0) & (upper >= 0))
    sides = np.where(equal, 1.0, sides) * movable

    for pivot in range(PIVOTS):
        held = sides.nonzero()[0]
        at.context.spend(10_000 + (n + len(held)) ** 3 / 200)
        solution = _solve_kkt(curvature, slope, rows[held], np.where(sides > 0, upper, lower)[held])
        if solution is None:
            return None
        move, weights = solution[:n], np.zeros(len(rows))
        weights[held] = solution[n:]
        reach = rows @ move
        slack = 1e-12 * np.abs(move).max()
        excess = np.maximum(lower - reach, reach - upper) * (movable & (sides == 0))
        pull = weights * sides * ~equal
        entering, leaving = excess > slack, pull < -slack
        if pivot == PIVOTS - 1 or not (entering.any() or leaving.any()):
            break
        if pivot > 2:  # block pivots can cycle
            entering &= excess >= np.nanmax(excess)
            leaving &= pull <= pull.min()
        sides = np.where(entering, np.where(reach > upper, 1.0, -1.0), sides * ~leaving)

    point = np.minimum(np.maximum(at.point + move * scale, bounds.lower), bounds.upper)
    ends = sides[count:]
    point = np.where(ends > 0, bounds.upper, np.where(ends < 0, bounds.lower, point))
    multipliers = weights[:count] * size / lengths[:count]
    multipliers[0] = 1.0
    return Step(point, multipliers, sides) if np.isfinite(point).all() else None


def _solve_kkt(curvature: Floats, slope: Floats, rows: Floats, targets: Floats) -> Floats | None:
    """The stationary point of the model on `rows @ move = targets`, then its multipliers."""
    n, size = len(slope), len(slope) + len(rows)
    matrix = np.zeros((size, size))
    matrix.flat[:: size + 1] = -SOFTNESS
    matrix[:n, :n], matrix[n:, :n], matrix[:n, n:] = curvature, rows, rows.T
    try:
        solution = np.linalg.solve(matrix, np.concatenate([-slope, targets]))
    except np.linalg.LinAlgError:
        return None
    return solution if np.isfinite(solution).all() else None
