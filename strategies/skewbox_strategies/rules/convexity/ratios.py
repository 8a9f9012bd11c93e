"""An objective that is a ratio, whose level sets may be convex although it is not."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from skewbox.plugin import Op, Problem, Tape, TapeBuilder


class Ratio(NamedTuple):
    """The objective `offset + scale * numerator / denominator`.

    Where the denominator is positive, it is at most a level exactly where
    `scale * numerator + (offset - level) * denominator <= 0` (Dinkelbach).
    """

    node: int  # the quotient
    scale: Fraction
    offset: Fraction

    @classmethod
    def of(cls, tape: Tape) -> Ratio | None:
        node, scale, offset = int(tape.outputs[0]), Fraction(1), Fraction(0)
        if tape.op[node] == Op.LINEAR and tape.start[node + 1] == (k := tape.start[node]) + 1:
            node, scale, offset = (
                int(tape.terms[k]),
                tape.exact_coefficient[k],
                tape.exact_constant[node],
            )
        while tape.op[node] == Op.SAME:
            node = int(tape.first[node])
        return cls(node, scale, offset) if tape.op[node] == Op.DIV else None

    def difference(self, problem: Problem, level: float) -> Problem:
        """The problem whose objective is that difference."""
        tape = problem.tape
        builder = TapeBuilder(tape.variables, tape.nodes())
        terms = {int(tape.first[self.node]): self.scale}
        below = int(tape.second[self.node])
        terms[below] = terms.get(below, Fraction(0)) + self.offset - Fraction(level)
        outputs = [builder.sum(terms), *tape.outputs[1:].tolist()]
        derived = problem.with_tape(builder.tape(outputs), problem.exact_limits)
        return replace(derived, linear=(None, *problem.linear[1:]))
