"""A second best fit, far from the first. It shows that parameters trade off, without a cover."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from skewbox._fitting.estimates import Estimate, descend
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval
from skewbox._proof.witness import prove_near
from skewbox._solving.solve import make_context

MOVES = (0.3, -0.3, 0.03, -0.03, 0.003, -0.003)  # of a parameter's size


def find_twin(model: Model, estimate: Estimate, box: Interval) -> Floats | None:
    """A point of the box whose sum of squares is proved to tie with the estimate's."""
    point, residuals = estimate.point, estimate.residuals
    j, direction = estimate.flat_direction()
    size = np.fmin(max(abs(point[j]), 0.01 * box.width[j]), box.width[j])
    size = size if 0 < size < np.inf else max(abs(point[j]), 1.0)
    for move in MOVES:
        start = point + move * size * direction
        if not box.lower[j] < start[j] < box.upper[j]:
            continue
        held = box.copy()  # so that the descent does not return to the first
        (held.lower if move > 0 else held.upper)[j] = start[j] - 0.5 * move * size
        start = np.clip(start, held.lower, held.upper)
        found = descend(replace(residuals, bounds=held), start)
        if found.squares <= estimate.tie:
            context = make_context(model)
            proved = prove_near(context, found.point, np.inf)
            if proved is not None and proved.value <= estimate.tie:
                moved = abs(proved.point[j] - point[j]) > 0.25 * abs(move) * size
                return proved.point if moved else None
    return None
