"""The distance e between the solution and its polynomial, over one step of length 1.

It satisfies e' = J e + d, where J is a mean of the rates' Jacobian and d is the polynomial's
defect. A differential inequality bounds it during the step. From step to step it is kept as a sum
of skewed boxes that move with the flow, since a coordinate box would grow at each turn.
"""

from __future__ import annotations

from numba import boolean, float64, int64, void

from skewbox_backends.integration.kernels.formulas import growth, is_smooth
from skewbox_backends.integration.kernels.polynomials import (
    MATRIX,
    PROGRAM,
    STACK,
    VECTOR,
    Array,
    Program,
)
from skewbox_backends.integration.layout import (
    ABSOLUTE,
    CENTER,
    KIND,
    KINKED,
    MATRICES,
    MOVED,
    PRIMITIVE,
    PRODUCT,
    RADIUS,
    RECIPROCAL,
    SAFE,
    SINE,
    SLACK,
    START,
    STOP,
    SUM,
    TINY,
    VAST,
    X,
    Y,
)
from skewbox_backends.native.jit import shared

# Rows of the vectors: |e| at the start of the step and all through it, and scratch
NOW, DURING, DEFECT, GUESS, PEAK, FORCING, ADDED, ZERO = range(8)
# Of the matrices: J is within DOUBT of JACOBIAN. The skewed boxes follow the scratch.
JACOBIAN, DOUBT, COMPARISON, FLOW, SIZES, TERM, SPARE = range(MATRICES)
FLOW_TERMS = 8


@shared(void(STACK, int64, int64, float64, float64))
def _chain(slopes: Array, node: int, operand: int, factor: float, doubt: float) -> None:
    """Add a disc times the slopes of an operand, which are discs too."""
    doubt += SLACK * abs(factor)
    for i in range(slopes.shape[1]):
        middle, radius = slopes[operand, i, 0], slopes[operand, i, 1]
        slopes[node, i, 0] += factor * middle
        slopes[node, i, 1] += SAFE * (abs(factor) * radius + doubt * (abs(middle) + radius))


@shared(boolean(PROGRAM, MATRIX, STACK, int64, VECTOR))
def differentiate(program: Program, facts: Array, slopes: Array, first: int, reach: Array) -> bool:
    """Slopes in the states, within `reach` of their polynomials; False if they may not exist."""
    code, terms, weights, _ = program
    n = len(reach)
    for i in range(n):
        facts[first - n + i, MOVED] = reach[i]
    for node in range(first, len(code)):
        kind, x, y = code[node, KIND], code[node, X], code[node, Y]
        for i in range(n):
            slopes[node, i, 0] = slopes[node, i, 1] = 0.0
        center, radius = facts[x, CENTER], SAFE * (facts[x, RADIUS] + facts[x, MOVED])
        factor, doubt = facts[y, CENTER], facts[y, RADIUS]
        if kind == SUM:
            for t in range(code[node, START], code[node, STOP]):
                _chain(slopes, node, terms[t], weights[t, 0], weights[t, 1])
        elif kind == PRODUCT:
            _chain(slopes, node, x, factor, doubt + facts[y, MOVED])
            _chain(slopes, node, y, center, radius)
        elif kind == RECIPROCAL:  # the reciprocal of a disc is a disc
            if not abs(center) > radius:
                return False
            scale = 1.0 / (abs(center) - radius) / (abs(center) + radius)
            factor, doubt = abs(center) * scale, radius * scale
            _chain(slopes, node, x, -factor * factor, doubt * (2.0 * factor + doubt))
        elif kind == ABSOLUTE:
            if abs(center) > radius:
                _chain(slopes, node, x, 1.0 if center > 0.0 else -1.0, 0.0)
            else:
                _chain(slopes, node, x, 0.0, 1.0)
                facts[node, KINKED] = 1.0
        elif kind == PRIMITIVE:
            if not is_smooth(code[node, START], center, radius):
                return False
            _chain(slopes, node, x, factor, doubt + facts[y, MOVED])
        else:  # by the addition theorems
            size = abs(factor) + doubt
            if y != node:
                size += abs(facts[node, CENTER]) + facts[node, RADIUS]
            factor = factor if y == node or kind == SINE else -factor
            _chain(slopes, node, x, factor, doubt + size * growth(facts[x, MOVED]))
        moved = 0.0
        for i in range(n):
            size = abs(slopes[node, i, 0]) + slopes[node, i, 1]
            if not size < VAST:
                return False
            if size:
                slopes[node, i, 1] += TINY
            moved += (size + TINY) * reach[i]
        facts[node, MOVED] = SAFE * moved
    return True


@shared(boolean(MATRIX, VECTOR, VECTOR, VECTOR))
def majorise(matrix: Array, start: Array, forcing: Array, out: Array) -> bool:
    """A strict bound up to time 1 on any z >= 0 with z' <= matrix z + forcing, from `start`.

    No entry off the diagonal is negative. While the other components keep their bounds, each obeys
    a scalar inequality, whose solution is bounded with (exp(a) - 1)/a <= 1/(1 - a/2).
    """
    n = len(out)
    for i in range(n):
        out[i] = start[i]
    for _ in range(n + 30):
        settled = True
        for i in range(n):
            push, rate = forcing[i], matrix[i, i]
            for j in range(n):
                if j != i:
                    push += matrix[i, j] * out[j]
            if not (rate < 1.8 and push < VAST):
                return False
            rise = (SAFE * push + rate * start[i]) / (1.0 - 0.5 * rate)
            most = SAFE * (start[i] + (rise if rise > 0.0 else 0.0)) + TINY
            if not most < out[i]:
                out[i], settled = 1.02 * most, False
        if settled:
            return True
    return False


@shared(void(STACK, int64, int64, float64))
def _apply(matrices: Array, left: int, right: int, scale: float) -> None:
    """Replace one matrix by a multiple of another times it."""
    n = matrices.shape[1]
    for i in range(n):
        for j in range(n):
            matrices[SPARE, i, j] = 0.0
        for k in range(n):
            factor = scale * matrices[left, i, k]
            for j in range(n if factor else 0):
                matrices[SPARE, i, j] += factor * matrices[right, k, j]
    for i in range(n):
        for j in range(n):
            matrices[right, i, j] = matrices[SPARE, i, j]


@shared(boolean(STACK, MATRIX))
def find_flow(matrices: Array, vectors: Array) -> bool:
    """A matrix FLOW such that e at the end of the step is within ADDED of FLOW e.

    It is the end of a polynomial P(t) near exp(JACOBIAN t). The difference e(t) - P(t) e(0) starts
    at zero, and is driven by the doubt in J, by the defect, and by P's own defect.
    """
    n = matrices.shape[1]
    for i in range(n):
        for j in range(n):
            matrices[FLOW, i, j] = matrices[SIZES, i, j] = matrices[TERM, i, j] = i == j
    for k in range(1, FLOW_TERMS + 1):
        _apply(matrices, JACOBIAN, TERM, 1.0 / k)
        for i in range(n):
            for j in range(n):
                matrices[FLOW, i, j] += matrices[TERM, i, j]
                matrices[SIZES, i, j] += abs(matrices[TERM, i, j])
    for i in range(n):
        vectors[ADDED, i] = 0.0
        for j in range(n):
            missed = abs(matrices[TERM, i, j]) + SLACK * matrices[SIZES, i, j]
            vectors[ADDED, i] += missed * vectors[NOW, j]
    for i in range(n):
        forcing = vectors[DEFECT, i]
        for j in range(n):
            entry = matrices[JACOBIAN, i, j]
            forcing += matrices[DOUBT, i, j] * vectors[DURING, j] + abs(entry) * vectors[ADDED, j]
            matrices[COMPARISON, i, j] = entry if i == j else abs(entry)
        vectors[FORCING, i] = forcing
    if not majorise(matrices[COMPARISON], vectors[ZERO], vectors[FORCING], vectors[ADDED]):
        return False
    for i in range(n):
        for j in range(n):  # the rounding of FLOW, and of its products with the boxes
            vectors[ADDED, i] += SLACK * matrices[SIZES, i, j] * vectors[NOW, j]
    return True


@shared(void(STACK, MATRIX))
def carry(matrices: Array, vectors: Array) -> None:
    """Move the skewed boxes by FLOW, add the box ADDED, and bound the sum in NOW.

    The new box and the first few are wrapped in one, as the digits of a binary counter carry. So an
    error is wrapped only a few times in a long run (Kühn's cascade).
    """
    n, wrapping = matrices.shape[1], True
    for i in range(n):
        vectors[NOW, i] = vectors[ADDED, i]
    for block in range(MATRICES, len(matrices)):
        empty = True
        for i in range(n):
            for j in range(n):
                empty &= matrices[block, i, j] == 0.0
        if not empty:
            _apply(matrices, FLOW, block, 1.0)
            for i in range(n):
                reach = 0.0
                for j in range(n):
                    reach += abs(matrices[block, i, j])
                    matrices[block, i, j] *= not wrapping
                vectors[NOW, i] += reach
        if wrapping and (empty or block == len(matrices) - 1):
            wrapping = False
            for i in range(n):
                matrices[block, i, i] = vectors[NOW, i] = SAFE * vectors[NOW, i] + TINY
    for i in range(n):
        vectors[NOW, i] *= SAFE
