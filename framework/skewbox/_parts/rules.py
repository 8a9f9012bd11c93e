"""The interchangeable parts that work on a batch of boxes."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from skewbox._base.part import Part
from skewbox._numerics.interval import Floats, Indices, Mask
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.ends import Ends
from skewbox._problem.problem import Problem


class FathomingRule(Part, ABC):
    """Discards boxes, shrinks them, raises their bounds or hands them over as regions.

    A rule must keep every feasible point whose objective is at most `context.cutoff`, ties
    included. While `context.minimizers_only`, it need keep only the global minimisers among them;
    one that always argues so sets `minimizers`, and is then run at no other time.

    A rule takes part in a problem with integer variables only if it sets `integers`. That is right
    for one that argues from feasibility and the cutoff alone. Optimality conditions hold for the
    continuous variables only. Likewise it meets a differential equation only if it sets
    `equations`, which is right for one that asks the evaluator and does not read the tape's nodes.
    """

    integers = False
    equations = False
    minimizers = False
    essential = False  # the scheduler gives it every box that it wants, whatever it has gained

    @abstractmethod
    def apply(self, boxes: BoxBatch, context: Context) -> None:
        """Work on the batch through its methods."""

    def holds_for(self, context: Context) -> bool:
        """Whether the rule's argument is about the set that is sought."""
        if self.integers is not True and context.problem.has_integers:
            return False
        if self.equations is not True and context.problem.tape.has_equations:
            return False
        return not self.minimizers or context.minimizers_only

    def wants(self, boxes: BoxBatch, context: Context) -> Mask:
        """The boxes that are worth the rule's time. The engine gives it no others."""
        return np.ones(len(boxes), dtype=bool)

    def work_per_box(self, context: Context) -> float:
        """Roughly the interval operations that one box takes, if that is far more than a sweep.

        The scheduler holds a very dear rule back until the search has done ten times as much.
        """
        return context.problem.tape.size

    def start(self, boxes: BoxBatch, context: Context) -> None:
        """Called with the root before the heuristics, which do not start if the rule claims it."""

    def is_convex(self, context: Context) -> bool:
        """Whether the rule can prove the problem convex, so that its constraints have prices."""
        return False

    def bound_ends(self, ends: Ends, context: Context) -> None:
        """Settle ends of ranges without a search, if the rule can. The engine searches the rest."""


class Heuristic(Part, ABC):
    """Looks for a better incumbent. It leaves the boxes unchanged, and proves with `Incumbents`."""

    def suits(self, problem: Problem) -> bool:
        """Whether to take part in the search of a problem."""
        return True

    def start(self, boxes: BoxBatch, context: Context) -> None:
        """Called with the root before the rules see it, so that they may have a cutoff."""

    @abstractmethod
    def search(self, boxes: BoxBatch, context: Context) -> None:
        """Called with each batch that the rules have left."""


class Branching(Part, ABC):
    """Chooses where to bisect. The engine overrules a choice that cannot make progress."""

    @abstractmethod
    def choose(self, boxes: BoxBatch, context: Context) -> tuple[Indices, Floats]:
        """For each box, a variable and the value at which to split it."""
