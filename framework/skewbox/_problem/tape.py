"""The tape: a model's expression DAG, flattened to arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval, enclose_all


class Op(IntEnum):
    """What a node computes from its operands x = `first` and y = `second`."""

    VARIABLE = 0
    PI = 1
    LINEAR = 2  # constant + the sum of coefficient * term; with no terms, a rational constant
    MUL = 3
    DIV = 4
    MIN = 5
    MAX = 6
    SAME = 7  # x and y are two formulas for one number: enclosures intersect, derivatives follow x
    POWER = 8  # x^y for x > 0, and 0 for x = 0 < y; y is not a rational constant
    # All the rest have one operand.
    POWI = 9  # x^constant, an integer other than 0 and 1, below 2^31 in size; negative: x != 0
    POWR = 10  # x^constant, a rational that is no integer; x >= 0, or x > 0 if it is negative
    SQRT = 11
    EXP = 12
    LOG = 13
    XLOGX = 14  # x * ln(x), for x > 0
    ABS = 15
    SIN = 16
    COS = 17
    TAN = 18
    ASIN = 19
    ACOS = 20
    ATAN = 21
    SINH = 22
    COSH = 23
    TANH = 24
    ASINH = 25
    ACOSH = 26
    ATANH = 27


class Regularity(IntEnum):
    """What is proved of every node of a tape on a box."""

    UNKNOWN = 0  # some node may be undefined somewhere on the box
    DEFINED = 1  # defined and continuous on the box
    LIPSCHITZ = 2  # on a neighbourhood, smooth but for kinks; gradients hold all subgradients
    SMOOTH = 3  # twice continuously differentiable on a neighbourhood of the box


class Node(NamedTuple):
    """One entry of a tape, with exact numbers."""

    op: Op
    first: int = -1
    second: int = -1
    constant: Fraction = Fraction(0)
    terms: tuple[tuple[int, Fraction], ...] = ()

    @property
    def operands(self) -> list[int]:
        return [k for k in (self.first, self.second) if k >= 0] + [k for k, _ in self.terms]


@dataclass(frozen=True, eq=False)
class Tape:
    """N nodes in evaluation order, of which the first n are the variables.

    Node k's linear terms are `terms[start[k]:start[k + 1]]`, so the linear nodes form a sparse
    matrix. A term or an output may be any node. A node that no output uses is there for its
    domain: a point where any node is undefined is infeasible.
    """

    variables: int
    op: Indices  # (N,)
    first: Indices  # (N,), -1 where unused
    second: Indices  # (N,), -1 where unused
    constant: Interval  # (N,) encloses `exact_constant`: a linear node's offset, or an exponent
    start: Indices  # (N + 1,)
    terms: Indices
    coefficient: Interval  # encloses `exact_coefficient`, none of which is zero
    outputs: Indices  # (F,) the node of each function: the objective, then the constraints
    exact_constant: tuple[Fraction, ...]
    exact_coefficient: tuple[Fraction, ...]

    @classmethod
    def of(cls, variables: int, nodes: Sequence[Node], outputs: Sequence[int]) -> Tape:
        """The tape of nodes that are in evaluation order."""
        constants = tuple(node.constant for node in nodes)
        coefficients = tuple(c for node in nodes for _, c in node.terms)
        return cls(
            variables=variables,
            op=np.array([node.op for node in nodes], dtype=np.int64),
            first=np.array([node.first for node in nodes], dtype=np.int64),
            second=np.array([node.second for node in nodes], dtype=np.int64),
            constant=enclose_all(constants),
            start=np.cumsum([0, *(len(node.terms) for node in nodes)], dtype=np.int64),
            terms=np.array([k for node in nodes for k, _ in node.terms], dtype=np.int64),
            coefficient=enclose_all(coefficients),
            outputs=np.array(outputs, dtype=np.int64),
            exact_constant=constants,
            exact_coefficient=coefficients,
        )

    def nodes(self) -> list[Node]:
        """A new list of the nodes, from which `of` makes this tape again."""
        terms, start = list(zip(self.terms.tolist(), self.exact_coefficient)), self.start.tolist()
        columns = zip(self.op.tolist(), self.first.tolist(), self.second.tolist())
        return [
            Node(
                Op(op), first, second, self.exact_constant[k], tuple(terms[start[k] : start[k + 1]])
            )
            for k, (op, first, second) in enumerate(columns)
        ]

    def __len__(self) -> int:
        return len(self.op)

    @property
    def size(self) -> int:
        """The operations in one sweep."""
        return len(self.op) + len(self.terms)

    @property
    def jacobian_work(self) -> float:
        """Roughly the operations for all the gradients on one box."""
        return 4 * self.size + len(self.outputs) * (len(self.op) + self.variables) / 6

    def hessian_work(self, directions: int) -> float:
        """Roughly the operations for a Hessian along so many dense directions."""
        return self.size * (4 + directions) + (len(self.op) - self.variables) * directions**2 / 8

    def nonlinear_variables(self) -> Indices:
        """The variables that feed an operation other than a sum, directly or through one."""
        involved = np.zeros(len(self) + 1, dtype=bool)  # the last stands for "no operand"
        involved[self.first] = involved[self.second] = True
        involved[self.terms[np.repeat(involved[:-1], np.diff(self.start))]] = True
        return np.flatnonzero(involved[: self.variables])

    def kink_operands(self) -> Indices:
        """The nodes that feed an absolute value, a minimum or a maximum."""
        kinks = (self.op == Op.ABS) | (self.op == Op.MIN) | (self.op == Op.MAX)
        operands = np.union1d(self.first[kinks], self.second[kinks])
        return operands[operands >= 0]


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The values of a tape on B boxes, over the points where it is defined.

    On a box where some node is defined nowhere, every value is empty.
    """

    nodes: Interval  # (B, N)
    functions: Interval  # (B, F), `nodes` at the tape's outputs
    regularity: Indices  # (B,) of `Regularity`

    def __getitem__(self, rows: object) -> Enclosure:
        return Enclosure(self.nodes[rows], self.functions[rows], self.regularity[rows])  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class AffineForms:
    """Function f at `center + basis @ a` lies in `slopes[f] @ a + remainder[f]`."""

    enclosure: Enclosure
    slopes: Floats  # (B, F, n), finite
    remainder: Interval  # (B, F)
