"""The integrator `taylor`: each method allocates, and calls one kernel."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

from skewbox.plugin import (
    Equation,
    Floats,
    Indices,
    Integration,
    Integrator,
    Interval,
    Monomials,
    Obstacle,
    Tape,
    TaylorModels,
)
from skewbox_backends.integration import layout
from skewbox_backends.integration.program import Program

MOST_LINEAR = 24  # states, beyond which squaring a matrix costs more than taking steps
MOST_SQUARES = 48
MOST_WORK = 3e8  # multiplications on one box, so that a run can stop on time
FEWEST_POWERS, MOST_POWERS = 6, 16


@dataclass
class TaylorIntegrator(Integrator):
    """Taylor models through a Taylor series in time, in at most `steps` steps on a box.

    An equation that is linear in its states and does not mention time takes no steps: it is solved
    by a matrix exponential, however stiff it is.
    """

    steps: int = 5000

    def __post_init__(self) -> None:
        if self.steps < 1:
            raise ValueError("steps must be positive")

    def load(self) -> None:
        import_module("numpy.ma")  # which Numba imports at the first call of a kernel
        for module in ("steps", "exponential"):
            import_module(f"{__package__}.kernels.{module}")

    def evaluate(self, tape: Tape, inputs: TaylorModels) -> TaylorModels:
        from skewbox_backends.integration.kernels.formulas import evaluate

        program, monomials = _program(tape), inputs.monomials
        out = _unknown(len(inputs), len(tape.outputs), monomials)
        work, (table, depth) = _work(len(program), monomials, 1), _table(monomials)
        rounding = (depth + 5) * layout.UNIT
        evaluate(program.arrays, work, table, rounding, program.outputs, _packed(inputs), out)
        return _unpacked(out, monomials)

    def integrate(
        self, equation: Equation, operands: TaylorModels, results: Indices, limits: Interval
    ) -> Integration:
        moments, states = np.divmod(results, equation.states)
        times = equation.enclosed_times[moments]
        task = _columns(times), states, _columns(limits)
        solve = self._step
        if equation.matrix is not None and equation.states <= MOST_LINEAR:
            solve = self._exponentiate
        with np.errstate(all="ignore"):
            return solve(equation, operands, task)

    def _step(self, equation: Equation, operands: TaylorModels, task: Any) -> Integration:
        from skewbox_backends.integration.kernels.steps import integrate

        program, monomials, n = _program(equation.rates), operands.monomials, equation.states
        (table, depth), powers = _table(monomials), _powers(operands)
        longest = int(powers.max(initial=FEWEST_POWERS))
        slopes = np.zeros((len(program), n, 2))
        slopes[equation.parameters + 1 + np.arange(n), np.arange(n), 0] = 1.0
        matrices = np.zeros((layout.MATRICES + layout.BLOCKS, n, n))
        each = program.products * len(table[1]) * longest**2 / 4 + 20 * n**3
        each += len(program) * (4 * longest * len(monomials) + 30 * n)
        quantum = math.ldexp(1.0, math.frexp(task[0][-1, 1])[1] - 52)
        rounding = (depth * longest + 5) * layout.UNIT
        out = _unknown(len(operands), len(task[1]), monomials)
        outcome = np.zeros((len(operands), 2), dtype=np.int64)
        integrate(
            program.arrays,
            _work(len(program), monomials, longest),
            table,
            (matrices, np.zeros((layout.VECTORS, n)), slopes),
            (program.outputs, *task),
            (rounding, quantum, min(self.steps, 1 + int(MOST_WORK / each))),
            powers,
            _packed(operands),
            out,
            outcome,
        )
        obstacles, steps = outcome.T
        obstacles[(obstacles == Obstacle.STEPS) & (steps < self.steps)] = Obstacle.SIZE
        return Integration(_unpacked(out, monomials), obstacles, each * steps.sum() / 4)

    def _exponentiate(self, equation: Equation, operands: TaylorModels, task: Any) -> Integration:
        from skewbox_backends.integration.kernels.exponential import exponentiate

        assert equation.matrix is not None
        monomials, horizon = operands.monomials, task[0][-1, 1]
        entries = self.evaluate(equation.matrix, operands[:, : equation.parameters])
        n = math.isqrt(entries.shape[1])  # with a last state that stays 1, if the rates need one
        inputs = np.zeros((len(operands), 2 * n * n + n, len(monomials) + 2))
        inputs[:, : n * n] = _packed(entries)
        inputs[:, n * n :, 0] = np.append(np.eye(n), np.ones(n))
        inputs[:, 2 * n * n :][:, : equation.states] = _packed(operands[:, equation.parameters :])
        sizes = np.abs(entries.coefficients).sum(axis=2) + entries.remainder
        norms = np.maximum(sizes.reshape(-1, n, n).sum(axis=2).max(axis=1), 0.25 / horizon)
        known = np.isfinite(operands.remainder).all(axis=1) & np.isfinite(norms)
        usable = known & (norms * horizon < 2.0 ** (MOST_SQUARES - 3))
        steps = np.where(usable, np.ldexp(0.5, -np.frexp(layout.SAFE * norms)[1]), 0.0)
        squares = int(math.log2(horizon / steps[usable].min(initial=horizon))) + 2
        (table, depth), out = _table(monomials), _unknown(len(operands), len(task[1]), monomials)
        work = _work((4 + squares) * n * n + 3 * n, monomials, 1)
        exponentiate(work, table, task, n, (depth * n + 2) * layout.UNIT, steps, inputs, out)
        analytic = np.asarray(operands.analytic.all(axis=1) & entries.analytic.all(axis=1))
        out[:, :, layout.NOT_ANALYTIC] = ~analytic[:, None]
        failed = np.isinf(out[:, -1, layout.REMAINDER])
        obstacles = np.where(known, Obstacle.GROWTH * failed, Obstacle.DOMAIN)
        each = n * n * len(table[1]) * (n * squares + (4 + squares) * len(task[1]) / n)
        return Integration(_unpacked(out, monomials), obstacles, each * len(operands) / 4)


_program = functools.lru_cache(maxsize=256)(Program)


@functools.lru_cache(maxsize=64)
def _table(monomials: Monomials) -> tuple[Any, int]:
    """The table of products, and the most pairs that any monomial has."""
    left, _, product = monomials.products
    starts, degrees = (
        np.append(0, np.bincount(each).cumsum()) for each in (left, monomials.degrees)
    )
    pairs = np.ascontiguousarray(monomials.products.T, dtype=np.uint32)
    table = starts.astype(np.uint64), pairs, degrees.astype(np.uint64)
    return table, int(np.bincount(product).max())


def _powers(operands: TaylorModels) -> Indices:
    """How many powers of time suit each box: fewer, the less accurate its models can be."""
    sizes = np.abs(operands.coefficients)
    total = sizes.sum(axis=2) + layout.TINY
    spread = (sizes[:, :, 1:].sum(axis=2) / total) ** (operands.monomials.order + 1)
    accuracy = np.fmax(spread, operands.remainder / (total + 1e-80)).max(axis=1)
    digits = -np.log10(np.clip(accuracy, 1e-20, 1.0))
    return np.clip(4 + 0.8 * digits, FEWEST_POWERS, MOST_POWERS).astype(np.int64)


def _work(slots: int, monomials: Monomials, powers: int) -> tuple[Floats, ...]:
    shapes = (powers, len(monomials)), (layout.FACTS,), (monomials.order + 1,), (powers,)
    return tuple(np.zeros((slots, *shape)) for shape in shapes)


def _columns(ranges: Interval) -> Floats:
    return np.column_stack([ranges.lower, ranges.upper])


def _unknown(boxes: int, entries: int, monomials: Monomials) -> Floats:
    out = np.zeros((boxes, entries, len(monomials) + 2))
    out[:, :, layout.REMAINDER] = np.inf
    return out


def _packed(models: TaylorModels) -> Floats:
    packed = np.empty((*models.shape, len(models.monomials) + 2))
    packed[:, :, : layout.REMAINDER] = models.coefficients
    packed[:, :, layout.REMAINDER] = models.remainder
    packed[:, :, layout.NOT_ANALYTIC] = ~models.analytic
    return packed


def _unpacked(packed: Floats, monomials: Monomials) -> TaylorModels:
    remainder, analytic = packed[:, :, layout.REMAINDER], packed[:, :, layout.NOT_ANALYTIC] == 0
    return TaylorModels(monomials, packed[:, :, : layout.REMAINDER], remainder, analytic)
