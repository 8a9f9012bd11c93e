"""Affine arithmetic in a skewed frame.

Node k is `offset[k] + forms[k] @ d` for deviations `|d[j]| <= radius[j]`: first those of the skewed
coordinates from their midpoints, then one symbol for the error of each nonlinear node. The forms
are floats, and their rounding errors go into the interval `offset[k]`.
"""

from __future__ import annotations

from numba import float64, int64

from skewbox.plugin import Regularity
from skewbox_backends.native.basic import Pair, add, intersect, mul, scale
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
    OUT1,
    OUT2,
    OUT3,
    POWER,
    PROGRAM,
    SAME,
    SECOND,
    START,
    STOP,
    Array,
    Program,
)
from skewbox_backends.native.fused.planes import (
    MIDDLE,
    SECANT,
    less_multiple,
    node_planes,
    product_residual,
)
from skewbox_backends.native.fused.values import load, middle, node_range, store
from skewbox_backends.native.jit import inline, kernel, shared
from skewbox_backends.native.operations import power_regularity, unary_regularity
from skewbox_backends.native.primitives import fmax
from skewbox_backends.native.rounding import INF, TINY, add_up, mul_up

UNKNOWN, LIPSCHITZ, SMOOTH = map(int, (Regularity.UNKNOWN, Regularity.LIPSCHITZ, Regularity.SMOOTH))
SPREAD, ERROR = 2, 3  # the columns of `offset` after its ends: of the form, and of rounding in it
EPSILON = 2.0**-52


@shared((OUT2, OUT2, int64, float64, float64, int64, int64))
def _add_form(forms: Array, offset: Array, k: int, lo: float, hi: float, j: int, used: int) -> None:
    """Node k += [lo, hi] * node j."""
    if lo == 0.0 and hi == 0.0:
        return
    tl, th = mul(lo, hi, offset[j, 0], offset[j, 1])
    if abs(lo) + abs(hi) < INF:
        target, source = forms[k], forms[j]
        for d in range(used):
            target[d] += lo * source[d]
    slip = mul_up(add_up(hi, -lo) if abs(lo) + abs(hi) < INF else INF, offset[j, SPREAD])
    tl, th = add(tl, th, -slip, slip)
    offset[k, 0], offset[k, 1] = add(offset[k, 0], offset[k, 1], tl, th)
    offset[k, ERROR] = add_up(offset[k, ERROR], mul_up(abs(lo), offset[j, SPREAD]))


@shared(float64(OUT1, OUT1, int64, int64))
def _spread(form: Array, radius: Array, start: int, stop: int) -> float:
    total = 0.0
    for d in range(start, stop):
        if form[d] != 0.0:
            total += abs(form[d]) * radius[d] + TINY
    return mul_up(total, 1.0 + (stop - start + 2) * 2 * EPSILON) if total < INF else INF


@inline
def _quotient_plane(w: Array, y: Array) -> tuple[float, float, float, float]:
    """Slopes for w = x / y. With x = w y, the residual is (1 - a y0) w - (b + a w0) y - a r,
    where r = w y - y0 w - w0 y."""
    w0, y0 = middle(w[0], w[1]), middle(y[0], y[1])
    a, b = 1.0 / y0, -w0 / y0
    if not abs(a) + abs(b) < INF:
        return 0.0, 0.0, -INF, INF
    rl, rh = product_residual(w[0], w[1], y[0], y[1], w0, y0)
    tl, th = less_multiple(1.0, 1.0, a, y0, y0)
    lo, hi = mul(tl, th, w[0], w[1])
    tl, th = less_multiple(-b, -b, a, w0, w0)
    tl, th = mul(tl, th, y[0], y[1])
    lo, hi = add(lo, hi, tl, th)
    lo, hi = less_multiple(lo, hi, a, rl, rh)
    return a, b, lo, hi


@inline
def _linearise(
    program: Program, value: Array, offset: Array, k: int, planes: Array
) -> tuple[float, float, float, float]:
    """Slopes a and b, and the range of `node - a * first - b * second`."""
    code, _, _, _ = program
    op, i, j = code[k, OP], code[k, FIRST], code[k, SECOND]
    if op == SAME:
        first = offset[i, SPREAD] - offset[i, 0] + offset[i, 1]
        second = offset[j, SPREAD] - offset[j, 0] + offset[j, 1]
        return 1.0 * (first <= second), 1.0 * (not first <= second), 0.0, 0.0
    if op == DIV:
        return _quotient_plane(value[k], value[j])
    if op == MUL:
        x0, y0 = middle(value[i, 0], value[i, 1]), middle(value[j, 0], value[j, 1])
        lo, hi = product_residual(value[i, 0], value[i, 1], value[j, 0], value[j, 1], x0, y0)
        return y0, x0, lo, hi
    node_planes(program, value, k, INF, planes)
    narrower = planes[MIDDLE, 4] - planes[MIDDLE, 3] < planes[SECANT, 4] - planes[SECANT, 3]
    plane = planes[MIDDLE if narrower else SECANT]
    lo, hi = (-plane[4], -plane[3]) if plane[0] < 0.0 else (plane[3], plane[4])
    return -plane[0] * plane[1], -plane[0] * plane[2], lo, hi


@inline
def _regularity(program: Program, value: Array, k: int) -> int:
    code, constant, _, _ = program
    op, x = code[k, OP], value[code[k, FIRST]]
    if code[k, SECOND] < 0:
        return unary_regularity(op, constant[k, 0], constant[k, 1], x[0], x[1])
    y = value[code[k, SECOND]]
    if op == POWER:
        return power_regularity(x[0], x[1], y[0], y[1])
    if op == DIV and y[0] <= 0.0 <= y[1]:
        return UNKNOWN
    return LIPSCHITZ if op in (MIN, MAX) and x[0] <= y[1] and y[0] <= x[1] else SMOOTH


@inline
def _close(
    forms: Array, offset: Array, radius: Array, k: int, used: int, additions: int, own: Pair
) -> Pair:
    """Account for the rounding in node k's form, and return its range within `own`."""
    spread = _spread(forms[k], radius, 0, used)
    error = mul_up(offset[k, ERROR], (additions + 1) * EPSILON)
    if additions and offset[k, ERROR] > 0.0:  # a product of coefficients may have underflowed
        error = add_up(error, mul_up(additions * TINY, radius[len(radius) - 1]))
    lo, hi = add(offset[k, 0], offset[k, 1], -error, error)
    if not spread + (hi - lo) < INF:
        for d in range(used):
            forms[k, d] = 0.0
        spread, lo, hi = 0.0, own[0], own[1]
    offset[k, 0], offset[k, 1], offset[k, SPREAD] = lo, hi, spread
    lo, hi = add(lo, hi, -spread, spread)
    return intersect(lo, hi, own[0], own[1])


@inline
def _evaluate(
    program: Program,
    value: Array,
    forms: Array,
    offset: Array,
    radius: Array,
    n: int,
    planes: Array,
) -> int:
    """Fill the forms after the variables'. Returns the regularity, or -1 if nothing is left."""
    code, constant, terms, coefficient = program
    used, regularity, last = n, SMOOTH, len(radius) - 1
    for k in range(len(code)):
        op, additions = code[k, OP], 0
        lo, hi = value[k, 0], value[k, 1]
        if k >= n:
            own_lo, own_hi = node_range(program, value, k)
            lo, hi = intersect(lo, hi, own_lo, own_hi)
            if lo > hi:
                return -1
            value[k, 0], value[k, 1] = lo, hi
            offset[k, 0], offset[k, 1], offset[k, ERROR] = lo, hi, 0.0
        if op == LINEAR:
            offset[k, 0], offset[k, 1] = constant[k, 0], constant[k, 1]
            for t in range(code[k, START], code[k, STOP]):
                _add_form(forms, offset, k, coefficient[t, 0], coefficient[t, 1], terms[t], used)
                additions += 1
        elif code[k, FIRST] >= 0:
            regularity = min(regularity, _regularity(program, value, k))
            a, b, rl, rh = _linearise(program, value, offset, k, planes)
            if not rh - rl < hi - lo:
                a, b, rl, rh = 0.0, 0.0, lo, hi
            centre = middle(rl, rh)
            reach = fmax(add_up(rh, -centre), add_up(centre, -rl))
            if used < last and 0.0 < reach < INF:
                forms[k, used], radius[used] = 1.0, reach
                radius[last] = add_up(radius[last], reach)
                used, rl, rh = used + 1, centre, centre
            offset[k, 0], offset[k, 1] = rl, rh
            _add_form(forms, offset, k, a, a, code[k, FIRST], used)
            _add_form(forms, offset, k, b, b, code[k, SECOND], used)
            additions = 2
        value[k, 0], value[k, 1] = _close(forms, offset, radius, k, used, additions, (lo, hi))
        if value[k, 0] > value[k, 1]:
            return -1
    for d in range(used, last):
        radius[d] = 0.0
    return regularity


@kernel(
    (
        PROGRAM,
        INDEX1,
        IN2,
        IN3,
        IN2,
        IN2,
        IN2,
        IN2,
        OUT3,
        int64[::1],
        OUT3,
        OUT3,
        OUT2,
        OUT2,
        OUT2,
        OUT1,
        OUT2,
    )
)
def affine(
    program: Program,
    outputs: Array,
    center: Array,
    basis: Array,
    alpha_lower: Array,
    alpha_upper: Array,
    lower: Array,
    upper: Array,
    nodes: Array,
    regularity: Array,
    slopes: Array,
    remainder: Array,
    value: Array,
    forms: Array,
    offset: Array,
    radius: Array,
    planes: Array,
) -> None:
    """The last entry of `radius` is the sum of the others."""
    n, last = center.shape[1], len(radius) - 1
    for box in range(len(center)):
        for k in range(len(forms)):
            value[k, 0], value[k, 1] = -INF, INF
            for d in range(last):
                forms[k, d] = 0.0
        for i in range(n):
            offset[i, 0], offset[i, 1], offset[i, ERROR] = center[box, i], center[box, i], 0.0
        radius[last] = 0.0
        for d in range(n):
            al, ah = alpha_lower[box, d], alpha_upper[box, d]
            centre = middle(al, ah)
            radius[d] = fmax(add_up(ah, -centre), add_up(centre, -al))
            radius[last] = add_up(radius[last], radius[d] if radius[d] < INF else 0.0)
            for i in range(n):
                forms[i, d] = basis[box, i, d]
                tl, th = scale(basis[box, i, d], centre, centre)
                offset[i, 0], offset[i, 1] = add(offset[i, 0], offset[i, 1], tl, th)
        grade = -1
        if load(lower, upper, box, value):
            grade = _evaluate(program, value, forms, offset, radius, n, planes)
        store(value, grade >= 0, nodes[0], nodes[1], box)
        regularity[box] = max(grade, UNKNOWN)
        for f in range(len(outputs)):
            k = outputs[f]
            noise = _spread(forms[k], radius, n, last) if grade >= 0 else INF
            lo, hi = add(offset[k, 0], offset[k, 1], -noise, noise)
            for d in range(n):
                slope = slopes[box, f, d] = forms[k, d] if grade >= 0 else 0.0
                centre = middle(alpha_lower[box, d], alpha_upper[box, d])
                lo, hi = less_multiple(lo, hi, slope, centre, centre)
            remainder[0, box, f], remainder[1, box, f] = lo, hi
