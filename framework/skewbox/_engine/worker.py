"""The branch-and-bound loop."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from skewbox._engine.fathoming import Fathomer
from skewbox._engine.splitting import Splitter
from skewbox._engine.store import Store
from skewbox._engine.tasks import Answer, State, Task
from skewbox._evaluation.equations.evaluator import evaluator_of
from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.floating_point import check_environment
from skewbox._numerics.kernels import using
from skewbox._parts.batches import first_size, next_size
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.faults import attributed_to, expect
from skewbox._parts.tables import Leaves, Nodes
from skewbox._parts.work import Meter
from skewbox._problem.problem import Problem
from skewbox._proof.certify import Certifier
from skewbox._proof.retirement import as_they_are, retire
from skewbox._settings.assembly import Parts, build_parts
from skewbox._settings.config import Config


@dataclass(frozen=True)
class Job:
    """What a worker needs to join a solve. It can be pickled."""

    problem: Problem
    config: Config
    key: str = field(default_factory=lambda: uuid.uuid4().hex, init=False, compare=False)

    def worker(self, number: int = 0) -> Worker:
        """A worker with parts of its own; `number` varies its random choices."""
        return Worker(self, build_parts(self.config), number)

    def asking(self, **options: Any) -> Job:
        """The same problem under other options."""
        return Job(self.problem, replace(self.config, **options))


class Worker:
    """Turns open boxes into regions and smaller open boxes. Use each from one thread at a time."""

    def __init__(self, job: Job, parts: Parts, number: int = 0) -> None:
        self.job, self.parts, self._number = job, parts, number
        tape, meter = job.problem.tape, Meter()
        with attributed_to("the arithmetic"):
            evaluator = evaluator_of(
                tape, parts.arithmetic, parts.integrator, meter.add, self._expired
            )
        expect(isinstance(evaluator, Evaluator), parts.arithmetic, "must return an Evaluator")
        self.context = Context(
            job.problem,
            job.config.tolerances(),
            evaluator,
            parts.differentiation,
            parts.local,
            parts.basis,
            parts.lp,
            np.random.default_rng([job.config.seed, number]),
            cuts=parts.cuts,
            meter=meter,
            integrator=parts.integrator,
        )
        self.batch_size = min(job.config.batch_size, first_size(self.context))
        self.certifier = Certifier(self.context)
        self._heuristics = [each for each in parts.heuristics if each.suits(job.problem)]
        self._fathomer = Fathomer(parts.rules, self.certifier)
        self._splitter = Splitter(parts.branching, self.certifier, number)
        self._subproblem: Worker | None = None

    def run(self, task: State, seconds: float = 0.0, limit: float | None = None) -> State:
        """Search under the task's boxes: one batch, and more until `seconds` have passed.

        With a `limit` in seconds, even a batch is cut short then. What is unfinished comes back.
        """
        assert isinstance(task, Task)
        check_environment()
        if limit is not None:
            self.context.deadline = time.monotonic() + limit
        worker = self.for_subproblem(task.subproblem) if task.subproblem else self
        worker.context.improve(task.incumbent)
        worker.context.lower_bound = max(worker.context.lower_bound, task.lower_bound)
        with worker.computing():
            return task.call(worker) if task.call else worker._search(task.boxes, seconds)

    def _search(self, nodes: Nodes, seconds: float) -> Answer:
        context, until = self.context, time.monotonic() + seconds
        store, answer = self.store(nodes), Answer(Leaves.of(nodes[:0]))
        while True:
            boxes = self._take(store.pop(self.batch_size, context.cutoff), answer)
            boxes = self._fathomer.fathom(boxes, answer)
            size = next_size(self.batch_size, boxes, context)
            boxes = self._improve(boxes, answer)
            boxes = self._retire(boxes, answer)
            store.push(self._split(boxes, answer))
            self.batch_size = min(size, self.job.config.batch_size)
            if not store or context.expired or time.monotonic() >= until:
                break
        answer.leaves.open, answer.incumbent = Nodes.join(store.contents()), context.incumbent
        return answer

    def settle(self, nodes: Nodes, answer: Answer) -> BoxBatch:
        """One turn of the loop, with every rule and no split: the boxes that it leaves open."""
        boxes = self._fathomer.fathom(self._take(nodes, answer), answer, thorough=True)
        return self._retire(self._improve(boxes, answer), answer)

    @contextmanager
    def computing(self) -> Iterator[None]:
        """The setting that parts work in: infinities are routine, and the kernels are chosen."""
        with np.errstate(all="ignore"), using(self.parts.arithmetic.interval_kernels()):
            yield

    def store(self, nodes: Nodes) -> Store:
        selection = self.parts.selection
        return Store(selection, nodes, deep=selection.plunges(self.job.problem))

    def _expired(self) -> bool:
        return self.context.expired

    def interrupt(self) -> None:
        """Make the current and later calls of `run` return soon. Safe from any thread."""
        self.context.deadline = -math.inf

    def for_subproblem(self, job: Job) -> Worker:
        """A worker for another job, kept until the next is asked for. It stops with this one."""
        if self._subproblem is None or self._subproblem.job.key != job.key:
            self._subproblem = job.worker(self._number)
            self._subproblem.context.stop_with(self.context)
        return self._subproblem

    def _take(self, nodes: Nodes, answer: Answer) -> BoxBatch:
        """The nodes as a batch."""
        context = self.context
        boxes = nodes.batch(len(context.problem.tape.outputs))
        answer.counts.nodes += len(boxes)
        boxes.round(context.problem.lattice)
        boxes = self._survivors(boxes, answer)
        if not len(boxes) or nodes.depth.any():
            return boxes
        for label, rule in self.parts.rules:
            with attributed_to(f"the rule {label!r}", rule):
                if rule.holds_for(context):
                    rule.start(boxes, context)
        for heuristic in () if boxes.hints.claimed.all() else self._heuristics:
            with attributed_to("the search for an incumbent"):
                heuristic.start(boxes, context)
        return boxes

    def _improve(self, boxes: BoxBatch, answer: Answer) -> BoxBatch:
        """Look for a better incumbent. Returns the boxes that are not above the new cutoff."""
        for heuristic in self._heuristics:
            if len(boxes) and not self.context.expired:
                with attributed_to("the search for an incumbent"):
                    heuristic.search(boxes, self.context)
                boxes = self._survivors(boxes, answer)
        return boxes

    def _retire(self, boxes: BoxBatch, answer: Answer) -> BoxBatch:
        """Make regions of the boxes that can be certified as they are. Returns the others."""
        if not self.context.expired and (offer := as_they_are(boxes, self.context)):
            regions = retire(boxes, offer, self.certifier, cuts=False)
            answer.leaves.add_regions(regions)
            answer.counts.engine.retired += len(regions or ())
        return self._survivors(boxes, answer)

    def _survivors(self, boxes: BoxBatch, answer: Answer) -> BoxBatch:
        """The boxes that are still open. The others count as removed by the engine."""
        left = boxes.survivors(self.context.cutoff)
        answer.counts.engine.removed += len(boxes) - len(left)
        return left

    def _split(self, boxes: BoxBatch, answer: Answer) -> Nodes:
        """The children of the boxes. One that is not worth a split gets a last turn."""
        whole = self._splitter.futile(boxes)
        if whole.any() and not self.context.expired:
            answer.leaves.give_up(self.settle(Nodes.of(boxes[whole]), answer))
            boxes = boxes[~whole]
        return self._splitter.split(boxes)
