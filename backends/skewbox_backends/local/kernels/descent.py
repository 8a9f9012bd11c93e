"""Sequential quadratic programming with an l1 merit function and Powell's damped BFGS update."""

from __future__ import annotations

import math
from typing import Any

from numba import float64, int64, types

from skewbox.plugin import Floats
from skewbox_backends.local.kernels.elastic_qp import (
    CAP,
    LOWER,
    MULTIPLIER,
    UPPER,
    add_row,
    dot,
    solve_qp,
)
from skewbox_backends.local.kernels.functions import MATRIX, PROGRAM, differentiate, evaluate
from skewbox_backends.native.jit import inline, kernel

# Rows of `variables`, `(VARIABLE_ROWS, n)`, and of `functions`, `(FUNCTION_ROWS, F)`. Both start
# with LOWER and UPPER; the point goes in and comes out in POINT.
POINT, TRIAL, SCALE, STEP, FORCE, CHANGE = range(2, 8)
VALUES, TRIAL_VALUES, LENGTH, WEIGHT = range(2, 6)
VARIABLE_ROWS, FUNCTION_ROWS = 8, 6
# variables, functions, Jacobian, the QP's rows, table, frame, triangle, and its active set
WORK = types.Tuple([*[MATRIX] * 7, int64[::1]])

ROUNDS = 4
FEASIBLE = 1e-9
LONGEST_STEP = 10.0  # in units of a variable's size
ESCAPED = 1e15
MOST_WORK = 2e8  # pivots times entries of the rows: a kernel cannot be interrupted


@inline
def _excess(functions: Floats, i: int, value: float) -> float:
    return max(max(functions[LOWER, i] - value, value - functions[UPPER, i]), 0.0)


@inline
def _merit(functions: Floats, which: int) -> float:
    total = functions[WEIGHT, 0] * functions[which, 0]
    for i in range(1, functions.shape[1]):
        total += functions[WEIGHT, i] * _excess(functions, i, functions[which, i])
    return total


@inline
def _rescale(program: Any, work: Any) -> None:
    """Give the variables and the objective's slope size one, and forget the curvature."""
    variables, functions, jacobian, _, _, frame, _, _ = work
    for j in range(len(frame)):
        width = min(variables[UPPER, j] - variables[LOWER, j], 1.0)
        variables[SCALE, j] = max(max(abs(variables[POINT, j]), width), 1e-100)
        for k in range(len(frame)):
            frame[j, k] = j == k
    differentiate(program, variables[SCALE], jacobian)
    size = max(math.sqrt(dot(jacobian, 0, jacobian[0])), 1e-4 * abs(functions[VALUES, 0]))
    for i in range(len(jacobian)):
        functions[WEIGHT, i] = 0.0
    functions[WEIGHT, 0] = 1 / size if size > 1e-100 else 1.0


@inline
def _linearize(work: Any, penalty: float) -> float:
    """Set up the quadratic program, whose row 0 is void. Returns the largest scaled violation."""
    variables, functions, jacobian, rows, table, frame, _, _ = work
    count, n = jacobian.shape
    violation = 0.0
    for i in range(count):
        length = math.sqrt(dot(jacobian, i, jacobian[i])) + 1e-100
        value, functions[LENGTH, i] = functions[VALUES, i], length
        for j in range(n):
            rows[i, j] = jacobian[i, j] / length
        table[LOWER, i] = (functions[LOWER, i] - value) / length
        table[UPPER, i] = (functions[UPPER, i] - value) / length
        table[CAP, i] = penalty if length > 1e-99 else 0.0
        violation = max(violation, _excess(functions, i, value) / max(length, 1e-3))
        if length <= 1e-99:
            table[LOWER, i], table[UPPER, i] = -math.inf, math.inf
    for j in range(n):
        point, scale = variables[POINT, j], variables[SCALE, j]
        table[LOWER, count + j] = (variables[LOWER, j] - point) / scale
        table[UPPER, count + j] = (variables[UPPER, j] - point) / scale
        table[CAP, count + j], rows[count + j, j], variables[STEP, j] = math.inf, 1.0, 0.0
    for k in range(n):
        add_row(variables[STEP], -functions[WEIGHT, 0] * dot(frame, k, jacobian[0]), frame, k)
    return violation


@inline
def _promise(work: Any) -> float:
    """Update the merit's weights, and return its decrease under the linear model."""
    variables, functions, jacobian, _, table, _, _, _ = work
    gain = -functions[WEIGHT, 0] * dot(jacobian, 0, variables[STEP])
    for i in range(1, len(jacobian)):
        needed, value = 1.2 * abs(table[MULTIPLIER, i]) / functions[LENGTH, i], functions[VALUES, i]
        functions[WEIGHT, i] = max(needed, 0.5 * (needed + functions[WEIGHT, i]))
        after = _excess(functions, i, value + dot(jacobian, i, variables[STEP]))
        gain += functions[WEIGHT, i] * (_excess(functions, i, value) - after)
    return gain


@inline
def _line_search(program: Any, work: Any, promise: float, slack: float) -> float:
    """Move to a share of the step at which the merit falls enough, and return it; or 0."""
    variables, functions, _, _, _, _, _, _ = work
    n, before, share = variables.shape[1], _merit(functions, VALUES), 1.0
    for j in range(n):
        size = max(1.0, abs(variables[POINT, j]) / variables[SCALE, j])
        share = min(share, LONGEST_STEP * size / abs(variables[STEP, j]))
    for attempt in range(16):
        for j in range(n):
            moved = variables[POINT, j] + share * variables[STEP, j] * variables[SCALE, j]
            variables[TRIAL, j] = min(max(moved, variables[LOWER, j]), variables[UPPER, j])
        if not evaluate(program, variables[TRIAL], functions[TRIAL_VALUES]):
            share *= 0.4 if attempt else 0.9
            continue
        rise = _merit(functions, TRIAL_VALUES) - before
        if rise <= slack - 1e-2 * share * promise:
            for j in range(n):
                variables[POINT, j] = variables[TRIAL, j]
            for i in range(functions.shape[1]):
                functions[VALUES, i] = functions[TRIAL_VALUES, i]
            return share
        share *= min(max(0.5 * share * promise / (rise + share * promise), 0.1), 0.5)
    return 0.0


@inline
def _lagrangian_gradient(work: Any, out: Floats) -> None:
    _, functions, jacobian, _, table, _, _, _ = work
    for j in range(len(out)):
        out[j] = functions[WEIGHT, 0] * jacobian[0, j] - table[MULTIPLIER, len(jacobian) + j]
    for i in range(1, len(jacobian)):
        add_row(out, -table[MULTIPLIER, i] / functions[LENGTH, i], jacobian, i)


@inline
def _learn_curvature(program: Any, work: Any, share: float) -> None:
    """Take the slopes at the new point, and update the inverse Hessian's factor.

    The quadratic program's optimality makes the Hessian times the step the negated gradient of the
    Lagrangian, so the Hessian itself is never needed.
    """
    variables, _, jacobian, _, _, frame, _, _ = work
    step, force, change = variables[STEP], variables[FORCE], variables[CHANGE]
    _lagrangian_gradient(work, force)
    differentiate(program, variables[SCALE], jacobian)
    _lagrangian_gradient(work, change)
    assumed = seen = 0.0
    for j in range(len(step)):
        step[j], change[j], force[j] = share * step[j], change[j] - force[j], -share * force[j]
        assumed += step[j] * force[j]
        seen += step[j] * change[j]
    if not assumed > 1e-24:
        return
    trust = 1.0 if seen >= 0.2 * assumed else 0.8 * assumed / (assumed - seen)
    seen = trust * seen + (1 - trust) * assumed
    for j in range(len(step)):
        damped = trust * change[j] + (1 - trust) * force[j]
        change[j] = damped / seen - force[j] / math.sqrt(seen * assumed)
    for k in range(len(step)):
        add_row(frame[k], -dot(frame, k, change), variables, STEP)


@kernel(types.UniTuple(float64, 2)(PROGRAM, WORK, int64, float64, float64))
def descend(
    program: Any, work: Any, iterations: int, tolerance: float, penalty: float
) -> tuple[float, float]:
    """Improve POINT in rounds, each with fresh scales, until one gains less than `tolerance`.

    Returns the scaled violation before the last step, or infinity if the start is undefined; and
    the count of arithmetic steps.
    """
    variables, functions, _, rows, table, frame, triangle, active = work
    op, _, _, _, _, _, _, _, _ = program
    violation, spent = math.inf, 0.0
    for turn in range(ROUNDS):
        if not evaluate(program, variables[POINT], functions[VALUES]):
            break
        _rescale(program, work)
        before, earlier = functions[VALUES, 0], violation
        for _ in range(iterations):
            violation = _linearize(work, penalty)
            pivots = solve_qp(rows, table, frame, triangle, active, variables[STEP])
            spent += (pivots + 1) * len(rows) * len(frame) + 30 * len(op)
            promise = _promise(work)
            enough = functions[WEIGHT, 0] * (tolerance + 1e-14 * abs(functions[VALUES, 0]))
            if not abs(promise) < math.inf:
                break
            share = _line_search(program, work, promise, enough)
            moved = share * share * dot(variables, STEP, variables[STEP])
            if moved < 1e-22 or (promise <= enough and violation <= FEASIBLE):
                break
            escaped = turn > 0 and dot(variables, POINT, variables[POINT]) > ESCAPED * ESCAPED
            if escaped or spent > MOST_WORK:
                return violation, spent
            _learn_curvature(program, work, share)
        if violation > FEASIBLE:
            if turn > 1 and violation > 0.5 * earlier:
                break
            penalty *= 100
        elif turn and abs(before - functions[VALUES, 0]) <= 10 * tolerance + 1e-12 * abs(before):
            break
    return violation, spent
