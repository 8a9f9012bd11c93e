"""Where a running search stands."""

from __future__ import annotations

import math
import time

from skewbox._engine.events import Events
from skewbox._engine.limits import Limits
from skewbox._engine.state import State
from skewbox._parts.context import Context
from skewbox._settings.hooks import Progress


class Reporter:
    """Announces each batch and each new incumbent. A listener may stop the run."""

    def __init__(self, context: Context, events: Events, limits: Limits) -> None:
        self._context, self._events, self._limits = context, events, limits
        self._announced = math.inf
        self.ends = self.ends_done = 0

    def report(self, state: State, waiting: int) -> None:
        progress = self._progress(state, waiting)
        try:
            if self._context.upper_bound < self._announced:
                self._announced = self._context.upper_bound
                self._events.incumbent(progress)
            self._events.batch_done(progress)
        except StopIteration:
            self._limits.reached = "the callback stopped the run"

    def _progress(self, state: State, waiting: int) -> Progress:
        context = self._context
        lower, upper = min(context.lower_bound, context.cutoff), context.upper_bound
        if context.problem.maximizing:
            lower, upper = -upper, -lower
        regions = sum(map(len, state.region_parts))
        point = None if context.incumbent is None else tuple(context.incumbent.point.tolist())
        seconds = time.monotonic() - self._limits.start
        return Progress(
            lower, upper, state.nodes, waiting, regions, seconds, point, self.ends, self.ends_done
        )
