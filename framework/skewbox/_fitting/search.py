"""Solving a fit within its bounds, or within a generous box where they are infinite."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._fitting.constraints import SLACK
from skewbox._fitting.estimates import Estimate, descend, local_fit
from skewbox._fitting.integrated import with_integrator
from skewbox._fitting.residuals import Residuals
from skewbox._fitting.twins import find_twin
from skewbox._model.model import Model
from skewbox._numerics.interval import Floats, Interval
from skewbox._result.records import Range
from skewbox._result.result import Result
from skewbox._settings.config import make_config
from skewbox._solving.solve import give_up, make_context, solve_quietly

TIME_LIMIT = 60.0
# Relative to the least sum of squares, and to the data's own
TOLERANCES, SINGULAR_TOLERANCES = (1e-6, 1e-14), (1e-4, 1e-8)
BESIDE = 1e-4  # relative to each parameter
BOXES = 3  # tried while the best fit keeps near the edge of each
BRIEF_NODES, BRIEF_SECONDS = 200, 1.0  # spent on a proof with infinite bounds
FEW = 300  # observations, beyond which that is tried only for a linear model

Question = Callable[[Model], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Answer:
    """A result and its model."""

    model: Model  # with no objective, if the time ran out in tracing it
    result: Result
    box: Interval | None  # that stood in for infinite bounds
    twin: Floats | None = None  # another best fit; the result then has no cover

    @property
    def unique(self) -> bool | None:
        return self.result.unique if self.twin is None else False

    @property
    def squares(self) -> Range:
        lower, upper = self.result.objective
        return Range(max(lower, 0.0), upper)

    @property
    def finished(self) -> bool:
        return self.result.status == "solved"


class Search:
    """Solves under one time limit."""

    def __init__(self, residuals: Residuals, start: Floats, options: dict[str, Any]) -> None:
        residuals = with_integrator(residuals, start, options)  # which may have to compile
        self.residuals, self._start, self._options = residuals, start, dict(options)
        self._bounded = bool(np.isfinite(residuals.bounds.width).all())
        limit, self._began = self._options.pop("time_limit", TIME_LIMIT), time.monotonic()
        self.deadline = np.inf if limit is None else self._began + limit

    def best_fit(self, guesses: Sequence[Floats] = ()) -> tuple[Answer, Estimate]:
        """The proof, and the best point known."""
        bounds, estimate = (
            self.residuals.bounds,
            local_fit(self.residuals, self._start, self.deadline, guesses),
        )
        if self._bounded or estimate.is_linear:
            answer, estimate = self._prove(None, estimate)
            if self._bounded or answer.finished:
                return answer, estimate
        for _ in range(BOXES):
            box = estimate.generous_box(self._start)
            answer, estimate = self._prove(box, estimate)
            margin = 0.05 * box.width
            near = np.isinf(bounds.lower) & (estimate.point < box.lower + margin)
            near |= np.isinf(bounds.upper) & (estimate.point > box.upper - margin)
            if not (near.any() and answer.finished):
                break
        if answer.finished and len(estimate.values) <= FEW and not estimate.is_linear:
            everywhere = self._prove(None, estimate)
            if everywhere[0].finished:
                return everywhere
        return answer, estimate

    def ask(self, known: Answer, estimate: Estimate, question: Question) -> Answer:
        """Solve again with other options, in the same box if there was one."""
        model, box = known.model, known.box
        if model.objective is None:
            model = self._model(box, estimate)
        answer = Answer(model, self._solve(model, box, estimate, question(model)), box)
        if box is not None or self._bounded or answer.finished:
            return answer
        box = estimate.generous_box(self._start)
        model = self._model(box, estimate)
        return Answer(model, self._solve(model, box, estimate, question(model)), box)

    def is_empty(self, box: Interval, level: float, estimate: Estimate) -> bool:
        """Whether it is proved that no fit in a box is within a level."""
        model = self._model(box, estimate)
        if (loss := model.objective) is None:
            return False
        model.objective = None
        model.subject_to(loss <= Fraction(level))
        return self._run(model, box, estimate, {"goal": "value"}).status == "infeasible"

    def within(
        self, box: Interval, levels: Range, estimate: Estimate, question: Question
    ) -> Answer:
        """Answer a question about the fits in a box up to a level. None is below `levels.lower`.

        A solve measures from the box's own optimum, for which the estimate stands if it can.
        """
        model = self._model(box, estimate)
        least = max(
            levels.lower, (1 - 3 * self._settings(estimate, {})["rel_eps"]) * estimate.squares
        )
        while True:
            near = max(math.nextafter(levels.upper - least, math.inf), 0.0) * (1 + 1e-15)
            asked = question(model) | {"near": near, "rel_near": 0.0}
            result = self._solve(model, box, estimate, asked)
            if (proved := max(result.objective.lower, levels.lower)) >= least:
                return Answer(model, result, box)
            least = proved if result.status == "solved" else levels.lower

    def _model(self, box: Interval | None, estimate: Estimate) -> Model:
        within = self.residuals.bounds if box is None else box
        return self.residuals.model(within, estimate.point, self.deadline)

    def _prove(self, box: Interval | None, estimate: Estimate) -> tuple[Answer, Estimate]:
        """A set of best fits is dear to cover, and two of its points say as much."""
        within = self.residuals.bounds if box is None else box
        model = self._model(box, estimate)
        if estimate.is_singular or _is_beside_singularity(model, estimate):
            result = self._solve(model, box, estimate, {"goal": "value"})
            estimate = _better(estimate, result)
            if result.status != "solved":
                return Answer(model, result, box), estimate
            if estimate.is_singular and (twin := find_twin(model, estimate, within)) is not None:
                return Answer(model, result, box, twin), estimate
            if _is_beside_singularity(model, estimate):  # where no region can be certified
                return Answer(model, result, box), estimate
        result = self._solve(model, box, estimate, {})
        return Answer(model, result, box), _better(estimate, result)

    def _solve(
        self, model: Model, box: Interval | None, estimate: Estimate, question: dict[str, Any]
    ) -> Result:
        if model.objective is not None:
            return self._run(model, box, estimate, question)
        options = self._settings(estimate, question)
        options.pop("callback", None)
        spent = time.monotonic() - self._began
        return give_up(model, make_config(None, **options), spent, "minimize")

    def _settings(self, estimate: Estimate, question: dict[str, Any]) -> dict[str, Any]:
        """The tolerances have no units. They are wider where the best fits seem to be a set."""
        rel_eps, resolution = SINGULAR_TOLERANCES if estimate.is_singular else TOLERANCES
        options = {"eps": resolution * estimate.size, "rel_eps": rel_eps}
        if (constraints := self.residuals.constraints) is not None and "eps" not in self._options:
            slack = SLACK * float(constraints.sizes(estimate.point).min(initial=1.0))
            options |= {"eps_equality": slack, "eps_inequality": slack}
        return options | question | self._options

    def _run(
        self, model: Model, box: Interval | None, estimate: Estimate, question: dict[str, Any]
    ) -> Result:
        options = self._settings(estimate, question)
        seconds = max(self.deadline - time.monotonic(), 1e-3)
        if box is None and not self._bounded:
            each = max(2 * len(question.get("track", ())), 1)  # end, or the one optimum
            seconds = min(seconds / 2, each * (BRIEF_SECONDS + len(estimate.values) / 1000))
            options["node_limit"] = min(options.get("node_limit") or np.inf, each * BRIEF_NODES)
        return solve_quietly(model, **options, time_limit=seconds if seconds < np.inf else None)


def _is_beside_singularity(model: Model, estimate: Estimate) -> bool:
    """Whether the fit seems to be drawn to a point where the formula is 0/0, as equal rates are."""
    if model.objective is None or not estimate.is_nearly_singular:
        return False
    context, reach = make_context(model), BESIDE * np.abs(estimate.point)
    box = Interval(estimate.point - reach, estimate.point + reach) & context.problem.bounds
    return bool(context.objective.enclose(box[None]).upper[0] == np.inf)


def _better(estimate: Estimate, result: Result) -> Estimate:
    """The witness; but among several best fits, the one that the user's start leads to."""
    if result.witness is None:
        return estimate
    proved = Estimate(estimate.residuals, result.witness.midpoint)
    if result.unique:
        return proved
    if result.tolerances.goal == "value":  # whose witness is only within tolerance
        near = descend(proved.residuals, proved.point)
        inside = (result.bounds.lower <= near.point) & (near.point <= result.bounds.upper)
        proved = near if inside.all() and near.squares < proved.squares else proved
    nearest = np.clip(estimate.point, result.ranges.lower, result.ranges.upper)
    estimate = Estimate(estimate.residuals, nearest)
    return estimate if estimate.squares <= proved.tie else proved
