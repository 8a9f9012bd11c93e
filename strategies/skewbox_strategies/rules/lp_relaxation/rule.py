"""Lower bounds and bound tightening by linear programming."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from skewbox.plugin import BoxBatch, Context, Indices
from skewbox_strategies.advice.measures import gain
from skewbox_strategies.rules.base import Rule
from skewbox_strategies.rules.hc4 import apply_nodes
from skewbox_strategies.rules.lp_relaxation.advice.bases import Bases
from skewbox_strategies.rules.lp_relaxation.advice.schedule import TighteningSchedule, moved_bounds
from skewbox_strategies.rules.lp_relaxation.advice.scores import SplitScores
from skewbox_strategies.rules.lp_relaxation.bounds import (
    bounding_costs,
    by_own_costs,
    by_reduced_costs,
    minimize,
)
from skewbox_strategies.rules.lp_relaxation.layout import Relaxation, relaxation_work


@dataclass
class LPRelaxation(Rule):
    """Minimise the objective, and with `tighten` each variable both ways, over a linear relaxation.

    Every node of the expression graph is a column, held between planes (McCormick's, tangents and
    secants). A box gets up to `rounds` relaxations while a side loses this `ratio` of its width.
    Sound because the planes hold at every solution and the LP's duals are only used through a bound
    proved in interval arithmetic; it needs nothing of the functions. It uses only feasibility and
    the cutoff, so it holds with integers.
    """

    tighten: bool = True
    rounds: int = 4
    ratio: float = 0.4

    def prepare(
        self, context: Context
    ) -> tuple[Relaxation, SplitScores, TighteningSchedule, Bases]:
        relaxation = Relaxation(context)
        schedule = TighteningSchedule(self._targets(relaxation), len(relaxation.columns))
        bases = Bases("lp-relaxation", len(relaxation.columns) + relaxation.row_count)
        return relaxation, SplitScores(relaxation), schedule, bases

    def work_per_box(self, context: Context) -> float:
        return relaxation_work(context.problem.tape)

    def apply(self, boxes: BoxBatch, context: Context) -> None:
        relaxation, splits, schedule, bases = context.prepared(self)

        nodes = context.propagate(boxes.box)
        apply_nodes(boxes, context, nodes)
        rows = np.flatnonzero(boxes.alive)
        nodes = nodes[rows]
        points = np.full((len(boxes), len(relaxation.columns)), np.nan)
        duals, reduced = np.zeros((len(boxes), relaxation.row_count)), np.zeros(points.shape)
        for _ in range(self.rounds):
            if not len(rows) or context.expired:
                break
            before = boxes.box[rows]
            context.spend(30_000 + 20 * len(rows) * relaxation.tape.size)
            nodes[:, : before.shape[1]] = before  # whose integer sides are rounded
            polytopes = bases.started(relaxation.polytopes(nodes), boxes, rows)
            bounds = schedule.take()
            costs = bounding_costs(bounds, relaxation.objective, len(relaxation.columns))
            proved = minimize(context, polytopes, np.broadcast_to(costs, (len(rows), *costs.shape)))
            bases.keep(proved.basis, boxes, rows)
            points[rows], duals[rows] = proved.points[:, 0], proved.duals[:, 0]
            reduced[rows] = proved.reduced[:, 0].mignitude
            boxes.discard(proved.empty, rows)
            columns = polytopes.columns & by_own_costs(proved, bounds)
            if not proved.empty.all():
                schedule.record(
                    bounds, moved_bounds(polytopes.columns, columns, bounds)[~proved.empty]
                )
            columns &= by_reduced_costs(proved, polytopes.columns, context)
            columns.lower[:, relaxation.objective] = np.fmax(
                columns.lower[:, relaxation.objective], proved.bounds[:, 0]
            )
            nodes[:, relaxation.columns] = columns
            boxes.discard(columns.holds_nothing(), rows)
            alive = boxes.alive[rows]
            rows, nodes, before = rows[alive], nodes[alive], before[alive]
            nodes = context.evaluator.propagate(nodes, context.limits)
            apply_nodes(boxes, context, nodes, rows)
            again = boxes.alive[rows] & (gain(before, boxes.box[rows]) > self.ratio)
            rows, nodes = rows[again], nodes[again]

        left: Indices = np.flatnonzero(boxes.alive & ~np.isnan(points[:, 0]))
        if len(left):
            box = boxes.box[left]
            boxes.hints.point[left] = np.clip(points[left, : box.shape[1]], box.lower, box.upper)
            gap = context.cutoff - boxes.bound[left]
            boxes.hints.scores[left] = splits.scores(
                box, points[left], duals[left], reduced[left], gap
            )

    def _targets(self, relaxation: Relaxation) -> Indices:
        if not self.tighten:
            return np.arange(0)
        if relaxation.context.tolerances.goal == "all":
            return np.arange(relaxation.tape.variables)
        return relaxation.tape.nonlinear_variables()
