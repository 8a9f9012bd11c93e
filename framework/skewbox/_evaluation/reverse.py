"""Reverse operations: the part of an operand's range that can give a value in the node's.

Each result holds every such point, and may be empty or reach beyond the operand's range.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import (
    EMPTY,
    NONNEGATIVE,
    PI,
    WHOLE,
    add,
    div,
    holds_zero,
    intersect,
    is_empty,
    mul,
    where,
)
from skewbox._evaluation.operations import INVERSE_E, Images
from skewbox._evaluation.regularity import domain
from skewbox._numerics.interval import Floats, Interval
from skewbox._problem.tape import Op, formula_nodes, unknown

BELOW_HALF_PI = 1.57079632679489
MOST_TURNS = 2.0**45  # below this, a float quotient finds the half turn that a number is in
BISECTIONS = 10  # for each end of a preimage that no formula gives


def reverse_binary(
    image: Images, op: Op, x: Interval, y: Interval, value: Interval
) -> tuple[Interval, Interval]:
    match op:
        case Op.MUL:
            return factor(x, y, value), factor(y, x, value)
        case Op.DIV:
            return mul(value, y), factor(y, value, x)
        case Op.MIN:
            return _least(y, value), _least(x, value)
        case Op.MAX:
            return -_least(-y, -value), -_least(-x, -value)
        case Op.POWER:
            return _base_and_exponent(image, x, y, value)
        case Op.SAME:
            return value, value
    raise unknown(op)


def reverse_unary(
    image: Images, op: Op, exponent: Fraction, x: Interval, value: Interval
) -> Interval:
    match op:
        case Op.POWI:
            return _root(image, int(exponent), x, value)
        case Op.POWR:
            return image.power(value & NONNEGATIVE, 1 / exponent)
        case Op.XLOGX:
            return _lambert(image, x, value)
        case Op.ABS:
            return _either_sign(x, value & NONNEGATIVE)
        case Op.COSH:
            return _either_sign(x, image(Op.ACOSH, value))
        case Op.SIN | Op.COS | Op.TAN:
            return _periodic(image, op, x, value)
        case Op.ATAN:
            ends = np.clip([value.lower, value.upper], -BELOW_HALF_PI, BELOW_HALF_PI)
            inner = image(Op.TAN, Interval(*ends))
            return Interval(
                np.where(value.lower < -BELOW_HALF_PI, -np.inf, inner.lower),
                np.where(value.upper > BELOW_HALF_PI, np.inf, inner.upper),
            )
    function = op.record
    if function.inverse is None:
        return _bisected(image, op, x, value)
    value = intersect(value, Interval(*function.range))
    return image.formula(formula_nodes(function.inverse, 1), value)[-1]


def _bisected(image: Images, op: Op, x: Interval, value: Interval) -> Interval:
    """Move each end of `x` past the slices on which the function is proved to miss `value`."""
    x = intersect(x, domain(op))
    ends = np.array([x.lower, x.upper])
    wanted = doubles.full(ends.shape, value)
    moving = np.isinf(ends)
    finite = ~moving & ~is_empty(x)
    moving[finite] = is_empty(image(op, Interval(ends[finite])) & wanted[finite])
    moving &= ~is_empty(x)
    near, far, wanted = ends[moving], ends[::-1][moving], wanted[moving]
    for _ in range(BISECTIONS if moving.any() else 0):
        piece = Interval(np.minimum(near, far), np.maximum(near, far))
        middle = np.sinh(np.arcsinh(np.clip([near, far], -1e6, 1e6)).mean(axis=0))
        middle = np.clip(middle, piece.lower, piece.upper)
        piece = Interval(np.minimum(near, middle), np.maximum(near, middle))
        missed = is_empty(image(op, piece) & wanted)
        near, far = np.where(missed, middle, near), np.where(missed, far, middle)
    ends[moving] = near
    return Interval(ends[0], ends[1])


def factor(x: Interval, other: Interval, product: Interval) -> Interval:
    """The members of `x` that times a member of `other` lie in `product`: extended division."""
    quotient = div(product, other)
    gap = (other.lower < 0) & (other.upper > 0) & ~holds_zero(product)
    if gap.any():
        below = intersect(div(product, other & -NONNEGATIVE), x)
        above = intersect(div(product, other & NONNEGATIVE), x)
        quotient = where(gap, below | above, quotient)
    return where(holds_zero(other) & holds_zero(product), x, quotient & x)


def _least(other: Interval, value: Interval) -> Interval:
    """An operand is at least the minimum, and equals it if the other one cannot."""
    return Interval(value.lower, np.where(other.lower > value.upper, value.upper, np.inf))


def _either_sign(x: Interval, size: Interval) -> Interval:
    return intersect(size, x) | intersect(-size, x)


def _root(image: Images, exponent: int, x: Interval, value: Interval) -> Interval:
    def root(power: Interval) -> Interval:
        size = image.power(power & NONNEGATIVE, Fraction(1, abs(exponent)))
        return size if exponent > 0 else image.power(size, Fraction(-1))

    if exponent % 2 == 0:
        return _either_sign(x, root(value))
    return intersect(root(value), x) | intersect(-root(-value), x)


def _base_and_exponent(
    image: Images, x: Interval, y: Interval, value: Interval
) -> tuple[Interval, Interval]:
    """From ln(value) = y ln(x), together with the points where x and the value are 0 and y > 0."""
    log_value, log_x = image(Op.LOG, value), image(Op.LOG, x)
    none = is_empty(log_value) | is_empty(log_x)
    log_x = where(none, EMPTY, factor(log_x, y, log_value))
    none |= is_empty(log_x)
    base = image(Op.EXP, log_x)
    exponent = where(none, EMPTY, intersect(factor(y, log_x, log_value), y))
    zero = holds_zero(x) & holds_zero(value) & (y.upper > 0)
    return base | where(zero, 0.0, EMPTY), exponent | where(zero, NONNEGATIVE, EMPTY)


def _periodic(image: Images, op: Op, x: Interval, value: Interval) -> Interval:
    """Each half turn holds one piece of the preimage, and the pieces are in order.

    The five around an end of `x` reach past it on both sides. So the outermost point of the
    preimage in `x`, if there is any, is bounded by the outermost of those that meet `x`.
    """
    turns = np.floor(np.array([x.lower, x.upper]) / math.pi)
    near = abs(turns) < MOST_TURNS
    turns = np.where(near, turns, 0.0) + np.arange(-2.0, 3.0).reshape(5, *[1] * turns.ndim)
    principal = image({Op.SIN: Op.ASIN, Op.COS: Op.ACOS, Op.TAN: Op.ATAN}[op], value)
    mirrored = (turns % 2 == 1) & (op != Op.TAN)
    origin = mul(turns + (mirrored & (op == Op.COS)), PI)
    pieces = doubles.hull(intersect(add(origin, where(mirrored, -principal, principal)), x), axis=0)
    pieces = where(near, pieces, WHOLE)
    return where(is_empty(principal), EMPTY, Interval(pieces.lower[0], pieces.upper[1]))


def _lambert(image: Images, x: Interval, value: Interval) -> Interval:
    """x ln x falls up to 1/e and rises after it: each branch gives a piece of the preimage.

    Newton's method proposes the four ends, and an end is used only if its value is proved to lie
    outside `value` on the right side.
    """
    levels = np.array([value.upper, value.lower, value.lower, value.upper])
    column = (4,) + (1,) * value.lower.ndim
    rising = np.array([False, False, True, True]).reshape(column)
    outward = np.array([-1.0, 1.0, -1.0, 1.0]).reshape(column)
    ends = _solve_xlogx(levels, rising) * (1 + 1e-12 * outward)
    on_branch = np.where(rising, ends > INVERSE_E.upper, (ends > 0) & (ends < INVERSE_E.lower))
    on_branch &= np.isfinite(ends)
    found = image(Op.XLOGX, Interval(np.where(on_branch, ends, 1.0)))
    beyond = np.where(rising == (outward > 0), found.lower > levels, found.upper < levels)
    defaults = np.array([0.0, INVERSE_E.upper, INVERSE_E.lower, np.inf]).reshape(column)
    ends = np.where(on_branch & beyond, ends, defaults)
    falling = where(value.lower >= 0, EMPTY, Interval(ends[0], ends[1]))
    return intersect(falling, x) | intersect(Interval(ends[2], ends[3]), x)


def _solve_xlogx(levels: Floats, rising: np.ndarray) -> Floats:
    """Approximate roots. The starts are above the level, so the convex iteration is monotone."""
    roots = np.where(rising, np.maximum(levels, 0.0) + 1.0, levels**2)
    for _ in range(12):
        roots = (roots + levels) / (1 + np.log(roots))
    return roots
