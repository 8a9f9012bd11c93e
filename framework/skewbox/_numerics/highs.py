"""Linear programs for HiGHS, run so that the user's own calls of it are not disturbed."""

from __future__ import annotations

import math
import threading
import time
import weakref
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np

from skewbox._numerics.interval import Floats, Indices, Interval

_SOLVING = ("run", "getDualRay", "getPrimalRay")
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_ROWWISE, _MINIMIZE = 2, 1
_PIVOTS_PER_DIMENSION = 100  # a solve that cycles gives up


class Highs:
    """HiGHS's simplex method on one program at a time. Nothing that it returns is proved.

    Rows and costs are scaled, since HiGHS refuses large entries and drops small ones. The methods
    of `highspy.Highs` can be called too, and see the scaled program.

    It solves on a thread of its own, which ends with it. The first solve on a thread gives that
    thread a pool, and HiGHS then refuses any other number of `threads` there. Shutting the pool
    down instead would crash a solve of the user's whose callback called us.
    """

    def __init__(self, tolerance: float = 1e-10) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self.set(output_flag=False, threads=1, solver="simplex", small_matrix_value=1e-12)
        self.set(primal_feasibility_tolerance=tolerance, dual_feasibility_tolerance=tolerance)
        self.loaded, self._row_scales, self._cost_scale = False, np.ones(0), 1.0
        self._calls: SimpleQueue[Any] = SimpleQueue()
        self._thread: threading.Thread | None = None
        weakref.finalize(self, self._calls.put, None)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def load(
        self, start: Indices, index: Indices, values: Floats, rows: Interval, columns: Interval
    ) -> None:
        """Take `{z in columns : A z in rows}`, with A by rows. `loaded` says whether HiGHS did."""
        m, d = len(rows), len(columns)
        row, largest = np.repeat(np.arange(m), np.diff(start)), np.zeros(m)
        np.maximum.at(largest, row, np.abs(values))
        self._row_scales = scales = _normalizer(largest)
        self.set(
            simplex_iteration_limit=_PIVOTS_PER_DIMENSION * (m + d), simplex_strategy=_DUAL_SIMPLEX
        )
        with np.errstate(over="ignore"):
            status = self._highs.passModel(
                *(d, m, len(values), _ROWWISE, _MINIMIZE, 0.0, np.zeros(d)),
                *map(np.ascontiguousarray, (columns.lower, columns.upper)),
                *(rows.lower * scales, rows.upper * scales),
                *(start.astype(np.int32), index.astype(np.int32), values * scales[row]),
                np.zeros(d, dtype=np.int32),
            )
        self.loaded = status.name != "kError"

    def minimize(self, cost: Floats, deadline: float = math.inf) -> str:
        """Solve from the last basis, for a cost on the first columns. Returns the status's name."""
        if not (self.loaded and np.isfinite(cost).all()):
            return "kLoadError"
        highs, self._cost_scale = self._highs, _normalizer(np.abs(cost).max(initial=0.0))
        highs.changeColsCost(
            len(cost), np.arange(len(cost), dtype=np.int32), cost * self._cost_scale
        )
        self.set(time_limit=highs.getRunTime() + max(deadline - time.monotonic(), 0.0))
        self.run()
        status: str = highs.getModelStatus().name
        feasible = status == "kOptimal"  # and so a start for the primal method
        self.set(simplex_strategy=_PRIMAL_SIMPLEX if feasible else _DUAL_SIMPLEX)
        return status

    def solution(self) -> tuple[Floats, Floats, Floats]:
        """The columns, the rows and the rows' duals at which the last solve ended."""
        found, scales = self._highs.getSolution(), self._row_scales
        duals = np.array(found.row_dual) * scales / self._cost_scale
        return np.array(found.col_value), np.array(found.row_value) / scales, duals

    def farkas_ray(self) -> Floats | None:
        """For an infeasible program, the weights of rows that show it."""
        _, found, ray = self.getDualRay()
        return ray * self._row_scales if found else None

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._highs, name)
        return partial(self._solve, method) if name in _SOLVING else method

    def _solve(self, method: Callable[[], Any]) -> Any:
        if self._thread is None or not self._thread.is_alive():  # as after a fork
            self._thread = threading.Thread(target=_serve, args=(self._calls,), daemon=True)
            self._thread.start()
        replies: SimpleQueue[Any] = SimpleQueue()
        self._calls.put((method, replies))
        if isinstance(reply := replies.get(), Exception):
            raise reply
        return reply


def _normalizer(size: Any) -> Any:
    """The power of two that brings `size` into [1, 2), or near it if it is extreme."""
    return np.ldexp(1.0, np.clip(1 - np.frexp(size)[1], -900, 900))


def _serve(calls: SimpleQueue[Any]) -> None:
    for method, replies in iter(calls.get, None):
        try:
            replies.put(method())
        except Exception as error:
            replies.put(error)
