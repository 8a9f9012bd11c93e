"""Any function that has only a record, from a tree of pieces that grows where it is read.

A piece is an array of doubles about one closed interval, and the root is about the whole line. It
holds the function's regularity there, and the ranges of its value and of four derivatives. Python
makes a piece, in Arb, when a kernel first needs it: see `native.pieces`. So one compiled kernel
serves every record, and no result depends on which pieces were made before.
"""

from __future__ import annotations

from importlib import import_module

import numpy as np

from skewbox.plugin import Regularity
from skewbox_backends.native.basic import Pair, hull, intersect, mul, sub
from skewbox_backends.native.jit import address_of, callback, expect, inline, shared
from skewbox_backends.native.primitives import fma, fmax, fmin, peek, select, sqrt, to_bits
from skewbox_backends.native.rounding import INF, TINY, add_down, add_up, div_down, mul_up, up

DEGREE = 16
# The entries of a piece; LEAST and MOST are the ends of the domain. A SPLIT piece has the addresses
# of its halves on either side of CENTRE, or zeros until they are made. A POLYNOMIAL one has, for
# f, f' and f'', pairs (c, r) from the highest power down: at s = (x - CENTRE) * SCALE,
# Horner's rule on c is within Horner's rule on r, at |s|, of the truth. A FINAL one has its ranges
# alone, and about a part of a DIRECT one Python is asked each time.
LOWER, UPPER, LEVEL, KIND, CENTRE, SCALE, LEAST, MOST, HALVES = range(9)
RANGES = HALVES + 2
COEFFICIENTS = RANGES + 10
SPLIT, POLYNOMIAL, FINAL, DIRECT = range(4)
SMOOTH = float(Regularity.SMOOTH)
REGULARITY = -1  # in place of the order of a derivative, when no range is wanted
STEPS = 100  # at most, towards each end of a preimage
CAPACITY = 2**16  # functions in one process

_roots = address_of("skewbox.roots", np.zeros(CAPACITY, dtype=np.int64))  # one for each `Op`


@callback
def _make_piece(op: int, slot: int, lower: float, upper: float) -> int:
    return import_module("skewbox_backends.native.pieces").make(op, slot, lower, upper)


@inline
def _follow(op: int, slot: int, lower: float, upper: float) -> int:
    piece = to_bits(peek(slot, 0))
    return piece if piece != 0 else _make_piece(op, slot, lower, upper)


@inline
def _root(op: int) -> int:
    expect(0 <= op < CAPACITY)
    return _follow(op, _roots() + 8 * op, -INF, INF)


@inline
def _half(op: int, piece: int, side: int) -> int:
    lower, upper = peek(piece, CENTRE if side else LOWER), peek(piece, UPPER if side else CENTRE)
    return _follow(op, piece + 8 * (HALVES + side), lower, upper)


@inline
def _range(piece: int, order: int) -> Pair:
    return peek(piece, RANGES + 2 * max(order, 0)), peek(piece, RANGES + 2 * max(order, 0) + 1)


@inline
def _at(piece: int, order: int, x: float) -> Pair:
    """The polynomial at a point. The radii allow for every rounding here but underflow."""
    s = (x - peek(piece, CENTRE)) * peek(piece, SCALE)
    value = error = 0.0
    start = COEFFICIENTS + 2 * (DEGREE + 1) * order
    for k in range(DEGREE + 1):
        value = fma(value, s, peek(piece, start + 2 * k))
        error = fma(error, abs(s), peek(piece, start + 2 * k + 1))
    if error == 0.0 and s == 0.0:
        return value, value
    return add_down(value, -(error + TINY)), add_up(value, error + TINY)


@inline
def _between(piece: int, order: int, xl: float, xh: float) -> Pair:
    """Unless it is monotone, a function leaves its chord by its curvature times width^2 / 8."""
    lo, hi = _at(piece, order, xl)
    if xl < xh:
        end_lo, end_hi = _at(piece, order, xh)
        lo, hi = hull(lo, hi, end_lo, end_hi)
        slope, bend = _range(piece, order + 1), _range(piece, order + 2)
        if slope[0] < 0.0 < slope[1]:
            width = add_up(xh, -xl)
            bow = mul_up(mul_up(width, width), 0.125)
            dl, dh = mul(fmin(bend[0], 0.0), fmax(bend[1], 0.0), 0.0, bow)
            lo, hi = sub(lo, hi, dl, dh)
    least, most = _range(piece, order)
    return fmax(lo, least), fmin(hi, most)


@shared("UniTuple(f8, 3)(i8, i8, f8, f8)")
def tabulated(op: int, order: int, xl: float, xh: float) -> tuple[float, float, float]:
    """The range of the function or of a derivative on a nonempty X, and the regularity there.

    The paths to the two ends of X fork at one piece. Below it, each half that lies between the
    paths is within X, and those halves and the last pieces of the paths cover X.
    """
    lo, hi, level = INF, -INF, SMOOTH
    for side in range(2):
        piece, forked = _root(op), False
        while True:
            al, ah = fmax(xl, peek(piece, LOWER)), fmin(xh, peek(piece, UPPER))
            whole = (al == peek(piece, LOWER)) & (ah == peek(piece, UPPER))
            whole |= (order == REGULARITY) & (peek(piece, LEVEL) == SMOOTH)
            if whole or peek(piece, KIND) != SPLIT:
                break
            turn = int(al >= peek(piece, CENTRE))
            if al < peek(piece, CENTRE) < ah:
                if forked:
                    inner = _half(op, piece, 1 - side)
                    least, most = _range(inner, order)
                    lo, hi = hull(lo, hi, least, most)
                    level = fmin(level, peek(inner, LEVEL))
                turn, forked = side, True
            piece = _half(op, piece, turn)
        if not whole and peek(piece, KIND) == POLYNOMIAL:
            least, most = _between(piece, order, al, ah)
        else:
            if not whole and peek(piece, KIND) == DIRECT:
                piece = _make_piece(op, 0, al, ah)
            least, most = _range(piece, order)
        lo, hi = hull(lo, hi, least, most)
        level = fmin(level, peek(piece, LEVEL))
        if not forked:
            break
    return lo, hi, level


@inline
def _safe_step(piece: int, x: float, way: float, yl: float, yh: float) -> float:
    """How far the function stays out of Y, from x onwards in the direction `way`, -1 or 1.

    If the gap is g, and the slope and curvature towards Y are at most a and 2b^2 / g, a step of
    g / (a + b) closes at most g (a / (a + b) + b^2 / (a + b)^2), which is at most g.
    """
    lo, hi = _at(piece, 0, x)
    below = hi < yl
    gap = add_down(yl, -hi) if below else add_down(lo, -yh)
    if not gap > 0.0:
        return 0.0
    slope, bend = _at(piece, 1, x), _range(piece, 2)
    a = fmax(slope[1] if below == (way > 0.0) else -slope[0], 0.0)
    half = mul_up(0.5, fmax(bend[1] if below else -bend[0], 0.0))
    return div_down(gap, add_up(a, mul_up(up(sqrt(half)), up(sqrt(gap)))))


@shared("f8(i8, f8, f8, f8, f8, f8)")
def _advance(op: int, yl: float, yh: float, x: float, stop: float, way: float) -> float:
    """Move x towards `stop`, or past it, over points at which the function is not in Y."""
    for _ in range(STEPS):
        piece = _root(op)
        while True:
            lo, hi = _range(piece, 0)
            misses = (lo > yh) | (hi < yl) | (lo > hi)
            inside = peek(piece, LEVEL) == SMOOTH  # then if every value is in Y, x must stay
            if misses or peek(piece, KIND) != SPLIT or ((yl <= lo) & (hi <= yh) & inside):
                break
            centre = peek(piece, CENTRE)
            piece = _half(op, piece, int((x > centre) | ((x == centre) & (way > 0.0))))
        edge = peek(piece, UPPER if way > 0.0 else LOWER)
        if misses and way * edge >= way * stop:
            return way * INF
        step = INF if misses else 0.0
        if not misses and peek(piece, KIND) == POLYNOMIAL:
            step = _safe_step(piece, x, way, yl, yh)
        ahead = way * fmin(select(step == INF, INF, add_down(way * x, step)), way * edge)
        if not way * x < way * ahead <= way * stop:
            return select(way * x < way * ahead, ahead, x)
        x = ahead
    return x


@inline
def tabulated_reverse(op: int, yl: float, yh: float, xl: float, xh: float) -> Pair:
    """An interval around the x in X at which the function has a value in Y."""
    xl, xh = intersect(xl, xh, peek(_root(op), LEAST), peek(_root(op), MOST))
    lo = _advance(op, yl, yh, xl, xh, 1.0) if xl <= xh else INF
    if lo > xh or lo == INF:
        return INF, -INF
    return intersect(lo, _advance(op, yl, yh, xh, lo, -1.0), xl, xh)
