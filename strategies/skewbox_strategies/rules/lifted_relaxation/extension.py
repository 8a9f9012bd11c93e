"""A tape with more nodes, and more functions that have known ranges at every solution."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from skewbox.plugin import Interval, Problem, Tape, TapeBuilder

ZERO, ONE = Fraction(0), Fraction(1)


class Extension(TapeBuilder):
    """The nodes of the `original` tape keep their places."""

    def __init__(self, original: Tape) -> None:
        super().__init__(original.variables, original.nodes())
        self.original = original
        self.outputs: list[int] = []
        self.limits: list[tuple[float, float]] = []

    def require(self, terms: dict[int, Fraction], limits: Interval) -> None:
        """Record that a sum lies within limits at every solution."""
        if any(terms.values()):
            self.outputs.append(self.sum(terms))
            self.limits.append((float(limits.lower), float(limits.upper)))

    def extended(self, problem: Problem) -> Problem:
        """The problem of the original tape, with all that is required as more constraints."""
        tape = Tape.of(self.original.variables, self.nodes, self.original.outputs.tolist())
        return problem.with_functions(np.array(self.outputs), Interval(*zip(*self.limits)), tape)
