"""Values and gradients of a tape at one point."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba import boolean, float64, int64, types

from skewbox.plugin import Floats, Op, Tape
from skewbox_backends.native.jit import expect, inline, readonly, shared
from skewbox_backends.native.operations import unary, unary_derivatives

VECTOR, MATRIX = float64[::1], float64[:, ::1]
# op, first, second, start, terms, outputs; constant, coefficient; and scratch `(4, N)`
PROGRAM = types.Tuple([*[readonly(int64, 1)] * 6, *[readonly(float64, 1)] * 2, MATRIX])
VALUE, BY_FIRST, BY_SECOND, ADJOINT = range(4)
EDGE = 1e-16  # slopes at the edge of a domain are taken this far inside it


def program_of(tape: Tape) -> tuple[Any, ...]:
    """A tape as a PROGRAM, for one thread."""
    indices = (tape.op, tape.first, tape.second, tape.start, tape.terms, tape.outputs)
    numbers = (tape.constant.midpoint, tape.coefficient.midpoint)
    return (*map(np.ascontiguousarray, (*indices, *numbers)), np.zeros((4, len(tape))))


@inline
def is_power(op: int) -> bool:
    return op == Op.POWI or op == Op.POWR or op == Op.SQRT


@inline
def _algebraic(op: int, x: float, y: float, exponent: float) -> tuple[float, float, float]:
    """An operation's value, and its slopes by x and by y."""
    if op == Op.MUL:
        return x * y, y, x
    if op == Op.DIV:
        return x / y, 1 / y, -x / (y * y)
    if op == Op.SAME or (op == Op.MIN and x <= y) or (op == Op.MAX and x >= y):
        return x, 1.0, 0.0
    if op == Op.MIN or op == Op.MAX:
        return y, 0.0, 1.0
    if op == Op.POWI:
        lesser = x if exponent == 2 else math.pow(x, exponent - 1)
        return lesser * x, exponent * lesser, 0.0
    expect(op == Op.POWER or is_power(op))
    if x < 0:
        return math.nan, 0.0, 0.0
    power, base = y if op == Op.POWER else 0.5 if op == Op.SQRT else exponent, x if x else EDGE
    value = math.pow(x, power)
    slope = power * (value / x if x else math.pow(base, power - 1))
    return value, slope, value * math.log(base) if op == Op.POWER else 0.0


@inline
def _finite(lo: float, hi: float) -> float:
    """The middle of a derivative's enclosure. An infinite one, at an edge, is merely steep."""
    if abs(lo) + abs(hi) < math.inf:
        return 0.5 * lo + 0.5 * hi
    return (int(lo >= 0.0) - int(hi <= 0.0)) / math.sqrt(EDGE)


@inline
def enclosed(op: int, x: float) -> tuple[float, float, float]:
    """Any function's value, slope and curvature: the middles of their enclosures at a point."""
    lo, hi = unary(op, 0.0, 0.0, x, x)
    d1l, d1h, d2l, d2h = unary_derivatives(op, 0.0, 0.0, x, x, lo, hi)
    return 0.5 * lo + 0.5 * hi, _finite(d1l, d1h), _finite(d2l, d2h)


@inline
def _function(op: int, x: float) -> tuple[float, float]:
    """A function's value and slope; quickly for the commonest."""
    if op == Op.EXP:
        return math.exp(x), math.exp(x)
    if op == Op.LOG:
        return math.log(x), 1 / x
    if op == Op.XLOGX:
        return x * math.log(x), 1 + math.log(x)
    if op == Op.ABS:
        return abs(x), math.copysign(1.0, x)
    if op == Op.SIN:
        return math.sin(x), math.cos(x)
    if op == Op.COS:
        return math.cos(x), -math.sin(x)
    value, slope, _ = enclosed(op, x)
    return value, slope


@shared(boolean(PROGRAM, VECTOR, VECTOR))
def evaluate(program: Any, point: Floats, values: Floats) -> bool:
    """Fill in the functions' values; false if the tape is undefined at the point or overflows."""
    op, first, second, start, terms, outputs, constant, coefficient, work = program
    for node in range(len(op)):
        by_first = by_second = 0.0
        if node < len(point):
            value = point[node]
        elif op[node] == Op.PI:
            value = math.pi
        elif op[node] == Op.LINEAR:
            value = constant[node]
            for k in range(start[node], start[node + 1]):
                value += coefficient[k] * work[VALUE, terms[k]]
        elif second[node] >= 0 or is_power(op[node]):
            x, y = work[VALUE, first[node]], work[VALUE, second[node]]
            value, by_first, by_second = _algebraic(op[node], x, y, constant[node])
        else:
            value, by_first = _function(op[node], work[VALUE, first[node]])
        if not abs(value) + abs(by_first) + abs(by_second) < 1e150:
            return False
        work[VALUE, node], work[BY_FIRST, node], work[BY_SECOND, node] = value, by_first, by_second
    for row in range(len(outputs)):
        values[row] = work[VALUE, outputs[row]]
    return True


@shared(types.void(PROGRAM, VECTOR, MATRIX))
def differentiate(program: Any, scale: Floats, jacobian: Floats) -> None:
    """The gradients at the point last evaluated, by variables in units of `scale`."""
    op, first, second, start, terms, outputs, _, coefficient, work = program
    for row in range(len(outputs)):
        work[ADJOINT, outputs[row]] = 1.0
        for node in range(outputs[row], len(scale) - 1, -1):
            adjoint, work[ADJOINT, node] = work[ADJOINT, node], 0.0
            if adjoint == 0:
                continue
            if op[node] == Op.LINEAR:
                for k in range(start[node], start[node + 1]):
                    work[ADJOINT, terms[k]] += adjoint * coefficient[k]
            if first[node] >= 0:
                work[ADJOINT, first[node]] += adjoint * work[BY_FIRST, node]
            if second[node] >= 0:
                work[ADJOINT, second[node]] += adjoint * work[BY_SECOND, node]
        for j in range(len(scale)):
            jacobian[row, j], work[ADJOINT, j] = work[ADJOINT, j] * scale[j], 0.0
