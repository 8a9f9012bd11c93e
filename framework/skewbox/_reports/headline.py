"""The first line of a summary: the verdict, and whether it is proved."""

from __future__ import annotations

from collections import Counter

import numpy as np

from skewbox._reports.digits import nearest
from skewbox._result.records import Component, Ranges
from skewbox._result.result import Result

TINY = 1e-3  # of the extent of all the solutions; such a component may be points that lie close


def headline(result: Result) -> str:
    """The status, and what it means for the modeller."""
    words = _headline(result)
    if result.relax_equalities and result.status != "infeasible":
        return words.replace(":", " with relaxed equalities:", 1)
    return words


def _headline(result: Result) -> str:
    subject = "solution" if result.sense == "none" else "optimum"
    if result.status == "infeasible":
        return "Infeasible: it is proved that no point satisfies the constraints."
    if result.status == "unbounded":
        side = "upper" if result.sense == "maximize" else "lower"
        return f"Unbounded: it is proved that the objective has no {side} bound."
    if result.status != "solved":
        opening = "Stopped at a limit" if result.status == "limit" else "Unresolved"
        return f"{opening}: the search is not finished, but the bounds given are proved."
    if result.tolerances.goal == "value":
        found = "a solution exists" if result.sense == "none" else "the optimal value is enclosed"
        return f"Solved: {found}. Whether the {subject} is unique was not asked."
    if result.tolerances.goal != "all":
        found = "ranges are" if result.tolerances.goal == "ranges" else "projection is"
        return f"Solved: the {found} proved to hold {_the_set(result)}."
    has_room = result.tolerances.rel_near and result.attained and any(result.objective)
    if (result.tolerances.near or has_room) and result.sense != "none":
        return f"Solved: {_the_set(result)} seem to form {_shape(result)}."
    return f"Solved: {_verdict(result, subject)}"


def _the_set(result: Result) -> str:
    asked = result.tolerances
    reaches = [nearest(asked.near, 15)] * bool(asked.near)
    reaches += [f"{nearest(100 * asked.rel_near, 15)}%"] * bool(asked.rel_near)
    if result.sense == "none" or not reaches:
        return "all solutions"
    return f"the points within {' or '.join(reaches)} of the optimum"


def _verdict(result: Result, subject: str) -> str:
    ground = "proved" if result.exact else "within tolerance"
    if result.unique:
        return f"the {subject} is unique ({ground})."
    if result.unique is None and not result.attained:
        return "the optimal value is enclosed, but it may not be attained."
    if result.unique is None:
        return f"the search could not tell whether the {subject} is unique."
    if result.sense == "none" and all(component.single for component in result.components):
        found = f"There are exactly {len(result.components):,} solutions."
    else:
        found = f"The solutions seem to form {_shape(result)}."
    return f"the {subject} is not unique ({ground}). {found}"


def kind(component: Component, whole: Ranges) -> str:
    """What a component looks like, as a noun without its article."""
    if component.dimension == 0:
        return "isolated point"
    own = component.ranges
    if (
        not endless(whole)
        and (own.upper - own.lower <= TINY * whole.upper - TINY * whole.lower).all()
    ):
        return "tiny cluster"
    prefix = "unbounded " if endless(component.ranges) else ""
    return f"{prefix}{component.dimension}-dimensional set"


def _shape(result: Result) -> str:
    kinds = Counter(kind(component, result.ranges) for component in result.components)
    parts = [
        f"{number:,} {'separate ' * ('set' in noun)}{noun}s"
        if number > 1
        else f"{'an' if noun.startswith(('i', 'u', '8', '11-', '18-')) else 'a'} {noun}"
        for noun, number in kinds.items()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def endless(ranges: Ranges) -> list[str]:
    finite = np.isfinite(ranges.lower) & np.isfinite(ranges.upper)
    return [] if finite.all() else [name for name, ok in zip(ranges, finite) if not ok]
