"""An exact point of a polyhedron near one that is only nearly in it."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from skewbox.plugin import Floats, rational
from skewbox_strategies.rules.optimal_face.advice.correction import correcting_basis
from skewbox_strategies.rules.optimal_face.clock import Clock
from skewbox_strategies.rules.optimal_face.polyhedron import Polyhedron
from skewbox_strategies.rules.optimal_face.rationals import dot
from skewbox_strategies.rules.optimal_face.simplex import Simplex

_ROUNDS = 5


def nearby_point(polyhedron: Polyhedron, guess: Floats, clock: Clock) -> list[fmpq] | None:
    """The quantities at a point that is proved to be in the polyhedron; None proves nothing.

    This is iterative refinement: a magnified program in doubles chooses which variables are to
    mend the violations, and their values are then computed exactly.
    """
    if not np.isfinite(guess).all():
        return None
    values = []
    for value, (lower, upper) in zip(map(rational, guess.tolist()), polyhedron.bounds):
        value = value if lower is None or value > lower else lower
        values.append(value if upper is None or value < upper else upper)
    values += [dot(row, values) for row in polyhedron.rows]
    simplex = Simplex(polyhedron, clock)
    for _ in range(_ROUNDS):
        if not simplex.violations(values, ()):
            return values
        if (basis := correcting_basis(polyhedron, values, clock)) is None:
            return None
        values = simplex.vertex(basis)[2]
    return None if simplex.violations(values, ()) else values
