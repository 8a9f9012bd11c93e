"""The values that integer variables leave to the nodes of a tape."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from skewbox._numerics.interval import Floats, Interval, Mask, enclose_rational
from skewbox._problem.limits import Bound
from skewbox._problem.tape import Node, Op, Tape

ONE, HALF = Fraction(1), Fraction(1, 2)
EXACT = 2.0**52  # below this, whole numbers and their neighbours are doubles
FINEST = Fraction(1, 2**30)  # a step beyond this, or beyond its inverse, is not followed


class Lattice:
    """Sums, products and whole powers of integers are multiples of a step, exactly.

    So their ranges may be rounded inward. The nodes whose step is a whole number are, in
    propagation; the objective is whatever its step.
    """

    def __init__(self, tape: Tape, integer: Mask) -> None:
        steps: list[Fraction | None] = [ONE if whole else None for whole in integer]
        self.is_trivial = not integer.any()
        for node in () if self.is_trivial else tape.nodes()[tape.variables :]:
            step = _step(node, steps)
            steps.append(step if step is None or not step or FINEST < step < 1 / FINEST else None)
        self.integer = integer
        self._functions = [] if self.is_trivial else [steps[node] or None for node in tape.outputs]
        self.objective = next(iter(self._functions), None)
        self.nodes = np.flatnonzero([bool(step and step.denominator == 1) for step in steps])
        self._steps = np.array([float(steps[node] or 1) for node in self.nodes])

    def round_sides(self, boxes: Interval) -> Interval:
        """Boxes `(..., n)` with the integer sides rounded inward; some may come out empty."""
        return Interval(
            np.where(self.integer, np.ceil(boxes.lower) + 0.0, boxes.lower),
            np.where(self.integer, np.floor(boxes.upper), boxes.upper),
        )

    def round_nodes(self, nodes: Interval) -> Mask:
        """Round ranges `(B, N)` inward, in place. Returns the rows in which a side has changed.

        A rounded quotient never passes a whole number that the true one does not pass.
        """
        old, steps = nodes[:, self.nodes], self._steps
        lower = np.where(np.abs(old.lower) < EXACT, np.ceil(old.lower / steps) * steps, -np.inf)
        upper = np.where(np.abs(old.upper) < EXACT, np.floor(old.upper / steps) * steps, np.inf)
        lower, upper = np.maximum(lower + 0.0, old.lower), np.minimum(upper, old.upper)
        nodes.lower[:, self.nodes], nodes.upper[:, self.nodes] = lower, upper
        return np.any((lower > old.lower + 1e-9) | (upper < old.upper - 1e-9), axis=1)

    def are_fixed(self, boxes: Interval) -> Mask:
        """Whether each box `(..., n)` gives every integer variable one whole value."""
        if self.is_trivial:
            return np.ones(boxes.shape[:-1], dtype=bool)
        lower, upper = boxes.lower[..., self.integer], boxes.upper[..., self.integer]
        return np.all((lower == upper) & (lower == np.rint(lower)), axis=-1)

    def admitted(self, exact: Sequence[tuple[Bound, Bound]], inner: Interval) -> Interval:
        """The `inner` limits for points whose integers are whole, with room for rounding errors.

        A value that is less than a step beyond the last multiple within a limit is not beyond it.
        """
        limits = inner.copy()
        for row, (step, (lower, upper)) in enumerate(zip(self._functions, exact)):
            if step and lower is not None:
                limits.lower[row] = enclose_rational((math.ceil(lower / step) - HALF) * step)[1]
            if step and upper is not None:
                limits.upper[row] = enclose_rational((upper // step + HALF) * step)[0]
        return Interval(
            np.minimum(limits.lower, inner.lower), np.maximum(limits.upper, inner.upper)
        )

    def raised(self, bounds: Floats) -> Floats:
        """Lower bounds on the objective, raised to the next values that it can take."""
        if self.objective is None:
            return bounds
        numerator, denominator = map(float, self.objective.as_integer_ratio())
        if max(numerator, denominator) >= EXACT:
            return bounds
        if denominator == 1:
            return np.where(np.abs(bounds) < EXACT, np.ceil(bounds / numerator) * numerator, bounds)
        usable = np.where(np.abs(bounds) < EXACT, bounds, 0.0)
        count = np.ceil((Interval(usable) * denominator / numerator).lower)
        raised = (Interval(count) * numerator / denominator).lower
        return np.where(np.abs(bounds) < EXACT, np.maximum(raised, bounds), bounds)

    def lowered(self, cutoff: float) -> float:
        """An upper bound on the objective, lowered likewise."""
        if self.objective is None or not math.isfinite(cutoff):
            return cutoff
        return _lowered(cutoff, *self.objective.as_integer_ratio())


@lru_cache(maxsize=16)
def _lowered(cutoff: float, numerator: int, denominator: int) -> float:
    step = Fraction(numerator, denominator)
    return min(enclose_rational(Fraction(cutoff) // step * step)[1], cutoff)


def _step(node: Node, steps: list[Fraction | None]) -> Fraction | None:
    """A number of which the node's value is a whole multiple; 0 if that value is 0."""
    operands = [steps[k] for k in node.operands]
    if node.op == Op.SAME:
        return next((step for step in operands if step is not None), None)
    known = [step for step in operands if step is not None]
    if len(known) < len(operands):
        return None
    if node.op == Op.LINEAR:
        terms = (c if step is ONE else c * step for (_, c), step in zip(node.terms, known))
        return _divisor([node.constant, *terms])
    if node.op == Op.MUL:
        return known[0] * known[1]
    if node.op == Op.POWI and node.constant > 0:
        return known[0] ** int(node.constant) if node.constant < 64 or known[0] == 1 else None
    return _divisor(known) if node.op in (Op.ABS, Op.MIN, Op.MAX) else None


def _divisor(numbers: Iterable[Fraction]) -> Fraction:
    numerators, denominators = zip(*(number.as_integer_ratio() for number in numbers))
    return Fraction(math.gcd(*numerators), math.lcm(*denominators))
