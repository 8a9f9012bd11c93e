"""Expressions: immutable nodes of a directed acyclic graph, with exact constants.

Nothing here recurses, since a sum built term by term is as deep as it is long.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import refusals
from skewbox._model.numbers import NUMBER_TYPES, bits, check_size, exact


def _arithmetic(op: str, *, reflected: bool = False) -> Callable[[Expr, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        if not isinstance(other, _SCALARS):
            if not isinstance(other, complex):
                return NotImplemented
            return skewbox._UFUNCS[_NAMES[op]](*((other, self) if reflected else (self, other)))
        return apply(op, other, self) if reflected else apply(op, self, other)

    return method


def _condition(name: str) -> Callable[[Expr, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        return skewbox._UFUNCS[name](self, other) if isinstance(other, _SCALARS) else NotImplemented

    return method


def _relation(relation: str) -> Callable[[Expr, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        if not isinstance(other, _SCALARS):
            return NotImplemented
        return skewbox._compare_sides(self, relation, other)

    return method


class Expr:
    """A real function of a model's variables: the operation `op` applied to `args`.

    `op` is "constant" (with a `value`), "pi", "variable", "add" (of any number of arguments),
    "sub", "neg", "mul", "div", "pow", "min", "max" or the name of a function, whose record
    `function_of` gives.
    The operators `<=`, `>=` and `==` make a `Constraint`. Any comparison can serve as a mask.
    """

    __slots__ = ("args", "op", "value")

    def __init__(self, op: str, args: tuple[Expr, ...] = (), value: Fraction | None = None) -> None:
        self.op = op
        self.args = args
        self.value: Any = value

    __add__, __radd__ = _arithmetic("add"), _arithmetic("add", reflected=True)
    __sub__, __rsub__ = _arithmetic("sub"), _arithmetic("sub", reflected=True)
    __mul__, __rmul__ = _arithmetic("mul"), _arithmetic("mul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("div"), _arithmetic("div", reflected=True)
    __pow__, __rpow__ = _arithmetic("pow"), _arithmetic("pow", reflected=True)
    __le__ = _relation("<=")
    __ge__ = _relation(">=")
    __eq__ = _relation("==")  # type: ignore[assignment]
    __hash__ = object.__hash__

    __lt__, __gt__ = _condition("less"), _condition("greater")
    __ne__ = _condition("not_equal")  # type: ignore[assignment]
    __bool__ = refusals.truth
    __float__ = __int__ = __complex__ = refusals.number
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = refusals.rounding
    __round__ = __floor__ = __ceil__ = __trunc__ = refusals.rounding
    __xor__ = __rxor__ = refusals.caret

    @property
    def real(self) -> Expr:
        return self

    @property
    def imag(self) -> Expr:
        return as_expr(0)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return skewbox._call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        return skewbox._call_on_scalars(function, types, args, options)

    if not TYPE_CHECKING:  # or type checkers would accept any attribute

        def __getattr__(self, name):
            """On a plain array of objects, `np.sin` calls the method `sin` of each element."""
            if name not in skewbox._UFUNCS:
                raise AttributeError(f"an expression has no attribute {name!r}")
            return partial(skewbox._UFUNCS[name], self)

    def __repr__(self) -> str:
        return skewbox._formula(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (flatten([self]),)


class Variable(Expr):
    """An unknown, made by `Model.variable`. A bound of None is infinite."""

    __slots__ = ("index", "integer", "lower", "name", "upper")

    index: int
    name: str
    lower: Fraction | Expr | None
    upper: Fraction | Expr | None
    integer: bool

    def __init__(
        self,
        index: int,
        name: str,
        lower: Fraction | Expr | None,
        upper: Fraction | Expr | None,
        integer: bool = False,
    ) -> None:
        fields = {"index": index, "name": name, "lower": lower, "upper": upper, "integer": integer}
        for field, value in {"op": "variable", "args": (), "value": None, **fields}.items():
            object.__setattr__(self, field, value)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a variable cannot be changed; add a constraint to narrow it")

    def __reduce__(self) -> tuple[Any, ...]:
        return Variable, (self.index, self.name, self.lower, self.upper, self.integer)


_SCALARS = (Expr, *NUMBER_TYPES)

_NAMES = {"add": "add", "sub": "subtract", "mul": "multiply", "div": "divide", "pow": "power"}

pi = Expr("pi")
# While a function is traced, its data may be these: a later step must then remove or refuse them.
TRACING = ContextVar("tracing", default=False)
INFINITY, NOT_A_NUMBER = (
    Expr("div", (Expr("constant", (), Fraction(k)), Expr("constant", (), Fraction(0))))
    for k in (1, 0)
)


def as_expr(value: object) -> Expr:
    """An expression as it is, a number as an exact constant, or a comparison as its mask."""
    if isinstance(value, Expr):
        return value
    try:
        return Expr("constant", (), exact(value))
    except ModelError:
        if isinstance(mask := getattr(value, "mask", None), Expr):
            return mask
        if not (TRACING.get() and isinstance(value, float | np.floating)):
            raise
    return INFINITY if value > 0 else -INFINITY if value < 0 else NOT_A_NUMBER


def apply(op: str, *operands: object) -> Expr:
    """`op` of expressions or numbers. Rational arithmetic is done at once; no domain changes."""
    args = tuple(map(as_expr, operands))
    for arg in args:
        if arg.op != "constant":
            if op == "add" and len(args) == 2 and args[0].value == 0:  # as `sum` starts
                return args[1]
            return Expr(op, args)
    value = _fold(op, [arg.value for arg in args])
    return Expr(op, args) if value is None else Expr("constant", (), value)


def total(terms: Iterable[object]) -> Expr:
    """The sum of any number of terms, as one node."""
    args = tuple(terms)
    return as_expr(args[0]) if len(args) == 1 else apply("add", *args)


_RATIONAL: dict[str, Callable[..., Fraction]] = {
    "sub": operator.sub,
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": operator.pow,
    "abs": abs,
    "min": min,
    "max": max,
}


def _fold(op: str, values: list[Fraction]) -> Fraction | None:
    """The value of an operation on rationals, if it is sure to be rational."""
    if op == "add":
        result = Fraction(0)
        for value in values:
            result += value
            check_size(bits(result))
        return result
    if op not in _RATIONAL or (op == "pow" and values[1].denominator != 1):
        return None
    if op == "pow":
        check_size((bits(values[0]) - 1) * abs(values[1].numerator))
    try:
        result = _RATIONAL[op](*values)
    except ZeroDivisionError:
        if TRACING.get():
            return None
        raise ModelError("a constant is divided by zero") from None
    check_size(bits(result))
    return result


def postorder(roots: Iterable[Expr], seen: set[Expr] | None = None) -> Iterator[Expr]:
    """Each node under `roots` once, after its arguments. Nodes in `seen` are skipped; it grows."""
    seen = set() if seen is None else seen
    stack: list[tuple[Expr | None, Iterator[Expr]]] = [(None, iter(roots))]
    while stack:
        parent, rest = stack[-1]
        for node in rest:
            if node not in seen:
                seen.add(node)
                if node.args:
                    stack.append((node, iter(node.args)))
                    break
                yield node
        else:
            stack.pop()
            if parent is not None:
                yield parent


Flat = tuple[list[Variable | tuple[str, list[int], Fraction | None]], list[int]]


def flatten(roots: list[Expr]) -> Flat:
    """A graph as a list without nesting, for `pickle` and `copy`, and where its roots are."""
    position = {node: k for k, node in enumerate(postorder(roots))}
    rows = [
        node
        if isinstance(node, Variable)
        else (node.op, [position[arg] for arg in node.args], node.value)
        for node in position
    ]
    return rows, [position[root] for root in roots]


def unflatten(flat: Flat) -> list[Expr]:
    """The roots of the graph that `flatten` listed."""
    rows, roots = flat
    nodes: list[Expr] = []
    for row in rows:
        if isinstance(row, Variable):
            nodes.append(row)
        else:
            op, args, value = row
            nodes.append(Expr(op, tuple(nodes[k] for k in args), value))
    return [nodes[k] for k in roots]


def _unpickle(flat: Flat) -> Expr:
    return unflatten(flat)[0]
