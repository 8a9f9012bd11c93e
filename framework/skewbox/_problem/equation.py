"""The record of a differential equation, and how its solution lies on a tape."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from skewbox._numerics.interval import Interval, enclose_all
from skewbox._problem.builder import TapeBuilder
from skewbox._problem.tape import Node, Op, Tape

ONE = -1  # among the states of an affine form, the place of its constant term


@dataclass(frozen=True)
class Equation:
    """y' = rates(parameters, t, y) from t = 0, with its solution wanted at some `times`.

    On a tape it is one node, whose terms are the parameters and then the initial values, and whose
    value is 0. A node `RESULT` of it with the constant `k * states + i` is state i at `times[k]`.
    That is undefined unless the solution exists up to there.
    """

    parameters: int
    nodes: tuple[Node, ...] = field(repr=False)  # the variables are as in the formula above
    outputs: tuple[int, ...]  # the node of each state's rate
    times: tuple[Fraction, ...]  # positive and rising

    name: ClassVar[str] = "solution"
    in_use: ClassVar[bool] = False  # one has been made, so a model may need the integrator

    def __post_init__(self) -> None:
        Equation.in_use = True

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[object, ...]:
        return Equation, (self.parameters, self.nodes, self.outputs, self.times)

    @property
    def states(self) -> int:
        return len(self.outputs)

    @cached_property
    def rates(self) -> Tape:
        return Tape.of(self.parameters + 1 + self.states, self.nodes, self.outputs)

    @cached_property
    def enclosed_times(self) -> Interval:
        return enclose_all(self.times)

    @cached_property
    def digest(self) -> str:
        """It is the same in every process, and stored files hold it."""
        rows = [
            (op.name, op.record.signature if op.name not in Op.__members__ else "", *rest)
            for op, *rest in self.nodes
        ]
        text = repr((self.parameters, rows, self.outputs, self.times))
        return hashlib.sha256(text.encode()).hexdigest()

    @cached_property
    def matrix(self) -> Tape | None:
        """If the rates are A y + b, whatever the time: A row by row, from the parameters.

        Unless b is zero, it is a last column, above a row of zeros.
        """
        builder, first = TapeBuilder(self.parameters), self.parameters + 1
        one = builder.sum({}, Fraction(1))
        forms: dict[int, dict[int, int]] = {k: {ONE: k} for k in range(self.parameters)}
        forms |= {first + i: {i: one} for i in range(self.states)}
        for k in range(first + self.states, len(self.nodes)):
            if (form := _affine(builder, self.nodes[k], forms, one)) is None:
                return None
            forms[k] = form
        if not forms.keys() >= set(self.outputs):
            return None
        rows, columns = [forms[k] for k in self.outputs], [*range(self.states)]
        if any(ONE in row for row in rows):
            rows, columns = [*rows, {}], [*columns, ONE]
        entries = [row.get(j, builder.sum({})) for row in rows for j in columns]
        return builder.tape(entries, range(len(builder.nodes)))


def _affine(
    builder: TapeBuilder, node: Node, forms: dict[int, dict[int, int]], one: int
) -> dict[int, int] | None:
    """A node as the coefficient of each state, if it is affine in them."""
    if any(k not in forms for k in node.operands):
        return None
    if node.op == Op.LINEAR:
        sums = {ONE: {one: node.constant}} if node.constant else {}
        for k, weight in node.terms:
            for state, factor in forms[k].items():
                terms = sums.setdefault(state, {})
                terms[factor] = terms.get(factor, Fraction(0)) + weight
        return {state: builder.sum(terms) for state, terms in sums.items()}
    if node.op == Op.MUL and not (forms[node.first] and forms[node.second]):
        return {}
    if node.op not in (Op.MUL, Op.DIV):
        return None
    for x, y in [(node.first, node.second), (node.second, node.first)][: 1 + (node.op == Op.MUL)]:
        if forms[y].keys() == {ONE} and forms[x]:
            return {
                state: builder.add(Node(node.op, factor, forms[y][ONE]))
                for state, factor in forms[x].items()
            }
    return None


@dataclass(frozen=True)
class _Result:
    name: str = "result"


RESULT = Op.of(_Result())


def equations_of(tape: Tape) -> dict[int, Equation]:
    """The equation of each node that has one."""
    found = {int(op): op.equation for op in tape.operations if op.equation}
    return {k: found[op] for k, op in enumerate(tape.op.tolist()) if op in found}
