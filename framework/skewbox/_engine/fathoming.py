"""Passing a batch down the list of rules, and retiring what they hand over."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from skewbox._engine.scheduler import Account, Scheduler, Snapshot
from skewbox._engine.tasks import Answer
from skewbox._parts.assignments import are_mixed
from skewbox._parts.boxes import BoxBatch, Offer
from skewbox._parts.faults import attributed_to, expect
from skewbox._parts.rules import FathomingRule
from skewbox._parts.statistics import RuleStatistics
from skewbox._proof.certify import Certifier
from skewbox._proof.retirement import pinned_down, retire, retire_with_more_cuts
from skewbox._proof.subdivision import Subdivider

TURN, PER_BOX = 40_000, 300  # the work of the loop itself


class Fathomer:
    """Runs the rules as the scheduler allows, and checks that what they leave is well formed."""

    def __init__(self, rules: Sequence[tuple[str, FathomingRule]], certifier: Certifier) -> None:
        self.context = certifier.context
        self._certifier, self._subdivider = certifier, Subdivider(certifier)
        costs = []
        for label, rule in rules:
            with attributed_to(f"the rule {label!r}"):
                holds = rule.holds_for(self.context)
                costs.append(float(rule.work_per_box(self.context)) if holds else 0.0)
        self._rules, self._scheduler = rules, Scheduler(self.context.meter, costs)

    def fathom(self, boxes: BoxBatch, answer: Answer, thorough: bool = False) -> BoxBatch:
        """The boxes that survive the rules and are not retired into `answer`.

        To be `thorough` is to run even the rules that do not pay, on boxes that get no other turn.
        """
        context = self.context
        context.spend(TURN + len(boxes) * (PER_BOX + 4 * context.problem.tape.size))
        problem = context.problem
        if not are_mixed(context):
            return self._pass_down(boxes, answer, thorough)
        # The first rules know best what to do with one assignment, so a box starts again with it.
        fixed = problem.lattice.are_fixed(boxes.box)
        free = self._pass_down(boxes[~fixed], answer, thorough, until_fixed=True)
        now = problem.lattice.are_fixed(free.box)
        free.hints.claimed[now] = False
        ready = self._pass_down(boxes[fixed].followed_by(free[now]), answer, thorough)
        return ready.followed_by(free[~now])

    def _pass_down(
        self, boxes: BoxBatch, answer: Answer, thorough: bool, until_fixed: bool = False
    ) -> BoxBatch:
        context = self.context
        for (label, rule), account in zip(self._rules, self._scheduler.accounts):
            if not len(boxes) or context.expired:
                break
            if not rule.holds_for(context):
                continue
            with attributed_to(f"the rule {label!r}", rule):
                rows = np.arange(len(boxes))[rule.wants(boxes, context)]
            if until_fixed:
                rows = rows[~context.problem.lattice.are_fixed(boxes.box)[rows]]
            count = len(rows)
            if not rule.essential:
                count = self._scheduler.allowance(account, count, thorough)
            if count == len(boxes):
                boxes = self._apply(label, rule, account, boxes, answer)
            elif count:
                sample = np.zeros(len(boxes), dtype=bool)
                sample[rows[np.arange(count) * len(rows) // count]] = True
                left = self._apply(label, rule, account, boxes[sample], answer)
                boxes = left.followed_by(boxes[~sample])
        return boxes

    def _apply(
        self, label: str, rule: FathomingRule, account: Account, boxes: BoxBatch, answer: Answer
    ) -> BoxBatch:
        context, start, shape = self.context, time.perf_counter(), boxes.lower.shape
        before, began = Snapshot(boxes), context.meter.total
        with attributed_to(f"the rule {label!r}"):
            returned = rule.apply(boxes, context)  # type: ignore[func-returns-value]
            expect(returned is None, rule, "returned a value; a rule works through the batch")
            intact = boxes.lower.shape == boxes.upper.shape == shape
            intact = intact and boxes.alive.shape == boxes.bound.shape == shape[:1]
            if changed := intact and before.differs(boxes):
                intact = (
                    bool((boxes.lower <= boxes.upper).all()) and not np.isnan(boxes.bound).any()
                )
            expect(intact, rule, "left malformed boxes")
            if changed:
                boxes.round(context.problem.lattice)
            alive = np.count_nonzero(boxes.alive)
            for offer in boxes.offers if context.least_bound < math.inf else ():
                self._settle(boxes, offer, rule, answer)
        if points := pinned_down(boxes, context):
            answer.leaves.add_regions(retire(boxes, points, self._certifier, cuts=False))
        cutoff = context.cutoff
        gain = before.gain(boxes, cutoff)
        # A rule that claims boxes stands in for the others; one that wraps solutions keeps the
        # answer small, since each split that it misses doubles the regions.
        needed = bool(boxes.offers or np.count_nonzero(boxes.hints.claimed))
        boxes.offers.clear()
        left = boxes.survivors(cutoff)
        context.spend(len(boxes) * context.problem.tape.size)
        work = context.meter.total - began
        account.record(len(boxes), gain, work, needed)
        seconds = time.perf_counter() - start
        removed, retired = len(boxes) - len(left), int(alive - np.count_nonzero(boxes.alive))
        figures = RuleStatistics(len(boxes), removed, seconds, gain.total, work, retired)
        answer.counts.count(label, figures)
        return left

    def _settle(self, boxes: BoxBatch, offer: Offer, rule: FathomingRule, answer: Answer) -> None:
        skewed = offer.boxes
        valid = (
            np.isfinite(skewed.center).all() and (skewed.alpha.lower <= skewed.alpha.upper).all()
        )
        valid = valid and skewed.are_regular().all()
        expect(bool(valid), rule, "handed over an empty box or a basis that is far from orthogonal")
        answer.leaves.add_regions(retire(boxes, offer, self._certifier, cuts=True))
        if offer.final:
            rows = offer.rows[boxes.alive[offer.rows]]
            answer.leaves.give_up(boxes[rows])
            boxes.alive[rows] = False
            return
        answer.leaves.add_regions(retire_with_more_cuts(boxes, offer, self._certifier))
        answer.counts.nodes += self._subdivider.retire(boxes, offer, answer.leaves)
