"""Ranges of the nodes on a box in which one variable is near infinity, or near a 0/0."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from skewbox.plugin import Node
from skewbox_strategies.rules.asymptotics.curves import Curve, expansion_points
from skewbox_strategies.rules.asymptotics.series import UNIT, Expansions, Series, constant
from skewbox_strategies.rules.asymptotics.span import ONE, ZERO, Span

RADIUS = 0.5


def narrowed(
    nodes: Sequence[Node], ranges: Sequence[Span], variables: int, moving: int
) -> list[Span] | None:
    """Narrower ranges of the nodes at the solutions, or None if there is no solution.

    The curves together pass through every value of the `moving` variable. The other variables
    enter as their ranges.
    """
    box = ranges[:variables]
    if not (curves := list(_curves(nodes, box, moving))):
        return list(ranges)
    given = {j: constant(side) for j, side in enumerate(box)}
    hull = None
    for series, radius in curves:
        if found := along(nodes, ranges, {**given, moving: series}, Expansions(radius)):
            hull = found if hull is None else [a | b for a, b in zip(hull, found)]
    return hull


def along(
    nodes: Sequence[Node], ranges: Sequence[Span], given: dict[int, Series], expansions: Expansions
) -> list[Span] | None:
    """The same for the solutions at which the variables have the `given` series."""
    curve = Curve(nodes, ranges, given, expansions)
    found = [_within(span, x, expansions) for span, x in zip(ranges, curve.series)]
    return None if curve.undefined or any(span.empty for span in found) else found


def _curves(
    nodes: Sequence[Node], box: Sequence[Span], moving: int
) -> Iterator[tuple[Series, float]]:
    side = box[moving]
    if not side.finite:
        if (radius := abs(side).reciprocal().upper) <= RADIUS:
            yield {(-1, 0): Span.of(side.sign)}, radius
        return
    center = Span.of(next(expansion_points(nodes, box, moving)))
    offset = side - center
    if abs(offset).upper <= RADIUS:
        yield constant(center), RADIUS
        for step, radius in ((ONE, offset.upper), (-ONE, -offset.lower)):
            if radius > 0:
                yield {**constant(center), (1, 0): step}, radius


def _within(span: Span, x: Series, expansions: Expansions) -> Span:
    """The part of `span` that the series reaches. It may only approach its limit."""
    if (limit := x.get(UNIT, ZERO).exact) is not None:
        sign = expansions.sign({monomial: c for monomial, c in x.items() if monomial != UNIT})
        if (sign > 0 and limit >= span.upper) or (sign < 0 and limit <= span.lower):
            return Span(1.0, 0.0)
    return span & expansions.range(x)
