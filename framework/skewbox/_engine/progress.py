"""Where a running search stands."""

from __future__ import annotations

import math
import time

from skewbox._engine.events import Events
from skewbox._engine.limits import Limits
from skewbox._parts.context import Context
from skewbox._parts.statistics import Counts
from skewbox._settings.hooks import Progress


class Reporter:
    """Announces each batch and each new incumbent. A listener may stop the run."""

    def __init__(self, context: Context, events: Events, limits: Limits, counts: Counts) -> None:
        self._context, self._events, self._limits, self._counts = context, events, limits, counts
        self._announced = math.inf
        self.regions = self.ends = self.ends_done = 0  # the phases keep these up to date

    def report(self, waiting: int) -> None:
        progress = self._progress(waiting)
        try:
            if self._context.upper_bound < self._announced:
                self._announced = self._context.upper_bound
                self._events.incumbent(progress)
            self._events.batch_done(progress)
        except StopIteration:
            self._limits.reached = "the callback stopped the run"

    def _progress(self, waiting: int) -> Progress:
        context = self._context
        lower, upper = min(context.lower_bound, context.cutoff), context.upper_bound
        if context.problem.maximizing:
            lower, upper = -upper, -lower
        point = None if context.incumbent is None else tuple(context.incumbent.point.tolist())
        seconds = time.monotonic() - self._limits.start
        return Progress(
            lower,
            upper,
            self._counts.nodes,
            waiting,
            self.regions,
            seconds,
            point,
            self.ends,
            self.ends_done,
        )
