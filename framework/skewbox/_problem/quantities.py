"""Quantities whose range over the solutions is asked for, and the problem of finding one end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from skewbox._numerics.interval import Indices, Interval
from skewbox._problem.problem import LinearFunction, Problem
from skewbox._problem.tape import Node, Op, Tape

_ZERO, _SIGNS = Fraction(0), {1.0: Fraction(1), -1.0: Fraction(-1)}


@dataclass(frozen=True, eq=False)
class Quantity:
    """A variable, by its index, or a function of the variables with a tape of its own.

    A guard is an operand that must stay above `floor` for the quantity of that name to be defined.
    """

    name: str
    variable: int = -1
    tape: Tape | None = None
    formula: LinearFunction | None = None  # of a tape that is linear
    guard: str = ""  # what goes wrong at the floor
    floor: float = 0.0

    @property
    def linear(self) -> LinearFunction | None:
        if self.tape is None:
            return LinearFunction({self.variable: Fraction(1)}, Fraction(0))
        return self.formula


def combination(terms: Sequence[tuple[float, Quantity]]) -> LinearFunction | None:
    """The weighted sum, if each quantity is linear."""
    if len(terms) == 1 and terms[0][1].tape is None and (sign := _SIGNS.get(terms[0][0])):
        return LinearFunction({terms[0][1].variable: sign}, _ZERO)  # one of thousands, as a rule
    coefficients: dict[int, Fraction] = {}
    constant = _ZERO
    for weight, quantity in terms:
        if (linear := quantity.linear) is None:
            return None
        if len(terms) == 1 and weight == 1:
            return linear
        constant += Fraction(weight) * linear.constant
        for j, value in linear.coefficients.items():
            coefficients[j] = coefficients.get(j, 0) + Fraction(weight) * value
    return LinearFunction({j: value for j, value in coefficients.items() if value}, constant)


def end_problem(problem: Problem, terms: Sequence[tuple[float, Quantity]], level: float) -> Problem:
    """Minimise the weighted sum, with the old objective as a last constraint, up to `level`."""
    tape, summands = problem.tape, dict[int, Fraction]()
    for weight, quantity in terms:
        node = quantity.variable
        if quantity.tape is not None:
            tape = _appended(tape, quantity.tape)
            node = int(tape.outputs[0])
        summands[node] = summands.get(node, _ZERO) + Fraction(weight)
    summands = {node: weight for node, weight in summands.items() if weight}
    total = Tape.of(0, [Node(Op.LINEAR, terms=tuple(sorted(summands.items())))], [0])
    tape = _joined(tape, total, 0, np.array([len(tape)]))
    if problem.has_objective and level < np.inf:
        bounded = problem.with_functions(problem.tape.outputs[:1], Interval([-np.inf], [level]))
        problem = replace(bounded, linear=(*problem.linear, problem.linear[0]))
    cost = combination(terms)
    return replace(
        problem,
        tape=replace(tape, outputs=np.concatenate([tape.outputs, problem.tape.outputs[1:]])),
        linear=(cost, *problem.linear[1:]),
        is_linear_once_fixed=problem.is_linear_once_fixed and cost is not None,
        maximizing=False,
        has_objective=bool(terms),
    )


def _appended(tape: Tape, other: Tape) -> Tape:
    """The tape with the other's nodes after its own, and the other's outputs."""
    n = tape.variables

    def moved(nodes: Indices) -> Indices:
        return np.where(nodes >= n, nodes + len(tape) - n, nodes)

    shifted = replace(
        other, first=moved(other.first), second=moved(other.second), terms=moved(other.terms)
    )
    return _joined(tape, shifted, n, moved(other.outputs))


def _joined(tape: Tape, other: Tape, skip: int, outputs: Indices) -> Tape:
    return Tape(
        tape.variables,
        np.append(tape.op, other.op[skip:]),
        np.append(tape.first, other.first[skip:]),
        np.append(tape.second, other.second[skip:]),
        tape.constant.append(other.constant[skip:]),
        np.append(tape.start, other.start[skip + 1 :] + tape.start[-1]),
        np.append(tape.terms, other.terms),
        tape.coefficient.append(other.coefficient),
        outputs,
        tape.exact_constant + other.exact_constant[skip:],
        tape.exact_coefficient + other.exact_coefficient,
    )
