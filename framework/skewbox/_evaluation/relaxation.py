"""The linear relaxation of a tape."""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.operations import Images
from skewbox._evaluation.planes import relaxation
from skewbox._evaluation.schedule import Schedule
from skewbox._numerics.interval import Floats, Interval

PLANES = 5  # rows of the relaxation for each node that is not linear


def relax(
    schedule: Schedule, image: Images, nodes: Interval, anchor: Floats
) -> tuple[Floats, Interval]:
    """See `Evaluator.relax`."""
    shape = (len(nodes), len(schedule.nonlinear), PLANES)
    weights, ranges = np.zeros((*shape, 3)), doubles.full(shape, doubles.WHOLE)
    dead = np.any(doubles.is_empty(nodes), axis=1)
    nodes = doubles.where(dead, 1.0, nodes.transposed())
    for group in schedule.families:
        (x, y), value = group.read(nodes), nodes[group.nodes]
        members = np.searchsorted(schedule.nonlinear, group.nodes)
        for row, plane in enumerate(
            relaxation(image, group, x, y, value, anchor[group.first, None])
        ):
            ranges[:, members, row] = doubles.full(x.shape, plane.range).transposed()
            for side, weight in enumerate((plane.node, plane.first, plane.second)):
                weights[:, members, row, side] = np.transpose(weight)
    unlimited = np.isinf(ranges.lower) & np.isinf(ranges.upper)
    spare = unlimited | doubles.is_empty(ranges) | dead[:, None, None]
    weights[spare] = 0.0
    return weights, doubles.where(spare, doubles.WHOLE, ranges)
