"""Witnesses: boxes that are proved to hold a feasible point."""

from __future__ import annotations

import math

import numpy as np

from skewbox._heuristics.linearization import Linearization, is_large
from skewbox._heuristics.quadratic import scale_of
from skewbox._heuristics.repair import clip, repair
from skewbox._numerics.interval import Floats, Interval
from skewbox._numerics.kernels import EPSILON
from skewbox._parts.assignments import assigned, held_in
from skewbox._parts.context import Context, Incumbent
from skewbox._problem.tape import Enclosure
from skewbox._proof.degenerate import exact_witnesses
from skewbox._proof.feasibility import as_box, proved_value, proved_values, solve_equalities

NUDGES = 3
RADII = (1e-10, 1e-6, 1e-3, 5e-2)  # relative, of the boxes in which exact arithmetic looks
INTERIOR = 1e-13  # a radius below the slacks that an interior-point method leaves


def prove_near(context: Context, point: Floats, below: float = math.inf) -> Incumbent | None:
    """A witness near an approximately feasible point, which `confirm_witness` accepts.

    Given a value to get `below`, it looks less far, and gives up early if the point is no better.
    """
    if not np.isfinite(point).all():
        return None
    with np.errstate(all="ignore"):
        if context.problem.has_integers:
            return _prove_assignment(context, point, below)
        has_equalities = context.problem.equality.any()
        at, violation = repair(context, point, 8 * EPSILON * np.abs(point) * has_equalities)
        if violation <= RADII[2] and at.values[0] >= below:
            return None
        found = _prove_regular(at) if violation < 1e-12 else None
        radii = [radius for radius in RADII if radius >= violation or not at.differentiable]
        if below < math.inf:
            radii = [radius for radius in radii[:2] if radius <= RADII[2]]
        if is_large(context) and violation < INTERIOR:
            radii = [INTERIOR, *radii[1:]]
        if found is None and radii and _worth_exactness(context):
            found = _prove_rounded(at) or _prove_exactly(context, at.point, radii)
    return found if found is not None and found.value < below else None


def prove_best(context: Context, points: Floats, values: Enclosure) -> Incumbent | None:
    """The lowest of the points `(B, n)` whose `values` prove them feasible."""
    proved = proved_values(context, Interval(points), values)
    best = proved.argmin()
    if proved[best] == math.inf:
        return None
    return Incumbent(float(proved[best]), Interval(points[best]).copy())


def confirm_witness(context: Context, box: Interval) -> float | None:
    """From the box `(n,)` alone: a bound on the objective of a feasible point in it, or None."""
    if not (np.isfinite(box.lower) & np.isfinite(box.upper) & (box.lower <= box.upper)).all():
        return None
    with np.errstate(all="ignore"):
        if context.problem.has_integers:
            held = held_in(context, box)
            found = None if held is None else confirm_witness(held, box)
            return None if found is None else context.problem.lattice.lowered(found)
        value = min(
            proved_value(context, box),
            _confirm_regular(context, box),
            _confirm_exactly(context, box),
        )
    return value if value < math.inf else None


def _prove_assignment(context: Context, point: Floats, below: float) -> Incumbent | None:
    if (held := assigned(context, point)) is None:
        return None
    point, bounds = clip(point, held.problem.bounds), held.problem.bounds
    if bounds.width.any():
        context.spend(100_000 + 300 * context.problem.tape.size)
        if held.problem.is_linear and held.problem.equality.any():  # a repair would leave a vertex
            if held.objective.enclose(Interval(point[None])).lower[0] >= below:
                return None
            if (found := _prove_exactly(held, point, [RADII[0]])) and found.value < below:
                return found
        return prove_near(held, point, below)
    found = prove_best(held, point[None], held.evaluator.enclose(bounds[None]))
    found = found or _prove_exactly(held, point, [RADII[0]])
    return found if found is not None and found.value < below else None


def _worth_exactness(context: Context) -> bool:
    """With no equality, a long model seldom has a use for exact arithmetic, and so waits longer."""
    problem = context.problem
    return context.meter.affords(problem.tape.size * (500 if problem.equality.any() else 20_000))


def _prove_regular(at: Linearization) -> Incumbent | None:
    """Interval evaluation at the point, or on a box around a solution of the equalities."""
    context, problem = at.context, at.context.problem
    for _ in range(NUDGES):
        box = as_box(problem, at.point)
        value = proved_value(context, box)
        if value == math.inf and problem.equality.any():
            bounds = problem.inner_bounds
            clearance = np.minimum(at.point - bounds.lower, bounds.upper - at.point)
            freedom = np.minimum(1e3 * clearance, scale_of(at.point))
            root = next(solve_equalities(at, freedom, room=True), None)
            if root is None:
                return None
            box, value = root, proved_value(context, root, problem.equality)
        if value < math.inf:
            return Incumbent(value, box.copy())
        at, violation = repair(context, at.point, 2 * box.width + 4 * EPSILON * np.abs(at.point))
        if violation > 0:
            break
    return None


def _prove_rounded(at: Linearization) -> Incumbent | None:
    """At a point such as (4, 0, 2.5), interval evaluation is exact and proves even equalities."""
    rounded = np.rint(at.point * 1024)[None] / 1024
    if np.abs(rounded - at.point).max(initial=0.0) > RADII[0]:
        return None
    return prove_best(at.context, rounded, at.context.evaluator.enclose(Interval(rounded)))


def _prove_exactly(context: Context, point: Floats, radii: list[float]) -> Incumbent | None:
    """A witness that lies exactly on the bounds and constraints that are active near a point."""
    for radius in radii:
        reach = radius * np.maximum(np.abs(point), 1.0)
        box = Interval(point - reach, point + reach)
        if context.expired or not np.isfinite(box.width).all():
            break
        for found in exact_witnesses(context, box, room=True):
            if not found.witness.width.any():
                return found
            for _ in range(2):  # from a poor centre Krawczyk's box is wide, but it is a better one
                if (found.witness.width > 1e-13 * scale_of(found.point)).any():
                    found = next(exact_witnesses(context, found.witness, room=True), found)
            again = _confirm_exactly(context, found.witness)
            if again < math.inf:
                return Incumbent(max(found.value, again), found.witness)
    return None


def _confirm_regular(context: Context, box: Interval) -> float:
    equality = context.problem.equality
    at = Linearization(context, box.midpoint)
    if not (equality.any() and at.differentiable):
        return math.inf
    freedom = scale_of(at.point) * (box.width > 0)
    for root in solve_equalities(at, freedom, room=False):
        if root.within(box).all():
            return proved_value(context, root, equality)
    return math.inf


def _confirm_exactly(context: Context, box: Interval) -> float:
    for found in exact_witnesses(context, box, room=False):
        if found.witness.within(box).all():
            return found.value
    return math.inf
