"""A tape as a program of the few instructions that the kernels have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox.plugin import Node, Op, Tape, enclose_rational
from skewbox_backends.integration import layout

HALF = Fraction(1, 2)
Number = int | Fraction


class Program:
    """Its instructions are defined only where the tape's nodes are, and have the same values."""

    def __init__(self, tape: Tape) -> None:
        self._code: list[tuple[int, ...]] = [(layout.INPUT, 0, 0, 0, 0)] * tape.variables
        self._constants: list[tuple[float, float]] = [(0.0, 0.0)] * tape.variables
        self._terms: list[int] = []
        self._weights: list[tuple[float, float]] = []
        self._known: dict[object, int] = {}
        self._differentiating: list[Op] = []
        places = self._follow(tape.nodes(), list(range(tape.variables)))
        self.outputs = np.array(places, dtype=np.int64)[tape.outputs]
        self.arrays: Any = (
            np.array(self._code, dtype=np.int64),
            np.array(self._terms, dtype=np.int64),
            np.array(self._weights, dtype=np.float64).reshape(-1, 2),
            np.array(self._constants, dtype=np.float64),
        )
        self.products = sum(kind > layout.SUM for kind, *_ in self._code)

    def __len__(self) -> int:
        return len(self._code)

    def _follow(self, nodes: Sequence[Node], places: list[int]) -> list[int]:
        for node in nodes[len(places) :]:
            places.append(self._lower(node, [places[k] for k in node.operands]))
        return places

    def _lower(self, node: Node, operands: list[int]) -> int:
        x, y = [*operands, 0, 0][:2]
        match node.op:
            case Op.PI:
                return self._append((layout.SUM, 0, 0, 0, 0), (math.pi, math.ulp(math.pi)))
            case Op.LINEAR:
                return self._sum([*zip(operands, (c for _, c in node.terms))], node.constant)
            case Op.SAME:
                return x
            case Op.MUL:
                return self._times(x, y)
            case Op.DIV:
                return self._times(x, self._power(y, -1))
            case Op.MIN | Op.MAX:
                gap = self._function(Op.ABS, self._sum([(x, 1), (y, -1)]))
                return self._sum(
                    [(x, HALF), (y, HALF), (gap, HALF if node.op == Op.MAX else -HALF)]
                )
            case Op.POWER:
                return self._function(Op.EXP, self._times(y, self._function(Op.LOG, x)))
            case Op.POWI | Op.POWR:
                return self._power(x, node.constant)
        return self._function(node.op, x)

    def _power(self, x: int, exponent: Number) -> int:
        if exponent.denominator != 1:
            return self._function(Op.EXP, self._sum([(self._function(Op.LOG, x), exponent)]))
        if exponent < 0:
            return self._power(self._instruction(layout.RECIPROCAL, x), -exponent)
        if exponent == 1:
            return x
        root = self._power(x, exponent // 2)
        square = self._times(root, root)
        return self._times(x, square) if exponent % 2 else square

    def _function(self, op: Op, x: int) -> int:
        match op:
            case Op.ABS:
                return self._instruction(layout.ABSOLUTE, x)
            case Op.EXP:
                return self._instruction(layout.EXPONENTIAL, x, op=op)
            case Op.SIN | Op.COS:
                sine = self._instruction(layout.SINE, x, op=Op.SIN)
                if sine == len(self) - 1:
                    self._code[sine] = (layout.SINE, x, sine + 1, Op.SIN, 0)
                    self._append((layout.COSINE, x, sine, Op.COS, 0))
                return sine + (op == Op.COS)
            case Op.SQRT:
                return self._power(x, HALF)
            case Op.TAN:
                secant = self._power(self._function(Op.COS, x), -1)
                return self._times(self._function(Op.SIN, x), secant)
            case Op.SINH | Op.COSH:
                up, down = (self._function(Op.EXP, k) for k in (x, self._sum([(x, -1)])))
                return self._sum([(up, HALF), (down, HALF if op == Op.COSH else -HALF)])
            case Op.TANH:
                below = self._sum([(self._function(Op.EXP, self._sum([(x, 2)])), 1)], 1)
                return self._sum([(self._power(below, -1), -2)], 1)
        unknown = (layout.UNKNOWN, x, x, 0, 0)
        if op.function is None or op in self._differentiating:
            return self._append(unknown)
        if any(1 in node.operands for node in op.derivative):  # in terms of the function's value
            return self._append(unknown)
        self._differentiating.append(op)
        slope = self._follow(op.derivative, [x, x])[-1]
        self._differentiating.pop()
        return self._instruction(layout.PRIMITIVE, x, slope, op)

    def _times(self, x: int, y: int) -> int:
        """Parameters come first among the inputs, and the kernel looks for them in x."""
        return self._instruction(layout.PRODUCT, min(x, y), max(x, y))

    def _instruction(self, kind: int, x: int, y: int | None = None, op: int = 0) -> int:
        if (key := (kind, x, y, op)) not in self._known:
            if kind >= layout.EXPONENTIAL:  # a slot for the slope of x
                self._append((layout.SUM, 0, 0, 0, 0))
            self._known[key] = self._append((kind, x, len(self) if y is None else y, op, 0))
        return self._known[key]

    def _sum(self, terms: Sequence[tuple[int, Number]], constant: Number = 0) -> int:
        if (key := (*terms, constant)) not in self._known:
            span = len(self._terms), len(self._terms) + len(terms)
            self._terms += [k for k, _ in terms]
            self._weights += [_ball(weight) for _, weight in terms]
            self._known[key] = self._append((layout.SUM, 0, 0, *span), _ball(constant))
        return self._known[key]

    def _append(self, row: tuple[int, ...], constant: tuple[float, float] = (0.0, 0.0)) -> int:
        self._code.append(row)
        self._constants.append(constant)
        return len(self) - 1


def _ball(value: Number) -> tuple[float, float]:
    """A double, and how far the number may be from it."""
    lower, upper = enclose_rational(Fraction(value))
    return (lower, upper - lower) if max(-lower, upper) < layout.VAST else (0.0, math.inf)
