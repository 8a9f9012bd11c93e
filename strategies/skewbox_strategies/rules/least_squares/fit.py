"""What the rule knows of a problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import Context, Floats, Interval
from skewbox_strategies.rules.least_squares.expansion import Expansion
from skewbox_strategies.rules.least_squares.formulas import Formulas
from skewbox_strategies.rules.least_squares.layout import Layout
from skewbox_strategies.rules.least_squares.structure import Shapes, Squares, find_squares
from skewbox_strategies.rules.least_squares.tables import Table

MOST_FAMILIES = 16
MOST_COLUMNS = 100


@dataclass(frozen=True, eq=False)
class Fit:
    """A sum of squares, and the objective if that is another function."""

    squares: Squares
    expansion: Expansion
    objective: Table | None  # its value and gradient
    alone: bool  # no other function is constrained
    strays: bool  # some node is there only for its domain

    @classmethod
    def of(cls, context: Context) -> Fit | None:
        """None unless the problem has a sum of many squares that share a few formulas."""
        problem, arithmetic = context.problem, context.evaluator.arithmetic
        if (squares := find_squares(problem)) is None:
            return None
        values = context.evaluator.enclose(problem.bounds[None]).nodes[0]
        if values.holds_nothing():
            return None
        shapes = Shapes(problem.tape, values)
        groups = shapes.groups(squares.residuals)
        if groups is None or len(groups) > min(MOST_FAMILIES, len(squares.residuals) // 2 + 1):
            return None
        families = [shapes.family(squares.residuals[g], squares.weights[g]) for g in groups]
        layout = Layout(families)
        if len(layout.term) > MOST_COLUMNS:
            return None
        objective, output = None, problem.tape.outputs[:1]
        if squares.function and problem.has_objective and shapes.groups(output) is not None:
            formulas = Formulas(problem.tape.variables)
            k = shapes.formula(formulas, output, {})
            slopes = [formulas.slope(k, j) for j in range(formulas.variables)]
            objective = Table(arithmetic, [(formulas, 1, [k, *slopes], ())])
        limited = np.isfinite(problem.limits.lower).sum() + np.isfinite(problem.limits.upper).sum()
        alone = limited == (squares.function > 0) and (
            objective is not None or not (squares.function and problem.has_objective)
        )
        tape = problem.tape
        used = np.concatenate([tape.first, tape.second, tape.terms, tape.outputs])
        strays = not np.isin(np.arange(tape.variables, len(tape)), used).all()
        return cls(squares, Expansion(families, layout, arithmetic), objective, bool(alone), strays)

    def level(self, context: Context) -> float:
        """At a solution, the sum of the weighted squares is at most this."""
        limit = float(context.limits.upper[self.squares.function])
        if limit == np.inf:
            return limit
        total = Interval(max(limit, 0.0)).square() if self.squares.rooted else Interval(limit)
        return float((total - self.squares.offset).upper)

    def floor(self, sums: Floats) -> Floats:
        """Lower bounds on the function, from those on the sum of the weighted squares."""
        total = Interval(np.clip(sums, 0.0, 1e300)) + self.squares.offset
        return (total.sqrt() if self.squares.rooted else total).lower
