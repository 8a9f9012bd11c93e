"""The chain rule over a tape, forward and in reverse."""

from __future__ import annotations

import numpy as np

from skewbox._evaluation import doubles
from skewbox._evaluation.calculus import (
    first_derivative,
    first_partials,
    second_derivative,
    second_partials,
)
from skewbox._evaluation.doubles import mul
from skewbox._evaluation.operations import Images
from skewbox._evaluation.schedule import Group, Schedule
from skewbox._evaluation.vectors import Vectors
from skewbox._numerics.interval import Floats, Indices, Interval
from skewbox._problem.tape import Op


class Derivatives:
    """Derivatives on B boxes, from enclosures `(B, N)` of the nodes."""

    def __init__(self, schedule: Schedule, image: Images, nodes: Interval) -> None:
        self._schedule, self._image, self._tape = schedule, image, schedule.tape
        self._count = len(nodes)
        self._nodes = doubles.where(doubles.is_empty(nodes), 1.0, nodes).transposed()
        self._edges = [(group, self._partials(group)) for group in schedule.groups]

    def gradients(self) -> Interval:
        """See `Evaluator.adjoints`."""
        functions = len(self._tape.outputs)
        adjoints = self._reverse(np.arange(functions), np.ones((functions, self._count)))
        return adjoints.by_box(slice(self._tape.variables)).transposed().copy()

    def directional(self, directions: Floats) -> Interval:
        """See `Evaluator.tangents`."""
        return self._forward(directions).by_box(self._tape.outputs)

    def hessians(self, weights: Floats, directions: Floats) -> Interval:
        """See `Evaluator.hessians`."""
        k = directions.shape[2]
        tangents = self._forward(directions)
        adjoints = self._reverse(np.zeros(len(self._tape.outputs), dtype=np.int64), weights.T)
        triangle = Vectors(k, k, self._count)
        for group in self._schedule.families:
            adjoint = adjoints.entries[group.nodes, 0]
            sides = (group.first, group.second)
            for (i, j), curvature in self._curvatures(group).items():
                weight = mul(adjoint, curvature)
                _add_outer_products(triangle, weight, tangents, sides[i], sides[j])
                if i != j:
                    _add_outer_products(triangle, weight, tangents, sides[j], sides[i])
        upper = triangle.by_box(slice(None))
        return doubles.where(np.tri(k, dtype=bool), upper.transposed(), upper)

    def _partials(self, group: Group) -> Interval:
        """The derivative along each edge of a group."""
        if group.op == Op.LINEAR:
            return group.coefficient
        (x, y), value = group.read(self._nodes), self._nodes[group.nodes]
        if group.binary:
            return doubles.concatenate(first_partials(self._image, group.op, x, y, value))
        return first_derivative(self._image, group.op, group.exponent, x, value)

    def _curvatures(self, group: Group) -> dict[tuple[int, int], Interval]:
        (x, y), value = group.read(self._nodes), self._nodes[group.nodes]
        if group.binary:
            return second_partials(self._image, group.op, x, y, value)
        return {(0, 0): second_derivative(self._image, group.op, group.exponent, x, value)}

    def _forward(self, directions: Floats) -> Vectors:
        tangents = Vectors(len(self._tape), directions.shape[2], self._count)
        variables, columns = np.nonzero((directions != 0).any(axis=0))
        tangents.add(variables, columns, Interval(directions[:, variables, columns].T))
        for group, partials in self._edges:
            tangents.spread(group.operands, group.nodes[group.owners], partials)
        return tangents

    def _reverse(self, columns: Indices, seeds: Floats) -> Vectors:
        """The adjoints of sums of functions: f is in sum `columns[f]` with weight `seeds[f]`."""
        adjoints = Vectors(len(self._tape), int(columns.max(initial=0)) + 1, self._count)
        adjoints.add(self._tape.outputs, columns, Interval(seeds).copy())
        for group, partials in reversed(self._edges):
            adjoints.spread(group.nodes[group.owners], group.operands, partials)
        return adjoints


def _add_outer_products(
    triangle: Vectors, weight: Interval, tangents: Vectors, left: Indices, right: Indices
) -> None:
    """Add the upper triangle of each `weight * outer(tangents[left], tangents[right])`."""
    pattern = tangents.used[left][:, :, None] & tangents.used[right][:, None, :]
    node, i, j = np.nonzero(np.triu(pattern) & weight.magnitude.any(axis=1).reshape(-1, 1, 1))
    first, second = tangents.entries[left[node], i], tangents.entries[right[node], j]
    products = mul(first, second)
    squares = (left[node] == right[node]) & (i == j)
    products[squares] = products[squares] & doubles.NONNEGATIVE
    triangle.add(i, j, mul(weight[node], products))
