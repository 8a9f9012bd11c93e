"""Formulas in the variables and in columns of data, with their exact derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from skewbox.plugin import Interval, Node, Op, Tape, TapeBuilder

ZERO, ONE = 0, 1  # the first two formulas
Number = int | Fraction


class Formulas:
    """A graph in which equal formulas are one node. Each method returns a node's index.

    Simplifying changes no value, though it may drop a node that limits the domain.
    """

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._builder = TapeBuilder(0)  # a variable is a node whose constant says which
        self.nodes = self._builder.nodes
        self._uses: list[int] = []
        self.columns: list[Interval] = []
        self._data: dict[bytes, tuple[int, Sequence[object]]] = {}
        self._slopes: dict[tuple[int, int], int] = {}
        self.sum([])
        self.sum([], 1)

    def uses(self, k: int) -> int:
        """A bit for each variable, and then each column, on which a formula depends."""
        for node in self.nodes[len(self._uses) :]:
            bits = 1 << int(node.constant) if node.op == Op.VARIABLE else 0
            for operand in node.operands:
                bits |= self._uses[operand]
            self._uses.append(bits)
        return self._uses[k]

    def depends(self, k: int, variable: int) -> bool:
        return bool(self.uses(k) >> variable & 1)

    def occurrences(self, k: int) -> int:
        """How many times variables occur in a formula that is written out."""
        counts: dict[int, int] = {}
        for j in self._builder.used([k]):
            node = self.nodes[j]
            own = node.op == Op.VARIABLE and node.constant < self.variables
            counts[j] = own + sum(counts[i] for i in node.operands)
        return counts[k]

    def variable(self, index: int) -> int:
        return self._builder.add(Node(Op.VARIABLE, constant=Fraction(index)))

    def data(self, column: Interval, exact: Sequence[object]) -> int:
        """A number that each observation has, within these intervals.

        Two columns are one only if their `exact` values agree, or they might cancel in error.
        """
        first = column.lower[0]
        if (column.lower == first).all() and (column.upper == first).all():
            return self.sum([], Fraction(first))
        key = column.lower.tobytes() + column.upper.tobytes()
        if key not in self._data or self._data[key][1] != exact:
            self._data[key] = self.unknown(column), exact
        return self._data[key][0]

    def unknown(self, column: Interval) -> int:
        """Likewise, but it is never taken for another with the same intervals."""
        self.columns.append(column)
        return self.variable(self.variables + len(self.columns) - 1)

    def sum(self, terms: Iterable[tuple[int, Number]], constant: Number = 0) -> int:
        total: dict[int, Number] = {}
        for k, weight in terms:
            node = self.nodes[k]
            if node.op == Op.LINEAR and len(node.terms) + bool(node.constant) <= 1:
                constant += weight * node.constant
                for inner, factor in node.terms:
                    total[inner] = total.get(inner, 0) + weight * factor
            else:
                total[k] = total.get(k, 0) + weight
        return self._builder.sum({k: Fraction(c) for k, c in total.items()}, Fraction(constant))

    def times(self, x: int, y: int) -> int:
        for scale, other in ((x, y), (y, x)):
            node = self.nodes[scale]
            if node.op == Op.LINEAR and not node.terms:
                return self.sum([(other, node.constant)])
        for scaled, other in ((x, y), (y, x)):
            node = self.nodes[scaled]
            if node.op == Op.LINEAR and len(node.terms) == 1 and not node.constant:
                return self.sum([(self.times(node.terms[0][0], other), node.terms[0][1])])
        return self.power(x, 2) if x == y else self._builder.times(x, y)

    def power(self, x: int, exponent: Number) -> int:
        if exponent in (0, 1):
            return x if exponent else ONE
        if self.nodes[x].op == Op.EXP:
            return self.apply(Op.EXP, self.sum([(self.nodes[x].first, exponent)]))
        if exponent.denominator == 1 and exponent < -1:  # the powers share one division
            return self.power(self.power(x, -1), -exponent)
        if exponent.denominator == 1 and exponent > 2 and exponent % 2 == 0:
            return self.power(self.power(x, exponent // 2), 2)
        op = Op.POWI if exponent.denominator == 1 else Op.POWR
        return self._builder.add(Node(op, x, constant=Fraction(exponent)))

    def apply(self, op: Op, x: int = -1, y: int = -1) -> int:
        if op == Op.MUL:
            return self.times(x, y)
        if op == Op.DIV:
            return self.times(x, self.power(y, -1))
        return self._builder.add(Node(op, x, y))

    def slope(self, k: int, variable: int) -> int:
        """The derivative, wherever a tape that holds both it and formula k is smooth."""
        if not self.depends(k, variable):
            return ZERO
        if (k, variable) not in self._slopes:
            node = self.nodes[k]
            if node.op == Op.VARIABLE:
                return ONE
            terms: list[tuple[int, Number]] = [(self.slope(j, variable), c) for j, c in node.terms]
            for side, operand in enumerate((node.first, node.second)):
                if operand >= 0 and self.depends(operand, variable):
                    inner = self.slope(operand, variable)
                    terms.append((self.times(self._partial(k, side), inner), 1))
            self._slopes[k, variable] = self.sum(terms)
        return self._slopes[k, variable]

    def is_affine(self, k: int, variables: Sequence[int]) -> bool:
        """Whether these variables pass only through sums, and products with other factors."""
        mask = sum(1 << j for j in variables)
        for j in self._builder.used([k]):
            node = self.nodes[j]
            involved = sum(bool(self.uses(i) & mask) for i in node.operands)
            if node.op != Op.LINEAR and involved > (node.op == Op.MUL):
                return False
        return True

    def without(self, k: int, variables: Sequence[int]) -> int:
        """A formula that is affine in these variables, with them set to zero."""
        new: dict[int, int] = {}
        for j in self._builder.used([k]):
            op, x, y, constant, terms = self.nodes[j]
            if not any(self.depends(j, variable) for variable in variables):
                new[j] = j
            elif op == Op.MUL:
                new[j] = self.times(new[x], new[y])
            else:
                new[j] = self.sum([(new[i], c) for i, c in terms], constant) if terms else ZERO
        return new[k]

    def tape(self, outputs: Sequence[int], also: Sequence[int] = ()) -> tuple[Tape, list[int]]:
        """A tape that evaluates `outputs` and `also`, and which variables and columns it takes."""
        needed = self._builder.used([*outputs, *also, self.variable(0)])
        needed.sort(key=lambda k: self.nodes[k].op != Op.VARIABLE)
        inputs = [int(self.nodes[k].constant) for k in needed if self.nodes[k].op == Op.VARIABLE]
        return self._builder.tape(outputs, needed), inputs

    def _partial(self, k: int, side: int) -> int:
        """The derivative of a node by its first or second operand."""
        op, x, y, exponent, _ = self.nodes[k]
        match op:
            case Op.MUL:
                return x if side else y
            case Op.MIN | Op.MAX:
                half = Fraction(1 if (op == Op.MAX) != side else -1, 2)
                return self.sum([(self._sign(self.sum([(x, 1), (y, -1)])), half)], abs(half))
            case Op.POWER if side:
                return self.times(k, self.apply(Op.LOG, x))
            case Op.POWER:
                return self.times(y, self.apply(Op.POWER, x, self.sum([(y, 1)], -1)))
            case Op.POWI | Op.POWR:
                return self.sum([(self.power(x, exponent - 1), exponent)])
        known = [x, k]
        for node in op.derivative[2:]:
            if node.op == Op.LINEAR:
                known.append(self.sum([(known[j], c) for j, c in node.terms], node.constant))
            elif node.op in (Op.POWI, Op.POWR):
                known.append(self.power(known[node.first], node.constant))
            else:
                known.append(self.apply(node.op, *(known[j] for j in node.operands)))
        return known[-1]

    def _sign(self, x: int) -> int:
        return self.apply(Op.DIV, x, self.apply(Op.ABS, x))
