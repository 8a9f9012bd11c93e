"""The operations of an expression that stand for the solution of a differential equation.

One node has the equation's operands as its arguments. A `RESULT` has that node and a whole number,
which picks a state and a time.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from skewbox._model.expression import Expr, postorder

RESULT = "result"


class Solution(str):
    """A name that carries its equation, and that differs for each."""

    equation: Any

    @classmethod
    def of(cls, equation: Any) -> Solution:
        name = cls(f"solution_{equation.digest[:32]}")
        name.equation = equation
        return name


def has_equations(roots: Iterable[Expr]) -> bool:
    return any(node.op == RESULT for node in postorder(roots))
