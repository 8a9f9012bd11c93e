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

from skewbox._engine.assignments import AssignmentSearch
from skewbox._engine.fathoming import Fathomer
from skewbox._engine.incumbents import IncumbentSearch
from skewbox._engine.retirement import as_they_are, retire
from skewbox._engine.splitting import Splitter
from skewbox._engine.state import Nodes, Regions, State
from skewbox._engine.store import Store
from skewbox._evaluation.evaluator import Evaluator
from skewbox._numerics.floating_point import check_environment
from skewbox._numerics.kernels import using
from skewbox._parts.blame import blaming, expect
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context
from skewbox._parts.ends import Ends, Gauge
from skewbox._parts.reach import Reach
from skewbox._problem.problem import Problem
from skewbox._proof.certify import Certifier
from skewbox._settings.assembly import Parts, build_parts
from skewbox._settings.config import Config

SMALL_BATCH = 8  # below this, a batch costs about the same whatever its size
AMONG_INTEGERS = 32  # boxes in a batch: few, so that the deepest soon reach an assignment
CLAIMED_WORK = 2_000_000  # nodes of the tape times boxes


@dataclass(frozen=True)
class Job:
    """What a worker needs to join a solve. It can be pickled."""

    problem: Problem
    config: Config

    def worker(self, number: int = 0) -> Worker:
        """A worker with parts of its own; `number` varies its random choices."""
        parts = build_parts(self.config)
        load_parts(parts)
        return Worker(self, parts, number)

    def asking(self, **options: Any) -> Job:
        """The same problem under other options."""
        return Job(self.problem, replace(self.config, **options))


@dataclass(frozen=True)
class Aim:
    """Another job that the same workers take on for a while: the search for one end of a range."""

    job: Job
    key: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class Share:
    """Ends that a worker offers to its rules. It answers with what they add to `reach`."""

    reach: Reach
    ends: list[int]
    casts_shadow: bool


def load_parts(parts: Parts) -> None:
    singles = (parts.arithmetic, parts.differentiation, parts.local, parts.basis, parts.lp)
    for part in (*singles, parts.branching, parts.selection, *(rule for _, rule in parts.rules)):
        with blaming("loading a part"):
            part.load()


class Worker:
    """Turns open boxes into regions and smaller open boxes. Use each from one thread at a time."""

    def __init__(self, job: Job, parts: Parts, number: int = 0) -> None:
        self.job, self.parts = job, parts
        with blaming("the arithmetic"):
            evaluator = parts.arithmetic.evaluator(job.problem.tape)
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
        )
        self.batch_size = _batch_size(job, parts)
        whole = job.problem.has_integers
        self._rules = [each for each in parts.rules if not whole or each[1].integers is True]
        self._incumbents = (AssignmentSearch if whole else IncumbentSearch)(self.context)
        self._certifier = Certifier(self.context)
        self._fathomer = Fathomer(self._rules, self._certifier)
        self._splitter = Splitter(parts.branching, self._certifier, number)
        self._number = number
        self._aimed: tuple[str, Worker] | None = None

    def run(self, task: State, seconds: float = 0.0, limit: float | None = None) -> State:
        """Search under the task's boxes: one batch, and more until `seconds` have passed.

        With a `limit` in seconds, even a batch is cut short then. What is unfinished comes back.
        """
        store, answer, until = self._begin(task, seconds, limit)
        if task.errand is not None:
            return self._run_errand(task, seconds)
        with self.computing():
            while True:
                boxes = self._take(store.pop(self.batch_size, self.context.cutoff), answer)
                boxes = self._fathomer.fathom(boxes, answer)
                self._adapt_batches(boxes)
                boxes = self._improve(boxes)
                boxes = self._retire(boxes, answer)
                store.push(self.split(boxes, answer))
                if not store or self.context.expired or time.monotonic() >= until:
                    break
        answer.open, answer.incumbent = Nodes.join(store.contents()), self.context.incumbent
        return answer

    def settle(self, nodes: Nodes, answer: State) -> BoxBatch:
        """One turn of the loop without the split: the boxes that it leaves open."""
        boxes = self._fathomer.fathom(self._take(nodes, answer), answer, thorough=True)
        return self._retire(self._improve(boxes), answer)

    def as_boxes(self, regions: Regions) -> Regions:
        """The coordinate boxes that the regions stand for, if all of these can be certified."""
        functions = len(self.context.limits)
        boxes = BoxBatch.of(regions.box, functions, regions.bound, regions.depth)
        offer = as_they_are(boxes, self.context)
        plain = offer and retire(boxes, offer, self._certifier, cuts=False)
        return plain if plain and len(plain) == len(regions) else regions

    @contextmanager
    def computing(self) -> Iterator[None]:
        """The setting that parts work in: infinities are routine, and the kernels are chosen."""
        with np.errstate(all="ignore"), using(self.parts.arithmetic.interval_kernels()):
            yield

    def store(self, nodes: Nodes) -> Store:
        """Among integers, only a deep box leads to a feasible point."""
        return Store(self.parts.selection, nodes, deep=self.job.problem.has_integers)

    def interrupt(self) -> None:
        """Make the current and later calls of `run` return soon. Safe from any thread."""
        self.context.deadline = -math.inf
        if (aimed := self._aimed) is not None:
            aimed[1].interrupt()

    def aimed(self, aim: Aim) -> Worker:
        """A worker for the aim, with parts of its own. It stops when this one does."""
        if self._aimed is None or self._aimed[0] != aim.key:
            self._aimed = aim.key, aim.job.worker(self._number)
        self._aimed[1].context.deadline = self.context.deadline
        return self._aimed[1]

    def bound_ends(self, ends: Ends) -> None:
        """Let each rule settle what it can of some ends."""
        with self.computing():
            for label, rule in self._rules:
                with blaming(f"the rule {label!r}"):
                    if not self.context.expired:
                        rule.bound_ends(ends, self.context)

    def _run_errand(self, task: State, seconds: float) -> State:
        if isinstance(task.errand, Aim):
            return self.aimed(task.errand).run(replace(task, errand=None), seconds)
        gauge = Gauge(task.errand.reach, self.context)
        gauge.casts_shadow = task.errand.casts_shadow
        self.bound_ends(Ends(gauge, task.errand.ends))
        return replace(task, nodes=1)

    def _begin(
        self, task: State, seconds: float, limit: float | None
    ) -> tuple[Store, State, float]:
        """The task's boxes, an empty answer, and the time at which to answer."""
        check_environment()
        start = time.monotonic()
        if limit is not None:
            self.context.deadline = start + limit
        if not isinstance(task.errand, Aim):
            self.context.improve(task.incumbent)
            self.context.lower_bound = task.lower_bound
        answer = State.empty(task.open.lower.shape[1])
        return self.store(task.open), answer, start + seconds

    def _take(self, nodes: Nodes, answer: State) -> BoxBatch:
        """The nodes as a batch. The root is first searched for an incumbent, to give a cutoff."""
        context = self.context
        boxes = nodes.batch(len(context.problem.tape.outputs))
        answer.nodes += len(boxes)
        scouted = not (context.problem.is_linear or context.problem.has_integers)
        if context.problem.has_integers:
            boxes.round(context.problem.lattice)
            boxes = boxes.survivors(context.cutoff)
        if len(boxes) and not nodes.depth.any() and scouted:
            scout = boxes[np.arange(len(boxes))]
            with blaming("propagation"):
                scout.shrink(context.propagate(scout.box)[:, : scout.lower.shape[1]])
            if scout.alive.all():
                self._improve(scout)
        return boxes

    def _adapt_batches(self, boxes: BoxBatch) -> None:
        """While one rule claims every box, a box costs no more than in proportion to the tape."""
        if self.job.problem.has_integers:
            pure = self.job.problem.integer.all() and self.parts.arithmetic.compiled
            ties = pure and len(boxes) and (boxes.bound >= self.context.least_bound).all()
            self.batch_size = min(self.job.config.batch_size, AMONG_INTEGERS * (4 if ties else 1))
        elif len(boxes) and boxes.hints.claimed.all() and self.parts.arithmetic.compiled:
            size = CLAIMED_WORK // len(self.job.problem.tape)
            self.batch_size = min(self.job.config.batch_size, max(size, self.batch_size))

    def _improve(self, boxes: BoxBatch) -> BoxBatch:
        """Look for a better incumbent. Returns the boxes that are not above the new cutoff."""
        with blaming("the search for an incumbent"):
            self._incumbents.search(boxes)
        return boxes.survivors(self.context.cutoff)

    def _retire(self, boxes: BoxBatch, answer: State) -> BoxBatch:
        """Make regions of the boxes that can be certified as they are. Returns the others."""
        if not self.context.expired and (offer := as_they_are(boxes, self.context)):
            answer.add_regions(retire(boxes, offer, self._certifier, cuts=False))
        return boxes.survivors(self.context.cutoff)

    def split(self, boxes: BoxBatch, answer: State) -> Nodes:
        """The children of the boxes. One that is not worth a split gets a last turn."""
        whole = self._splitter.futile(boxes)
        if whole.any() and not self.context.expired:
            answer.give_up(self.settle(Nodes.of(boxes[whole]), answer))
            boxes = boxes[~whole]
        return self._splitter.split(boxes)


def _batch_size(job: Job, parts: Parts) -> int:
    """As configured, but small enough on a large model for a run to stop on time."""
    tape = job.problem.tape
    work = tape.variables * len(tape) * (len(tape) + len(tape.terms))
    size = (4e7 if parts.arithmetic.compiled else 2e5) / work
    return int(min(job.config.batch_size, max(size, 1 if size < 0.1 else SMALL_BATCH)))
