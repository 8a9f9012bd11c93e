"""A program on polynomials: first their coefficients, and then bounds on what those miss.

A function u = g(x) satisfies u' = g'(x) x' along each ray from the origin of time and variables.
That gives its coefficients, and its error is the integral of the terms which the product drops.
"""

from __future__ import annotations

import math

from numba import float64, int64, void

from skewbox.plugin import Op
from skewbox_backends.integration.kernels.polynomials import (
    INDICES,
    MATRIX,
    PACKED,
    PROGRAM,
    STACK,
    TABLE,
    WORK,
    Array,
    Program,
    Table,
    Work,
    add_multiple,
    add_products,
    dropped,
    load,
    measure,
    set_error,
    store,
)
from skewbox_backends.integration.layout import (
    ABSOLUTE,
    CENTER,
    COSINE,
    DRIFT,
    ERROR,
    EXPONENTIAL,
    KIND,
    KINKED,
    LATE,
    PRIMITIVE,
    PRODUCT,
    RADIUS,
    RECIPROCAL,
    SAFE,
    SEED,
    SINE,
    SPREAD,
    START,
    STOP,
    SUM,
    TOTAL,
    UNIT,
    VAST,
    WIDTH,
    X,
    Y,
)
from skewbox_backends.native.jit import kernel, shared
from skewbox_backends.native.ranges import SMOOTH, unary, unary_regularity


@shared("f8(f8)")
def growth(x: float) -> float:
    """At least exp(x) - 1, for x >= 0. It is below x / (1 - x/2) for x < 2."""
    if not x < 7.0:
        return math.inf
    rise = x / (4.0 - 0.5 * x)
    rise *= 2.0 + rise
    return SAFE * rise * (2.0 + rise)


@shared("b1(i8, f8, f8)")
def is_smooth(op: int, center: float, radius: float) -> bool:
    reach = SAFE * radius + 4 * UNIT * abs(center)
    return reach + abs(center) < VAST and (
        unary_regularity(op, 0.0, 0.0, center - reach, center + reach) == SMOOTH
    )


@shared(void(STACK, MATRIX, int64, int64, float64))
def _seed(c: Array, facts: Array, node: int, op: int, x: float) -> None:
    """The constant term of a function."""
    lower, upper = unary(op, 0.0, 0.0, x, x) if abs(x) < VAST else (math.nan, math.nan)
    c[node, 0, 0], facts[node, SEED] = 0.5 * (lower + upper), abs(upper - lower)


@shared(void(STACK, TABLE, int64, int64, int64))
def _reciprocal(c: Array, table: Table, node: int, x: int, k: int) -> None:
    """Power k of u, from u x = 1. Each coefficient is final before it enters the later ones."""
    add_products(c, table, node, x, node, k, 1)
    for m in range(c.shape[2]):
        value = (-c[node, k, m] if m or k else 1.0) / c[x, 0, 0]
        add_multiple(c, table, (node, k), value, m, (x, 0))
        c[node, k, m] = value


@shared(void(STACK, MATRIX, TABLE, INDICES, int64, int64))
def _function(c: Array, facts: Array, table: Table, code: Array, node: int, k: int) -> None:
    """Power k of a function, and of a sine's cosine. The slot before it holds x' along the rays."""
    _, _, degrees = table
    x, y, slope, is_pair = code[X], code[Y], node - 1, code[KIND] == SINE
    for g in range(len(degrees) - 1):
        for m in range(degrees[g], degrees[g + 1]):
            c[slope, k, m] = (g + k) * c[x, k, m]
    add_products(c, table, node, slope, y, k, 1)
    if is_pair:
        for m in range(c.shape[2]):
            c[y, k, m] = 0.0
        add_products(c, table, y, slope, node, k, 1)
    for g in range(len(degrees) - 1):
        for m in range(int64(degrees[g]), int64(degrees[g + 1])):
            if g + k:
                c[node, k, m] /= g + k
                if is_pair:
                    c[y, k, m] /= -(g + k)
            else:
                _seed(c, facts, node, code[START], c[x, 0, 0])
                if is_pair:
                    _seed(c, facts, y, Op.COS.value, c[x, 0, 0])
            add_multiple(c, table, (node, k), c[y, k, m], m, (slope, 0))
            if is_pair:
                add_multiple(c, table, (y, k), c[node, k, m], m, (slope, 0))


@shared(void(PROGRAM, WORK, TABLE, int64, int64, int64))
def expand(program: Program, work: Work, table: Table, fixed: int, first: int, k: int) -> None:
    """The coefficients of power k, from instruction `first` on. So many inputs are `fixed`."""
    code, terms, weights, constants = program
    c, facts, _, _ = work
    count = c.shape[2]
    for node in range(first, len(code)):
        kind, x, y = code[node, KIND], code[node, X], code[node, Y]
        for m in range(0 if kind == COSINE else count):
            c[node, k, m] = 0.0
        if kind == SUM:
            c[node, k, 0] = 0.0 if k else constants[node, 0]
            for t in range(code[node, START], code[node, STOP]):
                weight, term = weights[t, 0], terms[t]
                for m in range(count):
                    c[node, k, m] += weight * c[term, k, m]
        elif kind == PRODUCT and x < fixed:
            for m in range(int(facts[x, WIDTH])):
                add_multiple(c, table, (node, k), c[x, 0, m], m, (y, k))
        elif kind == PRODUCT:
            add_products(c, table, node, x, y, k, 0)
        elif kind == RECIPROCAL:
            _reciprocal(c, table, node, x, k)
        elif kind == ABSOLUTE:
            for m in range(count):
                c[node, k, m] = -c[x, k, m] if c[x, 0, 0] < 0.0 else c[x, k, m]
        elif kind == EXPONENTIAL or kind == SINE or kind == PRIMITIVE:  # noqa: SIM109
            _function(c, facts, table, code[node], node, k)


@shared(void(PROGRAM, MATRIX, int64))
def _bound_sum(program: Program, facts: Array, node: int) -> None:
    code, terms, weights, constants = program
    rounding = (code[node, STOP] - code[node, START] + 2) * UNIT
    error, late, kinked = constants[node, 1] + rounding * abs(constants[node, 0]), 0.0, 0.0
    for t in range(code[node, START], code[node, STOP]):
        size, doubt, term = abs(weights[t, 0]), weights[t, 1], terms[t]
        error += (size + doubt) * facts[term, ERROR]
        error += (doubt + rounding * size) * facts[term, TOTAL]
        late += size * facts[term, LATE]
        if facts[term, KINKED]:
            kinked = 1.0
    set_error(facts, node, error)
    facts[node, LATE], facts[node, KINKED] = late, kinked


@shared(void(PROGRAM, WORK, TABLE, int64, int64, float64))
def bound(
    program: Program, work: Work, table: Table, first: int, powers: int, rounding: float
) -> None:
    """The errors. A coefficient of a product errs by `rounding` times the sizes of its terms."""
    code, _, _, _ = program
    c, facts, _, _ = work
    for node in range(first, len(code)):
        measure(work, table, node, powers)
    for node in range(first, len(code)):
        kind, x, y = code[node, KIND], code[node, X], code[node, Y]
        if kind == SUM:
            _bound_sum(program, facts, node)
            continue
        high, late = dropped(work, x, y, powers)
        size, other, doubt = facts[node, TOTAL], facts[y, TOTAL], facts[x, ERROR]
        error, kinked = math.inf, facts[x, KINKED]
        if kind == PRODUCT:
            error = high + late + facts[x, TOTAL] * (rounding * other + facts[y, ERROR])
            error += doubt * (other + facts[y, ERROR])
            late += facts[x, TOTAL] * facts[y, LATE] + other * facts[x, LATE]
            kinked += facts[y, KINKED]
        elif kind == RECIPROCAL:  # 1/x - u = (1 - u x) / x
            least = abs(facts[x, CENTER]) - facts[x, RADIUS]
            if least > 0.0:
                error = (high + late + size * (rounding * facts[x, TOTAL] + doubt)) / least
            late = size * (late + size * facts[x, LATE])
        elif kind == ABSOLUTE:
            overlap = facts[x, RADIUS] - facts[x, CENTER] * (-1.0 if c[x, 0, 0] < 0.0 else 1.0)
            error, late = doubt, facts[x, LATE]
            if not overlap < 0.0:
                error, kinked = doubt + 2.0 * overlap, 1.0
                if 2.0 * facts[x, DRIFT] > facts[x, RADIUS]:
                    late += overlap
        elif kind == PRIMITIVE:  # y holds the derivative all over the error of x
            if is_smooth(code[node, START], facts[x, CENTER], facts[x, RADIUS]):
                error = facts[node, SEED] + high + late + doubt * (other + facts[y, ERROR])
                error += facts[x, SPREAD] * (rounding * other + facts[y, ERROR])
            late += other * facts[x, LATE] + facts[x, SPREAD] * facts[y, LATE]
            kinked += facts[y, KINKED]
        elif EXPONENTIAL <= kind <= COSINE:  # by Gronwall's lemma; a pair counts as one
            error = facts[node, SEED] + high + late
            if kind != EXPONENTIAL:
                high, more = dropped(work, x, node, powers)
                error, late, size = error + facts[y, SEED] + high + more, late + more, size + other
            error = (error + rounding * facts[x, SPREAD] * size) * (1 + growth(facts[x, SPREAD]))
            error += (size + error) * growth(doubt)
            late += size * facts[x, LATE]
        set_error(facts, node, error)
        facts[node, LATE], facts[node, KINKED] = late, 1.0 if kinked else 0.0


@kernel(void(PROGRAM, WORK, TABLE, float64, INDICES, PACKED, STACK))
def evaluate(
    program: Program,
    work: Work,
    table: Table,
    rounding: float,
    outputs: Array,
    inputs: Array,
    out: Array,
) -> None:
    """The Taylor models of a program's outputs, box by box."""
    first = inputs.shape[1]
    for box in range(len(inputs)):
        for slot in range(first):
            load(work, table, slot, inputs, box, slot)
        expand(program, work, table, first, first, 0)
        bound(program, work, table, first, 1, rounding)
        for entry in range(len(outputs)):
            store(work, outputs[entry], out, box, entry)
