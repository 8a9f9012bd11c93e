"""What the engine and its workers send to each other."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from skewbox._parts.context import Incumbent
from skewbox._parts.statistics import Counts
from skewbox._parts.tables import Leaves, Nodes


class State:
    """A task for a worker, or its answer. An executor only passes it on; it can be pickled."""


@dataclass(eq=False)
class Task(State):
    """Boxes to search, with the bounds on the optimum that are known so far."""

    boxes: Nodes
    incumbent: Incumbent | None = None
    lower_bound: float = -math.inf
    subproblem: Any = None  # the `Job` that all this is about, if it is not the worker's own
    call: Callable[[Any], State] | None = None  # with the worker, in place of a search


@dataclass(eq=False)
class Answer(State):
    """What became of a task's boxes."""

    leaves: Leaves
    incumbent: Incumbent | None = None
    counts: Counts = field(default_factory=Counts)
