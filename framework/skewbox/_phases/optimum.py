"""The first phase: the search of the model's own problem, and what it proves."""

from __future__ import annotations

import numpy as np

from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.run import Run
from skewbox._engine.search import search
from skewbox._parts.tables import Leaves
from skewbox._phases.conclusion import Conclusion, conclude
from skewbox._phases.verdict.examiner import Examiner

MOST_TIES = 100_000  # assignments that one run may add, in up to 20 variables
TIES = "there are too many assignments within tolerance to list"


def find_optimum(run: Run, checkpoint: Checkpoint | None) -> Conclusion:
    """Search from the root or from the checkpoint, and reach the verdict on what is left."""
    context, start = run.context, Leaves.root(run.context.problem)
    if checkpoint and (saved := checkpoint.open()):
        start, context.lower_bound = saved.leaves, saved.lower_bound
        context.improve(saved.incumbent)
        run.counts.add(saved.counts)
        run.limits.count_from(saved.counts.nodes)
    watch = _Watch(run, start.region_count)
    leaves, reason = search(run, run.worker, start, saver=checkpoint, watch=watch)
    examiner = Examiner(run, leaves)
    with run.worker.computing():
        if not reason:
            examiner.sharpen()
        return conclude(leaves, run.counts, examiner, reason, gave_up=not run.limits.reached)


class _Watch:
    """Reports each batch, and stops a search that finds more assignments than a result can hold."""

    def __init__(self, run: Run, regions: int) -> None:
        self._run, self._regions_seen = run, regions

    def __call__(self, leaves: Leaves, waiting: int) -> None:
        run = self._run
        run.reporter.regions = leaves.region_count
        run.reporter.report(waiting)
        if waiting and run.context.problem.has_integers and self._too_many_ties(leaves):
            run.limits.reached = run.limits.reached or TIES

    def _too_many_ties(self, leaves: Leaves) -> bool:
        integer = self._run.context.problem.integer
        most = MOST_TIES * np.clip((20 / len(integer)) ** 2, 0.02, 1.0)  # a saved basis has n * n
        if leaves.region_count <= self._regions_seen + most:
            return False
        leaves.prune(self._run.context.cutoff)
        self._regions_seen = len(regions := leaves.regions)
        return len(np.unique(regions.lower[:, integer], axis=0)) > most / 2
