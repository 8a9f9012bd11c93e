"""The local optimiser that suits the problem."""

from __future__ import annotations

import functools
import sys
from importlib.util import find_spec

from skewbox.plugin import Context, Floats, Interval, LocalOptimizer
from skewbox_backends.local.highs import HighsOptimizer
from skewbox_backends.local.ipopt import Ipopt
from skewbox_backends.local.slsqp import Slsqp
from skewbox_backends.local.sqp import CompiledSqp

LARGEST_DENSE = 5000  # entries in the rows of a dense quadratic program


@functools.cache
def _has_ipopt() -> bool:
    return find_spec("ipyopt") is not None


class AutoOptimizer(LocalOptimizer):
    """HiGHS for linear problems, Ipopt for large ones if it is installed, and otherwise `sqp`.

    With an arithmetic that needs no compiler, or a differential equation, SLSQP
    stands in for the last two.
    """

    compiled = True

    def __init__(self) -> None:
        self._linear, self._compiled, self._interpreted = HighsOptimizer(), CompiledSqp(), Slsqp()
        self._sparse = Ipopt() if _has_ipopt() else None

    def load(self) -> None:
        self._linear.load()
        # The arithmetic is loaded first. A wrong guess only puts off an import until it is needed.
        (self._compiled if "numba" in sys.modules else self._interpreted).load()

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        return self._choose(context).minimize(context, start, box)

    def _choose(self, context: Context) -> LocalOptimizer:
        problem, n = context.problem, len(context.problem.names)
        if problem.is_linear:
            return self._linear
        if not context.evaluator.arithmetic.compiled or problem.tape.has_equations:
            return self._interpreted
        large = n * (n + len(problem.limits)) > LARGEST_DENSE
        return self._sparse if large and self._sparse else self._compiled
