"""A compiled optimiser for the small problems on which SciPy's overhead would dominate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox.plugin import Context, Floats, Interval, LocalOptimizer, Tape
from skewbox_backends.local.slsqp import Slsqp

GIVEN_UP = 1e-3  # the scaled violation beyond which an answer is of no use
PENALTY = 100.0  # on violated constraints at first, against an objective of unit slope


@dataclass
class CompiledSqp(LocalOptimizer):
    """Sequential quadratic programming in Numba, restarted after at most `iterations` steps.

    Its subproblems are elastic, so redundant or inconsistent linearisations do not stop it.
    """

    iterations: int = 60
    compiled = True

    def __post_init__(self) -> None:
        self._prepared: tuple[Tape, tuple[Any, ...]] | None = None

    def load(self) -> None:
        from skewbox_backends.local.kernels import descent  # noqa: F401

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        from skewbox_backends.local.kernels import descent, elastic_qp

        if context.problem.tape.has_equations:  # which the kernel cannot evaluate
            return Slsqp().minimize(context, start, box)
        limits, n = context.problem.limits, len(start)
        count = len(limits)
        if not context.meter.affords((count + n) ** 2 * n / 50):  # one quadratic program
            return None
        variables = np.zeros((descent.VARIABLE_ROWS, n))
        functions = np.zeros((descent.FUNCTION_ROWS, count))
        variables[: descent.POINT + 1] = box.lower, box.upper, start
        functions[: descent.VALUES] = limits.lower, limits.upper
        work = (
            variables,
            functions,
            np.zeros((count, n)),
            np.zeros((count + n, n)),
            np.zeros((elastic_qp.TABLE_ROWS, count + n)),
            np.zeros((n, n)),
            np.zeros((n, n)),
            np.zeros(n, dtype=np.int64),
        )
        tolerance = min(1e-10, 1e-3 * context.tolerances.objective)
        program = self._program(context.problem.tape)
        violation, steps = descent.descend(program, work, self.iterations, tolerance, PENALTY)
        context.spend(steps / 8)
        return variables[descent.POINT] if violation < GIVEN_UP else None

    def _program(self, tape: Tape) -> tuple[Any, ...]:
        from skewbox_backends.local.kernels.functions import program_of

        if self._prepared is None or self._prepared[0] is not tape:
            self._prepared = tape, program_of(tape)[:-1]
        return (*self._prepared[1], np.zeros((4, len(tape))))
