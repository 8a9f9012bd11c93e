"""Calling the configured local optimiser, which may be anybody's."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.repair import clip
from skewbox._numerics.interval import Floats, Interval
from skewbox._parts.context import Context
from skewbox._parts.faults import attributed_to, expect


def local_minimizer(context: Context, start: Floats, box: Interval) -> Floats | None:
    """A finite point that the optimiser proposes, or None."""
    answer = None if context.expired else context.local.minimize(context, clip(start, box), box)
    if answer is None:
        return None
    with attributed_to("the local optimiser", context.local):
        point = np.asarray(answer)
    valid = point.shape == start.shape and point.dtype.kind in "fiu"
    expect(valid, context.local, f"must return None or {len(start)} numbers")
    return clip(point, context.problem.inner_bounds) if np.isfinite(point).all() else None
