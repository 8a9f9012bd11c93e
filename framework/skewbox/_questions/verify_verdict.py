"""Proving again what a result says of uniqueness."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from skewbox._base.words import count
from skewbox._numerics.interval import Interval
from skewbox._parts.context import Context
from skewbox._proof.levels import solution_level
from skewbox._proof.uniqueness import at_most_one, enclose_roots
from skewbox._proof.witness import confirm_witness, prove_near
from skewbox._questions.consistency import objective_tolerance
from skewbox._result.records import box_of
from skewbox._result.result import Result


def is_pivoted(context: Context) -> bool:
    """Whether the verdict rests on the exact pivots of a linear program, which are not repeated."""
    return context.problem.is_linear_once_fixed and not context.problem.integer.all()


def verdict_faults(context: Context, result: Result, proved: list[str]) -> Iterator[str]:
    """What cannot be proved again; the rest is added to `proved`."""
    singles = [k for k, component in enumerate(result.components) if component.single]
    pivoted = is_pivoted(context)
    if singles and not pivoted:
        failed = [
            k for k in singles if not _is_single(context, box_of(result.components[k].ranges))
        ]
        if failed:
            yield f"component {failed[0]} is marked single, but that could not be proved"
        else:
            proved.append(count(len(singles), "single component"))
    if result.distinct:
        if all(_is_good(context, result, box_of(box)) for box in result.distinct):
            proved.append("two distinct " + ("solutions" if result.exact else "near-solutions"))
        else:
            yield "the two points behind 'not unique' could not be proved to be that good"
    elif result.unique is False and result.exact and not pivoted:
        yield "'not unique' is said to be proved, but rests on no points"


def _is_single(context: Context, box: Interval) -> bool:
    if context.problem.has_objective:
        return at_most_one(context, box)
    if enclose_roots(context, box[None])[0][0]:
        return True
    witness = prove_near(context, box.midpoint)
    return witness is not None and at_most_one(context, box | witness.witness)


def _is_good(context: Context, result: Result, box: Interval) -> bool:
    """Whether a box holds a solution or, for a verdict that is not exact, one within tolerance."""
    problem = context.problem
    lower, upper = result.objective
    bracket = (-upper, -lower) if problem.maximizing else (lower, upper)
    spare = Fraction(0) if result.exact else objective_tolerance(result)
    level = solution_level(context, *bracket, spare)
    value = confirm_witness(context, box)
    if value is not None and value <= level:
        return True
    if confirm_witness(context.derived(problem.below(level)), box) is not None:
        return True
    return not problem.has_objective and bool(enclose_roots(context, box[None])[0][0])
