"""The cones that describe convex functions, and their duals."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
from flint import arb, fmpq

from skewbox.plugin import Indices, Interval
from skewbox_strategies.rules.optimal_face.rationals import Row, enclose


class Cone(NamedTuple):
    """Says that the values (a, b, c, ...) of some rows lie in a closed convex cone.

    | kind | the cone |
    |---|---|
    | second-order | a >= sqrt(numbers[0] b^2 + numbers[1] c^2 + ...) |
    | exponential | c >= b exp(a / b), with b > 0 |
    | power | a^p b^(1 - p) >= abs(c), with a, b >= 0 and p = numbers[0] |
    """

    kind: Literal["second-order", "exponential", "power"]
    rows: list[Row]
    numbers: tuple[fmpq, ...] = ()


def into_dual_cones(cones: list[Cone], multipliers: Interval) -> Indices:
    """Change multipliers, one for each row of each cone, so that their products with the points of
    a cone are never negative. Returns the places that were changed.
    """
    start, changed = 0, list[int]()
    for cone in cones:
        own = multipliers[start : start + len(cone.rows)]
        place = 2 if cone.kind == "exponential" else 0
        least = _least(cone, own)
        if not math.isfinite(least):
            changed += range(start, start + len(own))
            own.lower[:] = own.upper[:] = 0.0
        elif own.lower[place] < least:
            changed.append(start + place)
            own.lower[place] = own.upper[place] = least
        start += len(own)
    return np.array(changed, dtype=np.int64)


def _least(cone: Cone, own: Interval) -> float:
    """The least value of the one multiplier that may always be raised, given the others."""
    if cone.kind == "second-order":
        return float((own[1:].square() / enclose(cone.numbers)).sum().sqrt().upper)
    u, v, w = (arb(a).union(arb(b)) for a, b in zip(own.lower.tolist(), own.upper.tolist()))
    if cone.kind == "exponential":
        least = -u * (v / u - 1).exp() if u < 0 else arb.nan()
    else:
        p = arb(cone.numbers[0])
        size = w.abs_upper() + 1e-150
        least = p * (size / (v / (1 - p)) ** (1 - p)) ** (1 / p) if v > 0 else arb.nan()
    return math.nextafter(float(least.upper()), math.inf) if least.is_finite() else math.inf
