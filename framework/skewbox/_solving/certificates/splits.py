"""Where to split a case of a proof."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._parts.bisection import split_points, splittable
from skewbox._solving.certificates.derivation import Derivation
from skewbox._solving.certificates.planes import value_at
from skewbox._solving.certificates.relaxation import Vertex
from skewbox_check.terms import Term

HUGE = 1e30  # stands for an infinite width
FRACTIONAL = 1e-6


class Splits:
    """Splits a fractional integer by its pseudocosts, and else where the planes are worst."""

    def __init__(self, terms: Sequence[Term], variables: int, owners: Indices) -> None:
        self._terms, self._n, self._owners = terms[:], variables, owners
        self._operations = [k for k, term in enumerate(terms) if term.operation is not None]
        self._integer = np.array([term.whole for term in terms[:variables]])
        self._scale = np.ones(len(terms))
        self._gains: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0, 0])

    def measure(self, root: Derivation) -> None:
        """Widths will be judged against those of the root."""
        width = self._widths(root)
        self._scale = np.where((width < HUGE) & (width > 0), width, 1.0)

    def _widths(self, ranges: Derivation) -> Floats:
        count = len(self._terms)
        return np.minimum(np.subtract(ranges.upper[:count], ranges.lower[:count]), HUGE)

    def errors(self, vertex: Vertex) -> dict[int, float]:
        """About how much each operation's planes cost the bound at a vertex."""
        weights = np.bincount(self._owners, np.abs(vertex.weights), len(self._terms))
        weights, values = (weights + 1e-3 * weights.mean() + 1e-12).tolist(), vertex.values.tolist()
        errors = {}
        for k in self._operations:
            term = self._terms[k]
            assert term.operation is not None
            error = abs(value_at(term.operation, [values[j] for j in term.arguments]) - values[k])
            if not error <= 1e-12 * abs(values[k]):
                errors[k] = weights[k] * (error if error < HUGE else 1 + abs(values[k]))
        return errors

    def blame(self, ranges: Derivation, errors: dict[int, float]) -> Floats:
        """Share the errors out among the terms on which they depend, down to the variables."""
        width = self._widths(ranges)
        relative, width = (width / self._scale).tolist(), width.tolist()
        blame = [errors.get(k, 0.0) for k in range(len(width))]
        for k in range(len(blame) - 1, self._n - 1, -1):
            if blame[k]:
                term = self._terms[k]
                if term.form is None:
                    parts = [(j, relative[j]) for j in term.arguments]
                else:
                    parts = [(j, abs(low) * width[j]) for j, low, _ in term.rows[0]]
                total = sum(share for _, share in parts) or 1.0
                for j, share in parts:
                    blame[j] += blame[k] * share / total
        return np.array(blame)

    def learn(self, j: int, side: int, value: float, gain: float) -> None:
        """Note what the bound gained when an integer was split at this value."""
        distance = (1 - value % 1) if side else value % 1
        if self._integer[j] and FRACTIONAL < distance < 1 - FRACTIONAL and math.isfinite(gain):
            for key in (j, -1):
                self._gains[key, side][0] += max(gain, 0.0) / distance
                self._gains[key, side][1] += 1

    def choose(self, ranges: Derivation, vertex: Vertex | None) -> tuple[int, float]:
        n = self._n
        box = Interval(np.array(ranges.lower[:n]), np.array(ranges.upper[:n]))
        free, middle = splittable(box), split_points(box)
        scores = np.zeros(n)
        if vertex is not None:
            point = vertex.values[:n]
            fractional = self._integer & free & (np.abs(point - np.rint(point)) > FRACTIONAL)
            if fractional.any():
                choices = np.flatnonzero(fractional).tolist()
                j = max(choices, key=lambda j: self._merit(j, point.item(j)))
                return j, point[j]
            scores = self.blame(ranges, self.errors(vertex))[:n] * free
            near = np.clip(point, box.lower, box.upper)
            moderate = box.width < 1e3 * np.maximum(np.abs(near), 1.0)
            middle = np.where(moderate, 0.6 * near + 0.4 * middle, middle)
        if not scores.max() > 0:
            width = self._widths(ranges) / self._scale
            blame = self.blame(ranges, {k: width[k] for k in self._operations})[:n]
            scores = np.where(free, blame + 1e-9 * width[:n], -1.0)
        return (j := int(scores.argmax())), middle[j]

    def _merit(self, j: int, value: float) -> float:
        merit = 1.0
        for side, distance in enumerate((value % 1, 1 - value % 1)):
            total, count = self._gains[j if (j, side) in self._gains else -1, side]
            merit *= distance * (total / count + 1e-9 if count else 1.0)
        return merit
