"""The series of every node along a curve that runs to infinity, or into a point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from skewbox.plugin import Node, Op
from skewbox_strategies.rules.asymptotics.operations import factors_of
from skewbox_strategies.rules.asymptotics.series import (
    DEGREE,
    UNIT,
    Expansions,
    Series,
    UndefinedError,
    UnknownError,
    constant,
    scaled,
)
from skewbox_strategies.rules.asymptotics.span import ONE, WHOLE, ZERO, Span

PI = Span(math.pi, math.nextafter(math.pi, 4.0))
HALF = Span.of(Fraction(1, 2))


class Curve:
    """The nodes' `series`, from those `given` for the variables and perhaps for other nodes.

    They hold where the tape is defined and its nodes are within `ranges`. A node that has no
    useful series gets a leading term or its range, and is `doubtful` if it may be undefined or
    discontinuous.
    """

    def __init__(
        self,
        nodes: Sequence[Node],
        ranges: Sequence[Span],
        given: Mapping[int, Series],
        expansions: Expansions,
    ) -> None:
        self.expansions = expansions
        self.series: list[Series] = []
        self.doubtful: set[int] = set()
        self.undefined = False  # all along the curve
        for index, node in enumerate(nodes):
            try:
                series = self._expand(node) if node.op != Op.VARIABLE else given[index]
            except UnknownError as error:
                series = self._leading_term(node) or constant(ranges[index])
                self.undefined |= isinstance(error, UndefinedError)
                if not _is_continuous(node.op):
                    self.doubtful.add(index)
            first, coefficient = next(iter(series.items()), (UNIT, ZERO))
            if ranges[index].finite and first < UNIT and not coefficient.apart:
                series = constant(ranges[index])
            self.series.append(given.get(index, series))

    def _leading_term(self, node: Node) -> Series:
        """For operands whose sign is in doubt. It is empty unless it says how the node grows."""
        do, operands = self.expansions, [self.series[k] for k in node.operands]
        if not all(operands):
            return {}
        if node.op in (Op.MIN, Op.MAX):
            first, pick = min(map(min, operands)), min if node.op == Op.MIN else max
            a, b = (do.leading(x, first)[1] for x in operands)
            term = {first: Span(pick(a.lower, b.lower), pick(a.upper, b.upper))}
        else:
            term = constant(ONE)
            for operand, exponent in factors_of(node):
                (k, m), factor = do.leading(self.series[operand])
                factor = abs(factor) if node.op == Op.ABS else factor**exponent
                term = scaled(term, factor, (k * exponent, m * exponent))
        return {} if UNIT in term or not all(c.finite for c in term.values()) else term

    def _expand(self, node: Node) -> Series:
        do = self.expansions
        if node.op == Op.PI:
            return constant(PI)
        if node.op == Op.LINEAR:
            terms = (scaled(self.series[k], Span.of(c)) for k, c in node.terms)
            return do.sum([constant(Span.of(node.constant)), *terms])
        x, y = self.series[node.first], self.series[max(node.second, 0)]
        match node.op:
            case Op.MUL:
                return do.multiply(x, y)
            case Op.DIV:
                return do.multiply(x, do.power(y, -1))
            case Op.SAME:
                return x
            case Op.POWI:
                return do.power(x, int(node.constant))
            case Op.POWR | Op.SQRT:
                return do.power(x, node.constant or Fraction(1, 2))
            case Op.POWER if x:
                return do.exp(do.multiply(y, do.log(x)))
            case Op.EXP:
                return do.exp(x)
            case Op.LOG:
                return do.log(x)
            case Op.XLOGX:
                return do.multiply(x, do.log(x))
            case Op.ABS if sign := do.range(x).sign:
                return scaled(x, Span.of(sign))
            case Op.MIN | Op.MAX if sign := do.range(do.sum([x, scaled(y, -ONE)])).sign:
                return x if (sign > 0) == (node.op == Op.MAX) else y
            case Op.SIN | Op.COS:
                return self._sine(x, node.op == Op.COS)
            case Op.TAN:
                return do.multiply(self._sine(x, False), do.power(self._sine(x, True), -1))
            case Op.SINH | Op.COSH:
                return self._hyperbolic(x, node.op == Op.COSH)
            case Op.TANH:
                return do.multiply(
                    self._hyperbolic(x, False), do.power(self._hyperbolic(x, True), -1)
                )
            case op if op.function:  # by the mean-value theorem
                center, step, between = do.centered(x)
                slope = derivative(op, between) if step else ZERO
                if slope.finite and _is_smooth(op, between):
                    return do.analytic(step, [center.image(op), slope])
        raise UnknownError

    def _sine(self, x: Series, cosine: bool) -> Series:
        center, step, between = self.expansions.centered(x)
        derivatives = []
        for turn, at in enumerate([*[center] * DEGREE, between], start=cosine):
            value = at.image(Op.COS if turn % 2 else Op.SIN)
            derivatives.append(-value if turn % 4 > 1 else value)
        return self.expansions.analytic(step, derivatives)

    def _hyperbolic(self, x: Series, cosine: bool) -> Series:
        do = self.expansions
        falling = do.exp(scaled(x, -ONE))
        return do.sum([scaled(do.exp(x), HALF), scaled(falling, HALF if cosine else -HALF)])


def derivative(op: Op, x: Span) -> Span:
    """Of a function, by its record's formula; the whole line unless it is smooth all over `x`."""
    if not _is_smooth(op, x):
        return WHOLE
    nodes, expansions = op.derivative, Expansions(0.5)
    given = {0: constant(x), 1: constant(x.image(op))}
    formula = Curve(nodes, [WHOLE] * len(nodes), given, expansions)
    return WHOLE if formula.doubtful else expansions.range(formula.series[-1])


def _is_smooth(op: Op, x: Span) -> bool:
    (least, most), kinks = op.record.domain, op.record.kinks
    if not least < x.lower <= x.upper < most or any(x.lower <= at <= x.upper for at in kinks):
        return False
    return op.record.poles is None or x.image(op).finite


def _is_continuous(op: Op) -> bool:
    """Known to be defined and continuous everywhere."""
    if (record := op.function) is None or op == Op.ABS:
        return op in (Op.MIN, Op.MAX, Op.ABS)
    return record.domain == (-math.inf, math.inf) and not record.poles and not record.kinks


def expansion_points(
    nodes: Sequence[Node], box: Sequence[Span], variable: int
) -> Iterator[Fraction]:
    """Guesses at a special value in a variable's finite range: zeros of sums, and a simple one."""
    side = box[variable]
    for node in nodes:
        if node.op == Op.LINEAR and (slope := dict(node.terms).get(variable)):
            others = [
                (box[k].exact if k < len(box) else None, c) for k, c in node.terms if k != variable
            ]
            if all(value is not None for value, _ in others):
                root = -(node.constant + sum(c * (value or 0) for value, c in others)) / slope
                if side.lower <= root <= side.upper:
                    yield root
    yield _simplest(Fraction(side.lower), Fraction(side.upper))


def _simplest(lower: Fraction, upper: Fraction) -> Fraction:
    """The rational with the least denominator, by continued fractions."""
    if math.ceil(lower) <= upper:
        return Fraction(min(max(0, math.ceil(lower)), math.floor(upper)))
    whole = math.floor(lower)
    return whole + 1 / _simplest(1 / (upper - whole), 1 / (lower - whole))
