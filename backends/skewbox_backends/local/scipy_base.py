"""What SciPy's optimisers have in common."""

from __future__ import annotations

import contextlib
import importlib
import threading
import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from skewbox.plugin import Context, Floats, Interval, LocalOptimizer
from skewbox_backends.local.scaled import ScaledProblem


class _Silence:
    """Ignores the warnings of this thread, by a filter whose pattern matches only here.

    `warnings.catch_warnings` would silence all threads, and undo their changes to the filters.
    """

    def __enter__(self) -> None:
        self._thread, self._filters = threading.get_ident(), cast(list[Any], warnings.filters)
        self._filters.insert(0, ("ignore", self, Warning, None, 0))

    def __exit__(self, *_: object) -> None:
        self._thread = 0  # another thread may have copied the list
        with contextlib.suppress(ValueError):
            self._filters.remove(("ignore", self, Warning, None, 0))

    def match(self, message: str) -> bool:
        return threading.get_ident() == self._thread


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

        with np.errstate(all="ignore"), _Silence():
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
