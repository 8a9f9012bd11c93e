"""What to tell a user whose answer is right, but probably not the one that was meant."""

from __future__ import annotations

import numpy as np

from skewbox._base.words import option
from skewbox._heuristics.spread import far_apart
from skewbox._model.fractions import describe_rounded, rounded_fractions
from skewbox._model.model import Model
from skewbox._numerics.cuts import SparseCuts
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context
from skewbox._parts.tolerances import Tolerances
from skewbox._result.result import Result

COARSE = 0.25  # of a constraint's size: a larger tolerance is suspect
SMALL = 50 * Tolerances.inequality  # so is the default one, or more, for a smaller constraint
FELT = 0.01  # of its size and of its spread over the answer: a smaller miss does not matter
POINTS = 32


def rounded_numbers(model: Model) -> str | None:
    """Numbers that were probably meant as fractions."""
    return describe_rounded(rounded) if (rounded := rounded_fractions(model)) else None


def idle_share(result: Result) -> str | None:
    """A share of an optimum that is 0."""
    asked, (lower, upper) = result.tolerances, result.objective
    if not (asked.rel_near and not asked.near and asked.goal != "value" and lower <= 0 <= upper):
        return None
    return (
        f"{option('rel_near')} is a share of the optimum, which is 0 within tolerance, so it "
        f"admits next to nothing more; give {option('near')}, an absolute amount"
    )


def coarse_tolerance(result: Result, context: Context) -> str | None:
    """A function so small that points of the answer miss its limit noticeably.

    The size of a constraint is that of its limits, or if they are 0 its range within the bounds.
    That of the objective is the room that the solutions have above the optimum.
    """
    problem, asked = context.problem, result.tolerances
    if asked.goal == "value" or result.unique:
        return None
    limits, best = problem.limits.copy(), context.upper_bound
    size = np.nan_to_num(np.abs([limits.lower, limits.upper]), posinf=0.0).max(axis=0)
    size = np.where(
        size > 0, size, context.evaluator.enclose(problem.bounds[None]).functions.width[0]
    )
    size[problem.relaxed] = np.inf
    size[0] = (problem.has_objective and asked.slack(*result.objective)) or np.inf
    limits.upper[0] = best + size[0]
    allowed = np.where(problem.equality, asked.equality, asked.inequality)
    allowed[0] = asked.gap(best)
    suspect = allowed > COARSE * size
    suspect[0] = allowed[0] > size[0]
    suspect[1:] |= (size[1:] < SMALL) & (allowed[1:] >= Tolerances.inequality)
    if not suspect.any() or not len(points := _points(result)):
        return None
    values = context.evaluator.enclose(Interval(points)).functions
    values = values[~values.holds_nothing()]
    missed = np.maximum(limits.lower - values.upper, values.lower - limits.upper).max(0, initial=0)
    spread = values.upper.max(0, initial=-np.inf) - values.lower.min(0, initial=np.inf)
    rows = np.flatnonzero(
        suspect & (missed > FELT * np.maximum(size, spread)) & (missed <= allowed)
    )
    if not len(rows):
        return None
    row = int(rows[size[rows].argmin()])
    what = f"constraint {row}, whose size is" if row else "the room above the optimum, which is"
    finer = option("eps", f"1e{np.floor(np.log10(size[row])) - 4:.0f}")
    return (
        f"the tolerance of {allowed[row]:.2g} is too coarse for {what} only {size[row]:.2g}, so "
        f"the answer holds points that are no solutions; try {finer}, or rescale the model"
    )


def _points(result: Result) -> Floats:
    """Some points of the regions that are not points themselves, and those that ranges reach."""
    cover = result.regions
    found = [each.points for each in result.tracked.values() if each.points is not None][:POINTS]
    if len(rows := np.flatnonzero(cover.dimension)):
        for point, row in zip(*far_apart(cover.skewed[rows], cover.ranges[rows], POINTS)):
            cuts = SparseCuts.of(cover.cuts[rows[row]])
            if (cuts.heights(Interval(point)).lower <= cuts.offsets).all():
                found.append(point[None])
    return np.concatenate(found) if found else np.empty((0, len(cover.names)))
