"""Passing a batch down the list of rules, and retiring what they hand over."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from skewbox._engine.retirement import pinned_down, retire, retire_with_more_cuts
from skewbox._engine.state import State
from skewbox._engine.tiling import Tiler
from skewbox._parts.blame import blaming, expect
from skewbox._parts.boxes import BoxBatch, Offer
from skewbox._parts.rules import FathomingRule
from skewbox._parts.statistics import RuleStatistics
from skewbox._proof.certify import Certifier


class Fathomer:
    """Runs the rules, each under its label, and checks that what they leave is well formed."""

    def __init__(self, rules: Sequence[tuple[str, FathomingRule]], certifier: Certifier) -> None:
        self.context = certifier.context
        self._rules, self._certifier = rules, certifier
        self._tiler = Tiler(certifier)

    def fathom(self, boxes: BoxBatch, answer: State) -> BoxBatch:
        """The boxes that survive the rules and are not retired into `answer`."""
        for label, rule in self._rules:
            if len(boxes) and not self.context.expired:
                boxes = self._apply(label, rule, boxes, answer)
        return boxes

    def _apply(self, label: str, rule: FathomingRule, boxes: BoxBatch, answer: State) -> BoxBatch:
        start, shape = time.perf_counter(), boxes.lower.shape
        with blaming(f"the rule {label!r}"):
            returned = rule.apply(boxes, self.context)  # type: ignore[func-returns-value]
            expect(returned is None, rule, "returned a value; a rule works through the batch")
            intact = boxes.lower.shape == boxes.upper.shape == shape
            intact = intact and boxes.alive.shape == boxes.bound.shape == shape[:1]
            intact = intact and bool((boxes.lower <= boxes.upper).all())
            expect(intact and not np.isnan(boxes.bound).any(), rule, "left malformed boxes")
            for offer in boxes.offers if self.context.least_bound < math.inf else ():
                self._settle(boxes, offer, rule, answer)
        boxes.offers.clear()
        if points := pinned_down(boxes, self.context):
            answer.add_regions(retire(boxes, points, self._certifier, cuts=False))
        left = boxes.survivors(self.context.cutoff)
        figures = RuleStatistics(len(boxes), len(boxes) - len(left), time.perf_counter() - start)
        answer.count(label, figures)
        return left

    def _settle(self, boxes: BoxBatch, offer: Offer, rule: FathomingRule, answer: State) -> None:
        skewed = offer.boxes
        valid = (
            np.isfinite(skewed.center).all() and (skewed.alpha.lower <= skewed.alpha.upper).all()
        )
        valid = valid and np.isfinite(skewed.inverse().width).all()
        expect(bool(valid), rule, "handed over an empty box or a basis that is far from orthogonal")
        answer.add_regions(retire(boxes, offer, self._certifier, cuts=True))
        answer.add_regions(retire_with_more_cuts(boxes, offer, self._certifier))
        self._tiler.retire(boxes, offer, answer)
        if offer.dimension is not None and self.context.problem.is_linear:  # the face is known
            rows = offer.rows[boxes.alive[offer.rows]]
            answer.give_up(boxes[rows])
            boxes.alive[rows] = False
