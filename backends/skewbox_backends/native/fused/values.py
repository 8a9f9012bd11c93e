"""The range of one node, given `value[k] = (lower, upper)` of its operands."""

from __future__ import annotations

import math

from numba import int64

from skewbox_backends.native.basic import Pair, add, div, intersect, mul, sqr
from skewbox_backends.native.fused.layout import (
    DIV,
    FIRST,
    IN2,
    LINEAR,
    MAX,
    MIN,
    MUL,
    OP,
    OUT2,
    PI,
    POWER,
    POWI,
    SAME,
    SECOND,
    START,
    STOP,
    Array,
    Program,
)
from skewbox_backends.native.jit import expect, inline, shared
from skewbox_backends.native.operations import power, unary
from skewbox_backends.native.primitives import fmax, fmin

PI_ABOVE = math.nextafter(math.pi, math.inf)


@inline
def times(cl: float, ch: float, xl: float, xh: float) -> Pair:
    """A coefficient times an interval; the commonest ones are exact."""
    if cl == ch and abs(cl) == 1.0:
        return (xl, xh) if cl > 0.0 else (-xh, -xl)
    return mul(cl, ch, xl, xh)


@inline
def middle(lo: float, hi: float) -> float:
    """A finite point of a nonempty interval."""
    centre = 0.5 * lo + 0.5 * hi
    return fmin(fmax(centre if abs(centre) < math.inf else 0.0, lo), hi)


@inline
def sides(code: Array, k: int) -> int:
    """How many operands node k has besides its terms: none unless it is nonlinear."""
    return int(code[k, FIRST] >= 0) + int(code[k, SECOND] >= 0)


@inline
def node_range(program: Program, value: Array, k: int) -> Pair:
    """The natural extension of node k, which is no variable. It may be empty."""
    code, constant, terms, coefficient = program
    op = code[k, OP]
    if op == LINEAR:
        lo, hi = constant[k, 0], constant[k, 1]
        for t in range(code[k, START], code[k, STOP]):
            j = terms[t]
            tl, th = times(coefficient[t, 0], coefficient[t, 1], value[j, 0], value[j, 1])
            lo, hi = (tl, th) if lo == 0.0 and hi == 0.0 else add(lo, hi, tl, th)
        return lo, hi
    if op == PI:
        return math.pi, PI_ABOVE
    xl, xh = value[code[k, FIRST], 0], value[code[k, FIRST], 1]
    if op == POWI and constant[k, 0] == 2.0:
        return sqr(xl, xh)
    if code[k, SECOND] < 0:
        return unary(op, constant[k, 0], constant[k, 1], xl, xh)
    yl, yh = value[code[k, SECOND], 0], value[code[k, SECOND], 1]
    if op == MUL:
        return mul(xl, xh, yl, yh)
    if op == DIV:
        return div(xl, xh, yl, yh)
    if op == MIN:
        return fmin(xl, yl), fmin(xh, yh)
    if op == MAX:
        return fmax(xl, yl), fmax(xh, yh)
    if op == SAME:
        return intersect(xl, xh, yl, yh)
    expect(op == POWER)
    return power(xl, xh, yl, yh)


@shared((IN2, IN2, int64, OUT2))
def load(lower: Array, upper: Array, box: int, value: Array) -> bool:
    """Copy one box's ranges into `value`, and say whether all are nonempty."""
    filled = True
    for k in range(lower.shape[1]):
        value[k, 0], value[k, 1] = lower[box, k], upper[box, k]
        filled &= value[k, 0] <= value[k, 1]
    return filled


@shared((OUT2, int64, OUT2, OUT2, int64))
def store(value: Array, filled: int, lower: Array, upper: Array, box: int) -> None:
    """Copy the leading entries of `value` out, or mark the box empty."""
    for k in range(lower.shape[1]):
        lower[box, k] = value[k, 0] if filled else math.inf
        upper[box, k] = value[k, 1] if filled else -math.inf
