"""Gradients, directional derivatives and Hessians from the ranges of the nodes."""

from __future__ import annotations

from numba import float64, int64

from skewbox.plugin import Op
from skewbox_backends.native.basic import add, div, mul, sqr
from skewbox_backends.native.fused.layout import (
    DIV,
    FIRST,
    IN2,
    IN3,
    INDEX1,
    LINEAR,
    MAX,
    MIN,
    MUL,
    OP,
    OUT2,
    OUT3,
    OUT4,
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
from skewbox_backends.native.fused.values import load, sides, times
from skewbox_backends.native.jit import expect, inline, kernel, shared
from skewbox_backends.native.operations import unary, unary_derivatives
from skewbox_backends.native.rounding import INF

DX, DY, DXX, DXY, DYY = range(5)  # partial derivatives of a node in its operands
LOG = int(Op.LOG)


@inline
def _put(table: Array, row: int, pair: tuple[float, float]) -> None:
    whole = not pair[0] <= pair[1]
    table[row, 0], table[row, 1] = -INF if whole else pair[0], INF if whole else pair[1]


@shared((OUT2, int64, float64, float64, float64, float64))
def _put_product(table: Array, row: int, al: float, ah: float, bl: float, bh: float) -> None:
    _put(table, row, mul(al, ah, bl, bh))


@inline
def _power_partials(local: Array, w: Array, x: Array, y: Array) -> None:
    if not x[0] > 0.0:
        for row in range(5):
            local[row, 0], local[row, 1] = -INF, INF
        return
    ll, lh = unary(LOG, 0.0, 0.0, x[0], x[1])
    rl, rh = div(1.0, 1.0, x[0], x[1])
    _put_product(local, DY, w[0], w[1], ll, lh)
    _put_product(local, DYY, local[DY, 0], local[DY, 1], ll, lh)
    _put_product(local, DXX, w[0], w[1], rl, rh)  # w / x, for now
    _put_product(local, DX, local[DXX, 0], local[DXX, 1], y[0], y[1])
    _put_product(local, DXY, y[0], y[1], ll, lh)
    tl, th = add(1.0, 1.0, local[DXY, 0], local[DXY, 1])
    _put_product(local, DXY, local[DXX, 0], local[DXX, 1], tl, th)
    tl, th = add(-1.0, -1.0, y[0], y[1])
    _put_product(local, DXX, local[DX, 0], local[DX, 1], tl, th)
    _put_product(local, DXX, local[DXX, 0], local[DXX, 1], rl, rh)


@shared((PROGRAM, IN2, IN2, int64, OUT2, OUT3))
def partials(
    program: Program, lower: Array, upper: Array, box: int, value: Array, partial: Array
) -> bool:
    """Fill `partial[node, DX...DYY]` for one box, unless that is empty."""
    code, constant, _, _ = program
    if not load(lower, upper, box, value):
        return False
    for k in range(len(code)):
        op = code[k, OP]
        if code[k, FIRST] < 0:
            continue
        local, w, x = partial[k], value[k], value[code[k, FIRST]]
        y = value[code[k, SECOND if code[k, SECOND] >= 0 else FIRST]]
        for row in range(5):
            local[row, 0], local[row, 1] = 0.0, 0.0
        if op == POWI and constant[k, 0] == 2.0:
            _put(local, DX, add(x[0], x[1], x[0], x[1]))
            _put(local, DXX, (2.0, 2.0))
        elif code[k, SECOND] < 0:
            al, ah, bl, bh = unary_derivatives(
                op, constant[k, 0], constant[k, 1], x[0], x[1], w[0], w[1]
            )
            _put(local, DX, (al, ah))
            _put(local, DXX, (bl, bh))
        elif op == MUL:
            _put(local, DX, (y[0], y[1]))
            _put(local, DY, (x[0], x[1]))
            _put(local, DXY, (1.0, 1.0))
        elif op == DIV:
            _put(local, DX, div(1.0, 1.0, y[0], y[1]))
            rl, rh = local[DX, 0], local[DX, 1]
            _put_product(local, DY, -w[1], -w[0], rl, rh)
            rl, rh = sqr(rl, rh)
            _put(local, DXY, (-rh, -rl))
            tl, th = add(w[0], w[1], w[0], w[1])
            _put_product(local, DYY, tl, th, rl, rh)
        elif op in (MIN, MAX):
            first = x[1] < y[0] if op == MIN else x[0] > y[1]
            second = y[1] < x[0] if op == MIN else y[0] > x[1]
            _put(local, DX, (1.0 * first, 1.0 * (not second)))
            _put(local, DY, (1.0 * second, 1.0 * (not first)))
        elif op == SAME:
            _put(local, DX, (1.0, 1.0))
        else:
            expect(op == POWER)
            _power_partials(local, w, x, y)
    return True


@inline
def _is_zero(table: Array, row: int) -> bool:
    return table[row, 0] == 0.0 and table[row, 1] == 0.0


@inline
def _accumulate(table: Array, row: int, al: float, ah: float, bl: float, bh: float) -> None:
    lo, hi = times(al, ah, bl, bh)
    if not _is_zero(table, row):
        lo, hi = add(table[row, 0], table[row, 1], lo, hi)
    table[row, 0], table[row, 1] = lo, hi


@shared((OUT2, float64, float64, OUT2, int64))
def _add_multiple(target: Array, lo: float, hi: float, source: Array, count: int) -> None:
    """target += [lo, hi] * source, on the first `count` rows."""
    if lo != 0.0 or hi != 0.0:
        for row in range(count):
            if not _is_zero(source, row):
                _accumulate(target, row, lo, hi, source[row, 0], source[row, 1])


@shared((OUT2,))
def _clear(table: Array) -> None:
    for row in range(len(table)):
        table[row, 0], table[row, 1] = 0.0, 0.0


@inline
def pass_back(program: Program, partial: Array, adjoint: Array, k: int) -> None:
    """Hand node k's adjoint on to its operands."""
    code, _, terms, coefficient = program
    if not _is_zero(adjoint, k):
        lo, hi = adjoint[k, 0], adjoint[k, 1]
        for t in range(code[k, START], code[k, STOP]):
            _accumulate(adjoint, terms[t], coefficient[t, 0], coefficient[t, 1], lo, hi)
        for side in range(sides(code, k)):
            slope = partial[k, DX + side]
            _accumulate(adjoint, code[k, FIRST + side], lo, hi, slope[0], slope[1])


@shared((PROGRAM, OUT3, IN3, int64, OUT3))
def _sweep_on(
    program: Program, partial: Array, directions: Array, box: int, tangent: Array
) -> None:
    code, _, terms, coefficient = program
    n, count = directions.shape[1], directions.shape[2]
    for k in range(len(code)):
        op, own = code[k, OP], tangent[k]
        for d in range(count):
            own[d, 0] = own[d, 1] = directions[box, k, d] if k < n else 0.0
        if op == LINEAR:
            for t in range(code[k, START], code[k, STOP]):
                _add_multiple(own, coefficient[t, 0], coefficient[t, 1], tangent[terms[t]], count)
        for side in range(sides(code, k)):
            slope = partial[k, DX + side]
            _add_multiple(own, slope[0], slope[1], tangent[code[k, FIRST + side]], count)


@shared((OUT2, int64, OUT4, int64, int64))
def _emit(source: Array, filled: int, out: Array, box: int, row: int) -> None:
    for d in range(out.shape[3]):
        out[0, box, row, d] = source[d, 0] if filled else -INF
        out[1, box, row, d] = source[d, 1] if filled else INF


@kernel((PROGRAM, INDEX1, IN2, IN2, IN3, OUT4, OUT2, OUT3, OUT3))
def tangents(
    program: Program,
    outputs: Array,
    lower: Array,
    upper: Array,
    directions: Array,
    out: Array,
    value: Array,
    partial: Array,
    tangent: Array,
) -> None:
    for box in range(len(lower)):
        filled = partials(program, lower, upper, box, value, partial)
        if filled:
            _sweep_on(program, partial, directions, box, tangent)
        for f in range(len(outputs)):
            _emit(tangent[outputs[f]], filled, out, box, f)


@shared((OUT3, float64, float64, OUT2, OUT2, int64))
def _add_outer(total: Array, lo: float, hi: float, left: Array, right: Array, same: int) -> None:
    """Add [lo, hi] * left @ right.T to the lower triangle; a square keeps its sign."""
    for i in range(len(left)):
        if not _is_zero(left, i):
            al, ah = mul(lo, hi, left[i, 0], left[i, 1])
            _add_multiple(total[i], al, ah, right, i + 1 - same)
            if same:
                al, ah = sqr(left[i, 0], left[i, 1])
                _accumulate(total[i], i, lo, hi, al, ah)


@kernel((PROGRAM, INDEX1, IN2, IN2, IN2, IN3, OUT4, OUT2, OUT3, OUT3, OUT3))
def hessians(
    program: Program,
    outputs: Array,
    lower: Array,
    upper: Array,
    weights: Array,
    directions: Array,
    out: Array,
    adjoint: Array,
    partial: Array,
    tangent: Array,
    total: Array,
) -> None:
    code, _, _, _ = program
    n = directions.shape[1]
    for box in range(len(lower)):
        filled = partials(program, lower, upper, box, adjoint, partial)
        for i in range(len(total)):
            _clear(total[i])
        if filled:
            _clear(adjoint)
            for f in range(len(outputs)):
                _accumulate(adjoint, outputs[f], 1.0, 1.0, weights[box, f], weights[box, f])
            for k in range(len(code) - 1, n - 1, -1):
                pass_back(program, partial, adjoint, k)
            _sweep_on(program, partial, directions, box, tangent)
        for k in range(n, len(code) if filled else n):
            if code[k, FIRST] < 0 or _is_zero(adjoint, k):
                continue
            for pair in range(4):  # xx, xy, yx, yy
                a, b = pair >> 1, pair & 1
                if not _is_zero(partial[k], DXX + a + b):
                    second = partial[k, DXX + a + b]
                    lo, hi = mul(adjoint[k, 0], adjoint[k, 1], second[0], second[1])
                    left, right = tangent[code[k, FIRST + a]], tangent[code[k, FIRST + b]]
                    _add_outer(total, lo, hi, left, right, a == b)
        for i in range(len(total)):
            for j in range(i + 1, len(total)):
                total[i, j, 0], total[i, j, 1] = total[j, i, 0], total[j, i, 1]
            _emit(total[i], filled, out, box, i)
