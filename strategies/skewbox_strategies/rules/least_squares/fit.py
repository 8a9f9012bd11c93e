"""What the rule knows of a problem."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from skewbox.plugin import Context, Evaluator, Floats, Indices, Interval, Problem, Tape
from skewbox_strategies.rules.least_squares.expansion import Expansion
from skewbox_strategies.rules.least_squares.formulas import Formulas
from skewbox_strategies.rules.least_squares.layout import Layout
from skewbox_strategies.rules.least_squares.solutions import Objective, Solutions
from skewbox_strategies.rules.least_squares.structure import Shapes, Squares, find_squares
from skewbox_strategies.rules.least_squares.tables import Table
from skewbox_strategies.rules.skewed_contraction.advice.frames import straight_frame

MOST_FAMILIES = 16
MOST_COLUMNS = 100
FEW = 60  # observations that the general rules can afford


@dataclass(frozen=True, eq=False)
class Fit:
    """A sum of squares, and the objective if that is another function."""

    squares: Squares
    outer: Evaluator  # of the function of the sum
    expansion: Expansion
    objective: Table | None  # its value and gradient
    alone: bool  # no other function is constrained
    has_domain_nodes: bool  # some node is there only for its domain
    has_ridge: bool  # it is small and flat along a straight line, which other rules cover better

    @classmethod
    def of(cls, context: Context) -> Fit | None:
        """None unless the problem has a sum of many squares that share a few formulas."""
        problem, arithmetic = context.problem, context.evaluator.arithmetic
        for squares in find_squares(problem):
            outer = arithmetic.evaluator(squares.outer)
            if squares.loss is not None:
                if (loss := squares.loss.evaluated_by(arithmetic)) is None:
                    continue
                squares = replace(squares, loss=loss)
            if _is_limited(outer, squares.function, problem):
                break
        else:
            return None
        wanted = bool(squares.function) and problem.has_objective
        sides = int(np.isfinite([problem.limits.lower, problem.limits.upper]).sum())
        if problem.tape.has_equations:
            other = cast(Table, Objective(context)) if wanted else None
            solutions = cast(Expansion, Solutions(squares, context))  # both are stand-ins
            alone = sides == bool(squares.function)
            return cls(squares, outer, solutions, other, alone, False, False)
        values = context.evaluator.enclose(problem.bounds[None]).nodes[0]
        if (expansion := expand(context.evaluator, values, squares.residuals, squares)) is None:
            return None
        objective = _objective(Shapes(problem.tape, values), context) if wanted else None
        return cls(
            squares,
            outer,
            expansion,
            objective,
            alone=sides == bool(squares.function) and wanted == (objective is not None),
            has_domain_nodes=_has_domain_nodes(problem.tape),
            has_ridge=len(squares.residuals) <= FEW and straight_frame(problem.tape) is not None,
        )

    def level(self, context: Context) -> float:
        """At a solution, the sum of the weighted squares is at most this."""
        return _level(self.outer, context.limits[self.squares.function])

    def floor(self, sums: Floats) -> Floats:
        """Lower bounds on the function, from those on the sum of the weighted squares."""
        lower = np.fmin(np.fmax(sums, 0.0), 1e300)[:, None]
        return self.outer.enclose(Interval(lower, lower + np.inf)).functions.lower[:, 0]


def expand(
    evaluator: Evaluator, values: Interval, residuals: Indices, squares: Squares, unknown: int = 0
) -> Expansion | None:
    """Of the nodes of a tape that are the residuals; None unless they share a few formulas."""
    if values.holds_nothing():
        return None
    shapes = Shapes(evaluator.tape, values, unknown)
    groups = shapes.groups(residuals)
    if groups is None or len(groups) > min(MOST_FAMILIES, len(residuals) // 2 + 1):
        return None
    families = [shapes.family(residuals[g], squares.weights[g]) for g in groups]
    layout = Layout(families)
    if len(layout.term) > MOST_COLUMNS:
        return None
    return Expansion(families, layout, evaluator.arithmetic)


def _objective(shapes: Shapes, context: Context) -> Table | None:
    tape = context.problem.tape
    if shapes.groups(tape.outputs[:1]) is None:
        return None
    formulas = Formulas(tape.variables)
    k = shapes.formula(formulas, tape.outputs[:1], {})
    slopes = [formulas.slope(k, j) for j in range(tape.variables)]
    return Table(context.evaluator.arithmetic, [(formulas, 1, [k, *slopes], ())])


def _has_domain_nodes(tape: Tape) -> bool:
    used = np.concatenate([tape.first, tape.second, tape.terms, tape.outputs])
    return not np.isin(np.arange(tape.variables, len(tape)), used).all()


def _level(outer: Evaluator, limits: Interval) -> float:
    """It is negative if no sum meets the limits."""
    nodes = outer.enclose(Interval([[0.0]], [[np.inf]])).nodes
    return max(outer.propagate(nodes, limits[None]).upper.item(0), -1.0)


def _is_limited(outer: Evaluator, function: int, problem: Problem) -> bool:
    """Whether a constraint's limits, or an objective's cutoff, keep the sum from growing."""
    limits = problem.limits[function]
    if not function:
        sample = outer.enclose(Interval([[1.0], [1e6]])).functions.upper
        limits = Interval(-np.inf, np.where(np.isfinite(sample), sample, np.inf).min())
    return _level(outer, limits) < np.inf
