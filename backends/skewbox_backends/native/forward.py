"""The natural interval extension of a tape, with the inner loops across boxes.

Values are kept node by node: of N nodes, node k has its lower bounds on all the boxes in row k,
and its upper bounds in row N + k. Each helper fills one node on a `block`, a range of boxes whose
indices are unsigned, so that no test for negative indices stops the loop from vectorising.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import float64, int64, uint64, void

from skewbox.plugin import Arithmetic, Enclosure, Evaluator, Floats, Indices, Interval, Op, Tape
from skewbox_backends.native.basic import div, intersect, mul, sqr
from skewbox_backends.native.functions.exponential import exp_range
from skewbox_backends.native.functions.trigonometric import PI_DOWN, PI_UP
from skewbox_backends.native.jit import expect, inline, kernel, readonly
from skewbox_backends.native.operations import power, power_regularity, unary, unary_regularity
from skewbox_backends.native.primitives import fmax, fmin, select
from skewbox_backends.native.ranges import LIPSCHITZ, SMOOTH, UNKNOWN
from skewbox_backends.native.rounding import (
    INF,
    add_down,
    add_up,
    div_down,
    div_up,
    mul_down,
    mul_up,
)

BLOCK = 256  # boxes evaluated together; recent nodes' values then stay in the cache
_NOWHERE = -1  # in place of a box's regularity: some node is defined nowhere on it


@inline
def _fill(values: Floats, size: int, k: int, lo: float, hi: float, block: Any) -> None:
    for b in block:
        values[k, b], values[size + k, b] = lo, hi


@inline
def _term_rows(size: int, node: int, cl: float) -> tuple[int, int]:
    """The rows behind a term's lower and upper bound. No coefficient straddles zero."""
    return (size + node, node) if cl < 0.0 else (node, size + node)


@inline
def _term(cl: float, ch: float, low: float, high: float, unit: bool) -> tuple[float, float]:
    """Bounds on a term, from the entries of its `_term_rows`."""
    if unit:
        return cl * low, cl * high
    return mul_down(low, select(low < 0.0, ch, cl)), mul_up(high, select(high < 0.0, cl, ch))


@inline
def _is_unit(coefficient: Floats, t: int) -> bool:
    return (abs(coefficient[t, 0]) == 1.0) & (coefficient[t, 0] == coefficient[t, 1])


@inline
def _linear(
    values: Floats,
    size: int,
    k: int,
    constant: Floats,
    span: tuple[int, int],
    terms: Indices,
    coefficient: Floats,
    block: Any,
) -> None:
    """One pass for each term. Without a constant, the first pass starts from the terms alone."""
    t, stop = span
    if (t == stop) | (constant[k, 0] != 0.0) | (constant[k, 1] != 0.0):
        _fill(values, size, k, constant[k, 0], constant[k, 1], block)
    else:
        cl, ch = coefficient[t, 0], coefficient[t, 1]
        low, high = _term_rows(size, terms[t], cl)
        unit = _is_unit(coefficient, t)
        t += 1
        if unit and t < stop and _is_unit(coefficient, t):
            sign = coefficient[t, 0]
            next_low, next_high = _term_rows(size, terms[t], sign)
            t += 1
            for b in block:
                lo = add_down(cl * values[low, b], sign * values[next_low, b])
                hi = add_up(cl * values[high, b], sign * values[next_high, b])
                values[k, b], values[size + k, b] = lo, hi
        else:
            for b in block:
                lo, hi = _term(cl, ch, values[low, b], values[high, b], unit)
                values[k, b], values[size + k, b] = lo, hi
    for later in range(t, stop):
        cl, ch = coefficient[later, 0], coefficient[later, 1]
        low, high = _term_rows(size, terms[later], cl)
        unit = _is_unit(coefficient, later)
        for b in block:
            lo, hi = _term(cl, ch, values[low, b], values[high, b], unit)
            lo, hi = add_down(values[k, b], lo), add_up(values[size + k, b], hi)
            values[k, b], values[size + k, b] = lo, hi


@inline
def binary(op: int, xl: float, xh: float, yl: float, yh: float) -> tuple[float, float, int]:
    """The range and the regularity of DIV, MIN, MAX, SAME or POWER, on nonempty operands."""
    if op == Op.DIV:
        lo, hi = div(xl, xh, yl, yh)
        return lo, hi, SMOOTH if (yl > 0.0) | (yh < 0.0) else UNKNOWN
    if op == Op.SAME:
        lo, hi = intersect(xl, xh, yl, yh)
        return lo, hi, SMOOTH
    if op == Op.POWER:
        lo, hi = power(xl, xh, yl, yh)
        return lo, hi, power_regularity(xl, xh, yl, yh)
    level = SMOOTH if (xh < yl) | (yh < xl) else LIPSCHITZ
    if op == Op.MIN:
        return fmin(xl, yl), fmin(xh, yh), level
    expect(op == Op.MAX)
    return fmax(xl, yl), fmax(xh, yh), level


@inline
def _avoids_zero(values: Floats, size: int, k: int, block: Any) -> bool:
    poles = 0
    for b in block:
        poles += (values[k, b] <= 0.0) & (values[size + k, b] >= 0.0)
    return poles == 0


@inline
def _record(
    values: Floats, size: int, k: int, b: int, lo: float, hi: float, level: int, regularity: Indices
) -> None:
    """Store a value. An empty one marks its box, and [1, 1] stands in until the block is done."""
    nonempty = lo <= hi
    values[k, b], values[size + k, b] = select(nonempty, lo, 1.0), select(nonempty, hi, 1.0)
    if not nonempty:
        regularity[b] = _NOWHERE
    elif level < regularity[b]:
        regularity[b] = level


@kernel(
    void(
        *[readonly(int64, 1)] * 6,
        *[readonly(float64, 2)] * 2,
        *[readonly(float64, 2, "A")] * 2,
        *[float64[:, ::1]] * 2,
        int64[::1],
    )
)
def enclose_tape(
    ops: Indices,
    first: Indices,
    second: Indices,
    start: Indices,
    terms: Indices,
    outputs: Indices,
    constant: Floats,
    coefficient: Floats,
    lower: Floats,
    upper: Floats,
    values: Floats,
    functions: Floats,
    regularity: Indices,
) -> None:
    """Fill `values` `(2N, B)`, `functions` `(2F, B)` and `regularity` from boxes `(B, n)`."""
    size, count = len(ops), len(regularity)
    for begin in range(0, count, BLOCK):
        block = range(uint64(begin), uint64(begin + BLOCK if begin + BLOCK < count else count))
        for b in block:
            regularity[b] = SMOOTH
        for k in range(size):
            op, x, y = ops[k], first[k], second[k]
            pl, ph = constant[k, 0], constant[k, 1]
            if op == Op.LINEAR:
                span = start[k], start[k + 1]
                _linear(values, size, k, constant, span, terms, coefficient, block)
            elif op == Op.MUL:
                for b in block:
                    xl, xh = values[x, b], values[size + x, b]
                    values[k, b], values[size + k, b] = mul(
                        xl, xh, values[y, b], values[size + y, b]
                    )
            elif (op == Op.POWI) & (pl == 2.0):
                for b in block:
                    values[k, b], values[size + k, b] = sqr(values[x, b], values[size + x, b])
            elif op == Op.EXP:
                for b in block:
                    values[k, b], values[size + k, b] = exp_range(values[x, b], values[size + x, b])
            elif (op == Op.POWI) & (pl == -1.0) and _avoids_zero(values, size, x, block):
                for b in block:
                    lo, hi = div_down(1.0, values[size + x, b]), div_up(1.0, values[x, b])
                    values[k, b], values[size + k, b] = lo, hi
            elif op == Op.VARIABLE:
                for b in block:
                    _record(values, size, k, b, lower[b, k], upper[b, k], SMOOTH, regularity)
            elif op == Op.PI:
                _fill(values, size, k, PI_DOWN, PI_UP, block)
            else:
                for b in block:
                    xl, xh = values[x, b], values[size + x, b]
                    if y >= 0:
                        lo, hi, level = binary(op, xl, xh, values[y, b], values[size + y, b])
                    else:
                        lo, hi = unary(op, pl, ph, xl, xh)
                        level = unary_regularity(op, pl, ph, xl, xh)
                    _record(values, size, k, b, lo, hi, level, regularity)
        for b in block:
            if regularity[b] == _NOWHERE:
                regularity[b] = UNKNOWN
                for k in range(size):
                    values[k, b], values[size + k, b] = INF, -INF
        for f in range(len(outputs)):
            k = outputs[f]
            for b in block:
                functions[f, b], functions[len(outputs) + f, b] = values[k, b], values[size + k, b]


class ForwardEvaluator(Evaluator):
    """Encloses a whole tape in one call of a kernel."""

    def __init__(self, tape: Tape, arithmetic: Arithmetic) -> None:
        super().__init__(tape, arithmetic)
        structure = (tape.op, tape.first, tape.second, tape.start, tape.terms, tape.outputs)
        self._forward_arrays: Any = (
            *(np.array(indices, dtype=np.int64) for indices in structure),
            *(np.column_stack((c.lower, c.upper)) for c in (tape.constant, tape.coefficient)),
        )

    def enclose(self, boxes: Interval) -> Enclosure:
        count, variables = boxes.lower.shape
        if variables != self.tape.variables or boxes.upper.shape != (count, variables):
            raise ValueError(f"expected boxes (B, {self.tape.variables}), not {boxes.shape}")
        size, outputs = len(self.tape.op), len(self.tape.outputs)
        values, functions = np.empty((2 * size, count)), np.empty((2 * outputs, count))
        regularity = np.empty(count, np.int64)
        arrays: Any = (boxes.lower, boxes.upper, values, functions, regularity)
        enclose_tape(*self._forward_arrays, *arrays)
        return Enclosure(
            Interval(values[:size].T, values[size:].T),
            Interval(functions[:outputs].T, functions[outputs:].T),
            regularity,
        )
