"""Proofs that a box holds at most one solution, or exactly one root."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask, matvec
from skewbox._numerics.kernels import EPSILON, down, up
from skewbox._numerics.matrices import balance, enclose_solutions, is_positive_definite
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity
from skewbox._proof.feasibility import inside, proved_values
from skewbox._proof.krawczyk import pivot_columns

INFLATIONS = 4
REFINEMENTS = 4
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
    binding = ~inside(values.functions[0], _interior(problem.inner_limits))
    binding &= (slopes.magnitude > 0).any(axis=1)
    binding[0] = False
    rows = np.flatnonzero(binding)
    on_bounds = np.eye(free.sum())[~inside(box, _interior(problem.inner_bounds))[free]]
    normals = Interval(*(np.vstack([end[rows], on_bounds]) for end in (slopes.lower, slopes.upper)))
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
    """Krawczyk's test on a system with as many equalities as variables.

    Where the mask is set, the second box holds a feasible point, and the first holds no other.
    """
    count, n = boxes.shape
    proved, roots = np.zeros(count, dtype=bool), boxes.copy()
    if context.problem.equality.sum() == n and not context.problem.has_integers:
        finite = np.flatnonzero(np.isfinite(boxes.width).all(axis=1))
        step = max(1, CHUNK_NUMBERS // (n * len(context.limits)))
        for operator in (_sparse_image, _image) if n > FEW_VARIABLES else (_image,):
            left = finite[~proved[finite]]
            for rows in (left[start : start + step] for start in range(0, len(left), step)):
                proved[rows], roots[rows] = _isolate(context, boxes[rows], operator)
    return proved, roots


def _isolate(
    context: Context, boxes: Interval, operator: Callable[[Context, Interval], Interval]
) -> tuple[Mask, Interval]:
    """If the image lies strictly inside a box, that box has one root, which is in the image."""
    proved, roots, trial = np.zeros(len(boxes), dtype=bool), boxes.copy(), boxes
    rows = np.arange(len(boxes))
    for _ in range(INFLATIONS):
        room = 0.2 * trial.width + 4 * EPSILON * trial.magnitude + 1e-290
        trial = (trial | boxes[rows]) + Interval(-room, room)
        image = operator(context, trial)
        within = ((image.lower > trial.lower) & (image.upper < trial.upper)).all(axis=1)
        proved[rows[within]], roots[rows[within]] = True, image[within]
        again = ~within & np.isfinite(image.width).all(axis=1)
        rows, trial = rows[again], image[again]
        if not len(rows):
            break
    rows = np.flatnonzero(proved)
    for _ in range(REFINEMENTS):
        rows = rows[(roots.width[rows] > 1e-11 * roots.magnitude[rows] + 1e-280).any(axis=1)]
        if len(rows):
            before = roots.width[rows]
            roots[rows] &= operator(context, roots[rows])
            rows = rows[(roots.width[rows] < 0.1 * before).any(axis=1)]
    values = context.evaluator.enclose(roots)
    return proved & (
        proved_values(context, roots, values, context.problem.equality) < np.inf
    ), roots


def _sparse_image(context: Context, boxes: Interval) -> Interval:
    """Newton's operator, where elimination proves the slopes regular; elsewhere the whole line."""
    rows, center = np.flatnonzero(context.problem.equality), boxes.midpoint
    pattern, entries = context.evaluator.pattern.select(rows)
    values, image = context.evaluator.enclose(boxes), boxes.where(False, False)
    usable = np.flatnonzero(values.regularity >= Regularity.LIPSCHITZ)
    center, slopes = center[usable], context.jacobian(values[usable])[:, entries]
    target = context.problem.limits - context.evaluator.enclose(Interval(center)).functions
    step, pivots = pattern.solve(slopes, target[:, rows], image[usable], np.ones(center.shape))
    regular = (pivots >= 0).all(axis=1)
    image[usable[regular]] = (step + center)[regular]
    return image


def _image(context: Context, boxes: Interval) -> Interval:
    """Krawczyk's operator, which keeps every root; the whole line where it does not apply."""
    rows, center = context.problem.equality, boxes.midpoint
    values = context.evaluator.enclose(boxes)
    slopes = context.gradients(values)[:, rows]
    usable = (values.regularity >= Regularity.LIPSCHITZ) & (slopes.magnitude < 1e150).all((1, 2))
    image = Interval(np.full(boxes.shape, -np.inf), np.full(boxes.shape, np.inf))
    if usable.any():
        center, slopes = center[usable], slopes[usable]
        residual = context.evaluator.enclose(Interval(center)).functions - context.problem.limits
        inverse = _inverses(slopes.midpoint)
        excess = np.eye(center.shape[1]) - inverse @ slopes
        step = matvec(excess, boxes[usable] - center) - matvec(inverse, residual[:, rows])
        image[usable] = step + center
    return image


def _inverses(matrices: Floats) -> Floats:
    """Approximate inverses, or zeros for a matrix that has none."""
    try:
        inverses = np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrices)[0] == 0
        inverses = np.zeros(matrices.shape)
        inverses[~singular] = np.linalg.inv(matrices[~singular])
    return np.where(np.abs(inverses) < 1e300, inverses, 0.0)
