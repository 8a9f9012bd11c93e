"""Choosing between two expressions by the sign of a third.

A choice is written with `step`. Where the branches are proved to agree on the switch, it is written
with `max` and `min` instead, which keep their slopes.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.expression import Expr, apply, postorder
from skewbox._model.extents import Extents, margins
from skewbox._model.function import EVERYWHERE, Function
from skewbox._model.functions import function_of
from skewbox._model.solutions import RESULT
from skewbox._model.symbolic import ONE, ZERO, Identities, Shared, remake, replace, rewrite, solved

LARGEST = 600  # nodes in an expression that is examined for kinks
MOST_STEPS = 12


def _enclose_step(x: Any) -> Any:
    ball = type(x)
    return ball(1) if x > 0 else ball(0) if x <= 0 else ball(0).union(ball(1))


def flat(x: Expr, y: Expr) -> int:
    """The derivative of a function that is constant between its jumps."""
    return 0


class _Step(Function):
    def __reduce__(self) -> Any:
        return "step"

    def estimate(self, x: Any) -> Any:
        return np.heaviside(x, 0.0)


# 1 for a positive argument, and else 0
step = _Step(
    "step",
    _enclose_step,
    flat,
    kinks=(0,),
    jumps=True,
    rises=EVERYWHERE,
    range=(0, 1),
    exact=(0, 0),
)


def is_positive(x: Expr) -> Expr:
    """1 where x > 0, and else 0. If the bounds decide that, only the domain of x is kept."""
    extents = Extents()
    lower, upper = extents(x)
    if lower <= 0 < upper:
        return step(x)
    answer = ONE if lower > 0 else ZERO
    return answer if all(map(extents.is_safe, postorder([x]))) else answer + 0 * x


def choose(mask: Expr, chosen: Expr, other: Expr) -> Expr:
    """`chosen` where a mask is 1, and `other` where it is 0. Each need be defined only there."""
    if mask.value is not None:
        return chosen if mask.value else other
    shared, extents = Shared(), Extents()
    mask, chosen, other = shared(mask), shared(chosen), shared(other)
    if chosen is other:
        return _plain(chosen + 0 * mask)
    always = set(postorder([mask])) | (set(postorder([chosen])) & set(postorder([other])))

    def part(branch: Expr, inside: Expr) -> Expr:
        """Outside, each operation that may be undefined gets an operand at which it is not."""

        def guard(node: Expr, args: list[Expr]) -> Expr:
            new = remake(node, args)
            if node in always or extents.is_safe(new):
                return new
            if node.op == RESULT:
                raise ModelError(
                    "a differential equation may have no solution, so it cannot be in one branch "
                    "of a switch on a variable: multiply its solution by the mask instead"
                )
            place = int(node.op == "div")
            args[place] = inside * args[place] + (1 - inside) * _inner_point(node)
            return remake(node, args)

        return inside * rewrite(branch, guard)

    return without_jumps(part(chosen, mask) + part(other, 1 - mask))


def _inner_point(node: Expr) -> Fraction:
    function = function_of(node.op)
    lower, upper = function.domain if function else EVERYWHERE
    if lower < 0.5 < upper:
        return Fraction(1, 2) if function else Fraction(1)
    lower = upper - 1 if lower == -math.inf else lower
    return (Fraction(lower) + Fraction(min(upper, lower + 1))) / 2


def without_jumps(root: Expr) -> Expr:
    """The same function, without the steps at which it is proved continuous."""
    if sum(1 for _ in zip(postorder([root]), range(LARGEST))) == LARGEST:
        return root
    root, tried = Shared()(root), set[Expr]()
    for _ in range(MOST_STEPS):
        steps = [n for n in postorder([root]) if function_of(n.op) is step and n not in tried]
        if not steps:
            break
        tried.add(steps[-1])
        if (kinked := _as_kink(root, steps[-1])) is not None:
            root = kinked
    return root


def _as_kink(root: Expr, switch: Expr) -> Expr | None:
    """The new formula evaluates both sides at every point, so it must be proved that it may."""
    argument, identities, extents = switch.args[0], Identities(), Extents()
    above, below = (replace(root, switch, value) for value in (ONE, ZERO))
    always = set(postorder([root]))

    def are_defined(*formulas: Expr) -> bool:
        new = (node for node in postorder(formulas) if node not in always and margins(node))
        return all(map(extents.is_safe, new))

    if argument.value is not None:
        return above if argument.value > 0 else below
    ratio = identities.value(Expr("div", (above - below, argument)))
    if ratio is not None and are_defined(above, below):
        kink = apply("max" if ratio > 0 else "min", above, below)
        return _plain(kink + 0 * argument)
    if (found := solved(argument)) is None:
        return None
    pivot, slope, zero = found
    edge, other_edge = replace(below, pivot, zero), replace(above, pivot, zero)
    if not (are_defined(edge, other_edge) and identities.value(edge - other_edge) == 0):
        return None
    sides = [
        replace(side, pivot, zero + apply(op, argument, 0) / slope)
        for side, op in ((above, "max"), (below, "min"))
    ]
    return _plain(sides[0] + sides[1] - edge + 0 * argument)


def _plain(root: Expr) -> Expr:
    """Without the factors 1, and the products of 0 and what is always defined."""
    extents = Extents()

    def fold(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "mul" and args[0].value == 1:
            return args[1]
        if node.op == "mul" and args[0].value == 0 and all(map(extents.is_safe, postorder(args))):
            return ZERO
        if node.op == "add" and len(args) == 2 and args[1].value == 0:
            return args[0]
        return remake(node, args)

    return rewrite(root, fold)
