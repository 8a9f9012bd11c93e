"""Proving a problem convex by the rules for composing convex functions."""

from __future__ import annotations

import math
from fractions import Fraction

from skewbox.plugin import Context, Interval, Op, Regularity, Tape
from skewbox_strategies.rules.convexity.ratios import Ratio

# What is proved of a node, on the part of a box where the tape is defined, as bits. The logarithm
# of a LOG_CONVEX node is convex, and so is the square root of a ROOT_CONVEX one.
UNKNOWN, CONVEX, CONCAVE, CONSTANT, LOG_CONVEX, ROOT_CONVEX = 0, 1, 2, 4, 8, 16
AFFINE = CONVEX | CONCAVE

WHOLE_LINE = {Op.VARIABLE, Op.PI, Op.LINEAR, Op.MUL, Op.MIN, Op.MAX, Op.SAME}

Ranges = list[tuple[float, float]]


class _Lists:
    """A tape in lists, which are quicker to read one entry at a time."""

    def __init__(self, tape: Tape) -> None:
        self.op, self.first, self.second = (
            tape.op.tolist(),
            tape.first.tolist(),
            tape.second.tolist(),
        )
        self.start, self.terms = tape.start.tolist(), tape.terms.tolist()
        self.exact_constant, self.positive = (
            tape.exact_constant,
            (tape.coefficient.upper > 0).tolist(),
        )


def convex_limits(
    context: Context, box: Interval, ratio: Ratio | None = None, level: float = 0.0
) -> Interval | None:
    """The problem's limits `(F,)`, less those that are not proved to keep a convex part of a box.

    None unless the objective and the tape's domain are proved convex on the box, `(n,)`.
    Given the objective as a `ratio`, its difference at a level takes its place, and the domain
    includes the zeros of its denominator.
    """
    tape, limits = context.problem.tape, context.problem.limits
    values = context.evaluator.enclose(box[None])
    if values.nodes.holds_nothing()[0]:
        return None
    defined, lists = values.regularity[0] >= Regularity.DEFINED, _Lists(tape)
    ranges = list(zip(values.nodes.lower[0].tolist(), values.nodes.upper[0].tolist()))
    context.spend(100 * tape.size)
    shapes = [AFFINE] * tape.variables
    degrees: dict[int, Fraction] = {}
    for node in range(tape.variables, len(tape)):
        shapes.append(_shape(lists, node, shapes, ranges))
        if (degree := _degree(lists, node, shapes, ranges, degrees)) is not None:
            degrees[node] = degree
            shapes[node] |= CONCAVE if degree <= 1 else UNKNOWN
        if lists.op[node] == Op.SQRT and not shapes[node] and _is_norm(context, lists, node):
            shapes[node] = CONVEX
        elif ratio is not None and node == ratio.node:
            above, below = lists.first[node], lists.second[node]
            difference = _scaled(shapes[above], ratio.scale > 0)
            difference &= _scaled(shapes[below], ratio.offset >= level)
            if not (ranges[below][0] >= 0 and difference & CONVEX):
                return None
        elif not (defined or _has_convex_domain(lists, node, shapes, ranges)):
            return None
        if ratio is None and node == tape.outputs[0] and not shapes[node] & CONVEX:
            return None
    own = [shapes[node] for node in tape.outputs]
    return limits.where([CONCAVE & s for s in own], [CONVEX & s for s in own])


def keeps_all(context: Context, kept: Interval | None) -> bool:
    """Whether `convex_limits` left none out: the feasible points below any level are convex."""
    limits = context.problem.limits
    return kept is not None and bool(
        ((kept.lower == limits.lower) & (kept.upper == limits.upper)).all()
    )


def _is_norm(context: Context, tape: _Lists, node: int) -> bool:
    """Whether a root is that of a positive semidefinite quadratic form, as in `w @ C @ w`."""
    inner = tape.first[node]
    terms = tape.terms[tape.start[inner] : tape.start[inner + 1]]
    if {tape.op[k] for k in terms} not in ({Op.MUL}, {Op.MUL, Op.POWI}):
        return False
    from skewbox_strategies.rules.convex_program.quadratics import is_semidefinite_form

    return is_semidefinite_form(context.problem, inner)


def _degree(
    tape: _Lists, node: int, shapes: list[int], ranges: Ranges, degrees: dict[int, Fraction]
) -> Fraction | None:
    """A d > 0 such that the node is the d-th power of a nonnegative concave function.

    Degrees add in a product, since a weighted geometric mean of such functions is concave.
    """

    def of(k: int) -> Fraction | None:
        if k in degrees:
            return degrees[k]
        return Fraction(1) if ranges[k][0] >= 0 and CONCAVE & shapes[k] else None

    op = tape.op[node]
    if op not in (Op.MUL, Op.SQRT, Op.POWI, Op.POWR) or (first := of(tape.first[node])) is None:
        return None
    if op == Op.MUL:
        return None if (second := of(tape.second[node])) is None else first + second
    exponent = Fraction(1, 2) if op == Op.SQRT else tape.exact_constant[node]
    return first * exponent if exponent > 0 else None


def _has_convex_domain(tape: _Lists, node: int, shapes: list[int], ranges: Ranges) -> bool:
    op, operand = tape.op[node], tape.first[node]
    if op in WHOLE_LINE or (op == Op.POWI and tape.exact_constant[node] > 0):
        return True
    if function := Op(op).function:
        lower, upper = function.domain
        below = lower == -math.inf or ranges[operand][0] > lower or CONCAVE & shapes[operand]
        above = upper == math.inf or ranges[operand][1] < upper or CONVEX & shapes[operand]
        return bool(below and above and not function.poles)
    half_line = op == Op.POWR or (op == Op.POWI and ranges[operand][0] >= 0)
    return bool(half_line and (CONCAVE & shapes[operand] or ranges[operand][0] > 0))


def _shape(tape: _Lists, node: int, shapes: list[int], ranges: Ranges) -> int:
    op, first, second = tape.op[node], tape.first[node], tape.second[node]
    if op == Op.LINEAR:
        return _sum(tape, node, shapes)
    operands = [shapes[k] for k in (first, second) if k >= 0]
    if all(CONSTANT & shape for shape in operands):
        return AFFINE | CONSTANT
    if op == Op.SAME:
        return operands[0] | operands[1]
    if op in (Op.MIN, Op.MAX):
        return operands[0] & operands[1] & (CONVEX if op == Op.MAX else CONCAVE)
    if op == Op.MUL and CONSTANT & shapes[first]:
        first, second = second, first
    if (
        op in (Op.MUL, Op.DIV)
        and CONSTANT & shapes[second]
        and not ranges[second][0] <= 0 <= ranges[second][1]
    ):
        return _scaled(shapes[first], ranges[second][0] > 0)
    if second < 0:
        return _function(tape, node, operands[0], ranges[first])
    if op == Op.MUL and LOG_CONVEX & operands[0] & operands[1]:
        return CONVEX | LOG_CONVEX
    if op == Op.DIV and CONCAVE & operands[1] and ranges[second][0] > 0:
        if LOG_CONVEX & operands[0]:
            return CONVEX | LOG_CONVEX
        if ROOT_CONVEX & operands[0]:  # u^2 / v rises with u >= 0 and falls with v
            return CONVEX
    return UNKNOWN


def _scaled(shape: int, positive: bool) -> int:
    if positive:
        return shape
    convex = CONVEX if CONCAVE & shape else UNKNOWN
    concave = CONCAVE if CONVEX & shape else UNKNOWN
    return convex | concave | (shape & CONSTANT)


def _sum(tape: _Lists, node: int, shapes: list[int]) -> int:
    total = AFFINE | CONSTANT
    if tape.exact_constant[node] >= 0:
        total |= LOG_CONVEX | ROOT_CONVEX
    for k in range(tape.start[node], tape.start[node + 1]):
        total &= _scaled(shapes[tape.terms[k]], tape.positive[k])
    return total


def _function(tape: _Lists, node: int, inner: int, operand: tuple[float, float]) -> int:
    """A rising function keeps the shape that it shares with its operand."""
    op, exponent = tape.op[node], tape.exact_constant[node]
    if op == Op.EXP:
        return CONVEX | LOG_CONVEX if CONVEX & inner else UNKNOWN
    if (op == Op.LOG and LOG_CONVEX & inner) or (op == Op.SQRT and ROOT_CONVEX & inner):
        return CONVEX
    positive, negative, even = operand[0] >= 0, operand[1] <= 0, exponent % 2 == 0
    if function := Op(op).function:
        (rises, falls), (convex, concave) = function.signs(*operand)
    elif exponent < 0:
        return CONVEX | LOG_CONVEX if CONCAVE & inner and (positive or op == Op.POWR) else UNKNOWN
    elif exponent < 1:
        return inner & CONCAVE
    else:
        rises, falls, concave = positive, even and negative, False
        convex = even or positive or op == Op.POWR
    linear = inner & AFFINE == AFFINE
    kept = AFFINE if linear else rises * inner | falls * _scaled(inner, False)
    shape = kept & (convex * CONVEX | concave * CONCAVE)
    return shape | ROOT_CONVEX if shape and op == Op.POWI and even else shape
