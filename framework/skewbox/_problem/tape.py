"""The tape: a model's expression DAG, flattened to arrays."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from functools import cache, cached_property
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from skewbox._base.errors import PluginError
from skewbox._model.expression import Expr, Variable, as_expr, postorder
from skewbox._model.function import Function
from skewbox._model.functions import RECORDS, function_of
from skewbox._numerics.interval import Floats, Indices, Interval, Mask, enclose_all


class Op(IntEnum):
    """What a node computes from its operands x = `first` and y = `second`.

    The members are what every arithmetic has kernels for. Any other function gets a value of its
    own from `Op.of`, in this process. Ask a node for its operands, and an `Op` for its `function`.
    """

    VARIABLE = 0
    PI = 1
    LINEAR = 2  # constant + the sum of coefficient * term; with no terms, a rational constant
    MUL = 3
    DIV = 4
    MIN = 5
    MAX = 6
    SAME = 7  # x and y are two formulas for one number: enclosures intersect, derivatives follow x
    POWER = 8  # x^y for x > 0, and 0 for x = 0 < y; y is not a rational constant
    POWI = 9  # x^constant, an integer other than 0 and 1, below 2^31 in size; negative: x != 0
    POWR = 10  # x^constant, a rational that is no integer; x >= 0, or x > 0 if it is negative
    # The elementary functions, each with a record of its name.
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

    @classmethod
    def of(cls, record: Any) -> Op:
        """The operation of a `Function`, or of any other record that has a `name`."""
        with _NUMBERING:
            if record not in _OPS:
                op = int.__new__(cls, len(cls) + len(_ADDED))
                op._name_, op._value_ = record.name.upper(), int(op)
                _OPS[record], _RECORDS[op], _ADDED[int(op)] = op, record, op
            return _OPS[record]

    @classmethod
    def _missing_(cls, value: Any) -> Op | None:
        return _ADDED.get(value)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self in _ADDED:
            return methodcaller("of", _RECORDS[self]), (Op,)
        return Op, (int(self),)

    @property
    def function(self) -> Function | None:
        """The record of a function of one operand; None for a power or any other operation."""
        record = _RECORDS.get(self)
        return record if isinstance(record, Function) else None

    @property
    def record(self) -> Function:
        """`function`, for code that can do nothing with any other operation."""
        if self.function is None:
            raise unknown(self)
        return self.function

    @property
    def equation(self) -> Any:
        """The `Equation` of a differential equation's node; None for any other operation."""
        record = _RECORDS.get(self)
        return record if hasattr(record, "states") else None

    @property
    def derivative(self) -> tuple[Node, ...]:
        """A function's derivative, as the last of some nodes that start with x and its value."""
        return formula_nodes(self.record.derivative)


_RECORDS: dict[Op, Any] = {Op[name.upper()]: record for name, record in RECORDS.items()}
_OPS = {record: op for op, record in _RECORDS.items()}
_ADDED: dict[int, Op] = {}
_NUMBERING = threading.Lock()
_OPERATORS = {"pi": Op.PI, "mul": Op.MUL, "div": Op.DIV, "pow": Op.POWER}
BINARY = (Op.MUL, Op.DIV, Op.MIN, Op.MAX, Op.SAME, Op.POWER)


def unknown(op: Op) -> PluginError:
    """The error of code that has no case for an operation."""
    return PluginError(f"the operation {op.name.lower()} cannot be evaluated")


class Regularity(IntEnum):
    """What is proved of every node of a tape on a box."""

    UNKNOWN = 0  # some node may be undefined somewhere on the box
    DEFINED = 1  # defined and continuous on the box
    LIPSCHITZ = 2  # on a neighbourhood, smooth but for kinks; gradients hold all subgradients
    SMOOTH = 3  # twice continuously differentiable on a neighbourhood of the box


class Node(NamedTuple):
    """One entry of a tape, with exact numbers.

    An operation with more than two operands lists them as `terms`. One with several results is
    followed by a node for each, which has it as `first` and the result's number as `constant`.
    """

    op: Op
    first: int = -1
    second: int = -1
    constant: Fraction = Fraction(0)
    terms: tuple[tuple[int, Fraction], ...] = ()

    @property
    def operands(self) -> list[int]:
        return [k for k in (self.first, self.second) if k >= 0] + [k for k, _ in self.terms]


@cache
def formula_nodes(formula: Callable[..., Any], arguments: int = 2) -> tuple[Node, ...]:
    """A record's formula as nodes, word for word: first its arguments, and last its value."""
    inputs = [Variable(k, "xy"[k], None, None) for k in range(arguments)]
    root, one = as_expr(formula(*inputs)), Fraction(1)
    place: dict[Expr, int] = {variable: k for k, variable in enumerate(inputs)}
    nodes = [Node(Op.VARIABLE)] * arguments

    def node_of(part: Expr) -> int:
        """A number gets a node only where it is no summand and no exponent."""
        if part not in place:
            place[part] = len(nodes)
            nodes.append(Node(Op.LINEAR, constant=part.value))
        return place[part]

    root = Expr("add", (root,)) if root in place or root.op == "constant" else root
    for part in postorder([root], set(place)):
        if part.op == "constant":
            continue
        number = part.args[-1].value if part.args else None
        if function := function_of(part.op):
            node = Node(Op.of(function), node_of(part.args[0]))
        elif part.op in ("add", "sub", "neg"):
            signs = {"add": [one] * len(part.args), "sub": [one, -one], "neg": [-one]}[part.op]
            pairs = list(zip(part.args, signs))
            offset = sum((sign * arg.value for arg, sign in pairs if arg.value), 0 * one)
            terms = tuple((place[arg], sign) for arg, sign in pairs if arg.value is None)
            node = Node(Op.LINEAR, constant=offset, terms=terms)
        elif part.op == "pow" and number in (0, 1):
            terms = ((node_of(part.args[0]), one),) * int(number)
            node = Node(Op.LINEAR, constant=1 - number, terms=terms)
        elif part.op == "pow" and number is not None:
            op = Op.POWI if number.denominator == 1 else Op.POWR
            node = Node(op, node_of(part.args[0]), constant=number)
        elif part.op in _OPERATORS:
            node = Node(_OPERATORS[part.op], *map(node_of, part.args))  # type: ignore[arg-type]
        else:
            raise PluginError(f"{part!r} cannot be part of a derivative or an inverse")
        place[part] = len(nodes)
        nodes.append(node)
    return tuple(nodes)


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

    def __reduce_ex__(self, protocol: Any) -> Any:
        if all(op not in _ADDED for op in self.operations):
            return super().__reduce_ex__(protocol)
        # Another process may number the operations differently.
        return methodcaller("of", self.variables, self.nodes(), self.outputs), (Tape,)

    @cached_property
    def operations(self) -> list[Op]:
        """Each operation that occurs, once."""
        return [Op(op) for op in np.flatnonzero(np.bincount(self.op)).tolist()]

    @cached_property
    def nonlinear(self) -> Mask:
        """The nodes that are not variables, constants or sums."""
        return (self.op != Op.VARIABLE) & (self.op != Op.PI) & (self.op != Op.LINEAR)

    def functions(self) -> Iterator[tuple[Function, Mask]]:
        """The record of each function that occurs, and the nodes that apply it."""
        return ((op.function, self.op == op) for op in self.operations if op.function)

    @cached_property
    def has_equations(self) -> bool:
        """Whether some node solves a differential equation."""
        return any(op.equation for op in self.operations)

    def check_operations(self) -> None:
        """Raise unless each node is a member of `Op`, or a function of one operand."""
        for op in self.operations:
            if op in _ADDED and not op.function:
                raise unknown(op)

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
        involved[self.terms[np.repeat(involved[:-1] | self.nonlinear, np.diff(self.start))]] = True
        return np.flatnonzero(involved[: self.variables])

    def kink_operands(self) -> Indices:
        """The nodes that feed a minimum, a maximum or a function with a kink."""
        kinks = (self.op == Op.MIN) | (self.op == Op.MAX)
        for function, nodes in self.functions():
            kinks |= nodes & bool(function.kinks)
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
