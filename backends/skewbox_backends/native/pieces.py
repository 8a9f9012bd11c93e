"""The pieces of the tables in `functions.tabulated`, made in Arb from a function's record."""

from __future__ import annotations

import ctypes
import functools
import math
import threading

import numpy as np
from flint import arb

from skewbox.plugin import Expansion, Floats, Op
from skewbox_backends.native.functions import tabulated as layout
from skewbox_backends.native.functions.tabulated import DEGREE
from skewbox_backends.native.rounding import HUGE, TINY

UNIT = 2.0**-53
ACCURACY = 2.0**-52  # of a polynomial before rounding, relative to the size of its first terms
NEGLIGIBLE = 1e-300
FINEST = 2.0**-10  # a piece that is so narrow for its distance from zero is not split
LARGE, SMALL = 2.0**10, 2.0**-10  # beyond these, pieces span many powers of two
SMALLEST = 2.0**-44  # of a piece that starts at zero

_kept: list[Floats] = []  # kernels hold the addresses of these for good
_latest = threading.local()  # and that of a piece without a slot, until their next question


def make(op: int, slot: int, lower: float, upper: float) -> int:
    """The address of a new piece, which is also written at the address `slot` unless that is 0."""
    if not slot:
        _latest.piece = _passing(op, lower, upper)
        return _latest.piece.ctypes.data
    piece = _piece(Op(op), lower, upper)
    _kept.append(piece)
    ctypes.c_int64.from_address(slot).value = piece.ctypes.data
    return piece.ctypes.data


@functools.lru_cache(maxsize=4096)
def _passing(op: int, lower: float, upper: float) -> Floats:
    return _ranges(Expansion(Op(op), lower, upper, 4), lower, upper)


def _ranges(expansion: Expansion, lower: float, upper: float) -> Floats:
    piece = np.zeros(layout.COEFFICIENTS)
    piece[[layout.LOWER, layout.UPPER, layout.LEVEL]] = lower, upper, expansion.regularity
    piece[layout.RANGES :] = np.ravel(expansion.ranges)
    return piece


def _piece(op: Op, lower: float, upper: float) -> Floats:
    near, far = sorted((abs(lower), abs(upper)))
    narrow = far <= (2 * near or 1.0)  # then x - centre is exact, as the centre is 0 or between
    expansion = Expansion(op, lower, upper, DEGREE if narrow else 4)
    piece, (least, most) = _ranges(expansion, lower, upper), expansion.ranges[0]
    piece[[layout.LEAST, layout.MOST]] = op.record.domain
    reach = max(upper - expansion.centre, expansion.centre - lower)
    if narrow and (table := _coefficients(expansion, reach)) is not None:
        piece[[layout.KIND, layout.CENTRE, layout.SCALE]] = (
            layout.POLYNOMIAL,
            expansion.centre,
            1 / reach,
        )
        return np.concatenate([piece, table])
    if least > most or least >= HUGE or most <= -HUGE:
        piece[layout.KIND] = layout.FINAL
    elif near == far == math.inf:
        piece[layout.KIND] = layout.SPLIT
    elif (cut := _cut(near, far)) is None:
        piece[layout.KIND] = layout.DIRECT
    else:
        piece[[layout.KIND, layout.CENTRE]] = layout.SPLIT, cut if upper > 0 else -cut
    return piece


def _cut(near: float, far: float) -> float | None:
    """Where to split positive sizes: at a power of two, and between two such in the middle."""
    if far == math.inf:
        return None if near > 1e150 else max(2 * near, 1.0) if near < LARGE else near * near
    if near == 0:
        return None if far <= SMALLEST else far / 2 if far > SMALL else far * far
    if far > 2 * near:
        return 2.0 ** ((math.frexp(near)[1] + math.frexp(far)[1]) // 2 - 1)
    return None if far - near <= FINEST * near else (near + far) / 2


def _double(x: arb, shift: int) -> float:
    """The double nearest to an exact x times 2^shift, whatever Arb's precision is."""
    mantissa, exponent = x.man_exp()
    return float(arb((mantissa, exponent + shift)))


@np.errstate(all="ignore")
def _coefficients(expansion: Expansion, reach: float) -> Floats | None:
    """The pairs (c, r) of a polynomial piece; None unless they are accurate and finite.

    `reach` is a power of two, so scaling x is exact. Horner's rule by `fma` rounds the term of
    degree k at most k + 1 times, and adding up the radii loses under 20 units of them.
    """
    polynomial = expansion.polynomial
    if polynomial is None or math.frexp(reach)[0] != 0.5:
        return None
    power, degrees = math.frexp(reach)[1] - 1, np.arange(DEGREE + 1)
    if not all(polynomial[k].is_finite() for k in range(DEGREE + 1)):
        return None
    parts = [(polynomial[k].mid(), polynomial[k].rad()) for k in range(DEGREE + 1)]
    middle, radius = np.array(
        [[_double(x, k * power) for x in pair] for k, pair in enumerate(parts)]
    ).T
    # A rounding of x alone changes the value by this much.
    size = abs(middle[:3]).sum() + abs(middle[1] * expansion.centre / reach)
    if not radius.sum() <= ACCURACY * size + NEGLIGIBLE < math.inf:
        return None
    radius += math.ulp(0.0) * np.array([not polynomial[0].is_zero(), *[True] * DEGREE])
    table = np.zeros((3, DEGREE + 1, 2))
    for order in range(3):
        k = degrees[: DEGREE + 1 - order]
        factor = np.ldexp([float(math.perm(j + order, order)) for j in k], -order * power)
        # Rounding a middle to a double and multiplying it are two more roundings.
        c, r = factor * middle[order:], factor * radius[order:]
        r = (r + (k + 3) * UNIT * abs(c)) * (1 + 1e-12)
        table[order, DEGREE - k] = np.column_stack([c, r + TINY * (order > 0) * (k == 0)])
    return table.ravel() if abs(table).max() < HUGE / 64 and abs(power) < 500 else None
