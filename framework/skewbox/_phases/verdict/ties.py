"""Looking for two solutions that are far apart."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from skewbox._heuristics.repair import clip
from skewbox._heuristics.spread import far_apart, nearby_minimizer, noise, window
from skewbox._numerics.interval import Floats, Indices, Interval, hulls
from skewbox._parts.assignments import assigned
from skewbox._parts.context import Context, Incumbent
from skewbox._parts.tables import Regions
from skewbox._phases.verdict.resolution import are_specks, carried_error, is_narrow, rise_beyond
from skewbox._proof.witness import prove_best, prove_near

STARTS = 6
ENOUGH = 3  # of them, if they all end as good as the incumbent
TIE = 1e3  # times the objective's rounding error
CARRIED = 10  # times the error that the constraints hand on to it
LEVEL = 1e-9  # of its variation over the cover, which also counts as a tie
FAR = 0.25  # of the cover's width in some variable
RETREATS = 12  # towards the incumbent, by which a near-optimal point is sought


@dataclass(frozen=True, eq=False)
class Tie:
    """Two disjoint boxes, each proved to hold a feasible point as good as the incumbent."""

    boxes: Interval  # (2, n)
    exact: bool  # both points are proved to be solutions
    rise: float = math.inf  # beyond them, in rounding errors; small about a flat minimiser


class Survey(NamedTuple):
    """What local solves from far apart in a cover have found."""

    tie: Tie | None = None
    uneven: bool = False  # some ended clearly higher, so the cover is more than rounding's work
    tolerance: float = 0.0  # within which two objectives count as equal


def survey(context: Context, regions: Regions, label: Indices, level: float) -> Survey:
    """A feasible point no higher than `level` is a solution. This may improve the incumbent."""
    if context.incumbent is None or are_specks(context, regions.hull()[None])[0]:
        return Survey()
    found, approximate = [context.incumbent], context.problem.has_objective and not context.near
    for witness in _witnesses(context, regions, label, level):
        context.improve(witness)
        for other in found:
            if max(other.value, witness.value) <= level and _apart(other, witness):
                return Survey(Tie(_stacked(other, witness), exact=True))
        found.append(witness)
        if approximate and len(found) == 1 + ENOUGH and not context.problem.has_integers:
            early = _weigh(context, found, regions, level)
            if not early.uneven and (early.tie or not label.any()):
                return early
    return _weigh(context, found, regions, level) if approximate else Survey()


def _weigh(context: Context, found: list[Incumbent], regions: Regions, level: float) -> Survey:
    """Compare witnesses with the incumbent, allowing for rounding errors."""
    assert context.incumbent is not None
    boxes = Interval([each.witness.lower for each in found], [each.witness.upper for each in found])
    errors = noise(context, boxes).max(axis=0)
    carried = carried_error(context, context.incumbent.point, errors)
    variation = regions.ceiling.max() - regions.bound.min()
    tolerance = max(TIE * errors[0], CARRIED * carried, LEVEL * variation)
    errors[0] += carried
    tied = [each for each in found if each.value <= context.upper_bound + tolerance]
    tie = _widest(context, tied, regions.hull(), level, errors, tolerance)
    return Survey(tie, len(tied) < len(found), tolerance)


def _widest(
    context: Context,
    tied: list[Incumbent],
    hull: Interval,
    level: float,
    errors: Floats,
    tolerance: float,
) -> Tie | None:
    """The two of some equally good witnesses that are furthest apart, if that is far."""
    pairs = [pair for pair in itertools.combinations(tied, 2) if _apart(*pair)]
    if not pairs:
        return None
    spans = np.array([_span(*pair, hull) for pair in pairs])
    best, side = divmod(int(spans.argmax()), len(hull))
    pair = pairs[best]
    integer = context.problem.integer
    others = [each for each in pairs if (each[0].point != each[1].point)[integer].any()]
    if spans.max() < FAR and not others:
        return None
    pair = (others or [pair])[0]
    if context.upper_bound <= level + tolerance and (exact := _exactly(context, pair, level)):
        return exact
    errors[0] = max(errors[0], max(each.value for each in pair) - context.upper_bound)
    boxes = _stacked(*pair)
    held = None if others else assigned(context, pair[0].point)
    rise = math.inf if held is None else rise_beyond(held, hull, boxes.midpoint, side, errors)
    return Tie(boxes, False, rise)


def _witnesses(
    context: Context, regions: Regions, label: Indices, level: float
) -> Iterator[Incumbent]:
    rooms = hulls(regions.box, label, int(label.max()) + 1)
    starts = list(zip(*far_apart(regions.skewed, regions.box, STARTS)))
    if context.problem.has_integers:  # far from the optimum is seldom as good
        order = np.argsort(regions.ceiling, kind="stable")
        lowest = order[np.sort(np.unique(label[order], return_index=True)[1])[:3]]
        starts = [*zip(window(regions.box[lowest]).midpoint, lowest), *starts]
    for start, row in starts:
        if context.expired:
            return
        if context.problem.has_integers:
            witness = _in_assignment(context, start, rooms[label[row]], level)
        elif context.near and context.problem.has_objective:
            witness = _within_level(context, start, level)
        else:
            witness = _prove(context, nearby_minimizer(context, start, rooms[label[row]]))
        if witness is not None:
            yield witness


def _prove(context: Context, point: Floats) -> Incumbent | None:
    values = context.evaluator.enclose(Interval(point[None]))
    return prove_best(context, point[None], values) or prove_near(context, point, 1e300)


def _in_assignment(
    context: Context, start: Floats, room: Interval, level: float
) -> Incumbent | None:
    witness = _prove(context, start := clip(start, room))
    if witness is not None and (witness.value <= level or not room.width.any()):
        return witness
    held = assigned(context, start)
    return None if held is None else _prove(context, nearby_minimizer(held, start, room))


def _within_level(context: Context, start: Floats, level: float) -> Incumbent | None:
    assert context.incumbent is not None
    best = context.incumbent.point
    for share in 0.25 ** np.arange(RETREATS):
        witness = _prove(context, best + share * (start - best))
        if witness is None or witness.value <= level:
            return witness
    return None


def _exactly(context: Context, pair: tuple[Incumbent, Incumbent], level: float) -> Tie | None:
    """The proofs again with the level as a constraint, which exact arithmetic can then meet."""
    strict = context.derived(context.problem.below(level))
    first = prove_near(strict, pair[0].point, 1e300)
    second = first and prove_near(strict, pair[1].point, 1e300)
    if first is None or second is None or not _apart(first, second):
        return None
    return Tie(_stacked(first, second), exact=True)


def _apart(first: Incumbent, second: Incumbent) -> bool:
    return bool((first.witness & second.witness).holds_nothing())


def _span(first: Incumbent, second: Incumbent, hull: Interval) -> Floats:
    """The share of each side of the hull that lies between two points."""
    ends = np.clip([first.point, second.point], hull.lower, hull.upper)
    return np.where(is_narrow(hull), 0.0, np.abs(ends[0] - ends[1]) / window(hull).width)


def _stacked(first: Incumbent, second: Incumbent) -> Interval:
    a, b = first.witness, second.witness
    return Interval([a.lower, b.lower], [a.upper, b.upper])
