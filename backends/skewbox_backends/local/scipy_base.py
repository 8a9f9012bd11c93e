"""What SciPy's optimisers have in common."""

from __future__ import annotations

import importlib
import threading
import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox.plugin import Context, Floats, Interval, LocalOptimizer
from skewbox_backends.local.scaled import ScaledProblem

_WARNINGS = threading.Lock()  # the filters are global, so two threads would restore the wrong ones


@dataclass
class ScipyOptimizer(LocalOptimizer):
    """A method of `scipy.optimize.minimize`, run on the scaled problem."""

    iterations: int = 80

    @abstractmethod
    def _arguments(self, problem: ScaledProblem) -> dict[str, Any]:
        """The method, its options and the constraints in its form."""

    def load(self) -> None:
        importlib.import_module("scipy.optimize")

    def minimize(self, context: Context, start: Floats, box: Interval) -> Floats | None:
        from scipy.optimize import Bounds, minimize

        n = len(start)
        if not context.meter.affords((len(context.problem.limits) + n) ** 2 * n / 50):  # one step
            return None

        def objective(point: Floats) -> float:
            if context.expired:
                raise TimeoutError
            return float(problem.values(point)[0])

        def gradient(point: Floats) -> Floats:
            return problem.jacobian(point)[0]

        with np.errstate(all="ignore"), _WARNINGS, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem = ScaledProblem(context, start, box)
            if not problem.usable:
                return None
            try:
                answer = minimize(
                    objective,
                    problem.start,
                    jac=gradient,
                    bounds=Bounds(problem.bounds.lower, problem.bounds.upper),
                    **self._arguments(problem),
                )
            except (TimeoutError, ValueError):  # SciPy refuses overflows and singular matrices
                return None
            return problem.unscale(answer.x)
