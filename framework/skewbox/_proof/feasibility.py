"""Feasibility by interval evaluation, with Krawczyk's test for the equalities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from skewbox._heuristics.linearization import Linearization, is_large
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._numerics.matrices import pivot_columns
from skewbox._parts.context import Context
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Enclosure, Regularity
from skewbox._proof.existence import LARGEST_DENSE, enclose_root, enclose_sparse_root


def proved_values(
    context: Context,
    boxes: Interval,
    values: Enclosure,
    settled: Mask | bool = False,
    held: Mask | bool = False,
) -> Floats:
    """The objective's upper end on each box that is feasible throughout, and infinity elsewhere.

    The functions marked `settled` are not checked: the caller has a point of the box for them.
    Nor are the bounds of the variables marked `held`: the box has their one value.
    """
    problem = context.problem
    feasible = (
        (values.functions.within(problem.admitted) | settled).all(axis=1)
        & (boxes.within(problem.inner_bounds) | held).all(axis=1)
        & np.isfinite(boxes.magnitude).all(axis=1)
        & (values.regularity >= Regularity.DEFINED)
    )
    if problem.has_integers:
        feasible &= problem.lattice.are_fixed(boxes)
    return np.where(feasible, values.functions.upper[:, 0], np.inf)


def proved_value(context: Context, box: Interval, settled: Mask | bool = False) -> float:
    """`proved_values` of one box, which need only hold the value of a `pinned` variable."""
    boxes, held = box[None], pinned(context.problem) & context.problem.bounds.within(box)
    return float(proved_values(context, boxes, context.evaluator.enclose(boxes), settled, held)[0])


def pinned(problem: Problem) -> Mask:
    """The variables that are fixed at a rational which is no double."""
    mask = problem.inner_bounds.lower > problem.inner_bounds.upper
    for j in np.flatnonzero(mask).tolist():
        mask[j] = problem.exact_bounds[j][0] == problem.exact_bounds[j][1]
    return mask


def as_box(problem: Problem, point: Floats) -> Interval:
    """The point, with the doubles on either side of each `pinned` variable's value."""
    box, mask = Interval(point).copy(), pinned(problem)
    box[mask] = problem.bounds[mask]
    return box


def solve_equalities(at: Linearization, freedom: Floats, room: bool) -> Iterator[Interval]:
    """Boxes near a point that each hold a solution of all the equalities, the cheapest first.

    `freedom` says how freely each variable may move.
    """
    context, point = at.context, at.point
    center, freedom = as_box(context.problem, point), freedom * ~pinned(context.problem)
    rows = context.problem.equality.nonzero()[0]
    if is_large(context) and (root := enclose_sparse_root(context, center, rows, freedom, room)):
        yield root
    if len(rows) * len(point) > LARGEST_DENSE or context.expired:
        return
    if (columns := pivot_columns(at.jacobian[rows] * freedom)) is not None:
        directions = Interval(np.arange(len(point))[:, None] == columns)
        if root := enclose_root(context, center, directions, rows, room):
            yield root
