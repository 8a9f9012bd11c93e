"""Tapes written node by node, so that no presolve stands between a check and an operation."""

from __future__ import annotations

import random
from collections.abc import Iterator
from fractions import Fraction

from skewbox._problem.tape import BINARY, Node, Op, Tape

Rational = Fraction | int

EXPONENTS: dict[Op, list[Rational]] = {
    Op.POWI: [2, 3, 4, 7, -1, -2, -3, 1000],
    Op.POWR: [Fraction(1, 3), Fraction(3, 2), Fraction(27, 10), Fraction(-1, 2)],
}
COEFFICIENTS: list[Rational] = [1, -1, 2, -3, Fraction(1, 2), Fraction(1, 10), Fraction(-7, 3)]


class TapeBuilder:
    """Each method adds a node and returns its index."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._nodes = [Node(Op.VARIABLE)] * variables

    def __len__(self) -> int:
        return len(self._nodes)

    def node(self, op: Op, first: int = -1, second: int = -1, constant: Rational = 0) -> int:
        self._nodes.append(Node(op, first, second if op in BINARY else -1, Fraction(constant)))
        return len(self) - 1

    def linear(self, constant: Rational, *terms: tuple[Rational, int]) -> int:
        exact = tuple((k, Fraction(c)) for c, k in terms)
        self._nodes.append(Node(Op.LINEAR, constant=Fraction(constant), terms=exact))
        return len(self) - 1

    def tape(self, *outputs: int) -> Tape:
        return Tape.of(self.variables, self._nodes, outputs)


def single_operation(op: Op, exponent: Rational = 0) -> Tape:
    """A nonlinear operation on variables."""
    builder = TapeBuilder(2 if op in BINARY else 1)
    return builder.tape(builder.node(op, 0, 1, exponent))


def small_tapes() -> Iterator[tuple[str, Tape]]:
    """Every operation by itself, and the corners of the tape's format."""
    for op in Op:
        if op not in (Op.VARIABLE, Op.PI, Op.LINEAR, Op.SAME):
            for exponent in EXPONENTS.get(op, [0]):
                yield f"{op.name} {exponent or ''}".strip(), single_operation(op, exponent)
    b = TapeBuilder(2)
    yield "LINEAR", b.tape(b.linear(0, (1, 0), (1, 1)), b.linear(Fraction(1, 3), (-3, 0), (1, 1)))
    b = TapeBuilder(2)
    extreme = b.linear(10**400, (Fraction(1, 10**400), 0), (-(10**400), 1))
    yield "LINEAR beyond the doubles", b.tape(b.linear(0, (Fraction(1, 10**400), 0)), extreme)
    b = TapeBuilder(1)
    pi = b.node(Op.PI)
    yield "constants", b.tape(b.linear(0), b.linear(Fraction(1, 10)), pi, b.node(Op.MUL, pi, 0), 0)
    b = TapeBuilder(1)
    yield "one operand twice", b.tape(*(b.node(op, 0, 0) for op in (Op.MUL, Op.DIV, Op.MAX)))
    b = TapeBuilder(2)
    b.node(Op.SQRT, b.linear(-1, (1, 0)))
    yield "a node for its domain alone", b.tape(1, 1)
    b = TapeBuilder(2)
    yield "SAME", b.tape(_two_formulas(b, 0, 1))


def random_tape(rng: random.Random) -> Tape:
    """A DAG of a dozen nodes or so, with shared operands."""
    b = TapeBuilder(rng.randint(2, 4))
    for _ in range(rng.randint(4, 9)):
        x, y = (rng.randrange(len(b)) for _ in range(2))
        op = rng.choice([*list(Op)[1:], *[Op.LINEAR] * 10, *[Op.MUL] * 6, *[Op.POWI] * 3])
        if op == Op.PI:
            b.node(op)
        elif op == Op.SAME:
            _two_formulas(b, x, y)
        elif op == Op.LINEAR:
            terms = rng.sample(range(len(b)), rng.randint(1, min(len(b), 5)))
            b.linear(
                rng.choice([0, *COEFFICIENTS]), *((rng.choice(COEFFICIENTS), k) for k in terms)
            )
        else:
            b.node(op, x, y, rng.choice(EXPONENTS.get(op, [0])[:7]))
    total = b.linear(0, *((rng.choice(COEFFICIENTS), k) for k in range(b.variables, len(b))))
    return b.tape(total, rng.randrange(len(b)), total - 1)


def _two_formulas(b: TapeBuilder, x: int, y: int) -> int:
    """x (y - 1), and x y - x."""
    factored = b.node(Op.MUL, x, b.linear(-1, (1, y)))
    return b.node(Op.SAME, factored, b.linear(0, (1, b.node(Op.MUL, x, y)), (-1, x)))
