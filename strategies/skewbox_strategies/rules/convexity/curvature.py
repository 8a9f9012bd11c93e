"""Proving a problem convex by the rules for composing convex functions."""

from __future__ import annotations

from enum import Flag, auto

import numpy as np

from skewbox.plugin import Context, Interval, Op, Regularity, Tape


class Shape(Flag):
    """What is proved of a node, on the part of a box where the tape is defined."""

    UNKNOWN = 0
    CONVEX = auto()
    CONCAVE = auto()
    CONSTANT = auto()
    LOG_CONVEX = auto()  # its logarithm is convex
    ROOT_CONVEX = auto()  # its square root is convex
    AFFINE = CONVEX | CONCAVE


HALF_LINE = {Op.LOG, Op.XLOGX, Op.SQRT, Op.POWR}  # defined where the operand is positive
WHOLE_LINE = {Op.VARIABLE, Op.PI, Op.LINEAR, Op.MUL, Op.MIN, Op.MAX, Op.SAME, Op.EXP, Op.ABS}


def is_convex(context: Context, box: Interval) -> bool:
    """Whether the feasible points of a box `(n,)` that are below any level form a convex set."""
    tape, limits = context.problem.tape, context.problem.limits
    values = context.evaluator.enclose(box[None])
    ranges, defined = values.nodes[0], values.regularity[0] >= Regularity.DEFINED
    if ranges.holds_nothing():
        return False
    shapes: list[Shape] = []
    for node in range(len(tape)):
        shapes.append(_shape(tape, node, shapes, ranges))
        if not (defined or _has_convex_domain(tape, node, shapes, ranges)):
            return False
    capped, floored = np.isfinite(limits.upper), np.isfinite(limits.lower)
    capped[0] = True  # the objective, by the level
    convex = all(Shape.CONVEX in shapes[node] for node in tape.outputs[capped])
    return convex and all(Shape.CONCAVE in shapes[node] for node in tape.outputs[floored])


def _has_convex_domain(tape: Tape, node: int, shapes: list[Shape], ranges: Interval) -> bool:
    op, operand = tape.op[node], tape.first[node]
    if op in WHOLE_LINE or (op == Op.POWI and tape.exact_constant[node] > 0):
        return True
    half_line = op in HALF_LINE or (op == Op.POWI and ranges.lower[operand] >= 0)
    return bool(half_line and (Shape.CONCAVE in shapes[operand] or ranges.lower[operand] > 0))


def _shape(tape: Tape, node: int, shapes: list[Shape], ranges: Interval) -> Shape:
    op, first, second = tape.op[node], tape.first[node], tape.second[node]
    if op == Op.LINEAR:
        return _sum(tape, node, shapes)
    if op == Op.VARIABLE:
        return Shape.AFFINE
    operands = [shapes[k] for k in (first, second) if k >= 0]
    if all(Shape.CONSTANT in shape for shape in operands):
        return Shape.AFFINE | Shape.CONSTANT
    if op == Op.SAME:
        return operands[0] | operands[1]
    if op in (Op.MIN, Op.MAX):
        return operands[0] & operands[1] & (Shape.CONVEX if op == Op.MAX else Shape.CONCAVE)
    if op == Op.MUL and Shape.CONSTANT in shapes[first]:
        first, second = second, first
    if op in (Op.MUL, Op.DIV) and Shape.CONSTANT in shapes[second] and ranges[second].mignitude > 0:
        return _scaled(shapes[first], ranges.lower[second] > 0)
    return _function(tape, node, operands[0], ranges[first]) if second < 0 else Shape.UNKNOWN


def _scaled(shape: Shape, positive: bool) -> Shape:
    if positive:
        return shape
    convex = Shape.CONVEX if Shape.CONCAVE in shape else Shape.UNKNOWN
    concave = Shape.CONCAVE if Shape.CONVEX in shape else Shape.UNKNOWN
    return convex | concave | (shape & Shape.CONSTANT)


def _sum(tape: Tape, node: int, shapes: list[Shape]) -> Shape:
    total = Shape.AFFINE | Shape.CONSTANT
    if tape.exact_constant[node] >= 0:
        total |= Shape.LOG_CONVEX | Shape.ROOT_CONVEX
    for k in range(tape.start[node], tape.start[node + 1]):
        total &= _scaled(shapes[tape.terms[k]], tape.exact_coefficient[k] > 0)
    return total


def _function(tape: Tape, node: int, inner: Shape, operand: Interval) -> Shape:
    """A rising function keeps the shape that it shares with its operand."""
    op, exponent = tape.op[node], tape.exact_constant[node]
    positive, negative = bool(operand.lower >= 0), bool(operand.upper <= 0)
    power = op in (Op.POWI, Op.POWR)
    if op == Op.EXP:
        return Shape.CONVEX | Shape.LOG_CONVEX if Shape.CONVEX in inner else Shape.UNKNOWN
    if (op == Op.LOG and Shape.LOG_CONVEX in inner) or (
        op == Op.SQRT and Shape.ROOT_CONVEX in inner
    ):
        return Shape.CONVEX
    if op in (Op.LOG, Op.SQRT) or (power and 0 < exponent < 1):
        return inner & Shape.CONCAVE
    if power and exponent < 0:
        convex = Shape.CONCAVE in inner and (positive or op == Op.POWR)
    elif op in (Op.ABS, Op.COSH) or (power and exponent % 2 == 0):
        convex = Shape.AFFINE in inner or (positive and Shape.CONVEX in inner)
        convex = convex or (negative and Shape.CONCAVE in inner)
        if convex and power:
            return Shape.CONVEX | Shape.ROOT_CONVEX
    else:
        convex = Shape.AFFINE in inner and op in (Op.XLOGX, Op.POWR)
        convex = convex or (power and positive and Shape.CONVEX in inner)
    return Shape.CONVEX if convex else Shape.UNKNOWN
