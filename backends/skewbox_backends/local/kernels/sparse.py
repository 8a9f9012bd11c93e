"""Sparse slopes and curvatures of a tape, at the point that `evaluate` last saw."""

from __future__ import annotations

import math
from typing import Any

from numba import boolean, int64

from skewbox.plugin import Floats, Indices, Op
from skewbox_backends.local.kernels.functions import (
    ADJOINT,
    BY_FIRST,
    BY_SECOND,
    EDGE,
    MATRIX,
    PROGRAM,
    VALUE,
    VECTOR,
    enclosed,
    evaluate,
)
from skewbox_backends.native.jit import inline, kernel, readonly

INDICES = readonly(int64, 1)


@kernel(boolean(PROGRAM, VECTOR, VECTOR))
def values_at(program: Any, point: Floats, values: Floats) -> bool:
    return evaluate(program, point, values)


@kernel((PROGRAM, INDICES, INDICES, VECTOR, VECTOR))
def node_slopes(program: Any, begin: Indices, index: Indices, slopes: Floats, row: Floats) -> None:
    """Fill in the gradient of every node, in the pattern `begin`, `index`. `row` is n zeros."""
    op, first, second, start, terms, _, _, coefficient, work = program
    for node in range(len(op)):
        if node < len(row):
            row[node] = 1.0
        for k in range(start[node], start[node + 1]):
            for t in range(begin[terms[k]], begin[terms[k] + 1]):
                row[index[t]] += coefficient[k] * slopes[t]
        for operand, by in ((first[node], BY_FIRST), (second[node], BY_SECOND)):
            if operand >= 0:
                for t in range(begin[operand], begin[operand + 1]):
                    row[index[t]] += work[by, node] * slopes[t]
        for t in range(begin[node], begin[node + 1]):
            slopes[t], row[index[t]] = row[index[t]], 0.0


@inline
def _bend(op: int, x: float, exponent: float, value: float, slope: float) -> float:
    """The second derivative of a function of one operand, given its value and slope."""
    if op == Op.POWI:
        return 2.0 if exponent == 2 else exponent * (exponent - 1) * math.pow(x, exponent - 2)
    if op == Op.POWR or op == Op.SQRT:
        return ((0.5 if op == Op.SQRT else exponent) - 1) * slope / max(x, EDGE)
    if op == Op.ABS:
        return 0.0
    return value if op == Op.EXP else enclosed(op, x)[2]


@kernel((PROGRAM, VECTOR, MATRIX))
def node_curvatures(program: Any, weights: Floats, out: Floats) -> None:
    """For a weighted sum of the functions: each node's adjoint times its xx, xy and yy partials."""
    op, first, second, start, terms, outputs, constant, coefficient, work = program
    for f in range(len(outputs)):
        work[ADJOINT, outputs[f]] += weights[f]
    for node in range(len(op) - 1, -1, -1):
        adjoint, work[ADJOINT, node] = work[ADJOINT, node], 0.0
        for k in range(start[node], start[node + 1]):
            work[ADJOINT, terms[k]] += adjoint * coefficient[k]
        if first[node] < 0:
            continue
        x, value = work[VALUE, first[node]], work[VALUE, node]
        by_x, by_y = work[BY_FIRST, node], work[BY_SECOND, node]
        work[ADJOINT, first[node]] += adjoint * by_x
        xx = xy = yy = 0.0
        if second[node] < 0:
            xx = _bend(op[node], x, constant[node], value, by_x)
        else:
            y = work[VALUE, second[node]]
            work[ADJOINT, second[node]] += adjoint * by_y
            if op[node] == Op.MUL:
                xy = 1.0
            elif op[node] == Op.DIV:
                xy, yy = -by_x * by_x, -2 * by_x * by_y
            elif op[node] == Op.POWER:
                x = max(x, EDGE)
                xx, xy, yy = (y - 1) * by_x / x, (value + y * by_y) / x, by_y * math.log(x)
        out[node, 0], out[node, 1], out[node, 2] = adjoint * xx, adjoint * xy, adjoint * yy
