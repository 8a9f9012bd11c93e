"""Minibex declarations and constraints, which fill a model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
from lark import Token, Tree

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.minibex import values
from skewbox._formats.minibex.expressions import Function, Interpreter, Node, Steps
from skewbox._formats.minibex.values import FormError, Value
from skewbox._formats.source import Source
from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.model import Model

# A strict inequality is read as its closure, as Ibex reads it. All else is "=" or "in".
_INEQUALITIES = {"<=": "<=", "<": "<=", ">=": ">=", ">": ">="}
_CONSTRAINT_STEPS = 10


class ModelBuilder(Interpreter):
    """Runs the statements of a file in order. The variables named in `integers` are integers."""

    def __init__(
        self, source: Source, mentions: Counter[str], integers: Iterable[str] = ()
    ) -> None:
        super().__init__(source)
        self.integers = set(integers)  # and those that the statements have named so far
        self._mentions = mentions
        self._model = Model()

    def build(self, tree: Tree) -> Model:
        self.run(tree)
        return self._model

    def _block(self, *statements: Node) -> Steps:
        yield from self.each(statements)

    _start = _block

    def _shaped(self, name: Token, *sizes: Node) -> Steps:
        """The declared numbers of rows and columns."""
        dimensions = [values.integer(size, "a size") for size in (yield from self.each(sizes))]
        self.source.line = name.line or 0
        if len(dimensions) > 2 or min(dimensions, default=1) < 1:
            raise ModelError(f"{name} must have one or two dimensions, each at least 1")
        return (*dimensions, 1, 1)[:2]

    def _fill(self, name: str, shape: tuple[int, int], value: Value) -> np.ndarray:
        """`value` as a matrix of the declared shape; a scalar stands for every entry."""
        self.spend(shape[0] * shape[1])
        if values.shape(value) not in (shape, (1, 1)):
            raise FormError(
                f"{name} is declared as {values.describe(shape)}, but is given "
                f"{values.describe(values.shape(value))}; (a; b) is a column, (a, b) a row "
                "and [a, b] an interval"
            )
        return np.broadcast_to(values.as_matrix(value), shape)

    def _constant(self, shaped: Node, _: Token, definition: Node) -> Steps:
        shape, value = (yield shaped), (yield definition)
        name = self.new_name(shaped.children[0])
        self.scope[name] = values.from_matrix(self._fill(name, shape, value))

    def _spend_on_bounds(self, domain: Value) -> None:
        """Checking a bound such as 2*pi walks its whole expression."""
        bounds = [end for end in values.ends(domain) if isinstance(end, Expr)]
        self.spend(sum(1 for _ in postorder(bounds)))

    def _variables(self, *declarations: Node) -> Steps:
        yield from self.each(declarations)
        free = [each.children[0].children[0] for each in declarations if len(each.children) == 1]
        if free and len(declarations[-1].children) > 1:
            bounded = declarations[-1].children[0].children[0]
            self.source.warn(
                f"the domain applies to {bounded} alone, as in Ibex, and leaves "
                f"{', '.join(free)} unbounded; give each variable its own domain"
            )

    def _variable(self, shaped: Node, *domain: Node) -> Steps:
        shape = yield shaped
        value = (yield domain[1]) if domain else values.Range(-np.inf, np.inf)
        name, rank = self.new_name(shaped.children[0]), len(shaped.children) - 1
        count = len(self._model.variables) + shape[0] * shape[1]
        limits.check(count, limits.MAX_VARIABLES, "variables")
        for entry in values.as_matrix(value).flat:
            self._spend_on_bounds(entry)
        variables = np.empty(shape, dtype=object)
        for index, entry in np.ndenumerate(self._fill(name, shape, value)):
            suffix = f"({','.join(str(k + 1) for k in index[:rank])})" if rank else ""
            label = name + suffix
            variables[index] = self._model.variable(
                label, *values.ends(entry), integer=label in self.integers
            )
        self.scope[name] = values.from_matrix(variables)

    def _function(self, name: Token, parameters: Node, body: Tree) -> Steps:
        shapes: dict[str, tuple[int, int]] = {}
        for shaped in parameters.children:
            parameter, shape = shaped.children[0].value, (yield shaped)
            if parameter in shapes:
                raise ModelError(f"the function {name} has two arguments named {parameter}")
            shapes[parameter] = shape
        words = [
            child.value
            for tree in body.iter_subtrees_topdown()
            for child in tree.children
            if isinstance(child, Token) and child.type in ("NAME", "NUMBER")
        ]
        scope = {word: self.scope[word] for word in words if word in self.scope}
        costs = (scope[w].cost if isinstance(scope.get(w), Function) else 1 for w in words)
        cost = min(sum(costs), limits.MAX_STEPS + 1)
        self.scope[self.new_name(name)] = Function(shapes, body, scope, cost)

    def _goal(self, sense: Token, objective: Node) -> Steps:
        if self._model.objective is not None:
            self.source.line = sense.line or 0
            raise ModelError("the model has a second objective; it can have only one")
        choose = self._model.maximize if sense.lower().startswith("max") else self._model.minimize
        choose(values.scalar((yield objective)))

    def _loop(self, counter: Tree, block: Tree) -> Steps:
        yield from self.repeat(counter, block)

    def _relation(self, left: Node, relation: Token, right: Node) -> Steps:
        if relation.value == "=" and self._is_new(left):
            self.scope[left.value] = yield right
            if self._mentions[left.value] == 1:  # more likely a misspelt variable
                self.source.line = left.line
                raise ModelError(
                    f"unknown name {left}: it is not a declared variable, "
                    "and as a temporary symbol it is never used"
                )
            return
        sides = (yield left), (yield right)
        self.source.line = relation.line or 0
        for side in sides:
            for entry in values.as_matrix(side).flat:
                if isinstance(entry, values.Range):
                    self._spend_on_bounds(entry)
        count = max(math.prod(values.shape(side)) for side in sides)
        limits.check(len(self._model.constraints) + count, limits.MAX_CONSTRAINTS, "constraints")
        self.spend(_CONSTRAINT_STEPS * count)
        sense = _INEQUALITIES.get(relation.value, "==")
        self._model.subject_to(*values.relate(sides[0], sense, sides[1]))

    def _whole(self, word: Token, operand: Node) -> Steps:
        """An expression is made whole by a new integer variable that equals it."""
        entries = values.as_matrix((yield operand))
        self.source.line, model = word.line or 0, self._model
        for entry in map(values.scalar, entries.flat):
            if isinstance(entry, Variable):
                self.integers.add(entry.name)
                continue
            self.spend(_CONSTRAINT_STEPS)
            limits.check(len(model.variables) + 1, limits.MAX_VARIABLES, "variables")
            limits.check(len(model.constraints) + 1, limits.MAX_CONSTRAINTS, "constraints")
            whole = model.variable(f"integer#{len(model.variables) + 1}", integer=True)
            model.subject_to(entry - whole == 0)

    def _is_new(self, node: Node) -> bool:
        is_name = isinstance(node, Token) and node.type == "NAME"
        return is_name and node.value not in self.scope and node.value not in ("pi", "π", "oo")
