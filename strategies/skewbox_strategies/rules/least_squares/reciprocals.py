"""Fits in which a variable only divides, as a volume does. Its reciprocal enters linearly.

The boxes are bounded in those coordinates, where that variable need not be split.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from skewbox.plugin import BoxBatch, Context, Interval, Node, Op, Tape, TapeBuilder
from skewbox_strategies.rules.least_squares.fit import Fit
from skewbox_strategies.rules.least_squares.singular import Singularities
from skewbox_strategies.rules.least_squares.sweep import Sweep


@dataclass(frozen=True, eq=False)
class Reciprocal:
    """A fit with 1 / v in place of a variable v, which is positive where the model is defined."""

    fit: Fit  # in the variables as they are
    variable: int
    context: Context  # its cutoff is the fit's own
    singularities: Singularities

    @classmethod
    def of(cls, fit: Fit, context: Context) -> Reciprocal | None:
        problem, tape, layout = context.problem, context.problem.tape, fit.expansion.layout
        divides = (tape.op == Op.DIV) | ((tape.op == Op.POWI) & (tape.constant.upper < 0))
        if problem.has_integers or tape.has_equations or not divides.any():
            return None
        nodes, residuals = tape.nodes(), set(fit.squares.residuals.tolist())
        for j in layout.curved[problem.bounds.lower[layout.curved] >= 0].tolist():
            if (changed := _substituted(tape, nodes, j, residuals)) is not None:
                bounds, linear = _inverted(problem.bounds[None], j)[0], (None,) * len(tape.outputs)
                own = context.reformulated(
                    replace(problem, tape=changed, bounds=bounds, linear=linear)
                )
                other = Fit.of(own)
                if other and {j, *layout.linear} <= {*other.expansion.layout.linear}:
                    return cls(fit, j, own, Singularities(other))
        return None

    def run(self, sweep: Sweep, rounds: int) -> None:
        """Do the work of a sweep of the fit itself."""
        boxes, j = sweep.boxes, self.variable
        sweep.discard_undefined()
        own = BoxBatch.of(
            _inverted(boxes.box, j), len(self.context.limits), boxes.bound, boxes.depth
        )
        own.discard(~boxes.alive)
        inner = Sweep(self.singularities.fit, own, self.context)
        self.singularities.run(inner, rounds)
        boxes.discard(~own.alive)
        boxes.shrink(_inverted(own.box, j))
        boxes.raise_bound(own.bound)
        own.hints.point[:, j] = np.clip(
            1 / own.hints.point[:, j], boxes.lower[:, j], boxes.upper[:, j]
        )
        boxes.hints.point[:], boxes.hints.scores[:] = own.hints.point, own.hints.scores
        sweep.scored, sweep.sharp = inner.scored & np.isfinite(boxes.upper[:, j]), inner.sharp


def _inverted(box: Interval, j: int) -> Interval:
    """With the reciprocals of the positive members of one side."""
    box, (lower, upper) = box.copy(), np.array([box.lower[:, j], box.upper[:, j]])
    least, most = (Interval(1.0) / np.clip(end, 1e-300, 1e300) for end in (upper, lower))
    box.lower[:, j] = np.where(upper > 1e300, 0.0, least.lower)
    box.upper[:, j] = np.where(lower < 1e-300, np.inf, most.upper)
    return box


def _substituted(tape: Tape, nodes: list[Node], j: int, residuals: set[int]) -> Tape | None:
    """The tape in w = 1 / v; None unless the residuals take w only as a factor of their terms.

    Each node is written as a power of w times a rest. Nodes that only limit the domain are dropped.
    """
    builder, last = TapeBuilder(tape.variables), max(residuals)
    one = builder.sum({}, Fraction(1))
    parts = [(-1, one) if k == j else (0, k) for k in range(tape.variables)]

    def power(x: int, k: int) -> int:
        return x if k == 1 or x == one else builder.add(Node(Op.POWI, x, constant=Fraction(k)))

    def times(x: int, y: int) -> int:
        return y if x == one else x if y == one else builder.times(x, y)

    def whole(k: int, rest: int) -> int:
        return times(power(j, k), rest) if k else rest

    for index, node in enumerate(nodes[tape.variables :], tape.variables):
        operands = [parts[k] for k in node.operands]
        powers = {k for k, _ in operands} | (
            {0} if node.op == Op.LINEAR and node.constant else set()
        )
        if node.op in (Op.MUL, Op.DIV):
            (a, x), (b, y) = operands
            if node.op == Op.MUL:
                part = a + b, times(x, y)
            else:
                part = a - b, x if y == one else builder.add(Node(Op.DIV, x, y))
        elif node.op == Op.POWI:
            part = operands[0][0] * int(node.constant), power(operands[0][1], int(node.constant))
        elif node.op == Op.LINEAR and len(powers) == 1:
            part = powers.pop(), builder.copy(node, {k: parts[k][1] for k in node.operands})
        elif index <= last and not powers <= ({0, 1} if node.op == Op.LINEAR else {0}):
            return None
        else:
            part = 0, builder.copy(node, {k: whole(*parts[k]) for k in node.operands})
        parts.append((0, whole(*part)) if index in residuals else part)
    return builder.tape([whole(*parts[k]) for k in tape.outputs.tolist()])
