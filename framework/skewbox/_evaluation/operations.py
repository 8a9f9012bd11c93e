"""Every nonlinear operation of a tape, derived from the few that an arithmetic has."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.doubles import EMPTY, NONNEGATIVE, is_empty, where
from skewbox._evaluation.elementwise import Elementwise
from skewbox._model.functions import ELEMENTARY
from skewbox._numerics.interval import Interval, Mask, enclose_rational
from skewbox._problem.tape import Node, Op

INVERSE_E = Interval(math.nextafter(0.36787944117144233, 0.0), 0.36787944117144233)


class Operations:
    """Operations on an arithmetic's own batches, which keep its precision."""

    def __init__(self, arithmetic: Elementwise[Any]) -> None:
        self.arithmetic = arithmetic

    def apply(self, op: Op, x: Any, y: Any, exponent: Fraction) -> Any:
        """The range of a nonlinear node. No operand may be empty."""
        arithmetic = self.arithmetic
        match op:
            case Op.MUL:
                return arithmetic.mul(x, y)
            case Op.DIV:
                return arithmetic.div(x, y)
            case Op.MIN:
                return arithmetic.minimum(x, y)
            case Op.MAX:
                return arithmetic.maximum(x, y)
            case Op.SAME:
                return arithmetic.intersect(x, y)
            case Op.POWER:
                return self._real_power(x, y)
            case Op.POWI if exponent > 0:
                return arithmetic.powi(x, int(exponent))
            case Op.POWI:
                power = x if exponent == -1 else arithmetic.powi(x, -int(exponent))
                return arithmetic.div(self._filled(x, Interval(1.0)), power)
            case Op.POWR:
                spread = np.zeros(arithmetic.to_interval(x).shape, dtype=np.int64)
                return self._real_power(x, arithmetic.rationals([exponent])[spread])
            case Op.XLOGX:
                return self._xlogx(x)
        if op.record is ELEMENTARY.get(op.record.name):
            return arithmetic.function(op, x)
        return arithmetic.from_record(op, x)

    def _filled(self, like: Any, value: Interval) -> Any:
        shape = self.arithmetic.to_interval(like).shape
        return self.arithmetic.from_interval(doubles.full(shape, value))

    def _assign(self, batch: Any, mask: Mask, value: Interval) -> None:
        if mask.any():
            batch[mask] = self.arithmetic.from_interval(doubles.full(mask.shape, value)[mask])

    def _log(self, x: Any) -> tuple[Any, Mask]:
        """The logarithm, with zero standing in where `x` has no positive member, and that mask."""
        log = self.arithmetic.function(Op.LOG, x)
        nowhere = is_empty(self.arithmetic.to_interval(log))
        self._assign(log, nowhere, Interval(0.0))
        return log, nowhere

    def _real_power(self, x: Any, y: Any) -> Any:
        """exp(y ln x). Where x also has positive members, that holds 0^y = 0 as a limit."""
        arithmetic = self.arithmetic
        log, nowhere = self._log(x)
        power = arithmetic.function(Op.EXP, arithmetic.mul(y, log))
        if nowhere.any():
            zero = (arithmetic.to_interval(x).upper >= 0) & (arithmetic.to_interval(y).upper > 0)
            self._assign(power, nowhere, where(zero, 0.0, EMPTY))
        return power

    def _xlogx(self, x: Any) -> Any:
        """The product, cut by the values at the ends and at the only turning point, 1/e."""
        arithmetic = self.arithmetic
        log, nowhere = self._log(x)
        span = where(nowhere, 1.0, arithmetic.to_interval(x) & NONNEGATIVE)
        ends = np.array([span.lower, span.upper])
        points = arithmetic.from_interval(Interval(np.where(np.isinf(ends), 1.0, ends)))
        values = arithmetic.to_interval(arithmetic.mul(points, self._log(points)[0]))
        values = where(np.isinf(ends), Interval(np.inf), values)
        bound = doubles.hull(values, axis=0)
        turns = ~is_empty(span & INVERSE_E)
        bound = Interval(np.where(turns, -INVERSE_E.upper, bound.lower), bound.upper)
        result = arithmetic.intersect(arithmetic.mul(x, log), arithmetic.from_interval(bound))
        self._assign(result, nowhere, EMPTY)
        return result


class Images:
    """The same operations between `Interval`s, which may be empty, as may the result."""

    def __init__(self, arithmetic: Elementwise[Any]) -> None:
        self._arithmetic = arithmetic
        self._operations = Operations(arithmetic)

    def __call__(
        self, op: Op, x: Interval, y: Interval | None = None, exponent: Fraction = Fraction(0)
    ) -> Interval:
        empty = is_empty(x) if y is None or y is x else is_empty(x) | is_empty(y)
        if empty.any():
            y = None if y is None else where(empty, 1.0, y)
            return where(empty, EMPTY, self(op, where(empty, 1.0, x), y, exponent))
        if op == Op.POWI:
            power = x if exponent == -1 else doubles.powi(x, abs(int(exponent)))
            return power if exponent > 0 else doubles.div(1.0, power)
        if y is not None and op in _IN_DOUBLES:
            return _IN_DOUBLES[op](x, y)
        batch = self._arithmetic.from_interval(x)
        other = self._arithmetic.from_interval(y) if y is not None and op == Op.POWER else batch
        return self._arithmetic.to_interval(self._operations.apply(op, batch, other, exponent))

    def power(self, x: Interval, exponent: Fraction) -> Interval:
        """Any rational power."""
        if exponent == 0:
            return doubles.full(x.shape, 1.0)
        if exponent == 1:
            return x
        if exponent == Fraction(1, 2):
            return self(Op.SQRT, x)
        if exponent == Fraction(-1, 2):
            return self(Op.POWI, self(Op.SQRT, x), exponent=Fraction(-1))
        return self(Op.POWI if exponent.denominator == 1 else Op.POWR, x, exponent=exponent)

    def formula(self, nodes: Sequence[Node], *arguments: Interval) -> list[Interval]:
        """The range of each node of a record's formula, on arguments of one shape."""
        values, shape = list(arguments), arguments[0].shape
        for node in nodes[len(values) :]:
            if node.op == Op.PI:
                values.append(doubles.full(shape, doubles.PI))
            elif node.op == Op.LINEAR:
                values.append(linear(node, values, node.constant, shape))
            elif node.op in (Op.POWI, Op.POWR):
                values.append(self.power(values[node.first], node.constant))
            else:
                values.append(self(node.op, values[node.first], values[node.operands[-1]]))
        return values


def linear(
    node: Node, values: Sequence[Interval], constant: Fraction, shape: tuple[int, ...]
) -> Interval:
    """A constant plus the terms of a formula's sum, whose coefficients are 1 or -1."""
    terms = [values[k] if sign > 0 else -values[k] for k, sign in node.terms]
    if constant or not terms:
        terms.append(doubles.full(shape, Interval(*enclose_rational(constant))))
    total = terms[0]
    for term in terms[1:]:
        total = where(is_empty(total) | is_empty(term), EMPTY, doubles.add(total, term))
    return total


# An arithmetic could do no better than these from doubles to doubles.
_IN_DOUBLES: dict[Op, Any] = {
    Op.MUL: doubles.mul,
    Op.DIV: doubles.div,
    Op.MIN: doubles.minimum,
    Op.MAX: doubles.maximum,
    Op.SAME: doubles.intersect,
}
