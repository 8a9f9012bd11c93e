"""Expressions with their variables replaced."""

from __future__ import annotations

from collections.abc import Callable

from skewbox._model.expression import Expr, Variable, postorder


def substitute(expression: Expr, value_of: Callable[[Variable], Expr]) -> Expr:
    copies: dict[Expr, Expr] = {}
    for node in postorder([expression]):
        if isinstance(node, Variable):
            copies[node] = value_of(node)
        else:
            copies[node] = Expr(node.op, tuple(copies[arg] for arg in node.args), node.value)
    return copies[expression]
