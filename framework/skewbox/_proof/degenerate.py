"""Feasible points where the constraints are dependent or leave no interior."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from flint import fmpq

from skewbox._numerics.interval import Interval, Mask, enclose_all, enclose_rational
from skewbox._numerics.matrices import pivot_columns
from skewbox._numerics.rationals import ONE, ZERO, fraction, rational
from skewbox._parts.context import Context, Incumbent
from skewbox._parts.rewriting import rewrite
from skewbox._problem.problem import Bound, LinearFunction
from skewbox._problem.tape import Op, Regularity
from skewbox._proof.active_set import ActiveSet
from skewbox._proof.existence import LARGEST_DENSE, enclose_root
from skewbox._proof.forms import CONSTANT, Form, Subspace, value_of

FEW = 30  # free variables, which can be fixed one at a time


def exact_witnesses(context: Context, box: Interval, room: bool) -> Iterator[Incumbent]:
    """Proofs of feasible points in or near a small finite box, on the constraints that it reaches.

    Linear equations hold exactly on a rational subspace. In it, either Krawczyk's test solves the
    independent nonlinear ones, or a rational point is tried. Last, products are multiplied out,
    which shows balances that imply one another. With `room`, a witness is wide enough to be proved
    again.
    """
    if context.problem.tape.has_equations:  # whose solutions have no exact values
        return
    active = ActiveSet(context, box)
    curved = len(active.rows)
    yield from _on_curved(context, active, room)
    forms = active.fix_factors() if len(active.free) > FEW else active.fix_simplest()
    if context.expired:
        return
    # A witness that is one point may owe its value to folding in the wider box that it came from.
    folded = context if active.smooth and box.width.any() else _fold_constants(context, active)
    yield from _checked(folded, active, _evaluate(forms, {}), solved=Subspace())
    if curved > 1 and (active := ActiveSet(context, box)).multiply_out():
        yield from _on_curved(context, active, room)


def _on_curved(context: Context, active: ActiveSet, room: bool) -> Iterator[Incumbent]:
    if context.expired:  # the active set may not have settled
        return
    if len(active.rows) <= len(active.free) <= LARGEST_DENSE / len(active.box) and active.rows:
        folded = context if active.smooth else _fold_constants(context, active)
        root = _solve_curved(folded, active, room)
        if root is not None:
            yield from _checked(folded, active, root, solved=active.curved)


def _evaluate(forms: list[Form], at: dict[int, fmpq]) -> Interval:
    """Encloses linear forms at given values of their variables."""
    at = {CONSTANT: ONE, **at}
    return enclose_all([fraction(sum((c * at[key] for key, c in x.items()), ZERO)) for x in forms])


def _fold_constants(context: Context, active: ActiveSet) -> Context:
    """The problem on the subspace, where a root of an exact zero no longer spoils regularity.

    A node is replaced only if that hides no question of its domain: its operands are constants
    too, so it was evaluated exactly, or it is a sum or a product.
    """
    tape, values = active.tape, [value_of(form) for form in active.forms]
    constants = {
        node: LinearFunction({}, fraction(value))
        for node, value in enumerate(values)
        if value is not None
        and node >= tape.variables
        and not (tape.op[node] == Op.DIV and values[tape.second[node]] is None)
    }
    if not constants:
        return context
    problem = context.problem
    return context.derived(replace(problem, tape=rewrite(problem.tape, constants)))


def _solve_curved(context: Context, active: ActiveSet, room: bool) -> Interval | None:
    """A box with a point of the subspace that solves the nonlinear equations."""
    free, n, middle = active.free, len(active.box), active.box.midpoint
    variables = active.forms[:n]
    center = _evaluate(variables, {j: rational(middle[j]) for j in free})
    column = {j: place for place, j in enumerate(free)}
    places = [(i, j) for i, x in enumerate(variables) for j in x if j != CONSTANT]
    directions = Interval(np.zeros((n, len(free))))
    directions[[i for i, _ in places], [column[j] for _, j in places]] = enclose_all(
        [fraction(variables[i][j]) for i, j in places]
    )
    tape = replace(context.problem.tape, outputs=np.array(list(active.rows)))
    limits = [(fraction(target),) * 2 for target in active.rows.values()]
    context = context.derived(context.problem.with_tape(tape, limits, rows=np.arange(0)))
    rows = np.arange(len(active.rows))
    slopes = context.gradients(context.evaluator.enclose(center[None]))[0, rows].midpoint
    columns = pivot_columns(slopes @ directions.midpoint * (np.abs(middle[free]) + 1e-2))
    if columns is None:
        return None
    return enclose_root(context, center, directions[:, columns], rows, room)


def _checked(
    context: Context, active: ActiveSet, box: Interval, solved: Subspace
) -> Iterator[Incumbent]:
    """The box, if its point, on the subspace and the `solved` equations, is proved feasible."""
    problem = context.problem
    values = context.evaluator.enclose(box[None])
    functions = [solved.reduce(active.forms[node]) for node in active.outputs]
    variables = active.forms[: len(box)]
    if (
        values.regularity[0] >= Regularity.DEFINED
        and _all_within(variables, problem.exact_bounds, box.within(problem.inner_bounds))
        and _all_within(
            functions, problem.exact_limits, values.functions[0].within(problem.inner_limits)
        )
    ):
        value, exact = float(values.functions.upper[0, 0]), value_of(functions[0])
        yield Incumbent(value if exact is None else enclose_rational(exact)[1], box)


def _all_within(forms: list[Form], ranges: tuple[tuple[Bound, Bound], ...], proved: Mask) -> bool:
    """Whether each form that is not `proved` to be in its range is a constant in it."""
    for k in (~proved).nonzero()[0].tolist():
        value, (lower, upper) = value_of(forms[k]), ranges[k]
        if (
            value is None
            or (lower is not None and value < rational(lower))
            or (upper is not None and value > rational(upper))
        ):
            return False
    return True
