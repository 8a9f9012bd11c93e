"""Telling a point that rounding has blurred from a set. No threshold here has units.

These floating-point tests decide a verdict whose `exact` is false, and never one that is proved.
"""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.spread import noise, window
from skewbox._numerics.interval import Floats, Indices, Interval, Mask
from skewbox._numerics.matrices import balance
from skewbox._parts.context import Context
from skewbox._problem.tape import Regularity

NARROW = 1e-13  # of a variable's size: a few hundred doubles
FLAT = 1e10  # times the rounding error, since a minimiser is known to its root at best
ROOT = 1e8  # the same, with no room to spare
WALL = 1e6  # rounding errors by which points must worsen beyond a set, for it to be one
SPECK = 1e4  # and by which a side of a speck may move a function that has a slope in it
BINDING = 1e3  # rounding errors within which a constraint is taken to bind
CHUNK_NUMBERS = 2**20


def is_narrow(boxes: Interval) -> Mask:
    """The sides that hold few doubles, or only those next to zero."""
    return boxes.width <= NARROW * boxes.mignitude + 1e-100


def is_blurred(
    context: Context, box: Interval, blur: float = FLAT, at: Floats | None = None
) -> Mask:
    """The sides `(n,)` whose whole range is lost in the rounding of some function that may bind."""
    blurred = is_narrow(box)
    if blurred.all() or np.isinf(box.magnitude).any():
        return blurred
    side, change, error = _binding_changes(context, box, _off_center(box) if at is None else at)
    hidden = np.bincount(side, (change > 0) & (change <= blur * error), len(box)) > 0
    return blurred | ((hidden | (box.width <= 1e-7 * box.mignitude)) & _is_confined(context, box))


def is_sharp(context: Context, box: Interval) -> Mask:
    """The sides `(n,)` along which some function that may bind changes far more than it rounds."""
    side, change, error = _binding_changes(context, box, _off_center(box))
    return ~is_narrow(box) & (np.bincount(side, change > FLAT * error, len(box)) > 0)


def _off_center(box: Interval) -> Floats:
    """A point near the middle. The middle itself may be one where nothing rounds, such as 0."""
    return box.midpoint + np.where(np.isfinite(box.width), box.width, 0.0) / 1013


def _binding_changes(context: Context, box: Interval, at: Floats) -> tuple[Indices, Floats, Floats]:
    """For each slope of a function that may bind: the side, the change along it, the rounding."""
    values, error = context.evaluator.enclose(box[None]), noise(context, Interval(at))
    pattern = context.evaluator.pattern
    entries = _may_bind(context, values.functions[0], error)[pattern.row]
    side, slopes = pattern.index[entries], context.jacobian(values).magnitude[0, entries]
    return side, slopes * box.width[side], error[pattern.row[entries]]


def are_specks(context: Context, boxes: Interval) -> Mask:
    """The boxes `(B, n)` in which neither zooming nor local solves could tell two points apart.

    Each side is tiny for its variable, or for a function that has a steady slope in it. And no wall
    stands within a width of the box, as one would at the edge of a set.
    """
    narrow = is_narrow(boxes)
    specks: Mask = np.all(narrow, axis=1)
    rows = np.flatnonzero(~specks & (narrow | _is_confined(context, boxes)).all(axis=1))
    pattern = context.evaluator.pattern
    step, own = max(1, CHUNK_NUMBERS // (len(pattern.index) + 1)), pattern.start[1]
    for some in (rows[start : start + step] for start in range(0, len(rows), step)):
        box, error = boxes[some], noise(context, Interval(boxes[some].midpoint))
        values = context.evaluator.enclose(box + Interval(-box.width, box.width))
        slopes, binding = context.jacobian(values), _may_bind(context, values.functions, error)
        steady = slopes.magnitude <= 2 * slopes.mignitude
        change = slopes.magnitude * box.width[:, pattern.index] / error[:, pattern.row]
        lost = binding[:, pattern.row] & steady & (change > 0) & (change <= SPECK)
        tiny = narrow[some] | (pattern.column_sums(lost) > 0) | (box.width <= 1e-9 * box.mignitude)
        walls = binding & ~(pattern.row_sums(change) <= WALL)
        walls[:, 0] &= ~steady[:, :own].all(axis=1)  # a plane ends no set
        smooth = values.regularity >= Regularity.LIPSCHITZ
        specks[some] = tiny.all(axis=1) & ~walls.any(axis=1) & smooth
    return specks


def _is_confined(context: Context, boxes: Interval) -> Mask:
    """The sides that are continuous, and kept short by something other than their bounds."""
    return (boxes.width < 0.5 * context.problem.bounds.width) & ~context.problem.integer


def _may_bind(context: Context, values: Interval, error: Floats) -> Mask:
    """The objective, and the constraints whose `values` `(..., F)` come close to a limit."""
    limits, room = context.problem.limits, BINDING * error
    binding = (values.lower - room <= limits.lower) | (values.upper + room >= limits.upper)
    binding[..., 0] = True
    return binding


def carried_error(context: Context, point: Floats, error: Floats) -> float:
    """What the `error` `(F,)` of the binding constraints costs the objective, by multipliers."""
    bounds, values = context.problem.bounds, context.evaluator.enclose(Interval(point[None]))
    rows = np.flatnonzero(_may_bind(context, values.functions[0], error))[1:]
    clearance = np.minimum(point - bounds.lower, bounds.upper - point)
    free = (clearance > NARROW * np.abs(point)) & ~context.problem.integer
    work = len(rows) * free.sum() ** 2 + len(error) * len(point)
    if not (len(rows) and free.any() and context.meter.affords(work)):
        return 0.0
    slopes = context.gradients(values).midpoint[0][:, free]
    rows = rows[slopes[rows].any(axis=1)]
    if not (len(rows) and (np.abs(slopes) < 1e100).all()):
        return 0.0
    slopes = slopes[:, slopes[rows].any(axis=0)]
    by_row, by_column = balance(np.abs(slopes[rows]))
    normals, target = slopes[rows] * by_row * by_column, slopes[0] * by_column
    multipliers = np.linalg.lstsq(normals.T, target, rcond=1e-6)[0] * by_row[:, 0]
    return float(np.abs(multipliers) @ error[rows])


def rise_beyond(context: Context, hull: Interval, ends: Floats, side: int, error: Floats) -> float:
    """How much worse points get one width outside the hull, in units of the functions' `error`.

    `ends` are two solutions that differ in that `side`. Beyond a set the rise is vast, or the
    bounds end it. Beyond a flat minimiser it is a small multiple of the rounding error.
    """
    bounds, limits, least = context.problem.bounds, context.limits, np.inf
    low, high = ends[np.argsort(ends[:, side])]
    width = window(hull).width[side]
    for target in (hull.lower[side] - width, hull.upper[side] + width):
        if not (np.isfinite(target) and bounds.lower[side] <= target <= bounds.upper[side]):
            continue
        room = bounds.copy()
        room[side] = Interval(target)
        chord = low + (high - low) * ((target - low[side]) / (high[side] - low[side]))
        chord = np.where(is_narrow(hull), low, chord)  # or its rounding may leave a domain
        points = [np.clip(chord, room.lower, room.upper)]
        if (lowest := local_minimizer(context, points[0], room)) is not None:
            points.append(lowest)
        values = context.evaluator.enclose(Interval(np.array(points))).functions
        excess = np.maximum(values.lower - limits.upper, limits.lower - values.upper)
        least = min(least, float((excess / error).max(axis=1).min()))
    return least
