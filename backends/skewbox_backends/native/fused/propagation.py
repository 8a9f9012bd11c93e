"""HC4 on the whole DAG, and shaving.

A node is revised only when something about it is new: `MOVED` asks for its users to be computed
again, and `BINDS` says that its range restricts its operands.
"""

from __future__ import annotations

from numba import int64

from skewbox_backends.native.basic import add, div, intersect, mul, mul_reverse, sub
from skewbox_backends.native.fused.layout import (
    DIV,
    FIRST,
    IN1,
    IN2,
    INDEX1,
    INDEX2,
    LINEAR,
    MAX,
    MIN,
    MUL,
    OP,
    OUT2,
    OUT3,
    PI,
    POWER,
    POWI,
    PROGRAM,
    SAME,
    SECOND,
    START,
    STOP,
    Array,
    Program,
)
from skewbox_backends.native.fused.values import load, node_range, store, times
from skewbox_backends.native.jit import expect, inline, kernel, shared
from skewbox_backends.native.operations import unary_reverse
from skewbox_backends.native.primitives import fmax, fmin
from skewbox_backends.native.rounding import INF

MOVED, BINDS = 1, 2
EMPTY, STEADY, PROGRESS = -1, 0, 1
SWEEPS = 12
SLICE_SWEEPS = 3
FLAGS = int64[::1]


@inline
def _narrow(value: Array, flags: Array, k: int, lo: float, hi: float, mark: int) -> int:
    old_lo, old_hi = value[k, 0], value[k, 1]
    lo, hi = fmax(lo, old_lo), fmin(hi, old_hi)
    if lo > hi or lo == INF or hi == -INF:
        return EMPTY
    if lo == old_lo and hi == old_hi:
        return STEADY
    value[k, 0], value[k, 1] = lo, hi
    old_width = old_hi - old_lo
    # A step away from zero matters to a quotient or a logarithm, however small it is.
    if lo > fmax(2 * old_lo, 1e-100) or hi < fmin(2 * old_hi, -1e-100):
        flags[k] |= mark
        return PROGRESS
    if hi - lo <= 0.999 * old_width:
        flags[k] |= mark
    if old_width == INF:
        return PROGRESS if (old_lo == -INF) != (lo == -INF) or (old_hi == INF) != (hi == INF) else 0
    return PROGRESS if hi - lo < 0.9 * old_width else STEADY


@inline
def _revise_sum(program: Program, value: Array, flags: Array, k: int, tails: Array) -> int:
    """Each term is the node less the terms before it and those after it."""
    code, constant, terms, coefficient = program
    start, stop = code[k, START], code[k, STOP]
    lo, hi = 0.0, 0.0
    for t in range(stop - 1, start - 1, -1):
        tails[t - start, 0], tails[t - start, 1] = lo, hi
        tl, th = times(coefficient[t, 0], coefficient[t, 1], value[terms[t], 0], value[terms[t], 1])
        tails[t - start, 2], tails[t - start, 3] = tl, th
        lo, hi = add(lo, hi, tl, th)
    lo, hi = sub(value[k, 0], value[k, 1], constant[k, 0], constant[k, 1])
    outcome = STEADY
    for t in range(start, stop):
        rl, rh = sub(lo, hi, tails[t - start, 0], tails[t - start, 1])
        tl, th = tails[t - start, 2], tails[t - start, 3]
        if rl > tl or rh < th:
            cl, ch = coefficient[t, 0], coefficient[t, 1]
            if cl > 0.0 or ch < 0.0:
                rl, rh = div(rl, rh, cl, ch)
                outcome |= _narrow(value, flags, terms[t], rl, rh, MOVED | BINDS)
                if outcome == EMPTY:
                    break
        lo, hi = sub(lo, hi, tl, th)
    return outcome


@inline
def _revise(program: Program, value: Array, flags: Array, k: int) -> int:
    """Narrow the operands of a nonlinear node to what can give its range."""
    code, constant, _, _ = program
    op, i, j = code[k, OP], code[k, FIRST], code[k, SECOND]
    lo, hi, xl, xh = value[k, 0], value[k, 1], value[i, 0], value[i, 1]
    if j < 0:
        xl, xh = unary_reverse(op, constant[k, 0], constant[k, 1], lo, hi, xl, xh)
        return _narrow(value, flags, i, xl, xh, MOVED | BINDS)
    yl, yh = value[j, 0], value[j, 1]
    if op in (MUL, DIV):
        if op == MUL:
            xl, xh = mul_reverse(yl, yh, lo, hi, xl, xh)
        else:
            pl, ph = mul(lo, hi, yl, yh)
            xl, xh = intersect(xl, xh, pl, ph)
        if xl > xh:
            return EMPTY
        al, ah, bl, bh = (xl, xh, lo, hi) if op == MUL else (lo, hi, xl, xh)
        yl, yh = mul_reverse(al, ah, bl, bh, yl, yh)
    elif op == MIN:
        xl, xh, yl, yh = lo, hi if yl > hi else INF, lo, hi if xl > hi else INF
    elif op == MAX:
        xl, xh, yl, yh = lo if yh < lo else -INF, hi, lo if xh < lo else -INF, hi
    elif op == SAME:
        xl, xh, yl, yh = lo, hi, lo, hi
    else:
        expect(op == POWER)
        xl = 0.0  # a general power only passes its domain down
    outcome = _narrow(value, flags, i, xl, xh, MOVED | BINDS)
    return outcome | _narrow(value, flags, j, yl, yh, MOVED | BINDS)


@inline
def _forward(program: Program, value: Array, flags: Array, n: int) -> int:
    code, constant, terms, _ = program
    outcome = STEADY
    for k in range(n, len(code)):
        op = code[k, OP]
        stale = flags[k]
        i, j = code[k, FIRST], code[k, SECOND]
        if i >= 0:
            stale |= flags[i] | flags[j if j >= 0 else i]
        for t in range(code[k, START], code[k, STOP]):
            stale |= flags[terms[t]]
        if stale & MOVED:
            lo, hi = node_range(program, value, k)
            plain = op in (MUL, DIV) or (op == POWI and constant[k, 0] > 0.0)
            if lo < value[k, 0] or hi > value[k, 1] or (i >= 0 and not plain):
                flags[k] |= BINDS
            outcome |= _narrow(value, flags, k, lo, hi, MOVED)
            if outcome == EMPTY:
                break
    for k in range(len(code)):
        flags[k] &= BINDS
    return outcome


@shared((PROGRAM, OUT2, FLAGS, int64, int64, OUT2))
def _sweep(program: Program, value: Array, flags: Array, n: int, sweeps: int, tails: Array) -> bool:
    """Propagate until little changes, and say whether anything is left."""
    code, _, _, _ = program
    outcome = PROGRESS
    for sweep in range(sweeps + 1):
        if _forward(program, value, flags, n) == EMPTY:
            return False
        if outcome == STEADY or sweep == sweeps:
            break
        outcome = STEADY
        for k in range(len(code) - 1, n - 1, -1):
            if flags[k] & BINDS:
                flags[k] &= MOVED
                if code[k, OP] == LINEAR:
                    outcome |= _revise_sum(program, value, flags, k, tails)
                elif code[k, OP] != PI:
                    outcome |= _revise(program, value, flags, k)
                if outcome == EMPTY:
                    return False
    return True


@shared((PROGRAM, INDEX1, IN1, IN1, OUT2, FLAGS, int64, OUT2))
def _contract(
    program: Program,
    outputs: Array,
    low: Array,
    high: Array,
    value: Array,
    flags: Array,
    n: int,
    tails: Array,
) -> bool:
    for k in range(len(value)):
        flags[k] = MOVED
    for f in range(len(outputs)):
        if _narrow(value, flags, outputs[f], low[f], high[f], MOVED) == EMPTY:
            return False
    return _sweep(program, value, flags, n, SWEEPS, tails)


@kernel((PROGRAM, INDEX1, int64, IN1, IN1, IN2, IN2, OUT3, OUT2, FLAGS, OUT2))
def propagate(
    program: Program,
    outputs: Array,
    n: int,
    low: Array,
    high: Array,
    lower: Array,
    upper: Array,
    out: Array,
    value: Array,
    flags: Array,
    tails: Array,
) -> None:
    for box in range(len(lower)):
        filled = load(lower, upper, box, value)
        filled = filled and _contract(program, outputs, low, high, value, flags, n, tails)
        store(value, filled, out[0], out[1], box)


@inline
def _copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k, 0], target[k, 1] = source[k, 0], source[k, 1]


@inline
def _shave_variable(
    program: Program, work: Array, flags: Array, n: int, tails: Array, j: int, slices: int
) -> bool:
    """Refute slices from each end; the hull of the two that resist and of the rest is kept."""
    value, trial, union = work[0], work[1], work[2]
    lo, hi = value[j, 0], value[j, 1]
    step = (hi - lo) / slices
    if not 1e-13 * fmax(abs(lo), abs(hi)) < step < INF:
        return True
    left, right, found, side = 0, slices, False, 0
    while left < right:
        first = right - 1 if side == 1 else left
        last = left + 1 if side == 0 else right
        _copy(value, trial)
        for k in range(len(value)):
            flags[k] = 0
        trial[j, 0] = lo + first * step
        trial[j, 1] = hi if last == slices else lo + last * step
        flags[j] = MOVED
        left, right = (left, first) if side == 1 else (last, right)
        if _sweep(program, trial, flags, n, SLICE_SWEEPS, tails):
            for k in range(len(value)):
                union[k, 0] = fmin(union[k, 0], trial[k, 0]) if found else trial[k, 0]
                union[k, 1] = fmax(union[k, 1], trial[k, 1]) if found else trial[k, 1]
            found, side = True, side + 1
    if found:
        _copy(union, value)
    return found


@kernel((PROGRAM, INDEX1, IN1, IN1, IN2, IN2, INDEX2, int64, OUT3, OUT3, FLAGS, OUT2))
def shave(
    program: Program,
    outputs: Array,
    low: Array,
    high: Array,
    lower: Array,
    upper: Array,
    order: Array,
    slices: int,
    out: Array,
    work: Array,
    flags: Array,
    tails: Array,
) -> None:
    n, value = lower.shape[1], work[0]
    for box in range(len(lower)):
        for k in range(len(value)):
            value[k, 0], value[k, 1] = -INF, INF
        filled = load(lower, upper, box, value)
        filled = filled and _contract(program, outputs, low, high, value, flags, n, tails)
        for turn in range(order.shape[1]):
            j = order[box, turn]
            filled = filled and _shave_variable(program, work, flags, n, tails, j, slices)
        store(value, filled, out[0], out[1], box)
