"""Minibex expressions: from a syntax tree to a value, without recursion and within a budget."""

from __future__ import annotations

import difflib
import itertools
import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from lark import Token, Tree

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.minibex import values
from skewbox._formats.minibex.values import FormError, Value
from skewbox._formats.source import Source
from skewbox._model.expression import Expr, apply, as_expr, pi
from skewbox._model.numbers import bits

Node = Any  # a Tree or a Token
Steps = Generator[Node, Value, Value]

CONSTANTS = {"pi": pi, "π": pi, **dict.fromkeys(["oo", "inf", "infinity"], math.inf)}


@dataclass(frozen=True)
class Function:
    """A function of the file. It sees only what was declared before it, so it cannot recurse."""

    parameters: dict[str, tuple[int, int]]
    body: Tree
    scope: dict[str, Value]
    cost: int  # about the steps of one call, if no sum repeats any


class Interpreter:
    """Each kind of tree has a method, which yields a subtree to get its value back."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.scope: dict[str, Value] = {}
        self._literals: dict[str, Value] = {}
        self._steps = 0
        self._repeats = 1  # how often the loops around the current place are expected to run it

    def run(self, root: Tree) -> Value:
        stack = [getattr(self, f"_{root.data}")(*root.children)]
        value = None
        while stack:
            try:
                node = stack[-1].send(value)
            except StopIteration as finished:
                stack.pop()
                value = finished.value
            else:
                if isinstance(node, Tree):
                    stack.append(getattr(self, f"_{node.data}")(*node.children))
                    limits.check(len(stack), limits.MAX_NESTING, "levels of nesting")
                    value = None
                    continue
                value = self._leaf(node)
            self.spend(_cost(value))
        return value

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > limits.MAX_STEPS:
            self.foresee(0)

    def foresee(self, steps: int) -> None:
        """Refuse now, not after the work, if `steps` more in each pass would exhaust the budget."""
        what = "operations, with its loops, sums, calls and arrays written out"
        limits.check(self._steps + steps * self._repeats, limits.MAX_STEPS, what)

    def new_name(self, name: Token) -> str:
        self.source.line = name.line or 0
        if name.value in self.scope:
            raise ModelError(f"the name {name} is declared twice")
        return name.value

    def repeat(self, counter: Tree, body: Node) -> Steps:
        """The values of `body` for each value of the counter; its names do not outlive a pass."""
        name, _, first, last = counter.children
        start = values.integer((yield first), "the start of a range")
        stop = values.integer((yield last), "the end of a range") + 1
        index, outer, results = self.new_name(name), len(self.scope), []  # type: ignore[arg-type]
        self.foresee(stop - start)
        repeats = self._repeats
        for k in range(start, stop):
            # Later passes may be shorter, as in a triangular sum, so count half of them.
            later, before = (stop - k - 1) // 2, self._steps
            self._repeats = repeats * max(later, 1)
            self.scope[index] = as_expr(k)
            results.append((yield body))
            self._repeats = repeats
            while len(self.scope) > outer:
                self.scope.popitem()
            self.foresee((self._steps - before) * later)
        return results

    def each(self, nodes: Iterable[Node]) -> Steps:
        results = []
        for node in nodes:
            results.append((yield node))
        return results

    def _leaf(self, token: Token) -> Value:
        self.source.line = token.line or 0
        text = token.value
        if token.type == "NUMBER":
            if text not in self._literals:
                self._literals[text] = values.literal(text)
            return self._literals[text]
        value = self.scope[text] if text in self.scope else CONSTANTS.get(text.lower())
        if isinstance(value, Function) or (value is None and values.is_function(text.lower())):
            raise ModelError(f"{text} is a function, and needs its arguments in brackets")
        if value is None:
            raise self._unknown(text)
        return value

    def _unknown(self, name: str) -> ModelError:
        if name.lower() == "nan":
            return ModelError("NaN is not a number that a model can hold; check the data")
        known = [*list(self.scope)[:1000], *values.function_names()]
        close = [each for each in known if each.lower() == name.lower()]
        close = close or difflib.get_close_matches(name[:100], known, n=1, cutoff=0.7)
        return ModelError(f"unknown name {name}" + (f"; did you mean {close[0]}?" if close else ""))

    def _group(self, inner: Node) -> Steps:
        return (yield inner)

    def _signed(self, sign: Token, operand: Node) -> Steps:
        value = yield operand
        return values.negate(value) if sign.value == "-" else value

    def _sum(self, first: Node, *rest: Node) -> Steps:
        terms = [(yield first)]
        for sign, operand in zip(rest[::2], rest[1::2]):
            terms.append((yield from self._signed(sign, operand)))
        return values.add(terms)

    def _series(self, counter: Tree, term: Node) -> Steps:
        return values.add((yield from self.repeat(counter, term)))

    def _product(self, first: Node, *rest: Node) -> Steps:
        left = yield first
        for operator, operand in zip(rest[::2], rest[1::2]):
            right = yield operand
            self.spend(_product_cost(left, right))
            left = (values.multiply if operator.value == "*" else values.divide)(left, right)
        return left

    def _raised(self, base: Node, exponent: Node) -> Steps:
        operands = (yield base), (yield exponent)
        if isinstance(base, Tree) and base.data == "raised":
            self.source.warn("a^b^c is read as (a^b)^c, as in Ibex; add brackets to be clear")
        return apply("pow", *map(values.scalar, operands))

    def _transposed(self, operand: Node) -> Steps:
        return values.from_matrix(values.as_matrix((yield operand)).T)

    def _row(self, *parts: Node) -> Steps:
        return values.join((yield from self.each(parts)), axis=1)

    def _column(self, *parts: Node) -> Steps:
        return values.join((yield from self.each(parts)), axis=0)

    def _interval(self, lower: Node, upper: Node) -> Steps:
        return values.interval((yield lower), (yield upper))

    def _span(self, *ends: Node) -> Steps:
        raise ModelError("a range a:b can only be an index")

    def _subscript(self, target: Node, index: Node) -> Steps:
        return self._indexed(target, [index], origin=0)

    def _call(self, target: Node, *arguments: Node) -> Steps:
        if not isinstance(target, Token) or target.type != "NAME":
            return self._indexed(target, arguments, origin=1)
        if isinstance(self.scope.get(target.value), Function):
            return self._invoke(target, arguments)
        if not isinstance(self.scope.get(target.value), np.ndarray) and values.is_function(
            target.lower()
        ):
            return self._builtin(target, arguments)
        return self._indexed(target, arguments, origin=1)

    def _indexed(self, target: Node, indices: Iterable[Node], origin: int) -> Steps:
        named = isinstance(target, Token) and isinstance(self.scope.get(target.value), np.ndarray)
        value = self._leaf(target) if named else (yield target)  # costs nothing for its size
        role = "an index"
        if not isinstance(value, np.ndarray):
            role = "a product needs a *; an index"
            if isinstance(target, Token) and target.type == "NUMBER":
                raise FormError(f"a * is missing between {target} and the bracket after it")
        spans: list[tuple[int, int] | None] = []
        for index in indices:
            ends = index.children if isinstance(index, Tree) and index.data == "span" else [index]
            numbers = [values.integer(end, role) for end in (yield from self.each(ends))]
            spans.append((numbers[0], numbers[-1]) if numbers else None)
        return values.select(value, spans, origin)

    def _builtin(self, name: Token, arguments: tuple[Node, ...]) -> Steps:
        operands = yield from self.each(arguments)
        self.source.line = name.line or 0
        for left, right in itertools.pairwise(arguments) if len(arguments) > 2 else ():
            if all(isinstance(end, Token) and end.isdigit() for end in (left, right)):
                self.source.warn(
                    f"{left},{right} is read as two arguments of {name}; "
                    f"if it has a decimal comma, write {left}.{right}"
                )
        return values.builtin(name.lower(), operands)

    def _invoke(self, name: Token, arguments: tuple[Node, ...]) -> Steps:
        function: Function = self.scope[name.value]
        operands = yield from self.each(arguments)
        self.source.line = line = name.line or 0
        self.foresee(function.cost)
        values.check_arity(name, len(function.parameters), len(operands))
        inner = dict(function.scope)
        self.spend(len(inner))
        for (parameter, wanted), operand in zip(function.parameters.items(), operands):
            given = values.shape(operand)
            if given != wanted and not (1 in given and given == wanted[::-1]):
                raise FormError(
                    f"the argument {parameter} of {name} is {values.describe(wanted)}, "
                    f"not {values.describe(given)}"
                )
            inner[parameter] = operand if given == wanted else operand.T
        outer, self.scope = self.scope, inner
        result = yield function.body
        self.scope, self.source.line = outer, line
        return result

    def _body(self, *statements: Node) -> Steps:
        return (yield from self.each(statements))[-1]

    def _local(self, name: Token, _: Token, value: Node) -> Steps:
        self.scope[name.value] = yield value


def _cost(value: Value) -> int:
    """The steps that a value counts for: one an entry, and more for a very long constant."""
    if isinstance(value, Expr):
        return 1 + (bits(value.value) >> 10) ** 2 if value.op == "constant" else 1
    return sum(map(_cost, value.flat)) if isinstance(value, np.ndarray) else 1


def _product_cost(left: Value, right: Value) -> int:
    """Each entry of either side costs as often as it is multiplied."""
    if isinstance(left, Expr) and isinstance(right, Expr):
        return _cost(left)
    sizes = math.prod(values.shape(left)), math.prod(values.shape(right))
    products = sizes[0] * (values.shape(right)[1] if sizes[0] > 1 else sizes[1])
    return products * max(_cost(left) // sizes[0], _cost(right) // sizes[1])
