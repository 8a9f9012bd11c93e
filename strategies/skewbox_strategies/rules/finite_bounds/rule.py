"""Finite bounds for unbounded variables, from the constraints and the cutoff together."""

from __future__ import annotations

import contextlib

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, Mask
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.finite_bounds.far_field import bound_by_growth
from skewbox_strategies.rules.finite_bounds.objective_bound import objective_bound
from skewbox_strategies.rules.finite_bounds.sums import bound_by_sums
from skewbox_strategies.rules.optimal_face.clock import Clock, Expired
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Polyhedron,
    enclose_limits,
    linear_constraints,
)
from skewbox_strategies.rules.optimal_face.ranges import ranges
from skewbox_strategies.rules.optimal_face.rationals import bound
from skewbox_strategies.rules.optimal_face.solver import ExactSolver

_WORK = 15_000  # of an attempt, for each node and term of the tape
_BACKOFF = 4  # each attempt that bounds nothing makes the pause so many times longer


class FiniteBounds(Rule):
    """Minimise and maximise each unbounded variable over the linear constraints.

    This bounds what no single constraint does, as with |x + y| <= 1 and |x - y| <= 1. Sound because
    every solution in the boxes satisfies those constraints, and a linear objective's cutoff; the
    ranges are proved by exact duals, or by dual bounds once the variables are finite. Sums
    inside nonlinear terms, such as the residuals of a fit, bound the variables too, and so do the
    terms of highest order, where they prove that every distant point is infeasible or too poor.
    If the objective still has no lower bound, one is sought from the sums, in exact arithmetic.
    """

    def __init__(self) -> None:
        self._pause = 1
        self._wait = 0
        self._cutoff = np.inf  # at the last attempt

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        unbounded = np.asarray(np.isinf(boxes.box.magnitude).any(axis=1))
        if not unbounded.any():
            return
        problem = context.problem
        if problem.has_integers and context.meter.total < _BACKOFF * _WORK * problem.tape.size:
            return  # the first incumbent's cutoff usually does the same for nothing
        self._wait -= 1
        if self._wait > 0 and not context.cutoff + 0.1 * abs(context.cutoff) < self._cutoff:
            return
        self._cutoff = context.cutoff
        context.spend(_WORK * context.problem.tape.size)
        box = boxes.box[unbounded]
        hull = Interval(box.lower.min(axis=0), box.upper.max(axis=0))
        with contextlib.suppress(Expired):
            tight = _tighten(hull, context)
            if tight is None:
                boxes.discard(unbounded)
                return
            for narrow in (bound_by_sums, bound_by_growth):
                if not tight.holds_nothing() and _infinite_ends(tight):
                    nodes = context.propagate(tight[None])[0]
                    tight = tight if nodes.holds_nothing() else narrow(context, nodes)
            boxes.shrink(box & tight, unbounded)
            if _infinite_ends(tight) and (boxes.bound[unbounded] == -np.inf).any():
                _raise_bound(boxes, context, tight, unbounded)
            helped = _infinite_ends(tight) < _infinite_ends(hull)
            self._wait = self._pause = self._pause if helped else self._pause * _BACKOFF


def _infinite_ends(box: Interval) -> int:
    return int(np.isinf(box.lower).sum() + np.isinf(box.upper).sum())


def _raise_bound(boxes: BoxBatch, context: Context, hull: Interval, rows: Mask) -> None:
    nodes = context.propagate(hull[None])[0]
    if not nodes.holds_nothing() and nodes.lower[context.problem.tape.outputs[0]] == -np.inf:
        least = objective_bound(context, nodes)
        if least == np.inf:
            boxes.discard(rows)
        else:
            boxes.raise_bound(np.full(rows.sum(), least), rows)


def _tighten(box: Interval, context: Context) -> Interval | None:
    """The box with its unbounded variables cut to their ranges; None if it holds no solution."""
    constraints = linear_constraints(context.problem, context.cutoff)
    used = {j for row, _ in constraints for j in row}
    wanted = [j for j in np.flatnonzero(np.isinf(box.magnitude)).tolist() if j in used]
    if not wanted or len(constraints) < 2:  # propagation gets all there is from one constraint
        return box
    bounds = [(bound(lower), bound(upper)) for lower, upper in zip(box.lower, box.upper)]
    polyhedron, clock = Polyhedron.of(bounds, constraints), Clock(context)
    minimize = ExactSolver(polyhedron, clock).minimize
    if minimize({}) is None:
        return None
    return enclose_limits(ranges(polyhedron, wanted, minimize, clock)[: len(box)])
