"""From a Python function for the rates to an `Equation`, and to expressions for its solution."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._model.algebra import objects
from skewbox._model.expression import Expr, Variable, as_expr, postorder
from skewbox._model.solutions import RESULT, Solution
from skewbox._model.vector import Vector
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import Graph
from skewbox._presolve.translate import flatten, translate
from skewbox._problem.equation import Equation
from skewbox._problem.tape import Tape

LONGEST, SHORTEST = Fraction(10**50), Fraction(1, 10**50)  # of the times since the start


@dataclass(frozen=True, eq=False)
class Rates:
    """A traced initial-value problem. Its `tape` counts the time from `start`, in its direction."""

    tape: Tape
    parameters: tuple[Expr, ...]
    initial: tuple[Expr, ...]
    start: Fraction

    def starting_at(self, initial: Iterable[Any]) -> Rates:
        return replace(self, initial=tuple(map(as_expr, initial)))

    def equation(self, times: Sequence[Fraction]) -> Equation:
        """For rising times since the start."""
        nodes, outputs = tuple(self.tape.nodes()), tuple(self.tape.outputs.tolist())
        return Equation(len(self.parameters), nodes, outputs, tuple(times))

    def solution(self, times: Sequence[Fraction]) -> np.ndarray:
        """Expressions `(states, times)`."""
        elapsed, n = [abs(time - self.start) for time in times], len(self.initial)
        later = {time: k for k, time in enumerate(sorted(set(elapsed) - {0}))}
        if later and not SHORTEST < max(later) < LONGEST:
            raise ModelError("the times of a differential equation must span 1e-50 to 1e50")
        whole = Expr(Solution.of(self.equation([*later])), self.parameters + self.initial)
        states = np.empty((n, len(times)), dtype=object)
        for i, k in np.ndindex(states.shape):
            states[i, k] = self.initial[i]
            if elapsed[k]:
                states[i, k] = Expr(RESULT, (whole, as_expr(later[elapsed[k]] * n + i)))
        return states


def has_variables(nodes: Iterable[Expr]) -> bool:
    return any(isinstance(node, Variable) for node in nodes)


def trace_rates(
    rates: Callable[[Any, Any], Any], y0: Any, start: Fraction, backward: bool = False
) -> Rates:
    """Call `rates(t, y)` on expressions. Each largest part without t and y becomes a parameter."""
    initial = objects(y0)
    if initial.ndim != 1 or not initial.size:
        raise ModelError(f"y0 must be a list of initial values, not of shape {initial.shape}")
    names = ["t", *(f"y[{i}]" for i in range(initial.size))]
    clock, *states = own = [Variable(-1, name, None, None) for name in names]
    time = start - clock if backward else start + clock
    try:
        found = [as_expr(rate) for rate in objects(rates(time, Vector(states))).flat]
    except ModelError as error:
        raise ModelError(
            f"the rates cannot be traced: {error}. For rates that change at a known time, "
            "start a second solution from the end of the first"
        ) from error
    if len(found) != len(states):
        raise ModelError(f"there are {len(states)} initial values, but {len(found)} rates")
    found = [-rate for rate in found] if backward else found

    moving: dict[Expr, None] = dict.fromkeys(own)
    for node in postorder(found):
        if any(arg in moving for arg in node.args):
            if isinstance(node.op, Solution):
                raise ModelError("the rates cannot solve another equation from the time or states")
            moving[node] = None
    parts = [*(arg for node in moving for arg in node.args), *found]
    fixed = [*dict.fromkeys(p for p in parts if p not in moving and p.op != "constant")]
    copies: dict[Expr, Expr] = {
        part: Variable(k, "", None, None) for k, part in enumerate([*fixed, *own])
    }
    inputs = len(copies)
    for node in [*moving][len(own) :]:
        copies[node] = Expr(node.op, tuple(copies.get(arg, arg) for arg in node.args))
    tape = plain_tape([copies.get(rate, rate) for rate in found], inputs)
    return Rates(tape, tuple(fixed), tuple(map(as_expr, initial)), start)


def plain_tape(outputs: Sequence[Expr], variables: int) -> Tape:
    """The tape of some expressions as they are written, whatever the bounds."""
    algebra = Algebra(Graph([(None, None)] * variables), presolve=False)
    forms = translate(algebra, outputs)
    return flatten(algebra, [algebra.graph.node_of(form) for form in forms])
