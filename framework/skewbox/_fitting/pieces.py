"""The separate best fits, and the parts of a confidence set that are proved apart.

Local fits propose a value of one parameter at which no fit is within the level. Once a search has
proved that slice infeasible, the set's two sides are taken one by one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from skewbox._fitting.estimates import Estimate, descend
from skewbox._fitting.search import Answer, Question, Search
from skewbox._numerics.interval import Floats, Interval
from skewbox._result.records import Range, box_of

MOST_ALTERNATIVES = 200
MOST_PIECES = 16
PROOFS = 3  # slices tried between two local fits
SHARES = np.linspace(0, 1, 33)[1:-1]


def alternatives(answer: Answer, estimate: Estimate) -> list[tuple[int | None, Floats]]:
    """The estimate, and a fit in each other component that is as good within the tolerance.

    Each comes with the number of its component, if there is a cover.
    """
    result = answer.result
    boxes = [box_of(component.ranges) for component in result.components]
    holds = [k for k, box in enumerate(boxes) if _holds(box, estimate.point)]
    if answer.twin is not None or not holds:
        return [(None, estimate.point.copy())]
    found = [(holds[0], estimate.point.copy())]
    level = answer.squares.upper + result.tolerances.gap(answer.squares.upper)
    centres = {region.component: region for region in result.regions} if len(boxes) > 1 else {}
    for k, region in sorted(centres.items())[:MOST_ALTERNATIVES]:
        if k != holds[0]:
            start = np.clip(box_of(region.ranges).midpoint, boxes[k].lower, boxes[k].upper)
            near = descend(replace(estimate.residuals, bounds=boxes[k]), start)
            if near.squares <= level or (answer.finished and region.certified):
                found.append((k, near.point if near.squares <= level else start))
    return list(found)


def split(search: Search, whole: Answer, known: list[Floats], question: Question) -> list[Answer]:
    """The answers to a question on each part of the set. `known` are points of it, best first."""
    result = whole.result
    level = result.tolerances.level(*result.objective)
    if not (whole.finished and level < np.inf):
        return [whole]
    done: list[Answer] = []
    pending = [(whole, box_of(result.bounds))]
    while pending:
        answer, outer = pending.pop()
        room = _room(answer, outer, search.residuals.bounds if whole.box is None else whole.box)
        fits = _local_fits(search, answer, room, known, level)
        others = fits[1:] if len(done) + len(pending) + 2 <= MOST_PIECES else []
        cuts = (cut for fit in others for cut in _slices(fits[0], fit, level))
        cut = next((c for c in cuts if search.is_empty(_side(room, *c, 0), level, fits[0])), None)
        if cut is None:
            done.append(answer)
            continue
        for way in (1, -1) if fits[0].point[cut[0]] < cut[1] else (-1, 1):
            side = _side(room, *cut, way)
            inside = next(fit for fit in fits if _holds(side, fit.point))
            part = search.within(side, Range(whole.squares.lower, level), inside, question)
            pending.append((replace(part, box=whole.box), side))
    return done


def _holds(box: Interval, point: Floats) -> bool:
    return bool(((box.lower <= point) & (point <= box.upper)).all())


def _room(answer: Answer, outer: Interval, bounds: Interval) -> Interval:
    """A box around the ranges with a margin, so that its ends, read as decimals, hold them."""
    result = answer.result
    ends = Interval(*np.array([result.tracked[name].outer for name in result.variables]).T)
    margin = 0.01 * np.fmin(ends.width, 1e300) + 1e-12 * ends.mignitude + 1e-300
    return (ends + Interval(-margin, margin)) & outer & bounds


def _side(box: Interval, j: int, value: float, way: int) -> Interval:
    """The part below, at or above a value of one parameter."""
    side = box.copy()
    side.lower[j] = side.lower[j] if way < 0 else value
    side.upper[j] = side.upper[j] if way > 0 else value
    return side


def _local_fits(
    search: Search, answer: Answer, box: Interval, known: list[Floats], level: float
) -> list[Estimate]:
    """Those within the level, from the known points and from the ends of the ranges."""
    residuals = replace(search.residuals, bounds=box)
    ends = [each.points for each in answer.result.tracked.values() if each.points is not None]
    starts = [
        point for point in [*known, *(p for pair in ends for p in pair)] if _holds(box, point)
    ]
    fits: list[Estimate] = []
    for start in starts:
        if not any(_ridge(fit, start, level) is None for fit in fits):
            near = descend(residuals, start, search.deadline)
            apart = all(_ridge(fit, near.point, level) is not None for fit in fits)
            fits += [near] * (apart and near.squares <= level)
    return fits


def _ridge(fit: Estimate, point: Floats, level: float) -> float | None:
    """The share of the way to a point at which the loss is highest, if that is above the level."""
    losses = [Estimate(fit.residuals, fit.point + s * (point - fit.point)).squares for s in SHARES]
    return float(SHARES[np.argmax(losses)]) if max(losses) > level else None


def _slices(one: Estimate, other: Estimate, level: float) -> Iterator[tuple[int, float]]:
    """Values of a parameter between two fits at which local fits stay above the level."""
    way, found = other.point - one.point, []
    for share in {_ridge(one, other.point, level) or 0.5, 0.5}:
        middle = one.point + share * way
        for j in np.flatnonzero((middle != one.point) & (middle != other.point)).tolist():
            starts = one.point, other.point, middle
            least = min(_held(one, j, middle[j], start).squares for start in starts)
            found += [(least, j, float(middle[j]))] * (least > level)
    return ((j, value) for _, j, value in sorted(found, reverse=True)[:PROOFS])


def _held(estimate: Estimate, j: int, value: float, start: Floats) -> Estimate:
    """A rough local fit with one parameter held at a value."""
    thin, step = estimate.residuals.bounds.copy(), 1e-7 * (abs(value) or 1e-9)
    thin.lower[j], thin.upper[j] = (
        max(value - step, thin.lower[j]),
        min(value + step, thin.upper[j]),
    )
    start = np.clip(start, thin.lower, thin.upper)
    return descend(replace(estimate.residuals, bounds=thin), start, rough=True)


def profile(estimate: Estimate, j: int, values: Floats, others: list[Floats]) -> Floats:
    """The least loss that local fits find with one parameter at each of some rising values."""
    least = np.full(len(values), np.inf)
    for start in others:
        first = int(np.searchsorted(values, start[j]))
        for places in (range(first, len(values)), reversed(range(first))):
            point = start
            for k in places:
                near = _held(estimate, j, values[k], point)
                point, least[k] = near.point, min(least[k], near.squares)
    return least
