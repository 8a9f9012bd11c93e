"""From a problem's formulas to a conic program, with a new variable for each convex function.

Every row and cone that is added holds of the true values of those functions, which makes the
program a relaxation. The rules of composition decide which ones are added, and make it tight.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from flint import fmpq

from skewbox.plugin import Context, Interval, Op, Problem, add_multiple, rational
from skewbox_strategies.rules.convex_program.cones import Cone
from skewbox_strategies.rules.convex_program.program import ConicProgram, Objective
from skewbox_strategies.rules.convex_program.quadratics import convex_hessian, squares_below
from skewbox_strategies.rules.convex_program.sums import NotConvex, Square, Sum, Sums
from skewbox_strategies.rules.optimal_face.polyhedron import (
    Constraint,
    Limits,
    Polyhedron,
    linear_constraints,
    transform,
)
from skewbox_strategies.rules.optimal_face.rationals import ONE, ZERO, Row, bound, nearest, scaled

_TOTAL = (Op.VARIABLE, Op.PI, Op.LINEAR, Op.MUL, Op.MIN, Op.MAX, Op.SAME, Op.ABS, Op.EXP)
NONNEGATIVE: Limits = (ZERO, None)


def lift(context: Context, level: float | None = None) -> ConicProgram | None:
    """The problem as a conic program, if its formulas show it to be convex.

    Given a `level`, the objective is instead a constraint with that upper limit.
    """
    try:
        return _Lifting(context).program(level)
    except NotConvex:
        return None


class _Lifting:
    def __init__(self, context: Context) -> None:
        self.context, self.problem = context, context.problem
        self.sums, self.one = Sums(self.problem.tape), len(self.problem.names)
        self.bounds: list[Limits] = [(bound(a), bound(b)) for a, b in self.problem.exact_bounds]
        self.bounds.append((ONE, ONE))
        self.nodes = [*range(self.one), -1]
        self.constraints: list[Constraint] = []
        self.cones: list[Cone] = []
        self.faithful = True
        self._variables: dict[int, tuple[int, bool]] = {}  # of a node, and whether it is convex
        self._waiting: list[int] = []
        self._seen: set[int] = set()  # other nodes whose domains the cones account for

    def program(self, level: float | None) -> ConicProgram:
        problem, outputs = self.problem, self.problem.tape.outputs.tolist()
        terms = Sum()
        if level is None:
            terms = self.sums.expand(outputs[0], ONE, as_typed=True)
            self._lift_others(terms)
        for i, function in enumerate(problem.linear):
            if function is None if i else level is not None:
                limits = problem.exact_limits[i] if i else (None, level)
                for sign, limit in zip((-ONE, ONE), map(bound, limits)):
                    if limit is not None:
                        self._impose(self.sums.expand(outputs[i], sign), sign * limit)
        while self._waiting:
            self._define(self._waiting.pop())
        objective = Objective(terms, *convex_hessian(terms, problem.bounds, len(self.bounds)))
        polyhedron = Polyhedron.of(self.bounds, linear_constraints(problem) + self.constraints)
        faithful = self.faithful and self._seen.union(self._variables) >= _partial_nodes(problem)
        return ConicProgram(polyhedron, self.cones, objective, np.array(self.nodes), faithful)

    @cached_property
    def _ranges(self) -> Interval:
        return self.context.evaluator.enclose(self.problem.bounds[None]).nodes[0]

    def _new(self, limits: Limits = (None, None), node: int = -1) -> Row:
        self.bounds.append(limits)
        self.nodes.append(node)
        return {len(self.nodes) - 1: ONE}

    def _require(self, row: Row, limits: Limits = NONNEGATIVE) -> None:
        row = dict(row)
        self.constraints.append((row, transform(limits, ONE, -row.pop(self.one, ZERO))))

    def _lift_others(self, total: Sum) -> None:
        """Move a sum's other nodes into its linear part or its squares, as variables."""
        self._lift_mixtures(total)
        for node, weight in total.others.items():
            op, operand = self.sums.op[node], self.sums.first[node]
            if op == Op.POWI and self.problem.tape.exact_constant[node] == 2 and weight > 0:
                total.squares.append((weight, self._size(operand)))
                continue
            if node not in self._variables:
                self._variables[node] = min(self._new(node=node)), weight > 0
                self._waiting.append(node)
            variable, convex = self._variables[node]
            if convex != (weight > 0):
                raise NotConvex
            total.linear[variable] = weight
        total.others = {}

    def _lift_mixtures(self, total: Sum) -> None:
        """With s = sum(a x), write -s ln s as sum(a x ln(x / s)) - sum(a x ln x)."""
        op, first, others = self.sums.op, self.sums.first, total.others
        entropies = {first[node]: node for node in others if op[node] == Op.XLOGX}
        for whole, node in entropies.items():
            if others.get(node, ZERO) >= 0:
                continue
            row, weight = self.sums.affine(whole), -others.pop(node)
            self._seen.add(node)
            if not row or len(row) < 2 or self.one in row or not row.keys() <= entropies.keys():
                raise NotConvex
            for j, share in row.items():
                if share < 0 or others.get(entropies[j], ZERO) < weight * share:
                    raise NotConvex
                add_multiple(others, -weight * share, {entropies[j]: ONE})
                self._seen.add(entropies[j])
                term = self._new()
                self.cones.append(Cone("exponential", [scaled(term, -1), {j: ONE}, row]))
                add_multiple(total.linear, weight * share, term)

    def _impose(self, total: Sum, limit: fmpq) -> None:
        """Keep a sum at or below a limit."""
        self._lift_others(total)
        squares, loss = self._squares(total)
        room = add_multiple(scaled(total.linear, -1), limit + loss, {self.one: ONE})
        if not squares:
            self._require(room)
            return
        size = min(max(abs(nearest(room.get(self.one, ONE))), 1e-12), 1e30)
        unit = fmpq(2) ** round(math.log2(size) / 2)
        sides = [add_multiple(scaled(room, 1 / unit), k, {self.one: unit}) for k in (ONE, -ONE)]
        weights, rows = zip(*squares)
        self.cones.append(Cone("second-order", [*sides, *rows], (ONE, *(4 * w for w in weights))))

    def _squares(self, total: Sum) -> tuple[list[Square], fmpq]:
        mixed = total.products or any(weight < 0 for weight, _ in total.squares)
        if mixed and any(max(row, default=0) > self.one for _, row in total.squares):
            raise NotConvex
        squares, loss = squares_below(total, self.problem.bounds)
        self.faithful &= loss is None
        return squares, loss or ZERO

    def _value(self, node: int, sign: int) -> Row:
        """A row with the value of a node, which must be convex (sign 1) or concave (-1)."""
        if (row := self.sums.affine(node)) is not None:
            return row
        total = self.sums.expand(node, fmpq(sign))
        if total.squares or total.products or any(self.sums.op[k] == Op.POWI for k in total.others):
            value = self._new(node=node)
            add_multiple(total.linear, fmpq(-sign), value)
            self._impose(total, ZERO)
            return value
        self._lift_others(total)
        return scaled(total.linear, sign)

    def _size(self, node: int) -> Row:
        """The value of a node whose absolute value is convex."""
        if (row := self.sums.affine(node)) is None:
            if not self._ranges.lower[node] >= 0:
                raise NotConvex
            self._require(row := self._value(node, 1))
        return row

    def _define(self, node: int) -> None:
        """Keep a node's variable above it if it is convex, and else below."""
        (variable, convex), op = self._variables[node], self.sums.op[node]
        value, one, operand = {variable: ONE}, {self.one: ONE}, self.sums.first[node]
        sign = 1 if convex else -1
        if op == Op.ABS and convex:
            row = self._size(operand)
            self._require(row | value)
            self._require(scaled(row, -1) | value)
        elif op == (Op.MAX if convex else Op.MIN):
            for side in (operand, self.sums.second[node]):
                self._require(scaled(self._value(side, sign), -sign) | scaled(value, sign))
        elif op == Op.EXP and convex:
            self.cones.append(Cone("exponential", [self._value(operand, 1), one, value]))
        elif op == Op.LOG and convex:
            self._log_sum_exp(value, self.sums.expand(operand, ONE))
        elif op == Op.LOG:
            self.cones.append(Cone("exponential", [value, one, self._value(operand, -1)]))
        elif op == Op.XLOGX and convex and (inner := self.sums.affine(operand)) is not None:
            self.cones.append(Cone("exponential", [scaled(value, -1), inner, one]))
        elif op == Op.MUL and convex:
            self._relative_entropy(value, node)
        elif op == Op.DIV and convex:
            self._square_over_concave(value, node)
        elif op == Op.SQRT and convex:
            self._norm(value, self.sums.expand(operand, ONE))
        elif op in (Op.SQRT, Op.POWI, Op.POWR):
            exponent = rational(self.problem.tape.exact_constant[node])
            self._power(value, node, ONE / 2 if op == Op.SQRT else exponent, convex)
        else:
            raise NotConvex

    def _power(self, value: Row, node: int, exponent: fmpq, convex: bool) -> None:
        operand, one, whole = self.sums.first[node], {self.one: ONE}, exponent.q == 1
        even = whole and exponent > 0 and exponent.p % 2 == 0
        if convex == (0 < exponent < 1) or (
            whole and not (even or self._ranges.lower[operand] >= 0)
        ):
            raise NotConvex
        if exponent > 1:
            base = self._size(operand)
            self.cones.append(Cone("power", [value, one, base], (1 / exponent,)))
            if not whole:
                self._require(base)
        elif exponent > 0:
            self.cones.append(Cone("power", [self._value(operand, -1), one, value], (exponent,)))
        else:
            rows = [value, self._value(operand, -1), one]
            self.cones.append(Cone("power", rows, (1 / (1 - exponent),)))

    def _relative_entropy(self, value: Row, node: int) -> None:
        """x ln(x / y), for a variable x and a linear y."""
        sums, tape = self.sums, self.problem.tape
        x, logarithm = sums.first[node], sums.second[node]
        if x >= self.one or sums.op[logarithm] != Op.LOG or not self._ranges.lower[x] >= 0:
            raise NotConvex
        inner = sums.expand(sums.first[logarithm], ONE)
        if inner.linear or inner.squares or inner.products or len(inner.others) != 1:
            raise NotConvex
        ((quotient, weight),) = inner.others.items()
        y = sums.second[quotient]
        if sums.op[quotient] != Op.DIV or sums.first[quotient] != x or not (row := sums.affine(y)):
            raise NotConvex
        self.cones.append(
            Cone("exponential", [scaled(value, -1), {x: ONE}, scaled(row, 1 / weight)])
        )
        self._seen.update([logarithm, *np.flatnonzero((tape.op == Op.DIV) & (tape.second == y))])

    def _square_over_concave(self, value: Row, node: int) -> None:
        numerator, denominator = self.sums.first[node], self.sums.second[node]
        if not self._ranges.lower[denominator] >= 0:
            raise NotConvex
        below = self._value(denominator, -1)
        sides = [add_multiple(dict(value), sign, below) for sign in (ONE, -ONE)]
        weights, rows = zip(*self._only_squares(self.sums.expand(numerator, fmpq(4)), False)[0])
        self.cones.append(Cone("second-order", [*sides, *rows], (ONE, *weights)))

    def _norm(self, value: Row, total: Sum) -> None:
        squares, loss = self._only_squares(total, True)
        if loss:  # sqrt(a + b) <= sqrt(a) + sqrt(b)
            value = value | {self.one: rational(math.sqrt(nearest(loss)) * 1.001 + 1e-100)}
        weights, rows = zip(*squares)
        self.cones.append(Cone("second-order", [value, *rows], weights))

    def _only_squares(self, total: Sum, lossy: bool) -> tuple[list[Square], fmpq]:
        """For a sum that has no other term but a constant, which is not negative."""
        self._lift_others(total)
        squares, loss = self._squares(total)
        constant = total.linear.pop(self.one, ZERO)
        if total.linear or constant < 0 or not squares or (loss and not lossy):
            raise NotConvex
        return squares + [(constant, {self.one: ONE})] * (constant > 0), loss

    def _log_sum_exp(self, value: Row, total: Sum) -> None:
        """Divided by the sum, its terms are positive and add up to 1."""
        constant = total.linear.pop(self.one, ZERO)
        parts: list[tuple[fmpq, Row]] = [(constant, {})] if constant else []
        if total.linear or total.squares or total.products:
            raise NotConvex
        for node, weight in total.others.items():
            if self.sums.op[node] != Op.EXP:
                raise NotConvex
            parts.append((weight, self._value(self.sums.first[node], 1)))
        shares: Row = {}
        for weight, exponent in parts:
            if weight < 0:
                raise NotConvex
            share = self._new((-ONE, 2 / weight))  # finite, and never binding
            rows = [exponent | scaled(value, -1), {self.one: ONE}, share]
            self.cones.append(Cone("exponential", rows))
            add_multiple(shares, weight, share)
        self._require(shares, (None, ONE))


def _partial_nodes(problem: Problem) -> set[int]:
    """The nodes that may be undefined somewhere."""
    tape = problem.tape
    total = np.isin(tape.op, _TOTAL) | ((tape.op == Op.POWI) & (tape.constant.lower > 0))
    return set(np.flatnonzero(~total).tolist())
