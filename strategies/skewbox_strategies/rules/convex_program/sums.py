"""A node of a tape as an exact sum of linear, quadratic and other terms."""

from __future__ import annotations

import heapq
from collections import defaultdict
from dataclasses import dataclass, field

from flint import fmpq

from skewbox.plugin import Op, Tape, add_multiple, rational
from skewbox_strategies.rules.optimal_face.rationals import ONE, Row, scaled

Square = tuple[fmpq, Row]
Product = tuple[fmpq, Row, Row]


class NotConvex(Exception):
    """The formulas do not show the problem to be convex."""


@dataclass
class Sum:
    """Rows are in the n variables and in variable n, which is 1. Products have no such term."""

    linear: Row = field(default_factory=dict)
    squares: list[Square] = field(default_factory=list)
    products: list[Product] = field(default_factory=list)
    others: Row = field(default_factory=dict)  # the weight of each other node

    def add_product(self, weight: fmpq, left: Row, right: Row, one: int) -> None:
        if one in left:
            add_multiple(self.linear, weight * left[one], right)
            left = {j: entry for j, entry in left.items() if j != one}
        if one in right:
            add_multiple(self.linear, weight * right[one], left)
            right = {j: entry for j, entry in right.items() if j != one}
        if left and right:
            self.products.append((weight, left, right))

    def multiply_out(self, one: int, longest: float) -> None:
        """Make products of the squares that are negative or have at most so many variables."""
        squares, self.squares = self.squares, []
        for weight, row in squares:
            if weight < 0 or len(row) - (one in row) <= longest:
                self.add_product(weight, row, row, one)
            else:
                self.squares.append((weight, row))

    def matrix(self) -> dict[int, Row]:
        """The symmetric M, by rows, for which the products add up to `z @ M @ z`."""
        rows: dict[int, Row] = defaultdict(dict)
        for weight, left, right in self.products:
            for first, second in ((left, right), (right, left)):
                for j, entry in first.items():
                    add_multiple(rows[j], weight * entry / 2, second)
        return dict(rows)


class Sums:
    """Reads sums off a tape."""

    def __init__(self, tape: Tape) -> None:
        self.tape, self.one = tape, tape.variables
        self.op, self.first, self.second = (a.tolist() for a in (tape.op, tape.first, tape.second))
        self._start, self._terms = tape.start.tolist(), tape.terms.tolist()
        self._affine: dict[int, Row | None] = {}

    def terms(self, node: int) -> Row:
        """The weight of each term of a linear node."""
        span = slice(self._start[node], self._start[node + 1])
        nodes, weights = self._terms[span], map(rational, self.tape.exact_coefficient[span])
        if len(set(nodes)) == len(nodes):
            return dict(zip(nodes, weights))
        total: Row = {}
        for term, weight in zip(nodes, weights):
            add_multiple(total, ONE, {term: weight})
        return total

    def affine(self, node: int) -> Row | None:
        """The node as a row, if it is a variable or a sum of them. The row must not be changed."""
        if node not in self._affine:
            row = {node: ONE} if node < self.one else None
            if self.op[node] == Op.LINEAR and max(terms := self.terms(node), default=0) < self.one:
                constant = self.tape.exact_constant[node]
                row = terms | {self.one: rational(constant)} if constant else terms
            self._affine[node] = row
        return self._affine[node]

    def expand(self, node: int, weight: fmpq, as_typed: bool = False) -> Sum:
        """A multiple of a node. Of two formulas it takes presolve's, unless `as_typed`."""
        total, weights, waiting = Sum(), {node: weight}, [-node]
        while waiting:
            node = -heapq.heappop(waiting)
            op, weight, more = self.op[node], weights[node], {}
            if not weight:
                continue
            if op == Op.VARIABLE:
                add_multiple(total.linear, weight, {node: ONE})
            elif op == Op.LINEAR:
                more = self.terms(node)
                constant = weight * rational(self.tape.exact_constant[node])
                add_multiple(total.linear, constant, {self.one: ONE})
            elif op == Op.SAME:
                more = {(self.second if as_typed else self.first)[node]: ONE}
            elif not self._add_quadratic(total, node, weight):
                total.others[node] = weight
            for term, entry in (more if weight == ONE else scaled(more, weight)).items():
                if term in weights:
                    weights[term] += entry
                else:
                    weights[term] = entry
                    heapq.heappush(waiting, -term)
        return total

    def _add_quadratic(self, total: Sum, node: int, weight: fmpq) -> bool:
        op = self.op[node]
        if op == Op.MUL:
            left, right = self.affine(self.first[node]), self.affine(self.second[node])
            if left is None or right is None:
                return False
            total.add_product(weight, left, right, self.one)
            return True
        is_square = op == Op.POWI and self.tape.exact_constant[node] == 2
        if is_square and (row := self.affine(self.first[node])) is not None:
            total.squares.append((weight, row))
            return True
        return False
