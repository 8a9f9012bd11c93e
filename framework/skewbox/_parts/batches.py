"""How many boxes go into a batch."""

from __future__ import annotations

from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context

SMALL_BATCH = 8  # below this, a batch costs about the same whatever its size
AMONG_INTEGERS = 32  # few, so that the deepest soon reach an assignment
WITH_EQUATIONS = 64
CLAIMED_WORK = 2_000_000  # nodes of the tape times boxes


def first_size(context: Context) -> int:
    """Small enough on a large model for a run to stop on time."""
    tape = context.problem.tape
    if tape.has_equations:
        return WITH_EQUATIONS
    work = tape.variables * len(tape) * (len(tape) + len(tape.terms))
    size = (4e7 if context.evaluator.arithmetic.compiled else 2e5) / work
    return int(max(size, 1 if size < 0.1 else SMALL_BATCH))


def next_size(size: int, left: BoxBatch, context: Context) -> int:
    """After a batch of which the rules have left these boxes."""
    problem, quick = context.problem, len(left) and context.evaluator.arithmetic.compiled
    if problem.has_integers:
        ties = quick and problem.integer.all() and (left.bound >= context.least_bound).all()
        return AMONG_INTEGERS * (4 if ties else 1)
    if (
        quick and not problem.tape.has_equations and left.hints.claimed.all()
    ):  # a box then costs in proportion to the tape
        return max(CLAIMED_WORK // len(problem.tape), size)
    return size
