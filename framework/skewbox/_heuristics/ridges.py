"""Minimisers on a kink of abs, min or max, or on the edge of a root's domain."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from skewbox._heuristics.descent import local_minimizer
from skewbox._heuristics.polish import polish
from skewbox._heuristics.repair import repair
from skewbox._numerics.interval import Floats, Interval, Mask
from skewbox._parts.context import Context
from skewbox._parts.rewriting import rewrite
from skewbox._problem.problem import LinearFunction
from skewbox._problem.tape import Op

DISTANCES = (1e-7, 1e-4, 1e-2)  # relative, within which a point may be taken to be on a ridge
_ZERO, _ONE = Fraction(0), Fraction(1)


def ridge_minimizers(context: Context, point: Floats, enough: float) -> Iterator[Floats]:
    """The point polished on the ridges near it, along which the problem is smooth."""
    tape = context.problem.tape
    pairs = (tape.op == Op.MIN) | (tape.op == Op.MAX)
    roots = (tape.op == Op.SQRT) | ((tape.op == Op.POWR) & (tape.constant.lower > 0))
    nodes = (pairs | roots | (tape.op == Op.ABS)).nonzero()[0]
    if not len(nodes):
        return
    values = context.evaluator.enclose(Interval(point[None])).nodes.midpoint[0]
    first = values[tape.first[nodes]]
    second = np.where(pairs[nodes], values[tape.second[nodes]], 0.0)
    distances = np.abs(first - second) / np.maximum(np.abs(first), 1.0)
    tried = 0
    for distance in DISTANCES:
        near = nodes[distances <= distance]
        if len(near) > tried:
            tried = len(near)
            smooth = _on_ridges(context, near.tolist())
            lowest = local_minimizer(smooth, point, context.problem.bounds)
            start = repair(smooth, point)[0].point if lowest is None else lowest
            on_ridge = polish(smooth, start, enough)
            yield repair(_with_open_ends(smooth, roots[near]), on_ridge)[0].point


def _on_ridges(context: Context, nodes: list[int]) -> Context:
    """The problem with each node made linear, and a new equality that holds it on its ridge."""
    problem, tape, count = context.problem, context.problem.tape, len(nodes)
    linear: dict[int, LinearFunction] = {}
    for added, node in enumerate(nodes, start=len(tape)):
        first, second = int(tape.first[node]), int(tape.second[node])
        gap = {first: _ONE} if second < 0 else {first: _ONE, second: -_ONE}
        linear[node] = LinearFunction({} if second < 0 else {first: _ONE}, _ZERO)
        linear[added] = LinearFunction(gap, _ZERO)
    gaps, zero = len(tape) + np.arange(count), Interval(np.zeros(count))
    return context.derived(problem.with_functions(gaps, zero, rewrite(tape, linear)))


def _with_open_ends(smooth: Context, roots: Mask) -> Context:
    """The problem on ridges, such that a repair moves each root's operand into its domain."""
    limits = list(smooth.problem.exact_limits)
    limits[-len(roots) :] = [(_ZERO, None if root else _ZERO) for root in roots]
    return smooth.derived(smooth.problem.with_limits(limits))
