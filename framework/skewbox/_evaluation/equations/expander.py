"""Taylor models of some nodes of a tape, through the equations that they depend on."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from skewbox._evaluation.equations.integrator import Integration, Integrator
from skewbox._numerics.interval import Floats, Indices, Interval, matvec
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._numerics.taylor_models import Monomials, TaylorModels
from skewbox._problem.builder import TapeBuilder
from skewbox._problem.equation import RESULT, Equation, equations_of
from skewbox._problem.tape import Node, Op, Tape

ORDERS = {1: 6, 2: 5, 3: 4, 4: 4, 5: 3, 6: 3}  # by the number of variables
MOST_QUADRATIC = 30  # variables; beyond, the order is 1
SLICE, MOST_BOXES = 2e7, 32  # work and boxes between two looks at the clock
REMEMBERED = 4_000_000  # numbers


@dataclass(eq=False)
class Integrations:
    """Calls the integrator, and remembers recent answers: the rules ask about a box many times."""

    integrator: Integrator
    spend: Callable[[float], None]
    expired: Callable[[], bool]  # then a call leaves all but its first few boxes unknown
    _boxes: int = 8  # at a time
    _known: dict[Any, dict[bytes, Any]] = field(default_factory=dict)
    _numbers: int = 0

    def __call__(
        self, equation: Equation, operands: TaylorModels, results: Indices, limits: Interval
    ) -> Integration:
        """Only the variables that the operands mention take part."""
        monomials, count = operands.monomials, len(operands)
        mentioned = monomials.exponents[operands.coefficients.any(axis=(0, 1))].any(axis=0)
        kept = ~monomials.exponents[:, ~mentioned].any(axis=1)
        fewer = Monomials.of(int(mentioned.sum()), monomials.order)
        arrays = operands.coefficients[:, :, kept], operands.remainder, operands.analytic
        if self._numbers > REMEMBERED:
            self._known, self._numbers = {}, 0
        question = equation.digest, fewer, results.tobytes(), limits.lower.tobytes()
        known = self._known.setdefault((*question, limits.upper.tobytes()), {})
        keys = [row.tobytes() for row in np.dstack(arrays)]
        new = list({key: row for row, key in enumerate(keys) if key not in known}.values())
        while new:
            some, new = new[: self._boxes], new[self._boxes :]
            asked = TaylorModels(fewer, *arrays)[some]
            answer = self.integrator.integrate(equation, asked, results, limits)
            found = answer.results
            rows = zip(found.coefficients, found.remainder, found.analytic, answer.obstacles)
            known.update(zip((keys[row] for row in some), rows, strict=True))
            self._numbers += found.coefficients.size + 100 * len(some)
            self.spend(answer.work)
            self._boxes = int(np.clip(SLICE * len(some) / (answer.work + 1), 1, 2 * self._boxes))
            self._boxes = min(self._boxes, MOST_BOXES)
            if self.expired():
                break
        shape = len(results), len(fewer)
        unknown = np.zeros(shape), np.full(shape[0], np.inf), np.zeros(shape[0], dtype=bool), 0
        answers = (known.get(key, unknown) for key in keys)
        own, remainder, analytic, obstacles = map(np.array, zip(*answers))
        coefficients = np.zeros((count, len(results), len(monomials)))
        coefficients[:, :, kept] = own
        return Integration(TaylorModels(monomials, coefficients, remainder, analytic), obstacles, 0)


@dataclass(frozen=True, eq=False)
class _Formulas:
    """Some nodes as functions of the variables and results, which are at these `inputs`."""

    tape: Tape
    inputs: list[int]


class Expander:
    """Expands some `nodes` in the `variables`: all of them, or else those that the nodes need."""

    def __init__(
        self, tape: Tape, nodes: Sequence[int], integrate: Integrations, everything: bool
    ) -> None:
        self._integrate, n, entries = integrate, tape.variables, tape.nodes()
        needed = set(nodes)
        for k in reversed(range(n, len(tape))):
            needed.update(entries[k].operands if k in needed else ())
        self.variables = np.array([j for j in range(n) if everything or j in needed], dtype=int)
        count = len(self.variables)
        self.order = ORDERS.get(count, 2 if count <= MOST_QUADRATIC else 1)
        results: dict[int, list[int]] = {k: [] for k in equations_of(tape) if k in needed}
        for k in sorted(needed, key=lambda k: entries[k].constant):
            if entries[k].op == RESULT:
                results[entries[k].first].append(k)
        leaves = [*self.variables.tolist(), *(k for own in results.values() for k in own)]
        column = {k: place for place, k in enumerate(leaves)}
        cut = TapeBuilder(0)
        cut.nodes = [Node(Op.VARIABLE) if k in column else node for k, node in enumerate(entries)]

        def formulas(outputs: Sequence[int]) -> _Formulas:
            used = sorted(cut.used(outputs), key=lambda k: k not in column)
            return _Formulas(cut.tape(outputs, used), [column[k] for k in used if k in column])

        self._equations = [
            (
                entries[k].op.equation,
                formulas(entries[k].operands),
                np.array([int(entries[j].constant) for j in own], dtype=np.int64),
                own,
            )
            for k, own in results.items()
            if own
        ]
        self._nodes = formulas(nodes)

    def coordinates(self, center: Floats, radius: Floats, order: int = 0) -> TaylorModels:
        """The variables `center + radius * u`, from arrays `(B, n)`."""
        center, radius = center[:, self.variables], radius[:, self.variables]
        known = np.isfinite(center + radius)
        slopes = np.where(known, radius, 0.0)[:, :, None] * np.eye(len(self.variables))
        center, remainder = np.where(known, center, 0.0), np.where(known, 0.0, np.inf)
        return _linear(center, slopes, remainder, order or self.order)

    def skewed(self, boxes: SkewedBoxes, middle: Floats, radius: Floats) -> TaylorModels:
        """All the variables, at the skewed coordinates `middle + radius * u`."""
        center = matvec(boxes.basis, middle) + boxes.center
        slopes = Interval(boxes.basis) * radius[:, None]
        error = (center - center.midpoint) + abs(slopes - slopes.midpoint).sum() * Interval(-1, 1)
        known = np.isfinite(error.magnitude)
        finite = np.where(known, center.midpoint, 0.0), slopes.midpoint * known[:, :, None]
        return _linear(*finite, np.where(known, error.magnitude, np.inf), self.order)

    def __call__(
        self, known: TaylorModels, limits: Interval | None = None
    ) -> tuple[TaylorModels, Indices]:
        """The nodes' models from the variables', and the first obstacle `(B,)` on each box.

        What follows a result that is outside its `limits`, `(N,)` by node, may be left unknown.
        """
        obstacles = np.zeros(len(known), dtype=np.int64)
        for equation, operands, results, nodes in self._equations:
            whole = np.full(len(nodes), np.inf)
            wanted = Interval(-whole, whole) if limits is None else limits[nodes]
            found = self._integrate(equation, self._evaluate(operands, known), results, wanted)
            known = known.append(found.results)
            obstacles = np.where(obstacles, obstacles, found.obstacles)
        return self._evaluate(self._nodes, known), obstacles

    def _evaluate(self, formulas: _Formulas, known: TaylorModels) -> TaylorModels:
        tape, inputs = formulas.tape, known[:, formulas.inputs]
        if len(tape) == tape.variables:
            return inputs[:, tape.outputs]
        self._integrate.spend(2 * len(known) * tape.size * len(known.monomials))
        return self._integrate.integrator.evaluate(tape, inputs)


def _linear(center: Floats, slopes: Floats, remainder: Floats, order: int) -> TaylorModels:
    d = center.shape[1]
    monomials = Monomials.of(d, order if slopes.any() else 0)
    coefficients = np.zeros((*center.shape, len(monomials)))
    coefficients[:, :, 0] = center
    if monomials.order:
        coefficients[:, :, 1 : d + 1] = slopes
    return TaylorModels(monomials, coefficients, remainder, np.ones(center.shape, dtype=bool))
