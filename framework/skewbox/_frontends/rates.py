"""From a Python function for the rates to an `Equation`, and to expressions for its solution."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ModelError
from skewbox._frontends.paths import along_all_paths
from skewbox._frontends.pieces import piece
from skewbox._model.algebra import objects
from skewbox._model.expression import TRACING, Expr, Variable, as_expr, postorder
from skewbox._model.solutions import RESULT, Solution
from skewbox._model.vector import Vector
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import Graph
from skewbox._presolve.translate import flatten, translate
from skewbox._problem.equation import Equation
from skewbox._problem.tape import Tape

MOST_PIECES = 1000
_PLACEHOLDERS = itertools.count(2**40)  # indices for the time and the states, which no model has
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

    def equation(self, times: Sequence[Fraction], tape: Tape | None = None) -> Equation:
        """For rising times since the start; or since that of a piece with this tape."""
        tape = self.tape if tape is None else tape
        nodes, outputs = tuple(tape.nodes()), tuple(tape.outputs.tolist())
        return Equation(len(self.parameters), nodes, outputs, tuple(times))

    def solution(self, times: Sequence[Fraction]) -> np.ndarray:
        """Expressions `(states, times)`. Where the rates switch, one solution starts another."""
        elapsed, n = [abs(time - self.start) for time in times], len(self.initial)
        begin, later = Fraction(0), sorted(set(elapsed) - {0})
        states = {begin: self.initial}
        for _ in range(MOST_PIECES):
            if not later:
                columns = [state for time in elapsed for state in states[time]]
                return objects(columns).reshape(len(times), n).T
            tape, length = piece(self.tape, len(self.parameters), begin)
            end = later[-1] if length is None else min(begin + length, later[-1])
            if not SHORTEST < end - begin < LONGEST:
                raise ModelError("the times of a differential equation must span 1e-50 to 1e50")
            own, later = [*(t for t in later if t < end), end], [t for t in later if t > end]
            equation = self.equation([time - begin for time in own], tape)
            whole = Expr(Solution.of(equation), self.parameters + states[begin])
            for k, time in enumerate(own):
                states[time] = tuple(Expr(RESULT, (whole, as_expr(k * n + i))) for i in range(n))
            begin = end
        raise ModelError(f"the rates switch or bend at more than {MOST_PIECES} times")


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
    clock, *states = own = [Variable(next(_PLACEHOLDERS), name, None, None) for name in names]
    time = start - clock if backward else start + clock
    token = TRACING.set(True)
    try:
        found = along_all_paths(lambda: [*map(as_expr, objects(rates(time, Vector(states))).flat)])
    except ModelError as error:
        raise ModelError(f"the rates cannot be traced: {error}") from error
    finally:
        TRACING.reset(token)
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
