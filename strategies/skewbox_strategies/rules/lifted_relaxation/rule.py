"""The LP relaxation again, tightened by identities between the nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.lifted_relaxation.extension import Extension
from skewbox_strategies.rules.lifted_relaxation.monomials import add_logarithms
from skewbox_strategies.rules.lifted_relaxation.products import add_products
from skewbox_strategies.rules.lp_relaxation.rule import LPRelaxation


@dataclass
class LiftedRelaxation(Rule):
    """Run `lp-relaxation` on a model with up to `columns` more nodes, which identities tie in.

    They multiply constraints by factors, as pooling problems and quadratic programs need, and write
    monomials in logarithms, as geometric programs do. The rule waits until it has seen `after`
    boxes. Sound because each identity is exact and each new node is defined at every solution. It
    uses only feasibility and the cutoff, so it holds with integers.
    """

    columns: int = 300
    after: int = 1

    def __post_init__(self) -> None:
        self._relaxation = LPRelaxation()

    def prepare(self, context: Context) -> _Lifting:
        return _Lifting()

    def work_per_box(self, context: Context) -> float:
        return 4 * self._relaxation.work_per_box(context) + 3000 * context.problem.tape.size

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        lifting: _Lifting = context.prepared(self)
        lifting.seen += len(boxes)
        if not len(boxes) or lifting.seen <= self.after:
            return
        cutoff = context.cutoff
        # Under a much lower cutoff, more nodes may be positive.
        if not cutoff <= lifting.cutoff or cutoff + 0.5 * abs(cutoff) < lifting.cutoff:
            lifting.cutoff, lifting.context = cutoff, lift(context, self.columns)
        if lifting.context is not None:
            self._relaxation.apply(boxes, lifting.context)


@dataclass(eq=False)
class _Lifting:
    """The lifted model, which holds the feasible points up to a cutoff."""

    context: Context | None = None
    cutoff: float = np.nan
    seen: int = 0  # boxes


def lift(context: Context, columns: int) -> Context | None:
    """A context whose problem has identities as more constraints. They hold up to the cutoff."""
    problem = context.problem
    if problem.is_linear:
        return None
    ranges = context.propagate(problem.bounds[None])[0]
    if ranges.holds_nothing():
        return None
    context.spend(3000 * problem.tape.size)
    extension = Extension(problem.tape)
    add_logarithms(extension, ranges, columns)
    add_products(extension, ranges, columns - (len(extension.nodes) - len(problem.tape)))
    if not extension.outputs:
        return None
    problem = extension.extended(problem)
    return context.reformulated(problem)
