"""What local solves suggest about the shape of a component."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.spread import far_apart, nearby_minimizer, window
from skewbox._numerics.interval import Interval, Mask
from skewbox._numerics.matrices import balance
from skewbox._numerics.skewed import is_implicit
from skewbox._parts.context import Context
from skewbox._parts.tables import Regions
from skewbox._phases.verdict.resolution import is_narrow
from skewbox._problem.tape import Regularity

STARTS = 5
MOVES = 0.05  # of a variable's range, by which solutions must differ for it to vary
STEP = 0.01  # of the ranges, at which a solution's neighbours are sought
MOST_MOVING = 12
POOL = 64  # points that are tried for being inside a solid set, ever nearer the middle of a region


def moving_variables(context: Context, regions: Regions, hull: Interval) -> Mask:
    """The variables that differ between solutions; the others' ranges are the cover's thickness."""
    starts = far_apart(regions.skewed, regions.box, STARTS)[0]
    points = np.array([nearby_minimizer(context, start, hull) for start in starts])
    moving = (np.ptp(points, axis=0) >= MOVES * window(hull).width) | np.isinf(hull.width)
    return moving | ~moving.any()


def solid_dimension(context: Context, regions: Regions, hull: Interval) -> int:
    """The number of variables that vary, if a tiny box in all of them is solutions; or else 0."""
    problem, varies = context.problem, ~is_narrow(hull)
    if problem.equality.any() or problem.relaxed.any():
        return 0
    random = np.random.default_rng(0)
    some = regions[random.integers(len(regions), size=POOL)]
    shares = random.uniform(-0.5, 0.5, some.box.shape) * np.geomspace(1, 0.03, POOL)[:, None]
    implicit = is_implicit(some.basis)
    sides = window(some.box if implicit else some.skewed.alpha)
    points = sides.midpoint + shares * sides.width
    if not implicit:
        points = some.center + np.einsum("bij,bj->bi", some.basis, points)
    if len(regions) == 1 and len(regions.cuts[0]) and not problem.has_objective:
        starts = points[:STARTS]  # cuts may leave little of the box, but what they leave is convex
        points[-1] = np.mean([nearby_minimizer(context, x, hull) for x in starts], axis=0)
    points = np.clip(points, hull.lower, hull.upper)
    reach = 1e-7 * window(hull).width * varies
    values = context.evaluator.enclose(Interval(points - reach, points + reach) & hull)
    functions, limits = values.functions, problem.inner_limits
    solid = ((limits.lower <= functions.lower) & (functions.upper <= limits.upper)).all(axis=1)
    solid &= (values.regularity >= Regularity.DEFINED) & (functions.lower[:, 0] <= context.cutoff)
    if problem.has_objective and solid.any():
        pattern = context.evaluator.pattern
        moves = (pattern.row == 0) & varies[pattern.index]
        solid = ~context.jacobian(values[np.flatnonzero(solid)]).magnitude[:, moves].any(axis=1)
    return int(varies.sum()) * bool(solid.any())


def local_rank(context: Context, hull: Interval, moving: Mask) -> int:
    """The number of directions in which the solutions near one of them spread."""
    count, box, random = int(moving.sum()), window(hull), np.random.default_rng(0)
    if count > MOST_MOVING:
        return count
    center = nearby_minimizer(
        context, box.lower + random.uniform(0.3, 0.7, len(box)) * box.width, box
    )
    steps = STEP * box.width * random.normal(size=(3 * count + 2, len(box)))
    points = np.array([nearby_minimizer(context, center + step, box) for step in steps])
    spread = (points - np.median(points, axis=0))[:, moving] / box.width[moving]
    spread /= np.maximum(np.linalg.norm(spread, axis=1, keepdims=True), STEP)
    singular = np.linalg.svd(spread, compute_uv=False)
    return int((singular > 0.1 * singular[0]).sum()) or count


def feasible_dimension(context: Context) -> int | None:
    """The variables less the rank of the equalities at the incumbent."""
    problem = context.problem
    if context.incumbent is None:
        return None
    values = context.evaluator.enclose(Interval(context.incumbent.point[None]))
    normals = context.gradients(values)[0, problem.equality | problem.relaxed].midpoint
    normals = normals[:, problem.bounds.width > 1e-12 * problem.bounds.mignitude]
    if not normals.size:
        return int(normals.shape[1])
    rows, columns = balance(np.minimum(np.abs(normals), 1e100))
    return int(normals.shape[1] - np.linalg.matrix_rank(normals * rows * columns, 1e-9))
