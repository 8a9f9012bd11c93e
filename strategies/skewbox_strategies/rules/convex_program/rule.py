"""Convex programs, settled without branching."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from skewbox.plugin import BoxBatch, Context, Ends, FathomingRule, Mask, Op, Problem, Tape
from skewbox_strategies.rules.optimal_face.clock import Expired

if TYPE_CHECKING:  # SciPy and Clarabel are loaded only for a problem that may be convex
    from skewbox_strategies.rules.convex_program.findings import Findings

LIFTED = {Op.VARIABLE, Op.LINEAR, Op.MUL, Op.SAME, Op.POWI, Op.POWR, Op.SQRT, Op.EXP, Op.LOG}
LIFTED |= {Op.XLOGX, Op.DIV, Op.ABS, Op.MIN, Op.MAX}
SMALL = 20  # variables and functions, below which a search is usually quicker
PATIENCE = 6  # splits of a box of such a problem, after which it is not


class ConvexProgram(FathomingRule):
    """Solve a convex problem by an interior-point method, and prove what that proposes.

    Sound because the conic program is a relaxation, and weak duality holds for any multipliers in
    the dual cones. The witness satisfies the linear constraints exactly. The minimisers are handed
    over as one region where `face.py` can confine them. All of this is about the whole problem,
    whatever the box.
    """

    essential = True

    def prepare(self, context: Context) -> Findings | None:
        if not may_be_convex(context.problem):
            return None
        from skewbox_strategies.rules.convex_program.findings import Findings

        return Findings.of(context)

    def is_convex(self, context: Context) -> bool:
        found: Findings | None = context.prepared(self)
        return found is not None and found.program.faithful

    def start(self, boxes: BoxBatch, context: Context) -> None:
        if self.wants(boxes, context).any():
            with contextlib.suppress(Expired):
                boxes.hints.claimed[:] |= context.prepared(self).settles()

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        wanted = boxes.depth >= (PATIENCE if _is_small(context.problem) else 0)
        return wanted if wanted.any() and context.prepared(self) else np.zeros_like(wanted)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        if (found := context.prepared(self)) is None:
            return
        with contextlib.suppress(Expired):
            found.settles()
            if found.bound < np.inf:
                context.lower_bound = max(context.lower_bound, found.bound)
            boxes.raise_bound(np.full(len(boxes), found.bound))
            if found.needs_face and (face := found.face) is not None:
                boxes.shrink(boxes.box & face.box)
                boxes.hand_over(face.region, boxes.alive, face.dimension, exact=True)

    def bound_ends(self, ends: Ends, context: Context) -> None:
        if not _is_small(context.problem) and (found := context.prepared(self)):
            with contextlib.suppress(Expired):
                found.bound_ends(ends)


def _is_small(problem: Problem) -> bool:
    return len(problem.names) + len(problem.limits) < SMALL


def may_be_convex(problem: Problem) -> bool:
    """A quick test, which most problems that are not convex fail."""
    tape, limits = problem.tape, problem.limits
    if not tape.nonlinear.any() or not LIFTED.issuperset(tape.operations):
        return False
    if problem.exact_limits[0] != (None, None) or _subtracts_squares(tape):
        return False
    two_sided = np.flatnonzero(np.isfinite(limits.width)).tolist()
    if any(problem.linear[i] is None for i in two_sided):
        return False
    products = (tape.op == Op.MUL) & (tape.op[tape.second] != Op.LOG)
    first, second = tape.first[products], tape.second[products]
    if tape.nonlinear[first].any() or tape.nonlinear[second].any():
        return False
    squared = tape.first[(tape.op == Op.POWI) & (tape.constant.lower == 2)]
    factors = np.concatenate([first, second])
    plain = max(factors.max(initial=0), squared.max(initial=0)) < tape.variables
    return not plain or bool(np.isin(factors, squared).all())


def _subtracts_squares(tape: Tape) -> bool:
    """Whether the objective's nonlinear terms are all squares with negative weights."""
    node = tape.outputs[0]
    node = tape.first[node] if tape.op[node] == Op.SAME else node
    places = np.arange(tape.start[node], tape.start[node + 1])
    places = places[tape.terms[places] >= tape.variables]
    terms = tape.terms[places]
    squares = (tape.op[terms] == Op.POWI) & (tape.constant.lower[terms] == 2)
    return bool(len(terms) and (squares & (tape.coefficient.upper[places] < 0)).all())
