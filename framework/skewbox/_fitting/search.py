"""Solving a fit within its bounds, or within a generous box where they are infinite."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from skewbox._fitting.estimates import Estimate, local_fit
from skewbox._fitting.residuals import Residuals
from skewbox._formats.source import ModelWarning
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval
from skewbox._result.result import Result

TIME_LIMIT = 60.0
RESOLUTION = 1e-14  # of the data's sum of squares, a difference that does not count
BOXES = 3  # tried while the best fit keeps near the edge of each
# What is spent on a proof without any box.
UNBOUNDED_NODES, UNBOUNDED_SECONDS, UNBOUNDED_OBSERVATIONS = 200, 1.0, 300

Question = Callable[[Model], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Answer:
    """A result, its model, and the box that stood in for infinite bounds, if one did."""

    model: Model
    result: Result
    box: Interval | None


class Search:
    """Solves under one time limit."""

    def __init__(self, residuals: Residuals, start: Floats, options: dict[str, Any]) -> None:
        self.residuals, self._start, self._options = residuals, start, dict(options)
        limit = self._options.pop("time_limit", TIME_LIMIT)
        self._deadline = np.inf if limit is None else time.monotonic() + limit

    def best_fit(self) -> tuple[Answer, Estimate]:
        """The proof, and the best point known."""
        residuals, bounds = self.residuals, self.residuals.bounds
        model = residuals.model(bounds, self._start) if self.is_bounded else None
        estimate = local_fit(residuals, self._start)
        if model is not None:
            answer = Answer(model, self._solve(model, estimate, {}), None)
            return answer, _better(estimate, answer.result)
        for _ in range(BOXES):
            box = estimate.generous_box(self._start)
            model = residuals.model(box, estimate.point)
            answer = Answer(model, self._solve(model, estimate, {}), box)
            estimate = _better(estimate, answer.result)
            margin = 0.05 * box.width
            near = np.isinf(bounds.lower) & (estimate.point < box.lower + margin)
            near |= np.isinf(bounds.upper) & (estimate.point > box.upper - margin)
            if not near.any() or answer.result.status != "solved":
                break
        if answer.result.status == "solved" and (everywhere := self._unbounded(estimate, None)):
            return everywhere, _better(estimate, everywhere.result)
        return answer, estimate

    def ask(self, known: Answer, estimate: Estimate, question: Question) -> Answer:
        """Solve again with other options, in the same box if there was one."""
        if known.box is None and not self.is_bounded:
            if everywhere := self._unbounded(estimate, question):
                return everywhere
            box = estimate.generous_box(self._start)
            known = Answer(self.residuals.model(box, estimate.point), known.result, box)
        result = self._solve(known.model, estimate, question(known.model))
        return Answer(known.model, result, known.box)

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.residuals.bounds.width).all())

    def _unbounded(self, estimate: Estimate, question: Question | None) -> Answer | None:
        """The answer within the bounds as they are, if a short search settles it."""
        if len(estimate.values) > UNBOUNDED_OBSERVATIONS and not self._is_linear(estimate):
            return None
        model = self.residuals.model(self.residuals.bounds, estimate.point)
        options = {} if question is None else question(model)
        result = self._solve(model, estimate, options, brief=True)
        return Answer(model, result, None) if result.status == "solved" else None

    def _is_linear(self, estimate: Estimate) -> bool:
        bounds = self.residuals.bounds
        far = np.clip(3 * estimate.point + 1, bounds.lower, bounds.upper)
        change = estimate.jacobian @ (far - estimate.point)
        error = self.residuals.at(far) - estimate.values - change
        return bool(np.abs(error).max() <= 1e-6 * np.abs(change).max())

    def _solve(
        self, model: Model, estimate: Estimate, question: dict[str, Any], brief: bool = False
    ) -> Result:
        """The tolerances have no units. They are wider where the best fits seem to be a set."""
        rel_eps = 1e-6 if estimate.rank == len(estimate.point) else 1e-4
        options = {"eps": RESOLUTION * (rel_eps / 1e-6) ** 3 * estimate.size, "rel_eps": rel_eps}
        options |= question | self._options
        seconds = max(self._deadline - time.monotonic(), 1e-3)
        if brief:
            seconds = min(seconds, UNBOUNDED_SECONDS)
            options["node_limit"] = min(options.get("node_limit") or np.inf, UNBOUNDED_NODES)
        with warnings.catch_warnings():  # data are measurements, even if they look like fractions
            warnings.filterwarnings("ignore", ".*rounded fraction", ModelWarning)
            return model.solve(**options, time_limit=seconds if seconds < np.inf else None)


def _better(estimate: Estimate, result: Result) -> Estimate:
    """The witness; but among several best fits, the one that the user's start leads to."""
    if result.witness is None:
        return estimate
    proved = Estimate(estimate.residuals, result.witness.midpoint)
    tie = estimate.squares <= (1 + 1e-9) * proved.squares + 1e-26 * estimate.size
    return estimate if tie and not result.unique else proved
