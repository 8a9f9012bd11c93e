"""Rates that switch or bend at known times, as a smooth formula for each stretch between those."""

from __future__ import annotations

import bisect
from fractions import Fraction

from skewbox._model.interpolation import table_of
from skewbox._model.switches import step
from skewbox._problem.builder import TapeBuilder
from skewbox._problem.tape import Node, Op, Tape

Line = tuple[Fraction, Fraction]  # a function of time alone: its value at the start, and its slope
ZERO = Fraction(0)


def piece(rates: Tape, clock: int, start: Fraction) -> tuple[Tape, Fraction | None]:
    """The rates from `start`, with the variable `clock` set back to 0; and how long they hold."""
    builder, ends = TapeBuilder(rates.variables), list[Fraction]()
    lines: dict[int, Line] = {clock: (start, Fraction(1))}
    place = {k: k for k in range(rates.variables) if k != clock}

    def placed(k: int) -> int:
        return builder.sum({clock: lines[k][1]}, lines[k][0]) if k in lines else place[k]

    for k, node in enumerate(rates.nodes()[rates.variables :], rates.variables):
        known = [lines[j] for j in node.operands if j in lines]
        if len(known) == len(node.operands) and (line := _line(node, known, ends)):
            lines[k] = line
        elif node.op == Op.MUL and len(known) == 1 and not known[0][1]:
            place[k] = builder.sum({place[j]: known[0][0] for j in node.operands if j in place})
        else:
            place[k] = builder.copy(node, {j: placed(j) for j in node.operands})
    outputs = [placed(k) for k in rates.outputs.tolist()]
    return builder.tape(outputs, range(len(builder.nodes))), min(ends, default=None)


def _line(node: Node, operands: list[Line], ends: list[Fraction]) -> Line | None:
    """A node of lines, if it is one just after the start. When that ceases is added to `ends`."""
    if node.op == Op.LINEAR:
        terms = [(c * value, c * slope) for (_, c), (value, slope) in zip(node.terms, operands)]
        return sum((t[0] for t in terms), node.constant), sum((t[1] for t in terms), ZERO)
    if not operands:
        return None
    (value, slope), (other, rise) = operands[0], operands[-1]

    def is_positive(value: Fraction, slope: Fraction) -> bool:
        ends.extend([-value / slope] if value * slope < 0 else [])
        return (value, slope) > (ZERO, ZERO)

    if node.op == Op.MUL and not (slope and rise):
        return value * other, value * rise + slope * other
    if node.op in (Op.MIN, Op.MAX):
        return operands[is_positive(value - other, slope - rise) == (node.op == Op.MIN)]
    if node.op == Op.ABS:
        return (value, slope) if is_positive(value, slope) else (-value, -slope)
    if node.op.function is step:
        return Fraction(is_positive(value, slope)), ZERO
    if table := table_of(node.op.function):
        k = (bisect.bisect_right if slope > 0 else bisect.bisect_left)(table.knots, value)
        for knot in table.knots[max(k - 1, 0) : k + 1]:
            is_positive(value - knot, slope)
        near = min(k, len(table.knots) - 1)
        height = table.values[near] + table.slopes[k] * (value - table.knots[near])
        return height, table.slopes[k] * slope
    return None
