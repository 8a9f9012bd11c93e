"""Sparse gradients: each function's reverse sweep visits only the nodes of its own formula."""

from __future__ import annotations

from numba import int64

from skewbox_backends.native.fused.derivatives import partials, pass_back
from skewbox_backends.native.fused.layout import (
    FIRST,
    IN2,
    INDEX1,
    OUT2,
    OUT3,
    PROGRAM,
    START,
    STOP,
    Array,
    Program,
)
from skewbox_backends.native.fused.values import sides
from skewbox_backends.native.jit import kernel
from skewbox_backends.native.rounding import INF


@kernel((PROGRAM, INDEX1, int64, int64[::1], int64[::1], int64[:, ::1]))
def list_formulas(
    program: Program, outputs: Array, n: int, begin: Array, order: Array, scratch: Array
) -> None:
    """List each function's nodes, operands first, in `order[begin[f]:begin[f + 1]]`.

    Variables are left out. If `order` is too short, only `begin` is right.
    """
    code, _, terms, _ = program
    seen, path, done = scratch[0], scratch[1], scratch[2]
    for k in range(len(code)):
        seen[k] = -1
    count = begin[0] = 0
    for f in range(len(outputs)):
        path[0], done[0], depth = outputs[f], 0, 0 if outputs[f] >= n else -1
        while depth >= 0:
            k, turn = path[depth], done[depth]
            listed = code[k, STOP] - code[k, START]
            if turn < listed + sides(code, k):
                done[depth] += 1
                j = terms[code[k, START] + turn] if listed else code[k, FIRST + turn]
                if j >= n and seen[j] != f:
                    depth += 1
                    seen[j], path[depth], done[depth] = f, j, 0
            else:
                if count < len(order):
                    order[count] = k
                count, depth = count + 1, depth - 1
        begin[f + 1] = count


@kernel((PROGRAM, INDEX1, INDEX1, INDEX1, INDEX1, INDEX1, IN2, IN2, OUT3, OUT2, OUT3))
def jacobian(
    program: Program,
    outputs: Array,
    begin: Array,
    order: Array,
    start: Array,
    index: Array,
    lower: Array,
    upper: Array,
    out: Array,
    adjoint: Array,
    partial: Array,
) -> None:
    for box in range(len(lower)):
        filled = partials(program, lower, upper, box, adjoint, partial)
        for k in range(len(adjoint)):
            adjoint[k, 0] = adjoint[k, 1] = 0.0
        for f in range(len(outputs)):
            if filled:
                adjoint[outputs[f], 0] = adjoint[outputs[f], 1] = 1.0
                for place in range(begin[f + 1] - 1, begin[f] - 1, -1):
                    k = order[place]
                    pass_back(program, partial, adjoint, k)
                    adjoint[k, 0] = adjoint[k, 1] = 0.0
            for t in range(start[f], start[f + 1]):
                j = index[t]
                out[0, box, t] = adjoint[j, 0] if filled else -INF
                out[1, box, t] = adjoint[j, 1] if filled else INF
                adjoint[j, 0] = adjoint[j, 1] = 0.0
