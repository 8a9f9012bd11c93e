"""Feasibility by interval evaluation, with Krawczyk's test for the equalities."""

from __future__ import annotations

import numpy as np

from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._parts.context import Context
from skewbox._problem.tape import Enclosure, Regularity
from skewbox._proof.krawczyk import enclose_root, pivot_columns


def inside(inner: Interval, outer: Interval) -> Mask:
    return (inner.lower >= outer.lower) & (inner.upper <= outer.upper)


def proved_values(
    context: Context, boxes: Interval, values: Enclosure, settled: Mask | bool = False
) -> Floats:
    """The objective's upper end on each box that is feasible throughout, and infinity elsewhere.

    The functions marked `settled` are not checked: the caller has a point of the box for them.
    """
    problem = context.problem
    feasible = (
        (inside(values.functions, problem.inner_limits) | settled).all(axis=1)
        & inside(boxes, problem.inner_bounds).all(axis=1)
        & np.isfinite(boxes.magnitude).all(axis=1)
        & (values.regularity >= Regularity.DEFINED)
    )
    return np.where(feasible, values.functions.upper[:, 0], np.inf)


def proved_value(context: Context, box: Interval, settled: Mask | bool = False) -> float:
    """`proved_values` of one box."""
    boxes = box[None]
    return float(proved_values(context, boxes, context.evaluator.enclose(boxes), settled)[0])


def solve_equalities(
    context: Context, point: Floats, weighted: Floats, room: bool
) -> Interval | None:
    """A box near `point` that holds a solution of all the equalities.

    `weighted` is the Jacobian `(F, n)` with each column scaled by how freely its variable may move.
    """
    rows = context.problem.equality.nonzero()[0]
    columns = pivot_columns(weighted[rows])
    if columns is None:
        return None
    directions = Interval(np.eye(len(point))[:, columns])
    return enclose_root(
        context, Interval(point), directions, rows, context.problem.limits[rows], room
    )
