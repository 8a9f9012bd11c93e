"""Refuting what a result says beyond its cover: the verdict, the ranges and whole values."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from skewbox import Ranges, Result

from .cases import Case
from .oracle import Point

FAR = 1e-7  # two points are clearly distinct if they differ by this share of their size


def claim_faults(case: Case, result: Result) -> Iterator[str]:
    points = sorted({*case.solutions, *case.members})
    if case.complete and not points and result.witness is not None:
        yield "an infeasible model has a witness"
    if case.complete and result.status == "unbounded":
        yield "a bounded model is called unbounded"
    yield from _integer_faults(case, result)
    if result.tolerances.goal != "value":
        yield from _range_faults(case, result, points)
    yield from _verdict_faults(case, result, points)


def contradictions(results: Sequence[Result]) -> tuple[list[str], list[str]]:
    """Opposite verdicts on one problem: those that are both proved, and the others."""
    found: tuple[list[str], list[str]] = [], []
    for first, second in itertools.combinations(results, 2):
        if {first.unique, second.unique} == {True, False}:
            said = f"one run says {first.headline()!r} and another {second.headline()!r}"
            found[not (first.exact and second.exact)].append(said)
    return found


def _integer_faults(case: Case, result: Result) -> Iterator[str]:
    integer = np.array([variable.integer for variable in case.model.variables])

    def is_whole(lower: np.ndarray, upper: np.ndarray) -> bool:
        return bool(((lower == upper) & (lower == np.round(lower)))[..., integer].all())

    if result.witness is not None and not is_whole(result.witness.lower, result.witness.upper):
        yield "an integer is not whole in the witness"
    for index in np.flatnonzero(result.regions.certified)[:50] if integer.any() else ():
        ranges = result.regions[int(index)].ranges
        if not is_whole(ranges.lower, ranges.upper):
            yield f"an integer has no single whole value in certified region {index}"
            break
    for name, tracked in (result.tracked or {}).items():
        if tracked.points is not None and not is_whole(tracked.points, tracked.points):
            yield f"an integer is not whole at an end of {name}"


def _range_faults(case: Case, result: Result, points: list[Point]) -> Iterator[str]:
    if points and not result.ranges:
        yield "there are solutions, but no ranges"
        return
    slack = Fraction(case.precision)
    for point in points:
        for x, variable in zip(point, case.model.variables):
            ends = [result.ranges[variable.name]]
            if result.tracked and variable.name in result.tracked:
                ends.append(result.tracked[variable.name].outer)
            if any(x + slack < lower or upper < x - slack for lower, upper in ends):
                yield f"{variable.name} is {float(x)} at a solution, outside {ends}"
                return


def _verdict_faults(case: Case, result: Result, points: list[Point]) -> Iterator[str]:
    if result.unique and (len(points) > 1 if result.exact else _are_far_apart(points)):
        yield f"{len(points)} solutions are known, but: {result.headline()}"
    alone = case.complete and len(points) == 1
    if alone and result.unique is False and (result.exact or case.optimum is not None):
        yield f"there is one solution, but: {result.headline()}"
    held: dict[int, list[Point]] = {}
    for point in points[:20] if result.tolerances.goal == "all" else ():
        homes = [k for k, each in enumerate(result.components) if _holds(each.ranges, point)]
        if len(homes) == 1:
            held.setdefault(homes[0], []).append(point)
    for k, inside in held.items():
        component = result.components[k]
        if component.single and len(inside) > 1:
            yield f"component {k} is called single, but holds {len(inside)} solutions"
            return
        if result.status == "solved" and component.dimension == 0 and _are_far_apart(inside):
            yield f"component {k} is called a point, but holds solutions that are far apart"
            return


def _are_far_apart(points: list[Point]) -> bool:
    return any(max(xs) - min(xs) > FAR * max(map(abs, xs)) for xs in zip(*points))


def _holds(ranges: Ranges, point: Point) -> bool:
    return all(a <= x <= b for a, x, b in zip(ranges.lower.tolist(), point, ranges.upper.tolist()))
