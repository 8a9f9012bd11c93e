"""Finding a sum of squares in a tape, and the few formulas that its residuals share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from skewbox.plugin import Indices, Interval, Node, Op, Problem, Tape
from skewbox_strategies.rules.least_squares.formulas import ONE, Formulas
from skewbox_strategies.rules.least_squares.losses import Loss, find_loss

MOST_VARIABLES = 24
DEEPEST = 60  # nodes on a path through one residual


@dataclass(frozen=True, eq=False)
class Squares:
    """A function of `sum(weights * residuals^2)` alone, such as its root or its logarithm."""

    function: int
    residuals: Indices  # nodes of the tape
    weights: Interval
    outer: Tape  # the function, with the sum as its variable
    loss: Loss | None = None  # if the sum is of this function of each weighted square


@dataclass(frozen=True, eq=False)
class Family:
    """Observations whose weighted residuals are one formula, each with its own data."""

    formulas: Formulas
    count: int
    residual: int
    numerator: int  # the residual times the denominator
    denominator: int  # affine in the variables


def find_squares(problem: Problem) -> Iterator[Squares]:
    """The functions of a sum of more squares than there are variables, the longest sum first."""
    tape, lengths = problem.tape, np.diff(problem.tape.start)
    squares = (tape.op == Op.POWI) & (tape.constant.lower == 2)
    if tape.variables > MOST_VARIABLES or squares.sum() <= tape.variables:
        return
    chains = [[k] for k in tape.outputs.tolist()]
    for chain in chains:
        while tape.second[k := chain[-1]] < 0 <= tape.first[k] or lengths[k] == 1:
            chain.append(tape.terms[tape.start[k]] if lengths[k] else tape.first[k])
    for function in np.argsort([-lengths[chain[-1]] for chain in chains]).tolist():
        *chain, k = chains[function]
        if any(Op(tape.op.item(link)).equation for link in chains[function]):
            continue
        span = slice(tape.start[k], tape.start[k + 1])
        terms, weights = tape.terms[span], tape.coefficient[span]
        if len(terms) <= tape.variables:
            continue
        sign = 1 if weights.lower[0] > 0 else -1
        loss, residuals, weights = None, tape.first[terms], weights if sign > 0 else -weights
        if not squares[terms].all():
            if (found := find_loss(tape, k, sign)) is None:
                continue
            loss, residuals, weights = found
        if loss is not None or ((weights.lower > 0) & np.isfinite(weights.upper)).all():
            total = Node(Op.LINEAR, constant=tape.exact_constant[k], terms=((0, Fraction(sign)),))
            nodes = [Node(Op.VARIABLE), total]
            for link in reversed(chain):
                nodes.append(_applied(tape, link, len(nodes) - 1))
            yield Squares(function, residuals, weights, Tape.of(1, nodes, [len(nodes) - 1]), loss)


def _applied(tape: Tape, k: int, operand: int) -> Node:
    """Node k, which has one operand, applied to another."""
    if tape.first[k] >= 0:
        return Node(Op(tape.op[k]), operand, constant=tape.exact_constant[k])
    terms = ((operand, tape.exact_coefficient[tape.start[k]]),)
    return Node(Op.LINEAR, constant=tape.exact_constant[k], terms=terms)


class Shapes:
    """Sorts a tape's nodes by their formulas, whatever the numbers in them.

    `values` `(N,)` enclose the nodes within the bounds. Shape 0 is a node without variables.
    The last few variables may be `unknown` numbers, which are then data of one shape.
    """

    def __init__(self, tape: Tape, values: Interval, unknown: int = 0) -> None:
        self._tape, self._values, self._variables = tape, values, tape.variables - unknown
        n, start, terms = tape.variables, tape.start.tolist(), tape.terms.tolist()
        shape, depth = [min(j, self._variables) + 1 for j in range(n)], [0] * (n + 1)
        known: dict[object, int] = {}
        columns = (tape.op, tape.first, tape.second, tape.constant.lower, values.lower[tape.first])
        rows = zip(range(n, len(tape)), *(column[n:].tolist() for column in columns))
        linear, product, powers = int(Op.LINEAR), int(Op.MUL), (int(Op.POWI), int(Op.POWR))
        for k, op, x, y, exponent, least in rows:
            operands = [shape[j] for j in terms[start[k] : start[k + 1]]]
            operands += [shape[j] for j in (x, y) if j >= 0]
            if op in (linear, product):
                operands.sort()
            kind = op
            if op in powers:  # the exponent of a positive base may be data
                kind = None if least > 0 else (exponent, tape.exact_constant[k])
            shape.append(known.setdefault((kind, *operands), len(depth)) if any(operands) else 0)
            if shape[k] == len(depth):
                depth.append(1 + max(depth[j] for j in operands))
        self._shape, self._depth = np.array(shape), np.array(depth)

    def groups(self, nodes: Indices) -> list[Indices] | None:
        """The places in `nodes` of each shape; None if a formula is too deep to differentiate."""
        if self._depth[self._shape[nodes]].max(initial=0) > DEEPEST:
            return None
        places = defaultdict(list)
        for place, shape in enumerate(self._shape[nodes].tolist()):
            places[shape].append(place)
        return [np.array(group) for group in places.values()]

    def family(self, nodes: Indices, weights: Interval) -> Family:
        """The family of residuals of one shape."""
        formulas = Formulas(self._variables)
        residual = self.formula(formulas, nodes, {})
        numerator, denominator = _as_fraction(formulas, residual, {})
        unit = (weights.lower == 1).all() and (weights.upper == 1).all()
        scale = ONE if unit else formulas.data(weights.sqrt(), ["weights"])
        residual, numerator = formulas.times(scale, residual), formulas.times(scale, numerator)
        return Family(formulas, len(nodes), residual, numerator, denominator)

    def formula(self, formulas: Formulas, nodes: Indices, done: dict[bytes, int]) -> int:
        """One formula for nodes of one shape, with the numbers that differ as data."""
        key = nodes.tobytes()
        if key not in done:
            done[key] = self._formula(formulas, nodes, done)
        return done[key]

    def _constant(self, node: int) -> object:
        """What identifies the value of a constant node: that value, or else the node."""
        tape = self._tape
        plain = tape.op[node] == Op.LINEAR and tape.start[node] == tape.start[node + 1]
        return tape.exact_constant[node] if plain else ("node", node)

    def _own_constants(self, formulas: Formulas, nodes: Indices) -> int:
        exact = [self._tape.exact_constant[j] for j in nodes.tolist()]
        return formulas.data(self._tape.constant[nodes], exact)

    def _formula(self, formulas: Formulas, nodes: Indices, done: dict[bytes, int]) -> int:
        tape, shape, k = self._tape, self._shape, int(nodes[0])
        op, x, y = Op(tape.op[k]), tape.first[nodes], tape.second[nodes]
        if not shape[k]:
            return formulas.data(self._values[nodes], [self._constant(j) for j in nodes.tolist()])
        if op == Op.VARIABLE:
            known = k < self._variables
            return formulas.variable(k) if known else formulas.unknown(self._values[nodes])
        if op == Op.LINEAR:
            places = tape.start[nodes, None] + np.arange(tape.start[k + 1] - tape.start[k])
            places = np.take_along_axis(places, shape[tape.terms[places]].argsort(axis=1), axis=1)
            parts = [self._own_constants(formulas, nodes)]
            for column in places.T:
                term = self.formula(formulas, tape.terms[column], done)
                exact = [tape.exact_coefficient[j] for j in column.tolist()]
                parts.append(formulas.times(formulas.data(tape.coefficient[column], exact), term))
            return formulas.sum((part, 1) for part in parts)
        if op == Op.MUL:
            x, y = np.where(shape[x] <= shape[y], (x, y), (y, x))
        first = self.formula(formulas, x, done)
        if op == Op.SAME:
            return first
        if op in (Op.POWI, Op.POWR):
            exponent = tape.exact_constant[k]
            if all(tape.exact_constant[j] == exponent for j in nodes.tolist()):
                return formulas.power(first, exponent)
            return formulas.apply(Op.POWER, first, self._own_constants(formulas, nodes))
        return formulas.apply(op, first, self.formula(formulas, y, done) if y[0] >= 0 else -1)


def _as_fraction(formulas: Formulas, k: int, done: dict[int, tuple[int, int]]) -> tuple[int, int]:
    """A numerator and a denominator, which is ONE unless it is affine and varies with the data."""
    if k in done:
        return done[k]
    node, done[k] = formulas.nodes[k], (k, ONE)
    if node.op == Op.POWI and node.constant == -1 and _is_affine_in_data(formulas, node.first):
        done[k] = ONE, node.first
    elif node.op in (Op.MUL, Op.LINEAR):
        parts = [_as_fraction(formulas, j, done) for j in node.operands]
        below = [denominator for _, denominator in parts if denominator != ONE]
        if node.op == Op.MUL and len(below) == 1:
            done[k] = formulas.times(parts[0][0], parts[1][0]), below[0]
        elif node.op == Op.LINEAR and len(set(below)) == 1:
            terms = [
                (formulas.times(above, below[0] if own == ONE else ONE), weight)
                for (above, own), (_, weight) in zip(parts, node.terms)
            ]
            done[k] = formulas.sum([*terms, (below[0], node.constant)]), below[0]
    return done[k]


def _is_affine_in_data(formulas: Formulas, k: int) -> bool:
    n = formulas.variables
    data, variables = divmod(formulas.uses(k), 1 << n)
    return bool(data and variables) and formulas.is_affine(k, range(n))
