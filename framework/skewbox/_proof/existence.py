"""The existence test: proof that equations have a root in a box (Krawczyk, 1969; Rump, 1983).

Let g(t) be the residual at a step t from a centre, and let J enclose its slopes over a box T of
steps that holds 0. Each of two operators maps T to a box that holds every root in T.

- Krawczyk's is K = -C g(0) + (I - C J) T, for any matrix C. If K lies strictly inside T, then C and
  each member of J are regular, and t - C g(t) maps T into K.
- Newton's, for sparse systems, encloses -A^-1 g(0) for each A in J, by an elimination that proves
  them regular.

Either way, if the image lies strictly inside T, then by Brouwer's theorem g has a root in it, and T
holds no other. A failed test is tried again on a box around its image (epsilon-inflation).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, Mask, matvec
from skewbox._numerics.kernels import EPSILON
from skewbox._numerics.matrices import approximate_inverses
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity

INFLATIONS, BOX_INFLATIONS = 5, 4  # from a point, and from a box
REFINEMENTS = 4
LARGEST_DENSE = 2_000_000  # entries; beyond, one test would outlast a time limit
LOOSE = 1e-10  # relative; elimination that widens a root more than this has gone badly


def _krawczyk(inverse: Floats, slopes: Interval, target: Interval, steps: Interval) -> Interval:
    """K, for C = `inverse` and the `target` -g(0)."""
    return matvec(inverse, target) + matvec(np.eye(steps.shape[-1]) - inverse @ slopes, steps)


def _newton(
    context: Context, rows: Indices, values: Enclosure, target: Interval, weights: Floats
) -> tuple[Interval, Indices]:
    """Newton's image `(B, n)`, and the variable that each row was solved for, or -1.

    Variables of more weight are preferred, and those of none stay. The image is unbounded unless
    there are as many rows as variables that move, and each has its variable.
    """
    pattern, entries = context.evaluator.pattern.select(rows)
    context.spend(50 * len(entries) * len(target))
    within = Interval(np.zeros(weights.shape)).where(weights == 0, weights == 0)
    return pattern.solve(context.jacobian(values)[:, entries], target, within, weights)


def _inflated(
    context: Context,
    image: Interval,
    reached: Callable[[Interval], Interval],
    operator: Callable[[Enclosure, Interval], Interval],
) -> Interval | None:
    """Steps that hold a root, from a first guess. `reached` gives the box that steps lead to."""
    for _ in range(INFLATIONS):
        radius = 2 * image.magnitude + 1e-290
        if not np.isfinite(radius).all():
            return None
        steps = Interval(-radius, radius)
        values = context.evaluator.enclose(reached(steps)[None])
        if values.regularity[0] < Regularity.LIPSCHITZ:
            return None
        image = operator(values, steps)
        if (image.magnitude < radius).all():
            return image
    return None


def _moved(center: Interval, moving: Mask, steps: Interval) -> Interval:
    box = center.copy()
    box[moving] = center[moving] + steps
    return box


def enclose_root(
    context: Context, center: Interval, directions: Interval, rows: Indices, room: bool
) -> Interval | None:
    """A box with a point `center + directions @ t` where the k equalities of `rows` hold.

    The arguments enclose one exact point `(n,)` and matrix `(n, k)`. With `room`, the box is
    widened so that a second proof, rounded differently, ends inside it.
    """
    context.spend(30_000 + len(rows) ** 2 * (20 + len(center) / 20))
    values = context.evaluator.enclose(center[None])
    if values.regularity[0] < Regularity.LIPSCHITZ:
        return None
    moving = np.any(directions.magnitude > 0, axis=1)
    target = context.problem.limits[rows] - values.functions[0, rows]
    slopes = context.gradients(values)[0, rows].midpoint @ directions.midpoint
    if not (inverse := approximate_inverses(slopes[None])[0]).any():
        return None

    def reached(steps: Interval) -> Interval:
        return _moved(center, moving, matvec(directions[moving], steps))

    def operator(values: Enclosure, steps: Interval) -> Interval:
        return _krawczyk(inverse, context.gradients(values)[0, rows] @ directions, target, steps)

    if (steps := _inflated(context, matvec(inverse, target), reached, operator)) is None:
        return None
    root = reached(steps)
    return _moved(root, moving, Interval(-root.width, root.width)[moving]) if room else root


def enclose_sparse_root(
    context: Context, center: Interval, rows: Indices, freedom: Floats, room: bool
) -> Interval | None:
    """As `enclose_root`, where one variable moves for each row, preferably one of more freedom."""
    values = context.evaluator.enclose(center[None])
    if values.regularity[0] < Regularity.LIPSCHITZ:
        return None
    target = context.problem.limits[rows] - values.functions[:, rows]
    pivots = _newton(context, rows, values, target, freedom[None])[1]
    if (pivots < 0).any():
        return None
    moving = np.isin(np.arange(len(center)), pivots)
    size = np.abs(center.midpoint[moving])

    def operator(values: Enclosure, _: Interval) -> Interval:
        image = _newton(context, rows, values, target, (freedom * moving)[None])[0][0, moving]
        tight = image.width <= LOOSE * (1 + size)
        return image.where(tight, tight)

    steps = _inflated(context, operator(values, center), partial(_moved, center, moving), operator)
    if steps is None:
        return None
    margin = (steps.width + EPSILON * size) * room
    return _moved(center, moving, steps + Interval(-margin, margin))


def isolate_roots(context: Context, boxes: Interval, sparse: bool) -> tuple[Mask, Interval]:
    """For a problem with as many equalities as variables, and finite boxes `(B, n)`.

    Where the mask is set, the second box holds a root, and the first holds no other.
    """
    proved, roots, trial = np.zeros(len(boxes), dtype=bool), boxes.copy(), boxes
    rows = np.arange(len(boxes))
    for _ in range(BOX_INFLATIONS):
        room = 0.2 * trial.width + 4 * EPSILON * trial.magnitude + 1e-290
        trial = (trial | boxes[rows]) + Interval(-room, room)
        image = _image(context, trial, sparse)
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
            roots[rows] &= _image(context, roots[rows], sparse)
            rows = rows[(roots.width[rows] < 0.1 * before).any(axis=1)]
    return proved, roots


def _image(context: Context, boxes: Interval, sparse: bool) -> Interval:
    """The images of boxes about their midpoints; the whole line where there is none."""
    rows, image = np.flatnonzero(context.problem.equality), boxes.where(False, False)
    values = context.evaluator.enclose(boxes)
    usable = np.flatnonzero(values.regularity >= Regularity.LIPSCHITZ)
    if not len(usable):
        return image
    values, center = values[usable], boxes.midpoint[usable]
    at_center = context.evaluator.enclose(Interval(center)).functions
    target = context.problem.limits[rows] - at_center[:, rows]
    if sparse:
        steps, pivots = _newton(context, rows, values, target, np.ones(center.shape))
        found = (pivots >= 0).all(axis=1)
    else:
        slopes = context.gradients(values)[:, rows]
        found = (slopes.magnitude < 1e150).all(axis=(1, 2))
        slopes[~found] = Interval(0.0)
        inverse = approximate_inverses(slopes.midpoint)
        steps = _krawczyk(inverse, slopes, target, boxes[usable] - center)
    image[usable[found]] = (steps + center)[found]
    return image
