"""Pyomo's expressions as ours. Importing this imports Pyomo."""

from __future__ import annotations

import math
from functools import partial, reduce
from typing import Any

from pyomo.core import value
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from skewbox._base.errors import ModelError
from skewbox._model.expression import Expr, apply, as_expr, total
from skewbox._model.functions import ELEMENTARY
from skewbox._model.numbers import infinite_sign

_OPERATORS = (
    (nodes.ProductExpression, "mul"),
    (nodes.DivisionExpression, "div"),
    (nodes.PowExpression, "pow"),
    (nodes.NegationExpression, "neg"),
)


class Translator(StreamBasedExpressionVisitor):
    """Walks expressions of any depth. A subexpression that is used twice is translated once."""

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[int, tuple[Any, Expr]] = {}  # holding the node keeps its id its own

    def bind(self, node: Any, expression: Expr) -> Expr:
        self._known[id(node)] = node, expression
        return expression

    def translate(self, expression: Any) -> Expr:
        return self.walk_expression(expression)

    def initializeWalker(self, expression: Any) -> tuple[bool, Expr | None]:
        return self.beforeChild(None, expression, 0)

    def beforeChild(self, parent: Any, node: Any, index: int) -> tuple[bool, Expr | None]:
        """Whether to descend into `node`, and if not, its translation."""
        if id(node) in self._known:
            return False, self._known[id(node)][1]
        if not hasattr(node, "is_expression_type"):
            return False, as_expr(node)
        if not node.is_expression_type():
            number = value(node, exception=False)
            if number is None:
                raise ModelError(f"{node.name} has no value")
            return False, self.bind(node, as_expr(number))
        if isinstance(node, nodes.Expr_ifExpression):
            condition, then, otherwise = node.args
            if hasattr(condition, "is_fixed") and not condition.is_fixed():
                raise _unsupported("Expr_if with a variable in its condition")
            return False, self.translate(then if value(condition) else otherwise)
        if isinstance(node, nodes.MinExpression | nodes.MaxExpression):
            # Pyomo joins a variable's bound, which may be infinite, with that of its domain.
            neutral = 1 if isinstance(node, nodes.MinExpression) else -1
            args = [a for a in node.args if infinite_sign(value(a, exception=False)) != neutral]
            operands = map(self.translate, args or node.args)
            return False, reduce(partial(apply, node.getname()), operands)
        return True, None

    def exitNode(self, node: Any, args: list[Expr]) -> Expr:
        return self.bind(node, _combine(node, args))


def _combine(node: Any, args: list[Expr]) -> Expr:
    if node.is_named_expression_type():
        return args[0]
    if isinstance(node, nodes.SumExpression):
        return total(args)
    for kind, op in _OPERATORS:
        if isinstance(node, kind):
            return apply(op, *args)
    name = node.getname()
    if isinstance(node, nodes.UnaryFunctionExpression):
        if name in ELEMENTARY:
            return ELEMENTARY[name](*args)
        if name == "log10":
            return apply("log", *args) / apply("log", 10)
        if name in ("floor", "ceil") and args[0].op == "constant":
            return as_expr(getattr(math, name)(args[0].value))
    raise _unsupported(f"the function {name}")


def _unsupported(what: str) -> ModelError:
    return ModelError(
        f"{what} is not supported; write the model with + - * / **, abs and Pyomo's "
        "continuous functions"
    )
