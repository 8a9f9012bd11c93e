"""Which cuts are worth a row of the relaxation."""

from __future__ import annotations

import numpy as np

from skewbox.plugin import Floats, Indices

DEEP = 1e-5  # the distance by which a cut must miss the point
ALIKE = 0.9  # the cosine between two cuts, of which one will do


def best_cuts(rows: Floats, ceilings: Floats, point: Floats, entries: float) -> Indices:
    """Cuts that are deep, short and unlike one another, with about so many entries in all."""
    used = np.flatnonzero(rows.any(axis=0))
    rows, point = rows[:, used], point[used]
    lengths, sizes = np.linalg.norm(rows, axis=1) + 1e-300, np.count_nonzero(rows, axis=1)
    depth = (rows @ point - ceilings) / lengths
    order = np.flatnonzero(depth > DEEP)
    order = order[np.argsort(-depth[order] / (sizes[order] + 10) ** 0.25, kind="stable")]
    unit = (rows[order] / lengths[order, None]).astype(np.float32)
    alike, barred, chosen = unit @ unit.T > ALIKE, np.zeros(len(order), dtype=bool), []
    for place, cut in enumerate(order.tolist()):
        if not barred[place] and sizes[cut] <= entries:
            chosen.append(cut)
            barred |= alike[place]
            entries -= sizes[cut]
    return np.array(chosen, dtype=np.int64)
